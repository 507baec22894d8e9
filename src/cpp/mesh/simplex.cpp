#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sstream>
#include <string>
#include <unordered_map>

#include "mesh/network_builder.hpp"
#include "pyhydro/errors.hpp"
#include "pyhydro/mesh.hpp"

namespace pyhydro {
namespace {

[[noreturn]] void reject_element(std::size_t element, const std::string& reason) {
  throw InvalidInput("element " + std::to_string(element) + " " + reason);
}

std::uint64_t pair_key(int first, int second) {
  return static_cast<std::uint64_t>(first) << 32 | static_cast<std::uint32_t>(second);
}

/// Twice the signed area of the triangle (a, b, point).
double doubled_area(const Network& mesh, int a, int b, double x, double depth) {
  return (mesh.x[b] - mesh.x[a]) * (depth - mesh.depth[a]) -
         (x - mesh.x[a]) * (mesh.depth[b] - mesh.depth[a]);
}

double doubled_area(const Network& mesh, const int* n) {
  return doubled_area(mesh, n[0], n[1], mesh.x[n[2]], mesh.depth[n[2]]);
}

// Neighbours in a sound mesh lie on opposite sides of what they share, whichever way round their
// nodes are listed. Two on the same side overlap.
void reject_folds(const Network& mesh, const std::vector<int>& nodes, int corners) {
  std::vector<std::pair<std::uint64_t, std::size_t>> sides;
  sides.reserve(nodes.size());
  for (std::size_t element = 0; element < nodes.size() / corners; ++element) {
    const int* n = &nodes[element * corners];
    const double size = corners == 2 ? mesh.depth[n[1]] - mesh.depth[n[0]] : doubled_area(mesh, n);
    double longest = 0.0;
    for (int k = 0; k < corners; ++k) {
      const int a = n[k], b = n[(k + 1) % corners];
      longest = std::max(longest, std::hypot(mesh.x[a] - mesh.x[b], mesh.depth[a] - mesh.depth[b]));
      if (corners == 2) {
        sides.emplace_back(pair_key(a, (size > 0.0) == (k == 0)), element);
      } else {
        sides.emplace_back(size > 0.0 ? pair_key(a, b) : pair_key(b, a), element);
      }
    }
    if (std::abs(size) <= 1e-13 * std::pow(longest, corners - 1)) {
      reject_element(element, "is flat: it has no size. Remove it or move one of its nodes");
    }
  }
  std::sort(sides.begin(), sides.end());
  for (std::size_t k = 1; k < sides.size(); ++k) {
    if (sides[k].first == sides[k - 1].first) {
      reject_element(sides[k].second, "overlaps element " + std::to_string(sides[k - 1].second) +
                                          ": one of them is inverted or listed twice");
    }
  }
}

void add_line(NetworkBuilder& builder, int element, const int* n, int material, int* cells) {
  const double length = std::abs(builder.network().depth[n[1]] - builder.network().depth[n[0]]);
  for (int k = 0; k < 2; ++k) cells[k] = builder.add_volume(n[k], material, 0.5 * length);
  builder.add_conductance(element, cells[0], cells[1], {1.0 / length});
}

void add_triangle(NetworkBuilder& builder, bool axisymmetric, int element, const int* n,
                  int material, int* cells) {
  const Network& mesh = builder.network();
  const double area = 0.5 * std::abs(doubled_area(mesh, n));
  const double radii = mesh.x[n[0]] + mesh.x[n[1]] + mesh.x[n[2]];
  double dx[3], dz[3];  // the side opposite each node
  for (int k = 0; k < 3; ++k) {
    dx[k] = mesh.x[n[(k + 1) % 3]] - mesh.x[n[(k + 2) % 3]];
    dz[k] = mesh.depth[n[(k + 1) % 3]] - mesh.depth[n[(k + 2) % 3]];
    const double width = axisymmetric ? kTwoPi * (radii + mesh.x[n[k]]) / 4.0 : 1.0;
    cells[k] = builder.add_volume(n[k], material, width * area / 3.0);
  }
  const double scale = -(axisymmetric ? kTwoPi * radii / 3.0 : 1.0) / (4.0 * area);
  for (int a = 0; a < 3; ++a) {
    const int b = (a + 1) % 3;
    builder.add_conductance(element, cells[a], cells[b],
                            {scale * dx[a] * dx[b], scale * dz[a] * dz[b]});
  }
}

}  // namespace

SimplexMesh::SimplexMesh(Geometry geometry, std::vector<double> x, std::vector<double> depth,
                         std::vector<int> elements, const std::vector<int>& materials)
    : geometry_(geometry), nodes_(std::move(elements)), cells_(nodes_.size()) {
  require_node_count(x.size());
  require(x.size() == depth.size(), "each node needs both coordinates");
  require(!materials.empty() && nodes_.size() == materials.size() * corners(),
          "each element needs its nodes and one material");
  const int count = static_cast<int>(x.size());
  for (int node = 0; node < count; ++node) {
    if (!std::isfinite(x[node] + depth[node])) {
      throw InvalidInput("node " + std::to_string(node) + " has a coordinate that is not finite");
    }
    if (geometry == Geometry::axisymmetric && x[node] < 0.0) {
      throw InvalidInput("node " + std::to_string(node) + " has a negative radius");
    }
  }
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    if (nodes_[k] < 0 || nodes_[k] >= count) {
      reject_element(k / corners(), "names node " + std::to_string(nodes_[k]) +
                                        ", but nodes are numbered from 0 to " +
                                        std::to_string(count - 1));
    }
  }

