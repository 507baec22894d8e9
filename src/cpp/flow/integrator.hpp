// Solves one implicit step after another, and keeps the state. flow/steps chooses the steps.
#pragma once

#include <vector>

#include "flow/newton.hpp"
#include "flow/state.hpp"
#include "flow/step_rule.hpp"

namespace pyhydro {

class Integrator {
 public:
  Integrator(const Medium& medium, const Options& options);

  /// Restarts under new conditions, one per patch.
  void begin_stage(const std::vector<Condition>& conditions, const Roots& roots);
  /// Forgets the past steps, as a stage does when it begins.
  void restart();

  /// Solves a step to `time`, and leaves the state as it is. With `extrapolate`, the first guess
  /// continues the last step by the rule's ratio. `patience` multiplies the limit on iterations.
  bool solve(const StepRule& rule, double time, double tolerance, bool extrapolate, int patience);
  /// Per patch: what crosses it at the end of the step that was solved.
  const std::vector<double>& inflows() const { return inflows_; }
  /// Moves the state to the end of that step. Throws SolveFailure.
  void commit(const StepRule& rule, double time);
  /// After commit(): the factors of the step's Jacobian.
  LinearSolver& factors();

  /// Throws SolveFailure, with the reason for which the last step failed.
  [[noreturn]] void fail() const;

  /// It may be replaced by an earlier one from under the same conditions.
  State& state() { return state_; }
  const State& state() const { return state_; }
  const System& system() const { return system_; }
  const Newton& newton() const { return newton_; }
  /// How many steps could not be solved.
  int cuts() const { return cuts_; }

 private:
  Newton::Outcome iterate(const StepRule& rule, double tolerance, bool extrapolate, int patience);
  void require_water_left() const;
  [[noreturn]] void fail(int node, const char* reason) const;

  const Medium* medium_;
  System system_;
  Newton newton_;
  State state_;
  std::vector<double> inflows_;
  std::vector<double> trial_;                             // per row: Newton's iterate
  std::vector<double> history_;                           // per row
  Newton::Outcome outcome_ = Newton::Outcome::converged;  // of the last step that was tried
  int cuts_ = 0;
};

}  // namespace pyhydro
