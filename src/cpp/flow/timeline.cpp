#include "flow/timeline.hpp"

#include <algorithm>
#include <cmath>

#include "pyhydro/errors.hpp"
#include "pyhydro/problem.hpp"

namespace pyhydro {

void Timeline::begin_stage(bool is_record) {
  stage_starts_.push_back(records() - 1);
  in_series_.push_back(is_record);
}

void Timeline::forget_past() {
  times_.erase(times_.begin(), times_.end() - 1);
  roots_.resize(1);
  ends_step_.resize(1);
  stage_starts_.clear();
  in_series_.clear();
}

// The rate at the start of a stage is that of the stage before, so the first step holds its own.
Blend Timeline::linear_blend(int after, int start, double time, bool is_rate) const {
  if (!ends_step_[after] && after + 1 < records()) ++after;
  const int before = after - (ends_step_[after - 1] || after - 1 == start ? 1 : 2);
  if (is_rate && before == start) return {after, 1, {1.0}};
  Blend blend{before, after - before + 1, {}};
  blend.weights[after - before] = (time - times_[before]) / (times_[after] - times_[before]);
  blend.weights[0] = 1.0 - blend.weights[after - before];
  return blend;
}

void Timeline::add(double time, bool ends_step) {
  ends_step_.push_back(ends_step);
  roots_.push_back(std::sqrt(time - times_[stage_starts_.back()]));
  times_.push_back(time);
}

Blend Timeline::blend(Gauge::Kind kind, double time, bool may_jump) const {
  // A stage that is shorter than rounding takes no step.
  if (time <= 0.0 || records() == 1) return {0, 1, {1.0}};
  const auto reached = std::lower_bound(times_.begin(), times_.end() - 1, time);
  const int after = static_cast<int>(reached - times_.begin());
  const auto next_stage = std::lower_bound(stage_starts_.begin(), stage_starts_.end(), after);
  const int start = *(next_stage - 1);
  const int end = next_stage == stage_starts_.end() ? records() - 1 : *next_stage;

  // A rate is unbounded as a stage begins, but its product with root time is smooth.
  const bool rate = kind == Gauge::Kind::rate;
  if (in_series_[next_stage - stage_starts_.begin() - 1]) {
    return linear_blend(after, start, time, rate);
  }
  const int earliest = rate ? start + 1 : start;
  const bool smooth = (rate && !may_jump) || kind == Gauge::Kind::volume;
  Blend blend;
  blend.count = std::min(smooth ? 4 : 2, end - earliest + 1);
  blend.first = std::clamp(after - blend.count / 2, earliest, end - blend.count + 1);

  const double root = std::sqrt(time - times_[start]);
  const auto knot = [&](int k) { return blend.first + k == start ? 0.0 : roots_[blend.first + k]; };
  for (int k = 0; k < blend.count; ++k) {
    double above = rate ? knot(k) : 1.0, below = rate ? root : 1.0;
    for (int other = 0; other < blend.count; ++other) {
      if (other == k) continue;
      above *= root - knot(other);
      below *= knot(k) - knot(other);
    }
    blend.weights[k] = above / below;
  }
  return blend;
}

std::vector<double> graded_steps(double start, double end, double time_scale, int count) {
  require(end > start && time_scale > 0.0 && count > 0, "steps need a span, a scale and a count");
  const double growth = std::log1p(std::sqrt((end - start) / time_scale)) / count;
  std::vector<double> steps;
  for (int k = 1; k < count; ++k) {
    const double root = std::expm1(growth * k), time = start + time_scale * root * root;
    if (time > (steps.empty() ? start : steps.back()) && time < end) steps.push_back(time);
  }
  steps.push_back(end);
  return steps;
}

}  // namespace pyhydro
