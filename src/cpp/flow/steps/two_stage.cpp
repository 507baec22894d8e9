#include "flow/steps/two_stage.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "flow/steps/adaptive.hpp"
#include "flow/steps/halving.hpp"

namespace pyhydro {
namespace {

// Both stages are implicit over this fraction of the step. The second starts from the state that
// the first one's rate would give after the rest of it.
constexpr double kStageShare = 1.0 - 1.0 / std::numbers::sqrt2;
constexpr double kStageMomentum = std::numbers::sqrt2;

// A step may misplace `error` times this multiple of the pore space, of which no more counts than
// so many cm under a drying surface.
constexpr double kPoresPerError = 0.6, kDeepestPores = 40.0;

constexpr Adaptive::Rules kTwoStageRules{.first_share = 0.1,
                                         .least_share = 1e-6,
                                         .rounding = 1e-12,
                                         .least_step = 1e-11,
                                         .slack = 0.2,
                                         .safety = 0.85,
                                         .most_excess = 1.5,
                                         .most_growth = 5.0,
                                         .after_failure = 0.25,
                                         .most_failures = 400,
                                         .telling_share = 0.0};

}  // namespace

TwoStage::TwoStage(Integrator& integrator, Listener listener)
    : integrator_(&integrator),
      listener_(std::move(listener)),
      pores_(integrator.system().medium().pore_space()) {}

void TwoStage::step_to(double time, double tolerance) {
  tolerance_ = tolerance;
  allowed_ = 0.0;
  march(*this, Halving(*this, time));
}

void TwoStage::advance(double time, double tolerance, double error, double& length) {
  const double area = integrator_->system().boundary().drying_area;
  tolerance_ = tolerance;
  allowed_ =
      error * kPoresPerError * (area > 0.0 ? std::min(pores_, kDeepestPores * area) : pores_);
  march(*this, Adaptive(kTwoStageRules, integrator_->state(), time, length));
}

Excess TwoStage::attempt(const Proposal& proposal) {
  State& state = integrator_->state();
  if (is_judged()) before_ = state;
  const double start = state.time, length = proposal.end - start;
  if (!take(first_rule(length), start + kStageShare * length, proposal.patience))
    return std::nullopt;
  if (listener_ && !is_judged()) listener_(rule_, false);
  state.last_step = 0.0;
  if (!take(second_rule(start, length), proposal.end, proposal.patience)) return std::nullopt;
  state.last_step = length;
  return is_judged() ? misplaced() / allowed_ : 0.0;
}

void TwoStage::accept() {
  if (listener_) listener_(rule_, true);
}

void TwoStage::reject() {
  if (is_judged()) integrator_->state() = before_;
}

StepRule TwoStage::first_rule(double length) const {
  const double own = kStageShare * length, last = integrator_->state().last_step;
  return {1.0 / own, 0.0, last > 0.0 ? std::min(own / ((1.0 - kStageShare) * last), 2.0) : 0.0};
}

// Where a process cannot follow the momentum, backward Euler finishes the step.
StepRule TwoStage::second_rule(double start, double length) const {
  for (const Process* process : integrator_->system().processes.active()) {
    if (!process->can_follow(integrator_->state(), kStageMomentum)) {
      return {1.0 / ((1.0 - kStageShare) * length), 0.0, 0.0};
    }
  }
  // There is no trend from before the very first step.
  return {1.0 / (kStageShare * length), kStageMomentum, start > 0.0 ? 1.0 + kStageMomentum : 0.0};
}

bool TwoStage::take(const StepRule& rule, double end, int patience) {
  rule_ = rule;
  if (!integrator_->solve(rule, end, tolerance_, rule.ratio > 0.0, patience)) return false;
  integrator_->commit(rule, end);
  return true;
}

std::optional<double> TwoStage::middle(double end) const {
  const double now = integrator_->state().time, time = 0.5 * (now + end);
  return now + kStageShare * (time - now) > now ? std::optional(time) : std::nullopt;
}

// How far the step is from one at the first stage's rate throughout, which is of first order.
double TwoStage::misplaced() const {
  const State& state = integrator_->state();
  double sum = 0.0;
  const auto add = [&](const auto& now, const auto& before) {
    for (std::size_t k = 0; k < now.size(); ++k) {
      const double start = before[k].last;
      sum += std::abs(now[k].last - start - (now[k].before_last - start) * (1.0 / kStageShare));
    }
  };
  add(state.water, before_.water);
  add(state.volume, before_.volume);
  add(state.totals, before_.totals);
  return 0.5 * sum;
}

}  // namespace pyhydro
