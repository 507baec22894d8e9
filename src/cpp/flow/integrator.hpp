// Carries the state of the soil through time, one step after another.
#pragma once

#include <functional>
#include <vector>

#include "flow/newton.hpp"
#include "flow/state.hpp"
#include "flow/step_control.hpp"
#include "flow/step_rule.hpp"

namespace pyhydro {

class Integrator {
 public:
  /// Called after each accepted step, while equations() still hold that step's linearisation.
  using Listener = std::function<void(const StepRule&)>;

  Integrator(const Medium& medium, const Options& options, std::vector<int> watched_cells);

  /// Restarts the time scheme under new conditions, one per patch.
  void begin_stage(const std::vector<Condition>& conditions, const Roots& roots);

  /// Goes back to a state of this integrator. Its conditions must be the ones now in force.
  void rewind(const State& state) { state_ = state; }

  /// Takes one step to `time`, or several if it fails or is not smooth. Throws SolveFailure.
  void step_to(double time, double tolerance, const Listener& on_step);

  /// Takes one step to `time` by a rule of the caller's own, or returns false and changes nothing.
  /// The first guess continues the last step by the rule's ratio.
  bool try_step(const StepRule& rule, double time, double tolerance, int patience);
  void set_last_step(double length) { state_.last_step = length; }
  void count_cut() { ++cuts_; }
  /// Throws SolveFailure, with the reason for which the last step failed.
  [[noreturn]] void fail() const;

  /// For a Listener: the factors of the step's Jacobian.
  LinearSolver& factors();

  /// The gain in storage less the net inflow, over the water that has moved.
  double mass_balance_error() const;

  const State& state() const { return state_; }
  const Equations& equations() const { return equations_; }
  const Newton& newton() const { return newton_; }
  int cuts() const { return cuts_; }

  /// The ponds that the conditions of this stage could not hold.
  const std::vector<Boundary::Pond>& spilled() const { return spilled_; }

 private:
  void fill_ponds();
  void spill_ponds();
  Newton::Outcome attempt(const StepRule& rule, double time, double tolerance, bool extrapolate,
                          int patience);
  bool converges(const StepRule& rule, double time, double tolerance, bool extrapolate,
                 int patience);
  void gather_rates();
  void accept(const StepRule& rule, double time);
  void keep_accounts(const StepRule& rule);
  void require_water_left() const;
  [[noreturn]] void fail(int node, const char* reason) const;

  const Medium* medium_;
  Equations equations_;
  Newton newton_;
  StepControl control_;
  State state_;
  std::vector<double> rates_;                             // per patch, of the step being tried
  std::vector<double> trial_;                             // per node: Newton's iterate
  std::vector<double> history_;                           // per node
  Newton::Outcome outcome_ = Newton::Outcome::converged;  // of the last step that was tried
  int cuts_ = 0;
  std::vector<Boundary::Pond> spilled_;
};

}  // namespace pyhydro
