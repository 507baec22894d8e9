#include "flow/former_layouts.hpp"

#include <algorithm>
#include <cmath>

namespace pyhydro {
namespace {

constexpr double kAgreement = 1e-7;

/// Per node: what it holds beyond the water in its soil.
std::vector<double> excess_water(const Medium& medium, const State& state) {
  std::vector<double> excess;
  for (int node = 0; node < medium.nodes(); ++node) excess.push_back(state.water[node].last);
  for (std::size_t c = 0; c < state.stored.size(); ++c) {
    excess[medium.cells()[c].node] -= medium.cells()[c].volume * state.stored[c];
  }
  return excess;
}

}  // namespace

// The water of each node tells its volume, and the last samples of the curves tell the soil.
bool suits(const Medium& medium, const State& state) {
  const std::vector<double> excess = excess_water(medium, state);
  std::vector<char> may_pond(medium.nodes());
  for (int patch = 0; patch < medium.boundaries(); ++patch) {
    for (const Face& face : medium.faces(patch)) may_pond[medium.node_of(face)] = true;
  }
  for (int node = 0; node < medium.nodes(); ++node) {
    const bool has_pond =
        may_pond[node] && std::max(state.head[node], state.trend.last.head[node]) >= 0.0;
    if (!has_pond && std::abs(excess[node]) > kAgreement * medium.cells()[node].volume)
      return false;
  }
  for (int c = 0; c < std::ssize(medium.cells()) && state.time > 0.0; ++c) {
    const SoilTable& table = medium.table_of(c);
    const Sample saved = state.trend.last[c], own = table.at(saved.head);
    if (std::abs(saved.stored - own.stored) > kAgreement ||
        std::abs(saved.conductivity - own.conductivity) >
            kAgreement * table.saturated().conductivity) {
      return false;
    }
  }
  return true;
}

// The block of the pond begins with the water on each face of each boundary.
void separate_ponds(const Processes& processes, double initial_ponds, Snapshot& snapshot) {
  const Medium& medium = processes.medium();
  State& state = snapshot.state;
  const auto kind = std::ranges::find(process_kinds(), "pond", &ProcessKind::name);
  int slot = processes.all()[kind - process_kinds().begin()]->place().own;
  const std::vector<double> excess = excess_water(medium, state);
  const auto can_pond = [&](int patch) {
    const Condition& condition = snapshot.controls.in_force[patch];
    return condition.kind == Condition::Kind::weather && condition.weather.ponding > 0.0;
  };
  const auto take_out = [&](int patch, double water) {
    for (Past<double>* total : {&state.volume[patch], &state.totals[State::kInfiltration]}) {
      total->last -= water;
      total->before_last -= water;
    }
  };

  std::vector<double> area(medium.nodes());
  int surface = -1;
  for (int patch = medium.boundaries() - 1; patch >= 0; --patch) {
    if (can_pond(patch) || medium.is_surface(patch)) surface = patch;
    if (!can_pond(patch)) continue;
    for (const Face& face : medium.faces(patch)) area[medium.node_of(face)] += face.area;
  }
  for (int patch = 0; patch < medium.boundaries(); ++patch) {
    for (const Face& face : medium.faces(patch)) {
      const int node = medium.node_of(face);
      const bool is_covered = can_pond(patch) && state.head[node] >= 0.0 && face.area > 0.0;
      const double water = is_covered ? excess[node] * face.area / area[node] : 0.0;
      state.own[slot++] = {water, water};
      take_out(patch, water);
    }
  }
  if (surface >= 0) take_out(surface, -initial_ponds);
}

}  // namespace pyhydro
