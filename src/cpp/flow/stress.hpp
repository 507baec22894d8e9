// The functions by which roots take up less water in soil that is too dry or too wet.
#pragma once

#include <algorithm>
#include <cmath>

#include "pyhydro/problem.hpp"
#include "soil/dual.hpp"

namespace pyhydro {

/// A Stress under one potential rate of transpiration.
class StressCurve {
 public:
  StressCurve() = default;
  StressCurve(const Stress& stress, double transpiration) : stress_(stress) {
    const double demand = (transpiration - stress.low_rate) / (stress.high_rate - stress.low_rate);
    h3_ = stress.h3_low + std::clamp(demand, 0.0, 1.0) * (stress.h3_high - stress.h3_low);
  }

  /// The fraction of the potential rate, and its derivative by the head.
  Sloped<double> at(double head) const {
    const Stress& s = stress_;
    if (s.kind == Stress::Kind::van_genuchten) {
      if (head >= 0.0) return {1.0, 0.0};
      const double ratio = std::min(head / s.h50, 1e9);
      const double power = s.exponent == 3.0 ? ratio * ratio * ratio : std::pow(ratio, s.exponent);
      const double fraction = 1.0 / (1.0 + power);
      return {fraction, -s.exponent * power * fraction * fraction / head};
    }
    if (head >= h3_ && head <= s.h2) return {1.0, 0.0};
    if (head >= s.h1 || head <= s.h4) return {0.0, 0.0};
    const double zero = head > s.h2 ? s.h1 : s.h4;
    const double slope = 1.0 / ((head > s.h2 ? s.h2 : h3_) - zero);
    return {slope * (head - zero), slope};
  }

 private:
  Stress stress_;
  double h3_ = 0.0;
};

}  // namespace pyhydro
