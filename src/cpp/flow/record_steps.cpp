#include "flow/record_steps.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace pyhydro {
namespace {

// Both stages are implicit over this fraction of the step. The second starts from the state that
// the first one's rate would give after the rest of it.
constexpr double kStageShare = 1.0 - 1.0 / std::numbers::sqrt2;
constexpr double kStageMomentum = std::numbers::sqrt2;

// A step may misplace `error` times this multiple of the pore space, of which no more counts than
// so many cm under the weather.
constexpr double kPoresPerError = 0.6, kDeepestPores = 40.0;
// The second stage starts from no less than this fraction of the water that roots have left.
constexpr double kLeastLeft = 0.1;

constexpr double kLongestGrowth = 5.0, kShortestShrink = 0.1;
constexpr double kShortestOfRecord = 1e-6;
constexpr int kMostHalvings = 16, kMostFailuresInRecord = 400;

}  // namespace

RecordSteps::RecordSteps(Integrator& integrator) : integrator_(&integrator) {
  const Medium& medium = integrator.equations().medium();
  for (int c = 0; c < static_cast<int>(medium.cells().size()); ++c) {
    pores_ += medium.cells()[c].volume * medium.table_of(c).saturated().stored;
  }
}

bool RecordSteps::first_stage(double end, double tolerance, int patience, StepRule& rule) {
  const State& state = integrator_->state();
  const double length = kStageShare * (end - state.time);
  const double ratio =
      state.last_step > 0.0 ? length / ((1.0 - kStageShare) * state.last_step) : 0.0;
  rule = {1.0 / length, 0.0, std::min(ratio, 2.0)};
  return integrator_->try_step(rule, state.time + length, tolerance, patience);
}

bool RecordSteps::second_stage(double start, double end, double tolerance, int patience,
                               StepRule& rule) {
  // There is no trend from before the very first step.
  const double ratio = start > 0.0 ? 1.0 + kStageMomentum : 0.0;
  rule = {1.0 / (kStageShare * (end - start)), kStageMomentum, ratio};
  if (would_run_dry()) rule = {1.0 / ((1.0 - kStageShare) * (end - start)), 0.0, 0.0};
  if (!integrator_->try_step(rule, end, tolerance, patience)) return false;
  integrator_->set_last_step(end - start);
  return true;
}

// Roots in sand can take most of a node's water in the first stage. No head would then hold what
// the second starts from, and backward Euler must finish the step.
bool RecordSteps::would_run_dry() const {
  return std::ranges::any_of(integrator_->equations().boundary.roots, [&](const auto& root) {
    const auto [last, before_last] = integrator_->state().water[root.node];
    const bool is_held = integrator_->equations().boundary.owner[root.node] >= 0;
    return !is_held && last + kStageMomentum * (last - before_last) < kLeastLeft * last;
  });
}

void RecordSteps::step_to(double time, double tolerance, const Listener& on_stage) {
  const State& state = integrator_->state();
  std::vector<double> postponed;
  StepRule rule;
  for (int failures = 0;;) {
    const double start = state.time;
    const int patience = 1 + static_cast<int>(postponed.size());
    if (first_stage(time, tolerance, patience, rule)) {
      on_stage(rule, false);
      if (second_stage(start, time, tolerance, patience, rule)) {
        on_stage(rule, true);
        if (postponed.empty()) return;
        time = postponed.back();
        postponed.pop_back();
        continue;
      }
      // The first stage is a step of backward Euler, and stands.
      integrator_->set_last_step(0.0);
    }
    integrator_->count_cut();
    const double middle = 0.5 * (state.time + time);
    if (postponed.size() >= kMostHalvings || ++failures > kMostFailuresInRecord ||
        !(state.time + kStageShare * (middle - state.time) > state.time)) {
      integrator_->fail();
    }
    postponed.push_back(std::exchange(time, middle));
  }
}

void RecordSteps::advance(double time, double error, double tolerance, double& length,
                          const Listener& on_stage) {
  const State& state = integrator_->state();
  const double area = integrator_->equations().boundary.weather_area;
  const double allowed =
      error * kPoresPerError * (area > 0.0 ? std::min(pores_, kDeepestPores * area) : pores_);
  const double shortest = std::max(kShortestOfRecord * (time - state.time), 1e-11 * time);
  if (length == 0.0) length = 0.1 * (time - state.time);
  StepRule rule;
  for (int failures = 0; time - state.time > 1e-12 * time;) {
    length = std::max(length, shortest);
    const double start = state.time, pieces = std::ceil((time - start) / length - 0.2);
    const double end = pieces > 1.0 ? start + (time - start) / pieces : time;
    const bool is_shortest = end - start <= 2.0 * shortest;
    before_ = state;
    bool solved = false;
    try {
      const int patience = is_shortest ? 10 : 1;
      solved = first_stage(end, tolerance, patience, rule) &&
               second_stage(start, end, tolerance, patience, rule);
    } catch (...) {
      integrator_->rewind(before_);
      throw;
    }
    const double excess = solved ? misplaced() / allowed : 0.0;
    const double factor = solved ? 0.85 / std::sqrt(std::max(excess, 1e-6)) : 0.25;
    if (solved && (excess < 1.5 || is_shortest)) {
      on_stage(rule, true);
      // A step that only the end of its record cut short says nothing against a longer one.
      const double next = (end - start) * std::min(factor, kLongestGrowth);
      if (factor < 1.0 || next > length) length = next;
      continue;
    }
    integrator_->rewind(before_);
    if (!solved) integrator_->count_cut();
    if (!solved && (is_shortest || ++failures > kMostFailuresInRecord)) integrator_->fail();
    length = (end - start) * std::max(factor, kShortestShrink);
  }
}

// How far the step is from one at the first stage's rate throughout, which is of first order.
double RecordSteps::misplaced() const {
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