  NetworkBuilder builder(std::move(x), std::move(depth));
  reject_folds(builder.network(), nodes_, corners());
  const int total = static_cast<int>(materials.size());
  for (int element = 0; element < total; ++element) {
    if (materials[element] < 0) reject_element(element, "has a negative material number");
    const int first = element * corners();
    if (geometry == Geometry::vertical) {
      add_line(builder, element, &nodes_[first], materials[element], &cells_[first]);
    } else {
      add_triangle(builder, geometry == Geometry::axisymmetric, element, &nodes_[first],
                   materials[element], &cells_[first]);
    }
  }
  network_ = builder.finish(total);
}

Patch SimplexMesh::patch(const std::vector<int>& facets) const {
  const Network& mesh = *network_;
  const int span = corners() - 1;  // nodes per facet
  require(facets.size() % span == 0, "a boundary segment needs two nodes");
  const auto key = [](int a, int b) { return pair_key(std::min(a, b), std::max(a, b)); };
  std::unordered_map<std::uint64_t, int> owners;  // how many elements have each facet
  for (std::size_t k = 0; k < facets.size(); k += span)
    owners[key(facets[k], facets[k + span - 1])];

  Patch patch;
  for (int element = 0; element < mesh.elements; ++element) {
    const int *n = &nodes_[element * corners()], *cells = &cells_[element * corners()];
    for (int a = 0; a < corners(); ++a) {
      const int b = (a + span - 1) % corners(), inside = n[(b + 1) % corners()];
      const auto found = owners.find(key(n[a], n[b]));
      if (found == owners.end()) continue;
      ++found->second;
      if (span == 1) {
        patch.faces.push_back(
            {cells[a], element, 1.0, mesh.depth[n[a]] > mesh.depth[inside] ? 1.0 : 0.0});
        continue;
      }
      const double dx = mesh.x[n[b]] - mesh.x[n[a]];
      const double length = std::hypot(dx, mesh.depth[n[b]] - mesh.depth[n[a]]);
      const double floor = std::max(doubled_area(mesh, n) > 0.0 ? -dx : dx, 0.0);
      for (int end : {a, b}) {
        const double width = geometry_ == Geometry::axisymmetric
                                 ? kTwoPi * (mesh.x[n[a]] + mesh.x[n[b]] + mesh.x[n[end]]) / 6.0
                                 : 0.5;
        patch.faces.push_back({cells[end], element, width * length, width * floor});
      }
    }
  }
  for (std::size_t k = 0; k < facets.size(); k += span) {
    if (owners[key(facets[k], facets[k + span - 1])] == 1) continue;
    throw InvalidInput(
        (span == 1 ? "node " : "the segment from node " + std::to_string(facets[k]) + " to node ") +
        std::to_string(facets[k + span - 1]) + " is not on the mesh's boundary");
  }
  return patch;
}

std::array<double, 3> SimplexMesh::barycentric(int element, double x, double depth) const {
  const Network& mesh = *network_;
  const int* n = &nodes_[element * corners()];
  if (geometry_ == Geometry::vertical) {
    const double second = (depth - mesh.depth[n[0]]) / (mesh.depth[n[1]] - mesh.depth[n[0]]);
    return {1.0 - second, second, 0.0};
  }
  const double whole = doubled_area(mesh, n);
  return {doubled_area(mesh, n[1], n[2], x, depth) / whole,
          doubled_area(mesh, n[2], n[0], x, depth) / whole,
          doubled_area(mesh, n[0], n[1], x, depth) / whole};
}

Stencil SimplexMesh::locate(double x, double depth) const {
  for (int element = 0; element < network_->elements; ++element) {
    const std::array<double, 3> weights = barycentric(element, x, depth);
    if (std::all_of(weights.begin(), weights.end(), [](double w) { return w >= -1e-9; })) {
      const auto cells = cells_.begin() + element * corners();
      return {{cells, cells + corners()}, {weights.begin(), weights.begin() + corners()}};
    }
  }
  std::ostringstream message;
  message << "the probe at x = " << x << " cm, depth = " << depth << " cm lies outside the mesh";
  throw InvalidInput(message.str());
}

}  // namespace pyhydro
