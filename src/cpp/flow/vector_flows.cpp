#include "flow/vector_flows.hpp"

#include <algorithm>

#include "flow/lane_flux.hpp"
#include "soil/lane_tables.hpp"

namespace pyhydro {

std::optional<VectorFlows> VectorFlows::of(const Medium& medium) {
  const int nodes = medium.nodes();
  if (!medium.cpu().has_avx2()) return {};
  std::vector<int> counts(nodes);
  const auto offset_of = [nodes](const Link& link) {
    return link.upper < link.lower && link.lower < nodes ? link.lower - link.upper : 0;
  };
  for (const Link& link : medium.links()) ++counts[offset_of(link)];
  VectorFlows flows(medium.cpu());
  const std::vector<double> zeros(nodes);
  // A family costs as much with gaps as without, so it must have an edge at a good part of the
  // nodes.
  for (int offset = 1; offset + Lanes::kWidth <= nodes; ++offset) {
    if (3 * counts[offset] < nodes) continue;
    flows.families_.push_back({static_cast<std::size_t>(offset), zeros, zeros});
  }
  if (flows.families_.empty()) return {};
  for (const Link& link : medium.links()) {
    const auto family = std::ranges::find(flows.families_, offset_of(link), &Family::offset);
    if (family == flows.families_.end()) {
      flows.other_links_.push_back(static_cast<int>(flows.slots_.size()));
      flows.slots_.push_back(0);
      continue;
    }
    family->conductance[link.upper] = link.conductance;
    family->drop[link.upper] = link.drop;
    flows.slots_.push_back(static_cast<int>(family - flows.families_.begin()) * nodes + link.upper);
  }
  flows.flow_ = flows.by_upper_ = flows.by_lower_ =
      std::vector<double>(flows.families_.size() * nodes);
  Soils& soils = flows.soils_;
  for (int node = 0; node < nodes; ++node) {
    const SoilTable& table = medium.table_of(node);
    soils.intervals.push_back(table.intervals());
    soils.driest.push_back(table.size() - 1);
    soils.entry_head.push_back(table.entry_head());
    soils.potential.push_back(table.saturated().potential);
    soils.conductivity.push_back(table.saturated().conductivity);
  }
  return flows;
}

namespace {

// In both loops the last four overlap those before them, so that none is left over.
void look_up_fours(const VectorFlows::Soils& soils, const double* heads, Samples& samples) {
  const std::uint64_t* ends = soils.driest.data();
  const Interval<double>* const* intervals = soils.intervals.data();
  const double* entry = soils.entry_head.data();
  const std::size_t last = soils.intervals.size() - Lanes::kWidth;
  double *head = samples.head.data(), *potential = samples.potential.data();
  double *stored = samples.stored.data(), *capacity = samples.capacity.data();
  double *conductivity = samples.conductivity.data(), *slope = samples.slope.data();
  for (std::size_t next = 0; next < last + Lanes::kWidth; next += Lanes::kWidth) {
    const std::size_t i = std::min(next, last);
    const auto s = look_up(intervals + i, ends + i, Lanes::load(entry + i), Lanes::load(heads + i));
    s.head.store(head + i);
    s.stored.store(stored + i);
    s.potential.store(potential + i);
    s.conductivity.store(conductivity + i);
    s.capacity.store(capacity + i);
    s.slope.store(slope + i);
  }
}

void family_flows(const Samples& samples, const VectorFlows::Soils& soils, std::size_t offset,
                  const double* conductance, const double* drop, double* flow, double* by_upper,
                  double* by_lower) {
  const double *h = samples.head.data(), *p = samples.potential.data();
  const double *k = samples.conductivity.data(), *s = samples.slope.data();
  const double *entry = soils.entry_head.data(), *full = soils.potential.data(),
               *ks = soils.conductivity.data();
  const auto load = [](const double* values) { return Lanes::load(values); };
  const std::size_t last = soils.intervals.size() - offset - Lanes::kWidth;
  for (std::size_t next = 0; next < last + Lanes::kWidth; next += Lanes::kWidth) {
    const std::size_t i = std::min(next, last), j = i + offset;
    const LaneFlux flux =
        lane_flux({load(h + i), load(p + i), load(k + i), load(s + i)},
                  {load(h + j), load(p + j), load(k + j), load(s + j)},
                  {load(entry + i), load(full + i), load(ks + i), {}}, load(drop + i));
    const Lanes own = load(conductance + i);
    (own * flux.flow).store(flow + i);
    (own * flux.by_upper).store(by_upper + i);
    (own * flux.by_lower).store(by_lower + i);
  }
}

/// Adds what leaves each of `count` upper nodes, and takes off what enters its lower one.
void exchange(std::size_t count, std::size_t offset, const double* __restrict leaves,
              const double* __restrict enters, double* __restrict sums) {
  for (std::size_t i = 0; i < count; ++i) sums[i] += leaves[i];
  for (std::size_t i = 0; i < count; ++i) sums[i + offset] -= enters[i];
}

}  // namespace

void VectorFlows::look_up(const std::vector<double>& head, Samples& samples) const {
  cpu_.run([&] { look_up_fours(soils_, head.data(), samples); });
}

void VectorFlows::add(const Samples& samples, std::vector<double>& residual, FlowMatrix& matrix) {
  std::size_t first = 0;
  for (const Family& own : families_) {
    double *flow = &flow_[first], *by_upper = &by_upper_[first], *by_lower = &by_lower_[first];
    cpu_.run([&] {
      const std::size_t count = residual.size() - own.offset;
      family_flows(samples, soils_, own.offset, own.conductance.data(), own.drop.data(), flow,
                   by_upper, by_lower);
      exchange(count, own.offset, flow, flow, residual.data());
      exchange(count, own.offset, by_upper, by_lower, matrix.diagonal.data());
    });
    first += residual.size();
  }
  Coupling* coupling = matrix.couplings.data();
  for (int slot : slots_) *coupling++ = {by_upper_[slot], by_lower_[slot]};
}

}  // namespace pyhydro
