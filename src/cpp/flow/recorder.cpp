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

double Recorder::read(const Gauge& gauge, const State& state) const {
  if (gauge.kind == Gauge::Kind::volume) return state.volume[gauge.patch].last;
  if (gauge.kind == Gauge::Kind::rate) return state.rate[gauge.patch];
  double sum = 0.0;
  for (std::size_t k = 0; k < gauge.stencil.cells.size(); ++k) {
    const int c = gauge.stencil.cells[k];
    const Cell& cell = medium_->cells()[c];
    sum += gauge.stencil.weights[k] *
           (gauge.kind == Gauge::Kind::head
                ? state.head[cell.node]
                : medium_->problem().soils[cell.material].theta_r() + state.stored[c]);
  }
  return sum;
}

Field Recorder::field_of(const State& state) const {
  Field field{state.head, std::vector<double>(state.head.size())};
  std::vector<double> total(state.head.size());
  for (std::size_t c = 0; c < state.stored.size(); ++c) {
    const auto [node, material, volume] = medium_->cells()[c];
    field.theta[node] += volume * (medium_->problem().soils[material].theta_r() + state.stored[c]);
    total[node] += volume;
  }
  for (std::size_t node = 0; node < total.size(); ++node) field.theta[node] /= total[node];
  return field;
}

void Recorder::record(const State& state, const std::vector<Sensitivity>& sensitivities,
                      const Timeline& timeline) {
  for (const Gauge& gauge : request_->gauges) {
    values_.push_back(read(gauge, state));
    for (const Sensitivity& batch : sensitivities) derivatives_.push_back(batch.read(gauge));
  }
  const std::vector<double>& times = request_->field_times;
  if (fields_.size() == times.size()) return;
  Field field = field_of(state);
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
