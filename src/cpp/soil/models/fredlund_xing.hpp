// Fredlund and Xing (1994), with the closed-form conductivity of Wang, Jin and Deng (2018).
#pragma once

#include "soil/models/van_genuchten.hpp"

namespace pyhydro {

struct FredlundXing : DrainsAtOnce {
  static constexpr std::string_view kName = "fredlund-xing";
  static constexpr std::array kShape{"alpha", "n", "m", "h_r", "l"};
  /// 10^6 kPa, in cm.
  static constexpr double kOvenDry = 1.01972e7;

  /// ln(e + (alpha s)^n) - 1, which keeps its digits near saturation.
  template <class T>
  static T excess(const T* p, const T& suction) {
    const T x = p[4] * log(p[3] * suction) - 1.0;
    return value_of(x) > 0.0 ? x + log1p(exp(-x)) : log1p(exp(x));
  }

  template <class T>
  static Relative<T> relative(const T* p, const T& suction) {
    if (value_of(suction) >= kOvenDry) return {0.0, 0.0};
    const T u = excess(p, suction);
    if (value_of(u) < 1e-150) return {1.0 - log1p(suction / p[6]) / log1p(kOvenDry / p[6]), 1.0};
    const T curve = exp(-p[5] * log1p(u)), dry = exp(-p[5] * log1p(excess(p, T(kOvenDry))));
    const T saturation = curve * (1.0 - log1p(suction / p[6]) / log1p(kOvenDry / p[6]));
    const T mobile = (curve - dry) / (1.0 - dry);
    if (!(value_of(mobile) > 1e-150)) return {saturation, 0.0};
    const T integral = -expm1((1.0 / p[4] - 1.0) * log1p(1.0 / u));
    return {saturation, mualem(log(mobile), integral, p[7]).conductivity};
  }
};

using fredlund_xing_formulas = Formulas<FredlundXing>;

}  // namespace pyhydro
