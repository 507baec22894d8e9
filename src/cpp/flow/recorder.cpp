#include "flow/recorder.hpp"

#include <cmath>

#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

void blend_into(std::vector<double>& earlier, const std::vector<double>& later, double weight) {
  for (std::size_t i = 0; i < later.size(); ++i) {
    earlier[i] = (1.0 - weight) * earlier[i] + weight * later[i];
  }
}

}  // namespace

void Recorder::record(const State& state, const std::vector<Sensitivity>& sensitivities,
                      const Timeline& timeline, bool ends_step) {
  for (const Gauge& gauge : request_->gauges) {
    values_.push_back(read(gauge, *medium_, state));
    for (const Sensitivity& batch : sensitivities) derivatives_.push_back(batch.read(gauge));
  }
  const std::vector<double>& times = request_->field_times;
  if (fields_.size() == times.size() || !ends_step) return;
  Field field{{state.head.begin(), state.head.begin() + medium_->nodes()},
              water_contents(*medium_, state)};
  while (fields_.size() < times.size() && times[fields_.size()] <= state.time) {
    const Blend blend = timeline.blend(Gauge::Kind::head, times[fields_.size()]);
    Field& kept = fields_.emplace_back(blend.count == 1 ? field : last_field_);
    blend_into(kept.head, field.head, blend.weights[blend.count - 1]);
    blend_into(kept.theta, field.theta, blend.weights[blend.count - 1]);
  }
  last_field_ = std::move(field);
}

void Recorder::finish(const Timeline& timeline, Solution& solution) {
  const std::size_t gauges = request_->gauges.size(), columns = request_->jacobian.size();
  const std::size_t batches = (columns + Lanes::kWidth - 1) / Lanes::kWidth;
  for (std::size_t g = 0; g < gauges; ++g) {
    const Gauge& gauge = request_->gauges[g];
    for (double time : gauge.times) {
      const Blend blend = timeline.blend(gauge.kind, time, gauge.may_jump);
      const auto entry = [&](int k) { return (blend.first + k) * gauges + g; };
      double& value = solution.values.emplace_back();
      for (int k = 0; k < blend.count; ++k) value += blend.weights[k] * values_[entry(k)];
      for (std::size_t column = 0; column < columns; ++column) {
        double& derivative = solution.jacobian.emplace_back();
        for (int k = 0; k < blend.count; ++k) {
          const Lanes& lanes = derivatives_[entry(k) * batches + column / Lanes::kWidth];
          derivative += blend.weights[k] * lanes.lane[column % Lanes::kWidth];
        }
        if (!std::isfinite(derivative)) {
          throw SolveFailure("the flow was solved, but its derivatives are not finite");
        }
      }
    }
  }
  solution.fields = std::move(fields_);
}

}  // namespace pyhydro
