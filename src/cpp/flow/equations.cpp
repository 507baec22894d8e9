#include "flow/equations.hpp"

#include <algorithm>

namespace pyhydro {

Equations::Equations(const Medium& medium)
    : samples(medium.cells().size()),
      water(medium.nodes()),
      capacity(medium.nodes()),
      residual(medium.nodes()),
      matrix{std::vector<double>(medium.nodes()), std::vector<Coupling>(medium.links().size()),
             std::vector<char>(medium.nodes())},
      medium_(&medium),
      vectors_(VectorFlows::of(medium)) {
  for (const Cell& cell : medium.cells()) volumes_.push_back(cell.volume);
}

void Equations::evaluate(const std::vector<double>& head, double gamma,
                         const std::vector<double>& history) {
  lagged_ = false;
  medium_->cpu().run([&] {
    if (vectors_) vectors_->look_up(head, samples);
    look_up(head, vectors_ ? head.size() : 0);
    evaluate_storage(gamma, history);
    add_edge_flows();
    add_uptake(head);
  });
  add_boundary_flows(head, gamma);
}

void Equations::look_up(const std::vector<double>& head, std::size_t first_cell) {
  const SoilTable* tables = medium_->tables().data();
  const std::vector<Cell>& cells = medium_->cells();
  for (std::size_t c = first_cell; c < cells.size(); ++c) {
    samples.set(c, tables[cells[c].material].at(head[cells[c].node]));
  }
}

void Equations::evaluate_storage(double gamma, const std::vector<double>& history) {
  const std::size_t nodes = water.size();
  for (std::size_t c = 0; c < nodes; ++c) water[c] = volumes_[c] * samples.stored[c];
  for (std::size_t c = 0; c < nodes; ++c) capacity[c] = volumes_[c] * samples.capacity[c];
  for (std::size_t c = nodes; c < samples.size(); ++c) {
    const int node = medium_->cells()[c].node;
    water[node] += volumes_[c] * samples.stored[c];
    capacity[node] += volumes_[c] * samples.capacity[c];
  }
  for (std::size_t node = 0; node < nodes; ++node) {
    residual[node] = gamma * (water[node] - history[node]);
    matrix.diagonal[node] = gamma * capacity[node];
  }
}

void Equations::add_edge_flows() {
  if (!vectors_) {
    return for_each_flux([&](std::size_t e, const EdgeFlux& flux) { add_edge_flow(e, flux); });
  }
  vectors_->add(samples, residual, matrix);
  for (int e : vectors_->other_links()) {
    const Link& link = medium_->links()[e];
    with_edge_flux(samples[link.upper], samples[link.lower],
                   medium_->tables()[link.material].saturated(), link.drop,
                   [&](const EdgeFlux& flux) { add_edge_flow(e, flux); });
  }
}

inline void Equations::add_edge_flow(std::size_t e, const EdgeFlux& flux) {
  const Link& link = medium_->links()[e];
  const double flow = link.conductance * flux.flow;
  const Coupling coupling{link.conductance * flux.upper.total(samples[link.upper]),
                          link.conductance * flux.lower.total(samples[link.lower])};
  const auto [upper, lower] = medium_->link_nodes()[e];
  residual[upper] += flow;
  residual[lower] -= flow;
  matrix.diagonal[upper] += coupling.by_upper;
  matrix.diagonal[lower] -= coupling.by_lower;
  matrix.couplings[e] = coupling;
}

void Equations::add_uptake(const std::vector<double>& head) {
  uptakes.resize(boundary.roots.size());
  for (std::size_t k = 0; k < uptakes.size(); ++k) {
    const auto [node, demand] = boundary.roots[k];
    const auto [fraction, slope] = boundary.stress.at(head[node]);
    uptakes[k] = {demand * fraction, demand * slope};
    residual[node] += uptakes[k].value;
    matrix.diagonal[node] += uptakes[k].derivative;
  }
}

double Equations::uptake(const std::vector<double>& change) const {
  double sum = 0.0;
  for (std::size_t k = 0; k < uptakes.size(); ++k) {
    const double slope = lagged_ ? 0.0 : uptakes[k].derivative;
    sum += uptakes[k].value + slope * change[boundary.roots[k].node];
  }
  return sum;
}

// Returns whether the node is held at the least head. It evaporates in full above that head, not at
// all below it, and at that head whatever the soil delivers.
bool Equations::apply_weather(std::size_t index, double head, double gamma) {
  const Boundary::Constraint& c = boundary.constraints[index];
  if (const double area = c.pond_area(head); area > 0.0) {
    water[c.node] += area * head;
    capacity[c.node] += area;
    residual[c.node] += gamma * area * head;
    matrix.diagonal[c.node] += gamma * area;
  }
  const double delivered = -residual[c.node];
  if (head > c.min_head || (head == c.min_head && delivered >= c.evaporation)) {
    residual[c.node] += evaporation[index] = c.evaporation;
    return false;
  }
  return head == c.min_head && c.evaporation > 0.0 && (delivered > 0.0 || c.may_condense);
}

void Equations::add_boundary_flows(const std::vector<double>& head, double gamma) {
  for (const Boundary::Source& source : boundary.sources) residual[source.node] -= source.rate;
  for (const Boundary::Outlet& outlet : boundary.outlets) {
    residual[outlet.node] += outlet.area * samples[outlet.face.cell].conductivity;
    matrix.diagonal[outlet.node] += outlet.area * samples[outlet.face.cell].slope;
  }
  std::fill(matrix.fixed.begin(), matrix.fixed.end(), false);
  evaporation.assign(boundary.constraints.size(), 0.0);
  for (std::size_t k = 0; k < boundary.constraints.size(); ++k) {
    const Boundary::Constraint& c = boundary.constraints[k];
    const bool is_dry = c.has_weather() && apply_weather(k, head[c.node], gamma);
    const bool seeps = head[c.node] >= c.head && residual[c.node] <= 0.0;
    matrix.fixed[c.node] = !c.is_limit() || seeps || is_dry;
    // A fixed row keeps only its diagonal, which may be anything but zero.
    if (matrix.fixed[c.node] && matrix.diagonal[c.node] == 0.0) matrix.diagonal[c.node] = 1e-100;
  }
}

bool Equations::make_monotone() {
  bool changed = false;
  for (std::size_t e = 0; e < matrix.couplings.size(); ++e) {
    double& by_lower = matrix.couplings[e].by_lower;
    if (by_lower <= 0.0 || medium_->links()[e].conductance < 0.0) continue;
    matrix.diagonal[medium_->link_nodes()[e].lower] += by_lower;
    by_lower = 0.0;
    changed = true;
  }
  return changed;
}

void Equations::lag_conductivity(double gamma) {
  lagged_ = true;
  for (std::size_t node = 0; node < capacity.size(); ++node) {
    matrix.diagonal[node] = gamma * capacity[node];
  }
  const std::vector<Link>& links = medium_->links();
  for (std::size_t e = 0; e < links.size(); ++e) {
    const Sample upper = samples[links[e].upper], lower = samples[links[e].lower];
    const auto [least, most] = std::minmax(upper.conductivity, lower.conductivity);
    const double mean = upper.head == lower.head
                            ? most
                            : (upper.potential - lower.potential) / (upper.head - lower.head);
    const double coupling = links[e].conductance * std::clamp(mean, least, most);
    matrix.couplings[e] = {coupling, -coupling};
    matrix.diagonal[medium_->link_nodes()[e].upper] += coupling;
    matrix.diagonal[medium_->link_nodes()[e].lower] += coupling;
  }
}

}  // namespace pyhydro
