// Time steps under a forcing that jumps from one record to the next, as weather does.
//
// BDF2 would have to restart at each jump. These steps are those of the two-stage, L-stable method
// of Alexander (1977), which is of second order and needs no past. Each of its stages has the form
// of a StepRule, so sensitivities and the adjoint follow them as they follow any step.
#pragma once

#include <functional>

#include "flow/integrator.hpp"

namespace pyhydro {

class RecordSteps {
 public:
  /// Is told of each stage, and whether it ends a step.
  using Listener = std::function<void(const StepRule&, bool ends_step)>;

  explicit RecordSteps(Integrator& integrator);

  /// Takes one step to `time`, or several if it fails. Throws SolveFailure.
  void step_to(double time, double tolerance, const Listener& on_stage);

  /// Chooses steps that err as StepperOptions::error says. `length` is that of the next step to
  /// try, or zero. Only stages that end a step are reported. Throws SolveFailure.
  void advance(double time, double error, double tolerance, double& length,
               const Listener& on_stage);

 private:
  bool first_stage(double end, double tolerance, int patience, StepRule& rule);
  bool second_stage(double start, double end, double tolerance, int patience, StepRule& rule);
  bool would_run_dry() const;
  double misplaced() const;

  Integrator* integrator_;
  double pores_ = 0.0;
  State before_;
};

}  // namespace pyhydro
