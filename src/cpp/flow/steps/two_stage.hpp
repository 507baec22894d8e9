// The scheme for a forcing that jumps from one record to the next, as weather does.
//
// BDF2 would have to restart at each jump. This is the two-stage, L-stable method of Alexander
// (1977), which is of second order and needs no past. Each of its stages has the form of a
// StepRule, so sensitivities and the adjoint follow them as they follow any step.
#pragma once

#include <algorithm>
#include <numbers>

#include "flow/steps/adaptive.hpp"

namespace pyhydro {
namespace two_stage {

// Both stages are implicit over this fraction of the step. The second starts from the state that
// the first one's rate would give after the rest of it.
inline constexpr double kShare = 1.0 - 1.0 / std::numbers::sqrt2;
inline constexpr double kMomentum = std::numbers::sqrt2;

inline constexpr Adaptive::Rules kRules{.first_share = 0.1,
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

/// For a step of this `length`, after the `last` in the same record, or zero.
inline StepRule first_rule(double last, double length) {
  const double own = kShare * length;
  return {1.0 / own, 0.0, last > 0.0 ? std::min(own / ((1.0 - kShare) * last), 2.0) : 0.0};
}

/// Where a process cannot follow the momentum, backward Euler finishes the step.
inline StepRule second_rule(double start, double length, bool can_follow) {
  if (!can_follow) return {1.0 / ((1.0 - kShare) * length), 0.0, 0.0};
  // There is no trend from before the very first step.
  return {1.0 / (kShare * length), kMomentum, start > 0.0 ? 1.0 + kMomentum : 0.0};
}

/// The water that a step may misplace. Under a drying surface, at most 40 cm of pore space count.
inline double allowed(double error, double pores, double drying_area) {
  return error * 0.6 * (drying_area > 0.0 ? std::min(pores, 40.0 * drying_area) : pores);
}

/// How far an amount has ended from where the first stage's rate would have taken it.
template <class T>
T departure(const T& end, const T& middle, const T& start) {
  return absolute(end - start - (middle - start) * (1.0 / kShare));
}

/// How far a step is from one at the first stage's rate throughout, which is of first order.
inline double misplaced(const State& state, const State& start) {
  double total = 0.0;
  const auto add = [&](const auto& now, const auto& before) {
    for (std::size_t k = 0; k < now.size(); ++k) {
      total += departure(now[k].last, now[k].before_last, before[k].last);
    }
  };
  add(state.water, start.water);
  add(state.volume, start.volume);
  add(state.totals, start.totals);
  return 0.5 * total;
}

}  // namespace two_stage

class TwoStage {
 public:
  static constexpr int kMostHalvings = 16;

  /// For whoever follows a step that may yet be undone: its first stage, and its undoing.
  struct Trials {
    std::function<void(const StepRule&)> begin;
    std::function<void()> undo;
  };

  explicit TwoStage(Integrator& integrator, Listener listener = {}, Trials trials = {});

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
  bool processes_can_follow() const;
  bool take(const StepRule& rule, double end, int patience);
  /// If not, a step is never undone. Where its second stage fails, the first is backward Euler.
  bool is_judged() const { return allowed_ > 0.0; }

  Integrator* integrator_;
  Listener listener_;
  Trials trials_;
  bool is_on_trial_ = false;
  double pores_ = 0.0;
  double tolerance_ = 0.0;
  double allowed_ = 0.0;  // the water that a step may misplace
  StepRule rule_;         // of the last stage that was tried
  State before_;
};

}  // namespace pyhydro
