#include "flow/state.hpp"

#include <numeric>

namespace pyhydro {

namespace {

Balance with_net_inflow(const std::array<double, State::kAccounts>& accounts, double inflow) {
  const auto [rain, runoff, infiltration, evaporation, transpiration] = accounts;
  const double drainage = infiltration - evaporation - inflow;
  return {rain, runoff, infiltration, evaporation, transpiration, drainage, 0.0};
}

}  // namespace

Balance balance(const Medium& medium, const State& state, std::size_t patches) {
  std::array<double, State::kAccounts> totals;
  for (std::size_t k = 0; k < totals.size(); ++k) totals[k] = state.totals[k].last;
  double inflow = 0.0;
  for (std::size_t patch = 0; patch < patches; ++patch) inflow += state.volume[patch].last;
  Balance result = with_net_inflow(totals, inflow);
  for (const Past<double>& water : state.water) result.storage += water.last;
  for (std::size_t c = 0; c < medium.cells().size(); ++c) {
    result.storage -= medium.cells()[c].volume * medium.initial_stored()[c];
  }
  result.storage -= state.initial_ponds;
  if (state.time == 0.0) result.storage = 0.0;
  return result;
}

Balance balance_rates(const State& state, std::size_t patches) {
  const auto sum = [&](std::size_t count) {
    return std::accumulate(state.rate.begin(), state.rate.begin() + count, 0.0);
  };
  Balance result = with_net_inflow(state.flows, sum(patches));
  result.storage = sum(state.rate.size()) - result.transpiration;
  return result;
}

double read(const Gauge& gauge, const Medium& medium, const State& state) {
  if (gauge.kind == Gauge::Kind::volume) return state.volume[gauge.patch].last;
  if (gauge.kind == Gauge::Kind::rate) return state.rate[gauge.patch];
  double sum = 0.0;
  for (std::size_t k = 0; k < gauge.stencil.cells.size(); ++k) {
    const int c = gauge.stencil.cells[k];
    const Cell& cell = medium.cells()[c];
    sum += gauge.stencil.weights[k] *
           (gauge.kind == Gauge::Kind::head
                ? state.head[cell.node]
                : medium.problem().soils[cell.material].driest() + state.stored[c]);
  }
  return sum;
}

std::vector<double> water_contents(const Medium& medium, const State& state) {
  std::vector<double> theta(state.head.size()), total(state.head.size());
  for (std::size_t c = 0; c < state.stored.size(); ++c) {
    const auto [node, material, volume] = medium.cells()[c];
    theta[node] += volume * (medium.problem().soils[material].driest() + state.stored[c]);
    total[node] += volume;
  }
  for (std::size_t node = 0; node < total.size(); ++node) theta[node] /= total[node];
  return theta;
}

}  // namespace pyhydro
