// What roots take from one node. T is a number, or a number for each of several columns.
#pragma once

#include "flow/processes/drying.hpp"
#include "pyhydro/problem.hpp"
#include "soil/dual.hpp"

namespace pyhydro::processes {

/// A Stress under one potential rate of transpiration.
template <class T>
struct StressCurve {
  using Mask = decltype(T{} < T{});

  /// Feddes's function is a straight line from zero at each of h1 and h4, but at most one.
  T h1{}, h4{}, wet_slope{}, dry_slope{};
  Mask is_van_genuchten{};
  T h50{}, exponent{};

  /// The fraction of the potential rate, and its derivative by the head.
  Sloped<T> at(const T& head) const {
    const T wet = wet_slope * (head - h1), dry = dry_slope * (head - h4), line = minimum(wet, dry);
    const T slope = where((line > 0.0) & (line < 1.0), where(wet < dry, wet_slope, dry_slope), 0.0);
    const Sloped<T> feddes{minimum(maximum(line, 0.0), 1.0), slope};
    if (!any(is_van_genuchten)) return feddes;
    const T drained = minimum(head, -1e-100), own = power(minimum(drained / h50, 1e9));
    const T fraction = 1.0 / (1.0 + own);
    return {where(is_van_genuchten, fraction, feddes.value),
            where(is_van_genuchten, -exponent * own * fraction * fraction / drained, slope)};
  }

 private:
  static double power(double ratio, double to) {
    return to == 3.0 ? ratio * ratio * ratio : std::pow(ratio, to);
  }
  T power(const T& ratio) const {
    if constexpr (std::same_as<T, Lanes>) {
      const auto of = [&](int k) { return power(ratio.lane[k], exponent.lane[k]); };
      return lanes_of(of(0), of(1), of(2), of(3));
    } else {
      return power(ratio, exponent);
    }
  }
};

inline StressCurve<double> stress_curve(const Stress& s, double transpiration) {
  const double demand = (transpiration - s.low_rate) / (s.high_rate - s.low_rate);
  const double h3 = s.h3_low + std::clamp(demand, 0.0, 1.0) * (s.h3_high - s.h3_low);
  // Where h1 is h2, uptake starts at once, and is whole at that head itself.
  const double h1 = std::max(s.h1, s.h2 + 1e-12 * (1.0 + std::abs(s.h2)));
  const bool is_smooth = s.kind == Stress::Kind::van_genuchten;
  return {h1,        s.h4,  1.0 / (s.h2 - h1),           1.0 / (h3 - s.h4),
          is_smooth, s.h50, is_smooth ? s.exponent : 3.0};
}

/// Where roots of some age lie among the tables of their shares.
struct RootAge {
  RootAge(const Roots& roots, double rooting) {
    const double count = static_cast<double>(roots.younger.size()) + 1.0;
    const double place = std::clamp(rooting * count, 1.0, count) - 1.0;
    older = static_cast<std::size_t>(std::ceil(place));
    younger = older - (older > 0);
    part = older > 0 ? place - static_cast<double>(younger) : 1.0;
    slope = place > 0.0 && rooting <= 1.0 ? count : 0.0;
  }

  static const std::vector<double>& table(const Roots& roots, std::size_t age) {
    return age < roots.younger.size() ? roots.younger[age] : roots.shares;
  }
  double share(const Roots& roots, int node) const {
    return std::lerp(table(roots, younger)[node], table(roots, older)[node], part);
  }

  std::size_t younger, older;
  double part;   ///< of the way from one to the other
  double slope;  ///< of that part, by the rooting
};

/// Whether the `uptake` at `head` is too far from linear over the last `change`.
template <class T>
auto uptake_misses(const StressCurve<T>& stress, const T& demand, const Sloped<T>& uptake,
                   const T& head, const T& change, const T& easing) {
  const T missed = demand * stress.at(head + change).value - uptake.value;
  const auto dries = (change < 0.0) & (uptake.value > 0.0);
  return (dries & !drying::is_nearly_linear(head, change, easing)) |
         (absolute(missed - uptake.derivative * change) > drying::kFlowError * easing * demand);
}

/// Roots in sand can take most of a node's water in one step. No head would then hold what the
/// `momentum` of that step leaves, so a step starts from no less than a tenth of the water.
template <class T>
auto runs_dry(const T& last, const T& before_last, double momentum) {
  return last + momentum * (last - before_last) < 0.1 * last;
}

}  // namespace pyhydro::processes
