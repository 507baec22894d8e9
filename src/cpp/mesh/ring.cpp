#include "mesh/ring.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "mesh/network_builder.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

double ring_area(double inner, double outer) {
  return 0.5 * kTwoPi * (outer * outer - inner * inner);
}

bool rises(const std::vector<double>& values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); }) &&
         std::ranges::adjacent_find(values, std::greater_equal()) == values.end();
}

/// The interval of `points` that holds `at`, and how far along it that lies.
std::pair<int, double> interval_of(const std::vector<double>& points, double at) {
  const auto next = std::upper_bound(points.begin() + 1, points.end() - 1, at);
  return {static_cast<int>(next - points.begin()) - 1, (at - next[-1]) / (next[0] - next[-1])};
}

}  // namespace

RingMesh::RingMesh(std::vector<double> radii, std::vector<double> faces, std::vector<double> depths,
                   const std::vector<int>& materials, const std::vector<int>& walls, int tip,
                   double aspect)
    : radii_(std::move(radii)),
      faces_(std::move(faces)),
      depths_(std::move(depths)),
      walls_(walls),
      tip_(tip) {
  require(radii_.size() * depths_.size() <= kMaxNodes,
          "the mesh has more than 2,000,000 nodes; use a coarser one");
  require(columns() > 1 && rows() > 1 && rises(radii_) && rises(depths_) && radii_[0] == 0.0,
          "a grid needs rising radii from the axis, and rising depths");
  require(faces_.size() + 1 == radii_.size() && materials.size() + 1 == depths_.size() &&
              std::ranges::min(materials) >= 0,
          "a grid needs a face between two columns, and a material between two rows");
  for (int j = 0; j + 1 < columns(); ++j) {
    require(radii_[j] < faces_[j] && faces_[j] < radii_[j + 1],
            "a face must lie between its columns");
  }
  require(walls.empty() || (tip > 0 && tip + 1 < rows() && aspect > 0.0),
          "a wall must end within the grid");

  std::vector<double> x(radii_.size() * depths_.size()), depth(x.size());
  for (int i = 0; i < rows(); ++i) {
    for (int j = 0; j < columns(); ++j) {
      x[node(i, j)] = radii_[j];
      depth[node(i, j)] = depths_[i];
    }
  }
  NetworkBuilder builder(std::move(x), std::move(depth));
  for (int i = 0; i + 1 < rows(); ++i) {
    const double height = depths_[i + 1] - depths_[i];
    for (int j = 0; j + 1 < columns(); ++j) {
      const int element = static_cast<int>(cells_.size());
      const double areas[2] = {ring_area(radii_[j], faces_[j]),
                               ring_area(faces_[j], radii_[j + 1])};
      std::array<int, 4>& cells = cells_.emplace_back();
      for (int k = 0; k < 4; ++k) {
        cells[k] = builder.add_volume(node(i + k / 2, j + k % 2), materials[i],
                                      0.5 * height * areas[k % 2]);
      }
      const bool is_wall = std::ranges::find(walls, j) != walls.end();
      const double across = kTwoPi * faces_[j] * 0.5 * height / (radii_[j + 1] - radii_[j]);
      for (int k = 0; k < 2; ++k) {
        const double open = !is_wall || i + k > tip ? 1.0
                            : i + k < tip           ? 0.0
                                                    : open_share(j, aspect);
        builder.add_conductance(element, cells[k], cells[k + 2], {areas[k] / height, 0.0});
        builder.add_conductance(element, cells[2 * k], cells[2 * k + 1], {0.0, open * across});
      }
    }
  }
  network_ = builder.finish(static_cast<int>(cells_.size()));
}

// With cells of h along a wall and k across it, the wall acts as if it went on for sqrt(h² + k²) /
// 4 beyond the last face that is closed (by the Wiener-Hopf method). Closing a share of the next
// face puts its tip on the row, which removes the first-order error of the singularity there.
double RingMesh::open_share(int face, double aspect) const {
  const double along = 0.5 * (depths_[tip_ + 1] - depths_[tip_ - 1]);
  const double ratio = std::min((radii_[face + 1] - radii_[face]) / (aspect * along), 3.0);
  const double diagonal = std::hypot(1.0, ratio), short_by = 0.5 - 0.25 * diagonal;
  // The part of the conductance between the face's two nodes that goes around it.
  const double around = (diagonal - 1.0) / ratio;
  return 1.0 - short_by / (around + short_by * (1.0 - around));
}

// Numbering along the shorter side keeps the blocks of the linear solver small.
int RingMesh::node(int row, int column) const {
  return columns() <= rows() ? row * columns() + column : column * rows() + row;
}

Patch RingMesh::surface(int first, int last) const { return row_of_faces(0, first, last); }

Patch RingMesh::bottom() const { return row_of_faces(rows() - 1, 0, columns() - 1); }

Patch RingMesh::row_of_faces(int row, int first, int last) const {
  require(0 <= first && first <= last && last < columns(), "these columns are not in the grid");
  Patch patch;
  for (int j = std::max(first - 1, 0); j <= last && j + 1 < columns(); ++j) {
    const int element = std::max(row - 1, 0) * (columns() - 1) + j;
    for (int side = j < first; side < 1 + (j < last); ++side) {
      const double area = std::abs(ring_area(radii_[j + side], faces_[j]));
      patch.faces.push_back(
          {cells_[element][2 * (row > 0) + side], element, area, row > 0 ? area : 0.0});
    }
  }
  return patch;
}

Stencil RingMesh::locate(double r, double depth) const {
  require(r >= 0.0 && r <= radii_.back() && depth >= 0.0 && depth <= depths_.back(),
          "the probe lies outside the mesh");
  const auto [i, down] = interval_of(depths_, depth);
  auto [j, out] = interval_of(radii_, r);
  if (i < tip_ && std::ranges::find(walls_, j) != walls_.end()) out = r > faces_[j];
  const std::array<int, 4>& cells = cells_[i * (columns() - 1) + j];
  return {{cells.begin(), cells.end()},
          {(1.0 - down) * (1.0 - out), (1.0 - down) * out, down * (1.0 - out), down * out}};
}

}  // namespace pyhydro
