#include "flow/steps/bdf2.hpp"

#include <cmath>
#include <limits>
#include <utility>

#include "flow/steps/halving.hpp"

namespace pyhydro {

Bdf2::Bdf2(Integrator& integrator, Trends trends, Listener listener)
    : integrator_(&integrator), trends_(std::move(trends)), listener_(std::move(listener)) {}

void Bdf2::step_to(double time, double tolerance) {
  tolerance_ = tolerance;
  march(*this, Halving(*this, time));
}

Excess Bdf2::attempt(const Proposal& proposal) {
  const auto [last, before_last] = integrator_->state().root_time;
  if (last == 0.0) trends_.restart();
  end_ = proposal.end;
  const double root = root_of(end_);
  rule_ = StepRule::between(before_last, last, root);
  if (!integrator_->solve(rule_, end_, tolerance_, before_last > 0.0, proposal.patience)) {
    return std::nullopt;
  }
  const bool is_smooth =
      trends_.are_kept(integrator_->system(), integrator_->inflows(), rule_, root);
  return is_smooth ? 0.0 : std::numeric_limits<double>::infinity();
}

void Bdf2::accept() {
  trends_.accept();
  integrator_->state().root_time.push(root_of(end_));
  integrator_->commit(rule_, end_);
  if (listener_) listener_(rule_, true);
}

double Bdf2::root_of(double time) const {
  return std::sqrt(time - integrator_->state().stage_start);
}

double Bdf2::span(double end) const { return root_of(end) - integrator_->state().root_time.last; }

std::optional<double> Bdf2::middle(double end) const {
  const State& state = integrator_->state();
  const double root = 0.5 * (state.root_time.last + root_of(end));
  const double time = state.stage_start + root * root;
  return time > state.time ? std::optional(time) : std::nullopt;
}

}  // namespace pyhydro
