// A run that a host program advances piece by piece. Stepper and Columns are both made of it.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "flow/saved_state.hpp"
#include "flow/steps/doubling.hpp"
#include "flow/steps/two_stage.hpp"
#include "pyhydro/stepper.hpp"

namespace pyhydro {

using SharedStages = std::shared_ptr<const std::vector<Stage>>;

/// Checks the problem, and takes its stages out of it. Sinks enter as a flux through one more
/// patch, which has each cell's volume for an area.
SharedStages prepare_for_host(Problem& problem);

/// A problem that was prepared, with its soils applied. Runs in several threads may share it.
struct HostMedium {
  HostMedium(Problem prepared, Cpu cpu, SharedTables* tables = nullptr);

  /// The same with other soils. It starts from the same heads.
  std::shared_ptr<const HostMedium> with_soils(std::vector<Soil> soils, SharedTables* tables) const;

  const Problem problem;
  const Medium medium;
  const Processes processes;  ///< never configured; they only read states
};

/// Gives the conditions that hold from the present time on, and returns when they next change.
double find_conditions(const std::vector<Stage>& stages, const Controls& controls,
                       std::vector<Condition>& conditions);

/// Whether a patch has another kind of condition, so that nothing is known of the next step.
bool kinds_differ(const std::vector<Condition>& some, const std::vector<Condition>& others);

/// That of Newton's method under weather.
inline double newton_tolerance(const StepperOptions& options) {
  return std::min(options.error, 1e-3);
}

class HostRun {
 public:
  HostRun(std::shared_ptr<const HostMedium> medium, SharedStages stages, StepperOptions options);

  /// After SolveFailure, the state is that of the last step that succeeded.
  void advance(double time);
  void set_roots(Roots roots);

  /// These three throw InvalidInput before they change anything.
  void set_heads(std::span<const double> heads);
  void set_water_contents(std::span<const double> theta);
  /// Goes on from a run on the same mesh in other soils, with its heads.
  void take_over(const HostMedium& former, Snapshot snapshot);

  Snapshot snapshot() const { return {integrator_.state(), controls, step_length_}; }
  /// It may lack the trend of its state.
  void restore(Snapshot snapshot);

  const Integrator& integrator() const { return integrator_; }

  const std::shared_ptr<const HostMedium> host;
  const SharedStages stages;
  const StepperOptions choices;
  Controls controls;

 private:
  double apply_conditions();
  void start_trend();
  /// `water` is what the soil held before. Without `all`, a node whose head stays is left alone.
  void put_heads(std::span<const double> heads, double water, bool all);

  const Options options_;
  Integrator integrator_;
  Doubling doubling_;
  TwoStage two_stage_;
  std::vector<Condition> wanted_;
  double step_length_ = 0.0;  // of the next to try; zero when nothing is known
};

}  // namespace pyhydro
