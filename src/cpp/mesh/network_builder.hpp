// Collects the contributions of elements into a Network.
#pragma once

#include <memory>
#include <numbers>
#include <vector>

#include "pyhydro/network.hpp"

namespace pyhydro {

inline constexpr double kTwoPi = 2.0 * std::numbers::pi;

/// Throws InvalidInput beyond kMaxNodes.
void require_node_count(std::size_t nodes);

class NetworkBuilder {
 public:
  NetworkBuilder(std::vector<double> x, std::vector<double> depth);

  const Network& network() const { return network_; }

  /// Adds to the cell of `node` in `material`, and returns that cell.
  int add_volume(int node, int material, double volume);

  void add_conductance(int element, int first_cell, int second_cell, Conductance conductance);

  /// Throws InvalidInput if a node belongs to no element.
  std::shared_ptr<const Network> finish(int elements);

 private:
  static constexpr int kNone = -1;

  Network network_;
  // Linked lists: the cells of a node, and the edges that have a cell as their upper end.
  std::vector<int> next_cell_;
  std::vector<int> first_edge_;
  std::vector<int> next_edge_;
};

}  // namespace pyhydro
