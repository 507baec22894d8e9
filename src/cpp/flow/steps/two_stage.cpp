#include "flow/steps/two_stage.hpp"

#include <utility>

#include "flow/steps/halving.hpp"

namespace pyhydro {

TwoStage::TwoStage(Integrator& integrator, Listener listener, Trials trials)
    : integrator_(&integrator),
      listener_(std::move(listener)),
      trials_(std::move(trials)),
      pores_(integrator.system().medium().pore_space()) {}

void TwoStage::step_to(double time, double tolerance) {
  tolerance_ = tolerance;
  allowed_ = 0.0;
  march(*this, Halving(*this, time));
}

void TwoStage::advance(double time, double tolerance, double error, double& length) {
  const double area = integrator_->system().boundary().drying_area;
  tolerance_ = tolerance;
  allowed_ = two_stage::allowed(error, pores_, area);
  march(*this, Adaptive(two_stage::kRules, integrator_->state(), time, length));
}

Excess TwoStage::attempt(const Proposal& proposal) {
  State& state = integrator_->state();
  if (is_judged()) before_ = state;
  const double start = state.time, length = proposal.end - start;
  const StepRule first = two_stage::first_rule(state.last_step, length);
  if (!take(first, start + two_stage::kShare * length, proposal.patience)) return std::nullopt;
  if (listener_ && !is_judged()) listener_(rule_, false);
  if ((is_on_trial_ = trials_.begin && is_judged())) trials_.begin(rule_);
  state.last_step = 0.0;
  const StepRule second = two_stage::second_rule(start, length, processes_can_follow());
  if (!take(second, proposal.end, proposal.patience)) return std::nullopt;
  state.last_step = length;
  return is_judged() ? two_stage::misplaced(state, before_) / allowed_ : 0.0;
}

void TwoStage::accept() {
  is_on_trial_ = false;
  if (listener_) listener_(rule_, true);
}

void TwoStage::reject() {
  if (std::exchange(is_on_trial_, false)) trials_.undo();
  if (is_judged()) integrator_->state() = before_;
}

bool TwoStage::processes_can_follow() const {
  return std::ranges::all_of(integrator_->system().processes.active(), [&](const Process* own) {
    return own->can_follow(integrator_->state(), two_stage::kMomentum);
  });
}

bool TwoStage::take(const StepRule& rule, double end, int patience) {
  rule_ = rule;
  if (!integrator_->solve(rule, end, tolerance_, rule.ratio > 0.0, patience)) return false;
  integrator_->commit(rule, end);
  return true;
}

std::optional<double> TwoStage::middle(double end) const {
  const double now = integrator_->state().time, time = 0.5 * (now + end);
  return now + two_stage::kShare * (time - now) > now ? std::optional(time) : std::nullopt;
}

}  // namespace pyhydro
