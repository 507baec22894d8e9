#include "flow/recorder.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

void blend_into(std::vector<double>& earlier, const std::vector<double>& later, double weight) {
  for (std::size_t i = 0; i < later.size(); ++i) {
    earlier[i] = (1.0 - weight) * earlier[i] + weight * later[i];
  }
}

}  // namespace

Recorder::Recorder(const Medium& medium, const ExtendedRequest& request, Solution& solution)
    : medium_(&medium),
      request_(&request),
      solution_(&solution),
      batches_((request.columns() + Lanes::kWidth - 1) / Lanes::kWidth) {
  std::size_t rows = 0;
  for (const Gauge& gauge : request.gauges) {
    std::vector<std::size_t> order(std::ranges::is_sorted(gauge.times) ? 0 : gauge.times.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t k) { return gauge.times[k]; });
    pending_.push_back({rows, std::move(order)});
    rows += gauge.times.size();
  }
  solution.values.resize(rows);
  solution.jacobian.resize(rows * request.columns());
}

void Recorder::record(const State& state, const std::vector<Sensitivity>& sensitivities,
                      const Timeline& timeline, bool ends_step) {
  for (const Gauge& gauge : request_->gauges) {
    values_.push_back(read(gauge, *medium_, state));
    for (const Sensitivity& batch : sensitivities) derivatives_.push_back(batch.read(gauge));
  }
  const std::vector<double>& times = request_->field_times;
  std::vector<Field>& fields = solution_->fields;
  if (fields.size() == times.size() || !ends_step) return;
  Field field{{state.head.begin(), state.head.begin() + medium_->nodes()},
              water_contents(*medium_, state)};
  while (fields.size() < times.size() && times[fields.size()] <= state.time) {
    const Blend blend = timeline.blend(Gauge::Kind::head, times[fields.size()]);
    Field& kept = fields.emplace_back(blend.count == 1 ? field : last_field_);
    blend_into(kept.head, field.head, blend.weights[blend.count - 1]);
    blend_into(kept.theta, field.theta, blend.weights[blend.count - 1]);
  }
  last_field_ = std::move(field);
}

void Recorder::take_readings(const Timeline& timeline, double end) {
  const std::size_t gauges = request_->gauges.size(), columns = request_->columns();
  for (std::size_t g = 0; g < gauges; ++g) {
    const Gauge& gauge = request_->gauges[g];
    for (auto& [first_row, order, taken] = pending_[g]; taken < gauge.times.size(); ++taken) {
      const std::size_t index = order.empty() ? taken : order[taken], row = first_row + index;
      if (gauge.times[index] > end) break;
      const Blend blend = timeline.blend(gauge.kind, gauge.times[index], gauge.may_jump);
      const auto entry = [&](int k) { return (blend.first + k) * gauges + g; };
      double& value = solution_->values[row];
      for (int k = 0; k < blend.count; ++k) value += blend.weights[k] * values_[entry(k)];
      for (std::size_t column = 0; column < columns; ++column) {
        double& derivative = solution_->jacobian[row * columns + column];
        for (int k = 0; k < blend.count; ++k) {
          const Lanes& lanes = derivatives_[entry(k) * batches_ + column / Lanes::kWidth];
          derivative += blend.weights[k] * lanes.lane[column % Lanes::kWidth];
        }
        if (!std::isfinite(derivative)) {
          throw SolveFailure("the flow was solved, but its derivatives are not finite");
        }
      }
    }
  }
}

void Recorder::forget_past() {
  const std::ptrdiff_t gauges = std::ssize(request_->gauges);
  values_.erase(values_.begin(), values_.end() - gauges);
  derivatives_.erase(derivatives_.begin(),
                     derivatives_.end() - gauges * static_cast<std::ptrdiff_t>(batches_));
}

}  // namespace pyhydro
