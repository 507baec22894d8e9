#include "flow/medium.hpp"

#include <algorithm>

#include "flow/process.hpp"
#include "mesh/wall_faces.hpp"
#include "soil/models/van_genuchten.hpp"

namespace pyhydro {

Medium::Medium(const Problem& problem, Cpu cpu, bool has_host, SharedTables* shared)
    : problem_(&problem),
      cpu_(cpu),
      boundaries_(static_cast<int>(problem.patches.size()) - has_host) {
  build_tables(has_host ? SoilTable::kLargestSuction : 0.0, has_host ? shared : nullptr);
  build_loops();
  build_links();
  build_initial_state();
  const double top = std::ranges::min(network().depth);
  for (const Patch& patch : problem.patches) {
    surfaces_.push_back(std::ranges::all_of(patch.faces, [&](const Face& face) {
      return network().depth[cells()[face.cell].node] == top;
    }));
  }
}

double Medium::pore_space() const {
  double sum = 0.0;
  for (const Cell& cell : cells()) sum += cell.volume * tables_[cell.material].saturated().stored;
  return sum;
}

std::vector<Wetness> Medium::wetness() const {
  std::vector<Wetness> weights(cells().size());
  for (const Link& link : links_) {
    for (int cell : {link.upper, link.lower}) {
      weights[cell].potential += std::abs(link.conductance);
      weights[cell].conductivity += 0.5 * std::abs(link.conductance) * link.drop;
    }
  }
  if (!problem_->wall) return weights;
  for (const WallFace& face : problem_->wall->faces)
    weights[face.cell].potential += face.conductance;
  return weights;
}

void Medium::build_tables(double suction, SharedTables* shared) {
  const InitialState& initial = problem_->initial;
  const double driest = *std::min_element(initial.values.begin(), initial.values.end());
  const bool from_theta = initial.kind == InitialState::Kind::theta;
  if (!from_theta) suction = std::max(suction, -driest);
  // One material's water content can mean any suction to its neighbour.
  if (from_theta && problem_->soils.size() > 1) suction = SoilTable::kLargestSuction;
  for (const ProcessKind& kind : process_kinds())
    suction = std::max(suction, kind.suction(*problem_));
  const auto table = [&](const Soil& soil) {
    SoilTable::Reach reach{.suction = suction};
    if (from_theta) reach.stored = driest - soil.driest();
    if (!shared) return SoilTable(soil, reach);
    const auto key = std::pair(&soil.model(), soil.parameters());
    return shared->try_emplace(key, soil, reach).first->second;
  };
  for (const Soil& soil : problem_->soils) {
    if (!soil.has_hysteresis()) {
      tables_.push_back(table(soil));
      continue;
    }
    // A water content on one curve can mean a far greater suction than on the other.
    if (from_theta) suction = SoilTable::kLargestSuction;
    drying_tables_.emplace(static_cast<int>(tables_.size()), table(tabulated_curve(soil, false)));
    tables_.push_back(table(tabulated_curve(soil, true)));
  }
}

Soil tabulated_curve(const Soil& soil, bool wets) {
  return {VanGenuchten::kName, HystereticVanGenuchten::main_curve(soil.parameters(), wets)};
}

void Medium::build_loops() {
  using Model = HystereticVanGenuchten;
  for (const auto& [material, drying] : drying_tables_) {
    const Soil& soil = problem_->soils[material];
    loops_.resize(tables_.size());
    loops_[material].emplace(
        Loop::Parts{.tables = {&drying, &tables_[material]},
                    .trapped = Model::trapped(soil.parameters()),
                    .connectivity = soil.parameters()[Model::kConnectivity],
                    .traps_air = soil.given_parameters()[Model::kThetaWetting] != 0.0,
                    .starts_wetting = problem_->initial.branch == Branch::wetting});
  }
}

void Medium::build_links() {
  const Network& mesh = network();
  links_.reserve(mesh.edges.size());
  link_nodes_.reserve(mesh.edges.size());
  for (const auto& [upper, lower] : mesh.edges) {
    const NodePair ends{mesh.cells[upper].node, mesh.cells[lower].node};
    link_nodes_.push_back(ends);
    const double drop = problem_->gravity * (mesh.depth[ends.lower] - mesh.depth[ends.upper]);
    links_.push_back({upper, lower, mesh.cells[upper].material, drop, 0.0});
  }
  for (const auto& [element, edge, share] : mesh.shares) {
    Link& link = links_[edge];
    const double anisotropy = problem_->soils[link.material].anisotropy();
    link.conductance += multiplier(element) * (share.vertical + anisotropy * share.horizontal);
  }
}

void Medium::build_initial_state() {
  const InitialState& initial = problem_->initial;
  initial_head_.resize(nodes());
  initial_stored_.resize(cells().size());
  for (int c = 0; c < static_cast<int>(cells().size()); ++c) {
    const Cell& cell = cells()[c];
    const double value = one_or_each(initial.values, cell.node);
    double head = value;
    const Loop* loop = loop_of(c);
    if (initial.kind == InitialState::Kind::head) {
      initial_stored_[c] =
          loop ? loop->at(loop->start(head), head).stored : table_of(c).at(head).stored;
    } else {
      initial_stored_[c] = value - problem_->soils[cell.material].driest();
      const bool as_before = c > 0 && c < nodes() && cell.material == cells()[c - 1].material &&
                             initial_stored_[c] == initial_stored_[c - 1];
      head = as_before ? initial_head_[c - 1]
             : loop    ? loop->initial_head(initial_stored_[c])
                       : table_of(c).head(initial_stored_[c]);
    }
    if (c < nodes()) initial_head_[c] = head;
  }
}

}  // namespace pyhydro
