// Carries the state of the soil through time, one step after another.
#pragma once

#include <functional>
#include <vector>

#include "flow/newton.hpp"
#include "flow/step_control.hpp"
#include "flow/step_rule.hpp"

namespace pyhydro {

struct State {
  double time = 0.0;
  std::vector<double> head;          ///< per node
  std::vector<double> stored;        ///< per cell
  std::vector<Past<double>> water;   ///< per node
  std::vector<double> rate;          ///< per patch: inflow
  std::vector<Past<double>> volume;  ///< per patch: cumulative inflow
};

class Integrator {
 public:
  /// Called after each accepted step, while equations() still hold that step's linearisation.
  using Listener = std::function<void(const StepRule&)>;

  Integrator(const Medium& medium, const Options& options, std::vector<int> watched_cells);

  /// Restarts the time scheme under new conditions, one per patch.
  void begin_stage(const std::vector<Condition>& conditions);

  /// Takes one step to `time`, or several if it fails or is not smooth. Throws SolveFailure.
  void step_to(double time, double tolerance, const Listener& on_step);

  /// For a Listener: the factors of the step's Jacobian.
  LinearSolver& factors();

  /// The gain in storage less the net inflow, over the water that has moved.
  double mass_balance_error() const;

  const State& state() const { return state_; }
  const Equations& equations() const { return equations_; }
  const Newton& newton() const { return newton_; }
  int cuts() const { return cuts_; }

 private:
  Newton::Outcome attempt(const StepRule& rule, double tolerance, bool extrapolate, int patience);
  void gather_rates();
  void accept(const StepRule& rule);
  void require_water_left() const;
  [[noreturn]] void fail(int node, const char* reason) const;

  const Medium* medium_;
  Equations equations_;
  Newton newton_;
  StepControl control_;
  State state_;
  std::vector<double> rates_;  // per patch, of the step being tried
  double stage_start_ = 0.0;
  Past<double> root_time_;           // since the stage began
  std::vector<double> trial_;        // per node: Newton's iterate
  std::vector<double> history_;      // per node
  std::vector<Past<Sample>> trend_;  // per node, for extrapolating
  int cuts_ = 0;
};

}  // namespace pyhydro
