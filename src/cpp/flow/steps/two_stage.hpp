// The scheme for a forcing that jumps from one record to the next, as weather does.
//
// BDF2 would have to restart at each jump. This is the two-stage, L-stable method of Alexander
// (1977), which is of second order and needs no past. Each of its stages has the form of a
// StepRule, so sensitivities and the adjoint follow them as they follow any step.
#pragma once

#include "flow/steps/march.hpp"

namespace pyhydro {

class TwoStage {
 public:
  static constexpr int kMostHalvings = 16;

  explicit TwoStage(Integrator& integrator, Listener listener = {});

  /// Takes one step to `time`, or several if that fails. `tolerance` is that of Newton's method.
  /// Throws SolveFailure.
  void step_to(double time, double tolerance);

  /// Chooses steps that err as StepperOptions::error says. `length` is that of the next step to
  /// try, or zero. The listener hears only of the stages that end a step. Throws SolveFailure.
  void advance(double time, double tolerance, double error, double& length);

  Excess attempt(const Proposal& proposal);
  void accept();
  void reject();
  void fail() const { integrator_->fail(); }

  double span(double end) const { return end - integrator_->state().time; }
  std::optional<double> middle(double end) const;

 private:
  StepRule first_rule(double length) const;
  StepRule second_rule(double start, double length) const;
  bool take(const StepRule& rule, double end, int patience);
  double misplaced() const;
  /// If not, a step is never undone. Where its second stage fails, the first is backward Euler.
  bool is_judged() const { return allowed_ > 0.0; }

  Integrator* integrator_;
  Listener listener_;
  double pores_ = 0.0;
  double tolerance_ = 0.0;
  double allowed_ = 0.0;  // the water that a step may misplace
  StepRule rule_;         // of the last stage that was tried
  State before_;
};

}  // namespace pyhydro
