// Soil hydraulic functions. Lengths are in cm and times in seconds throughout the core.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pyhydro {

class SoilModel;

/// Of the main loop of a soil with hysteresis.
enum class Branch { drying, wetting };

/// A soil's state at one pressure head.
struct SoilPoint {
  double theta;         ///< volumetric water content
  double conductivity;  ///< vertical hydraulic conductivity
  double capacity;      ///< d(theta)/d(head)
};

/// A model and values for its parameters. Immutable, and safe to share between threads.
class Soil {
 public:
  /// `parameters` follow parameter_names(model). `anisotropy` is horizontal over vertical ks.
  Soil(std::string_view model, std::vector<double> parameters, double anisotropy = 1.0);

  /// Every model's list starts with theta_r, theta_s and ks.
  static std::vector<std::string> parameter_names(std::string_view model);

  const SoilModel& model() const { return *model_; }
  /// With those that the model derives from the others filled in.
  const std::vector<double>& parameters() const { return parameters_; }
  const std::vector<double>& given_parameters() const { return given_; }
  double theta_r() const { return parameters_[0]; }
  double theta_s() const { return parameters_[1]; }
  double ks() const { return parameters_[2]; }
  double anisotropy() const { return anisotropy_; }

  /// The water content that the soil tends to: theta_r, or zero if its model dries fully.
  double driest() const;

  /// The suction at which the soil starts to drain; zero for most models.
  double air_entry() const;

  /// True only for the model "van-genuchten-hysteretic". at(), derivatives() and head() then follow
  /// its main drying curve.
  bool has_hysteresis() const;
  /// A soil without hysteresis that follows one main curve of this one.
  Soil main_curve(Branch branch) const;

  SoilPoint at(double head) const;

  /// Derivatives of theta and conductivity at fixed heads: row-major, heads by parameters.
  void derivatives(std::span<const double> heads, double* theta, double* conductivity) const;

  /// The inverse of the retention curve: -air_entry() at theta_s, -infinity at driest(), and NaN
  /// outside that range.
  double head(double theta) const;

 private:
  const SoilModel* model_;
  std::vector<double> given_;
  std::vector<double> parameters_;
  double anisotropy_;
};

/// What changes when a soil is wetted from its initial state to a supply head. Meshes and time
/// steps are sized from these, so they are only good to about a percent.
struct Wetting {
  double theta;         ///< rise in water content
  double potential;     ///< integral of conductivity over the rise in head
  double conductivity;  ///< rise in conductivity
  /// The rise in potential over that in conductivity, up to saturation. Gravity rules beyond it.
  double capillary_length;
  /// The fraction of the rise in conductivity that comes in the last tenth of that length: 0.1 for
  /// an exponential soil, and near 1 at the cusp of a clay.
  double steepness;
};

std::vector<Wetting> wetting(const Soil& soil, double initial_head,
                             const std::vector<double>& supply_heads);

}  // namespace pyhydro
