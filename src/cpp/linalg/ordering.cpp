#include "linalg/ordering.hpp"

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <span>

namespace pyhydro {
namespace {

// Renumbering costs more than it can save on a band this narrow.
constexpr int kNarrowEnough = 12;

Ordering measured(std::vector<int> position, const std::vector<NodePair>& edges) {
  int half_band = 1;
  for (const auto& [a, b] : edges)
    half_band = std::max(half_band, std::abs(position[a] - position[b]));
  return {std::move(position), half_band};
}

class Graph {
 public:
  Graph(int nodes, const std::vector<NodePair>& edges)
      : start_(nodes + 1), ends_(2 * edges.size()) {
    for (const auto& [a, b] : edges) ++start_[a], ++start_[b];
    std::partial_sum(start_.begin(), start_.end(), start_.begin());
    for (const auto& [a, b] : edges) ends_[--start_[a]] = b, ends_[--start_[b]] = a;
  }

  /// Appends the unvisited nodes that `root` reaches, breadth first and by rising degree.
  void search(int root, std::vector<char>& visited, std::vector<int>& order) const {
    std::size_t next = order.size();
    order.push_back(root);
    visited[root] = true;
    for (; next < order.size(); ++next) {
      const auto first = static_cast<std::ptrdiff_t>(order.size());
      for (int neighbour : neighbours(order[next])) {
        if (!visited[neighbour]) order.push_back(neighbour);
        visited[neighbour] = true;
      }
      std::sort(order.begin() + first, order.end(), [&](int a, int b) {
        return std::pair(neighbours(a).size(), a) < std::pair(neighbours(b).size(), b);
      });
    }
  }

 private:
  std::span<const int> neighbours(int node) const {
    return {ends_.data() + start_[node], ends_.data() + start_[node + 1]};
  }

  std::vector<int> start_;
  std::vector<int> ends_;
};

std::vector<int> reverse_cuthill_mckee(int nodes, const std::vector<NodePair>& edges) {
  const Graph graph(nodes, edges);
  std::vector<char> visited(nodes);
  std::vector<int> order;
  for (int node = 0; node < nodes; ++node) {
    if (visited[node]) continue;
    const std::size_t first = order.size();
    graph.search(node, visited, order);
    // Restarting from the last node reached finds a root at the edge of the graph.
    for (int restart = 0; restart < 2; ++restart) {
      const int root = order.back();
      for (; order.size() > first; order.pop_back()) visited[order.back()] = false;
      graph.search(root, visited, order);
    }
  }
  std::vector<int> position(nodes);
  for (int k = 0; k < nodes; ++k) position[order[k]] = nodes - 1 - k;
  return position;
}

}  // namespace

Ordering narrow_ordering(int nodes, const std::vector<NodePair>& edges) {
  std::vector<int> identity(nodes);
  std::iota(identity.begin(), identity.end(), 0);
  Ordering given = measured(std::move(identity), edges);
  if (given.half_band <= kNarrowEnough) return given;
  Ordering renumbered = measured(reverse_cuthill_mckee(nodes, edges), edges);
  return renumbered.half_band < given.half_band ? renumbered : given;
}

}  // namespace pyhydro
