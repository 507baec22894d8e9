// How the stress of roots changes with its own numbers, and with the demand.
#pragma once

#include "flow/forcing_tangent.hpp"
#include "flow/processes/uptake.hpp"

namespace pyhydro::processes {

class StressTangent {
 public:
  StressTangent(const Stress& s, double rate, const ForcingTangent::OfRoots& by,
                const Lanes& of_rate)
      : curve_(stress_curve(s, rate)), by_(&by) {
    const double range = s.high_rate - s.low_rate, demand = (rate - s.low_rate) / range;
    h3_ = by.h3_low + std::clamp(demand, 0.0, 1.0) * (by.h3_high - by.h3_low);
    if (demand <= 0.0 || demand >= 1.0) return;
    h3_ += (s.h3_high - s.h3_low) / range *
           (of_rate - by.low_rate - demand * (by.high_rate - by.low_rate));
  }

  /// Of the `fraction` that the stress allows at this head.
  Lanes at(double head, const Sloped<double>& fraction) const {
    const auto [value, slope] = fraction;
    if (slope == 0.0) return {};
    if (curve_.is_van_genuchten) {
      return (value * (1.0 - value)) * (curve_.exponent / curve_.h50 * by_->h50 -
                                        std::log(head / curve_.h50) * by_->exponent);
    }
    if (slope < 0.0) return -slope * (by_->h1 + value * (by_->h2 - by_->h1));
    return -slope * (by_->h4 + value * (h3_ - by_->h4));
  }

 private:
  StressCurve<double> curve_;
  const ForcingTangent::OfRoots* by_;
  Lanes h3_;
};

}  // namespace pyhydro::processes
