#include "flow/sensitivity.hpp"

#include <algorithm>

#include "pyhydro/errors.hpp"

namespace pyhydro {

Sensitivity::Sensitivity(const Medium& medium, const std::vector<SoilTangents::Seed>& seeds)
    : medium_(&medium),
      soils_(medium, seeds),
      cell_(medium.cells().size()),
      residual_(medium.nodes()),
      water_(medium.nodes()),
      rate_(medium.problem().patches.size()),
      volume_(medium.problem().patches.size()) {
  for (int node = 0; node < medium.nodes(); ++node) {
    initial_head_.push_back(soils_.initial_head(node));
  }
  head_ = initial_head_;
  for (int c = 0; c < static_cast<int>(cell_.size()); ++c) {
    cell_[c].stored = soils_.initial_stored(c);
    water_[medium.cells()[c].node].last += medium.cells()[c].volume * cell_[c].stored;
  }
  for (const auto& [element, edge, share] : medium.network().shares) {
    const Lanes& anisotropy = soils_.anisotropy(medium.links()[edge].material);
    if (anisotropy.is_zero()) continue;
    conductance_.resize(medium.links().size());
    conductance_[edge] += (medium.multiplier(element) * share.horizontal) * anisotropy;
  }
}

void Sensitivity::step(const Equations& equations, const StepRule& rule, LinearSolver& factors) {
  medium_->cpu().run([&] {
    differentiate_storage(equations, rule);
    differentiate_flows(equations);
    for (std::size_t node = 0; node < head_.size(); ++node) head_[node] = -residual_[node];
  });
  for (const Boundary::Constraint& c : equations.boundary.constraints) {
    if (!equations.matrix.fixed[c.node]) continue;
    const bool held = c.kind == Condition::Kind::initial_head;
    head_[c.node] = held ? equations.matrix.diagonal[c.node] * initial_head_[c.node] : Lanes{};
  }
  if (!factors.solve(head_)) {
    throw SolveFailure("the iterative solve for the derivatives did not converge; use 'banded'");
  }
  medium_->cpu().run([&] { add_head_changes(equations, rule); });
}

void Sensitivity::spill(const std::vector<Boundary::Pond>& ponds) {
  for (const auto [node, patch, area] : ponds) {
    water_[node].last -= area * head_[node];
    volume_[patch].last -= area * head_[node];
    head_[node] = {};
  }
}

void Sensitivity::add_head_changes(const Equations& equations, const StepRule& rule) {
  for (std::size_t node = 0; node < head_.size(); ++node) {
    water_[node].last += equations.capacity[node] * head_[node];
  }
  for (std::size_t c = 0; c < cell_.size(); ++c) {
    cell_[c].stored += equations.samples[c].capacity * head_[medium_->cells()[c].node];
  }
  equations.add_inflows(residual_, head_, rate_);
  for (std::size_t patch = 0; patch < rate_.size(); ++patch) {
    volume_[patch].integrate(rule, rate_[patch]);
  }
}

void Sensitivity::differentiate_storage(const Equations& equations, const StepRule& rule) {
  for (std::size_t node = 0; node < water_.size(); ++node) {
    residual_[node] = -rule.gamma * water_[node].history(rule);
    water_[node].push({});
  }
  for (std::size_t c = 0; c < cell_.size(); ++c) {
    const auto [node, material, volume] = medium_->cells()[c];
    cell_[c] = soils_.table(material).at(equations.samples[c]);
    const Lanes water = volume * cell_[c].stored;
    water_[node].last += water;
    residual_[node] += rule.gamma * water;
  }
}

void Sensitivity::differentiate_flows(const Equations& equations) {
  const auto through = [](const Partials& by, const Curves<Lanes>& end) {
    return by.potential * end.potential + by.conductivity * end.conductivity;
  };
  const Link* links = medium_->links().data();
  const NodePair* ends = medium_->link_nodes().data();
  const bool anisotropic = !conductance_.empty();
  equations.for_each_flux([&](std::size_t e, const EdgeFlux& edge) {
    const Link& link = links[e];
    Lanes flow = through(edge.upper, cell_[link.upper]) + through(edge.lower, cell_[link.lower]);
    if (edge.saturated.potential != 0.0) {
      flow += through(edge.saturated, soils_.table(link.material).saturated());
    }
    flow *= link.conductance;
    if (anisotropic) flow += edge.flow * conductance_[e];
    residual_[ends[e].upper] += flow;
    residual_[ends[e].lower] -= flow;
  });
  std::fill(rate_.begin(), rate_.end(), Lanes{});
  for (const Boundary::Outlet& outlet : equations.boundary.outlets) {
    const Lanes outflow = outlet.area * cell_[outlet.face.cell].conductivity;
    residual_[outlet.node] += outflow;
    rate_[outlet.patch] -= outflow;
  }
}

Lanes Sensitivity::read(const Gauge& gauge) const {
  if (gauge.kind == Gauge::Kind::volume) return volume_[gauge.patch].last;
  if (gauge.kind == Gauge::Kind::rate) return rate_[gauge.patch];
  Lanes sum;
  for (std::size_t k = 0; k < gauge.stencil.cells.size(); ++k) {
    const int cell = gauge.stencil.cells[k];
    sum += gauge.stencil.weights[k] * (gauge.kind == Gauge::Kind::head
                                           ? head_[medium_->cells()[cell].node]
                                           : soils_.table_of(cell).driest() + cell_[cell].stored);
  }
  return sum;
}

}  // namespace pyhydro
