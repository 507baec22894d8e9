// The interface between a soil formula and the rest of the core.
//
// A formula is a struct with
//   kName, kShape            its name, and the names of its parameters after theta_r, theta_s, ks
//   air_entry(p)             the suction at which drainage starts
//   relative(p, suction)     Se and K/ks, for suctions beyond the air entry
//   derive(p)                optional: fills in parameters that follow from the others
//   kDriesFully              optional: Se is theta / theta_s, and theta_r only shapes the curve
// written once, as templates over the number type. The build finds every header NAME.hpp in
// models/, which must list its formulas as `using NAME_formulas = Formulas<...>`.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "pyhydro/soil.hpp"
#include "soil/dual.hpp"

namespace pyhydro {

/// Where a formula's own parameters start.
inline constexpr int kCommonParameters = 3;

template <class T>
struct Relative {
  T saturation;
  T conductivity;
};

/// The formulas of one header in models/.
template <class... Formula>
struct Formulas {};

/// Bases that give a formula its air_entry().
struct DrainsAtOnce {
  template <class T>
  static T air_entry(const T*) {
    return 0.0;
  }
};
struct AirEntryFirst {
  template <class T>
  static T air_entry(const T* p) {
    return p[kCommonParameters];
  }
};

class SoilModel {
 public:
  virtual ~SoilModel() = default;
  virtual std::string_view name() const = 0;
  virtual std::vector<std::string> parameter_names() const = 0;
  /// The water content at Se = 0, over theta_r: one, or zero for a soil that dries fully.
  virtual double residual_share() const = 0;
  virtual void derive(double* parameters) const = 0;
  virtual void derive(DualLanes* parameters) const = 0;
  virtual double air_entry(const double* parameters) const = 0;
  virtual DualLanes air_entry(const DualLanes* parameters) const = 0;
  virtual Relative<Sloped<double>> relative(const double* parameters, double suction) const = 0;
  virtual Relative<Sloped<DualLanes>> relative(const DualLanes* parameters,
                                               const DualLanes& suction) const = 0;
};

/// A soil's parameters, with `seeds[i]` as the derivatives of the one given in place i.
std::vector<DualLanes> seeded_parameters(const Soil& soil, const std::vector<Lanes>& seeds);

/// Throws InvalidInput for an unknown name.
const SoilModel& find_model(std::string_view name);

template <class Formula>
class ModelOf final : public SoilModel {
 public:
  std::string_view name() const override { return Formula::kName; }

  std::vector<std::string> parameter_names() const override {
    std::vector<std::string> names{"theta_r", "theta_s", "ks"};
    names.insert(names.end(), Formula::kShape.begin(), Formula::kShape.end());
    return names;
  }

  double residual_share() const override {
    return requires { Formula::kDriesFully; } ? 0.0 : 1.0;
  }

  void derive(double* p) const override { derive_if_able(p); }
  void derive(DualLanes* p) const override { derive_if_able(p); }

  double air_entry(const double* p) const override { return Formula::air_entry(p); }
  DualLanes air_entry(const DualLanes* p) const override { return Formula::air_entry(p); }

  Relative<Sloped<double>> relative(const double* p, double suction) const override {
    return with_slope(p, suction);
  }
  Relative<Sloped<DualLanes>> relative(const DualLanes* p,
                                       const DualLanes& suction) const override {
    return with_slope(p, suction);
  }

 private:
  template <class T>
  static void derive_if_able([[maybe_unused]] T* parameters) {
    if constexpr (requires { Formula::derive(parameters); }) Formula::derive(parameters);
  }

  template <class T>
  static Relative<Sloped<T>> with_slope(const T* parameters, const T& suction) {
    std::array<Sloped<T>, kCommonParameters + Formula::kShape.size()> constants;
    for (std::size_t k = 0; k < constants.size(); ++k) constants[k].value = parameters[k];
    return Formula::relative(constants.data(), Sloped<T>(suction, T(1.0)));
  }
};

}  // namespace pyhydro
