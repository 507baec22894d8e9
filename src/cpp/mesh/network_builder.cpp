#include "mesh/network_builder.hpp"

#include <string>
#include <utility>

#include "pyhydro/errors.hpp"
#include "pyhydro/mesh.hpp"

namespace pyhydro {

void require_node_count(std::size_t nodes) {
  static_assert(kMaxNodes == 2'000'000, "the message below states the limit");
  if (nodes <= kMaxNodes) return;
  throw InvalidInput("the mesh has " + std::to_string(nodes) +
                     " nodes, past the limit of 2,000,000; use a coarser one");
}

NetworkBuilder::NetworkBuilder(std::vector<double> x, std::vector<double> depth) {
  network_.x = std::move(x);
  network_.depth = std::move(depth);
  const int nodes = network_.nodes();
  network_.cells.reserve(nodes);
  for (int node = 0; node < nodes; ++node) network_.cells.push_back({node, kNone, 0.0});
  next_cell_.assign(nodes, kNone);
  first_edge_.assign(nodes, kNone);
}

int NetworkBuilder::add_volume(int node, int material, double volume) {
  std::vector<Cell>& cells = network_.cells;
  if (cells[node].material == kNone) cells[node].material = material;
  int cell = node;
  while (cells[cell].material != material) {
    if (next_cell_[cell] == kNone) {
      next_cell_[cell] = static_cast<int>(cells.size());
      cells.push_back({node, material, 0.0});
      next_cell_.push_back(kNone);
      first_edge_.push_back(kNone);
    }
    cell = next_cell_[cell];
  }
  cells[cell].volume += volume;
  return cell;
}

void NetworkBuilder::add_conductance(int element, int upper, int lower, Conductance conductance) {
  // The hypotenuse of a right triangle along the axes conducts nothing; leaving it out keeps the
  // five-point stencil.
  if (conductance.vertical == 0.0 && conductance.horizontal == 0.0) return;
  const auto rank = [&](int cell) {
    return std::pair(network_.depth[network_.cells[cell].node], cell);
  };
  if (rank(lower) < rank(upper)) std::swap(upper, lower);
  int edge = first_edge_[upper];
  while (edge != kNone && network_.edges[edge].lower != lower) edge = next_edge_[edge];
  if (edge == kNone) {
    edge = static_cast<int>(network_.edges.size());
    network_.edges.push_back({upper, lower});
    next_edge_.push_back(first_edge_[upper]);
    first_edge_[upper] = edge;
  }
  network_.shares.push_back({element, edge, conductance});
}

std::shared_ptr<const Network> NetworkBuilder::finish(int elements) {
  for (const Cell& cell : network_.cells) {
    if (cell.material == kNone) {
      throw InvalidInput("node " + std::to_string(cell.node) +
                         " belongs to no element; remove it from the mesh");
    }
  }
  network_.elements = elements;
  return std::make_shared<const Network>(std::move(network_));
}

}  // namespace pyhydro
