// How a column enters a lane, and how it leaves.
#include <algorithm>

#include "host/lane_equations.hpp"

namespace pyhydro {
namespace {

// That of the nodes below the end of a column, where it affects nothing.
constexpr double kUnusedHead = -1e9;

}  // namespace

LaneEquations::LaneEquations(int most_nodes, double tolerance, Cpu cpu)
    : tolerance_(tolerance),
      cpu_(cpu),
      rows_(most_nodes + 1),
      rests_(most_nodes + 1),
      specials_(most_nodes + 1) {}

void LaneEquations::load(int lane, const LaneSpan& span) {
  // A lane that has had no column yet needs tables all the same.
  for (int other = 0; other < kLanes; ++other) {
    if (other == lane || hosts_[other]) continue;
    load_soils(other, span);
  }
  if (layouts_[lane] != span.layout) load_layout(lane, span);
  if (hosts_[lane] != span.host) load_soils(lane, span);
  const auto& [state, controls, step_length] = *span.snapshot;
  const Weather& weather = span.conditions[span.layout->top].weather;
  const processes::RootAge age(controls.roots, weather.rooting);
  const double rate = weather.transpiration;
  rooted_[lane] = 0;
  for (int node = 0; node < counts_[lane]; ++node) {
    Row& row = rows_[node];
    row.sample.head.lane[lane] = row.start_head.lane[lane] = state.head[node];
    row.history.lane[lane] = row.start_water.lane[lane] = state.water[node].last;
    row.share.lane[lane] = rate > 0.0 ? age.share(controls.roots, node) : 0.0;
    if (row.share.lane[lane] > 0.0) rooted_[lane] = node + 1;
  }
  rooted_count_ = std::ranges::max(rooted_);
  const bool drains = span.conditions[span.layout->bottom].kind == Condition::Kind::free_drainage;
  rests_[counts_[lane] - 1].outlet.lane[lane] = drains ? span.layout->outlet : 0.0;

  const processes::StressCurve<double> own = processes::stress_curve(controls.roots.stress, rate);
  transpiration_.lane[lane] = rate;
  stress_.h1.lane[lane] = own.h1;
  stress_.h4.lane[lane] = own.h4;
  stress_.wet_slope.lane[lane] = own.wet_slope;
  stress_.dry_slope.lane[lane] = own.dry_slope;
  stress_.is_van_genuchten.lane[lane] = -own.is_van_genuchten;
  stress_.h50.lane[lane] = own.h50;
  stress_.exponent.lane[lane] = own.exponent;
}

void LaneEquations::load_layout(int lane, const LaneSpan& span) {
  const LaneLayout& layout = *(layouts_[lane] = span.layout);
  const std::vector<Cell>& cells = span.host->medium.cells();
  const int count = counts_[lane] = static_cast<int>(layout.nodes.size());
  count_ = std::ranges::max(counts_);
  const auto put = [&](Part& part, int cell) {
    part.volume.lane[lane] = cell < 0 ? 0.0 : cells[cell].volume;
    part.of_potential.lane[lane] = cell < 0 ? 0.0 : layout.wetness[cell].potential;
    part.of_conductivity.lane[lane] = cell < 0 ? 0.0 : layout.wetness[cell].conductivity;
  };
  for (int node = 0; node < std::ssize(rows_); ++node) {
    const LaneLayout::Node own = node < count ? layout.nodes[node] : LaneLayout::Node{-1, -1};
    const bool is_boundary = own.above != own.below;
    Row& row = rows_[node];
    put(row.cell, own.above);
    put(rests_[node].below, is_boundary ? own.below : -1);
    row.conductance.lane[lane] = own.link.conductance;
    row.drop.lane[lane] = own.link.drop;
    row.sample.head.lane[lane] = row.start_head.lane[lane] = kUnusedHead;
    for (Lanes* unused : {&row.share, &row.history, &row.start_water, &row.middle_water}) {
      unused->lane[lane] = 0.0;
    }
    rests_[node].is_boundary.lane[lane] = -is_boundary;
    rests_[node].outlet.lane[lane] = 0.0;
    const int bit = (is_boundary || node == count - 1) << lane;
    specials_[node] = static_cast<char>((specials_[node] & ~(1 << lane)) | bit);
  }
}

void LaneEquations::load_soils(int lane, const LaneSpan& span) {
  hosts_[lane] = span.host;
  const std::vector<LaneLayout::Node>& nodes = span.layout->nodes;
  for (std::size_t node = 0; node < rests_.size(); ++node) {
    const SoilTable& table =
        span.host->medium.table_of(nodes[std::min(node, nodes.size() - 1)].above);
    Soils& soils = rests_[node].soils;
    soils.tables.set(lane, table);
    soils.potential.lane[lane] = table.saturated().potential;
    soils.conductivity.lane[lane] = table.saturated().conductivity;
    soils.table[lane] = &table;
  }
}

void LaneEquations::unload(int lane, const LaneSpan& span) const {
  State& state = span.snapshot->state;
  for (int node = 0; node < counts_[lane]; ++node) {
    const Row& row = rows_[node];
    const auto stored = [&](const SampleOf<Lanes>& sample) {
      return sample.stored.lane[lane] + sample.capacity.lane[lane] * row.change.lane[lane];
    };
    const LaneLayout::Node& own = span.layout->nodes[node];
    state.head[node] = row.start_head.lane[lane];
    state.water[node] = {row.start_water.lane[lane], row.middle_water.lane[lane]};
    state.stored[own.above] = stored(row.sample);
    if (own.below != own.above) state.stored[own.below] = stored(rests_[node].sample);
  }
}

}  // namespace pyhydro
