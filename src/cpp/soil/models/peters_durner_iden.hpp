// Peters (2013) and Iden and Durner (2014): water in capillaries, as van Genuchten's or Durner's
// model gives it, and water in films, which falls with the logarithm of suction to oven dryness.
#pragma once

#include "soil/models/van_genuchten.hpp"

namespace pyhydro {

/// The capillary curves of one pore system or of a weighted sum, before they are rescaled.
template <class T>
struct Capillaries {
  T saturation, integral;
};

/// `tail` holds l, omega, a and pf_dry. `alpha` and `n` are those of the widest pores.
template <class T, class Curves>
Relative<T> with_films(const T* p, const T* tail, const T& alpha, const T& n, const T& suction,
                       const Curves& capillaries_at) {
  constexpr double kLn10 = std::numbers::ln10;
  const T &l = tail[0], &omega = tail[1], &slope = tail[2], &x_dry = tail[3];
  const T x_entry = log(alpha) * (-1.0 / kLn10);
  // The curves that HYPROP-FIT exports follow this. The paper has a further factor in theta_r.
  const T smoothing = 0.1 + 0.2 / (n * n);
  // The decades of suction beyond the air entry, with the corner rounded off.
  const T z = (log(suction) * (1.0 / kLn10) - x_entry) / smoothing;
  const T decades = smoothing * (value_of(z) > 0.0 ? z + log1p(exp(-z)) : log1p(exp(z)));
  const T in_films = omega * exp(kLn10 * slope * decades);
  const T adsorbed = 1.0 - decades / (x_dry - x_entry);

  const Capillaries<T> now = capillaries_at(suction), dry = capillaries_at(exp(kLn10 * x_dry));
  T capillary = (now.saturation - dry.saturation) / (1.0 - dry.saturation);
  if (!(value_of(capillary) > 1e-150)) capillary = 0.0;
  const T saturation = ((p[1] - p[0]) * capillary + p[0] * adsorbed) / p[1];
  if (value_of(saturation) <= 0.0) return {0.0, in_films};
  if (value_of(capillary) == 0.0) return {saturation, in_films};
  const T integral = (now.integral - dry.integral) / (1.0 - dry.integral);
  return {saturation, (1.0 - omega) * mualem(log(capillary), integral, l).conductivity + in_films};
}

struct PetersDurnerIden : DrainsAtOnce {
  static constexpr std::string_view kName = "pdi";
  static constexpr std::array kShape{"alpha", "n", "l", "omega", "a", "pf_dry"};
  static constexpr bool kDriesFully = true;

  template <class T>
  static Relative<T> relative(const T* p, const T& suction) {
    return with_films(p, p + 5, p[3], p[4], suction, [p](const T& at) {
      const PoreSystem<T> pores(p[3], p[4], at);
      return Capillaries<T>{exp(pores.log_saturation), pores.integral};
    });
  }
};

struct BimodalPetersDurnerIden : DrainsAtOnce {
  static constexpr std::string_view kName = "pdi-bimodal";
  static constexpr std::array kShape{"alpha", "n",     "w2", "alpha2", "n2",
                                     "l",     "omega", "a",  "pf_dry"};
  static constexpr bool kDriesFully = true;

  template <class T>
  static Relative<T> relative(const T* p, const T& suction) {
    const int widest = value_of(p[3]) >= value_of(p[6]) ? 3 : 6;
    return with_films(p, p + 8, p[widest], p[widest + 1], suction, [p](const T& at) {
      const PoreSystem<T> first(p[3], p[4], at), second(p[6], p[7], at);
      const T w1 = 1.0 - p[5], w2 = p[5];
      return Capillaries<T>{
          w1 * exp(first.log_saturation) + w2 * exp(second.log_saturation),
          (w1 * p[3] * first.integral + w2 * p[6] * second.integral) / (w1 * p[3] + w2 * p[6])};
    });
  }
};

using peters_durner_iden_formulas = Formulas<PetersDurnerIden, BimodalPetersDurnerIden>;

}  // namespace pyhydro
