// van Genuchten (1980) with Mualem's conductivity and m = 1 - 1/n:
//   Se = (1 + (alpha s)^n)^-m,   K/ks = Se^l (1 - (1 - Se^(1/m))^m)^2.
#pragma once

#include "soil/model.hpp"

namespace pyhydro {

struct VanGenuchten {
  static constexpr std::string_view kName = "van-genuchten";
  static constexpr std::array kShape{"alpha", "n", "l"};

  template <class T>
  static T air_entry(const T*) {
    return 0.0;
  }

  // In logarithms, because the direct form loses every digit of K in dry soil.
  template <class T>
  static Relative<T> relative(const T* p, const T& suction) {
    const T &alpha = p[3], &n = p[4], &l = p[5];
    const T m = 1.0 - 1.0 / n;
    const T x = n * log(alpha * suction);
    const bool dry = value_of(x) > 0.0;
    const T tail = log1p(exp(dry ? -x : x));
    const T log_saturation = -m * (dry ? x + tail : tail);
    const T pores = expm1(m * (dry ? -tail : x - tail));
    return {exp(log_saturation), exp(l * log_saturation) * pores * pores};
  }
};

}  // namespace pyhydro
