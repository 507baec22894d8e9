#include "mesh/hole.hpp"

#include "mesh/round_grid.hpp"

namespace pyhydro {

using namespace round_grid;

HoleMesh::HoleMesh(std::vector<double> radii, std::vector<double> faces, std::vector<double> depths,
                   const std::vector<int>& materials, int beside, int floor)
    : radii_(std::move(radii)),
      faces_(std::move(faces)),
      depths_(std::move(depths)),
      beside_(beside),
      floor_(floor) {
  check(radii_, faces_, depths_, materials);
  require(beside > 0 && beside + 1 < columns() && floor > 0 && floor + 1 < rows(),
          "a hole must lie within the grid");
  std::vector<double> x, depth;
  for (int i = 0; i < rows(); ++i) {
    x.insert(x.end(), radii_.begin() + first_column(i), radii_.end());
    depth.resize(x.size(), depths_[i]);
  }
  NetworkBuilder builder(std::move(x), std::move(depth));
  for (int i = 0; i + 1 < rows(); ++i) {
    const double height = depths_[i + 1] - depths_[i];
    for (int j = first_column(i); j + 1 < columns(); ++j) {
      // Beside the hole, the first element has the soil up to the wall too.
      const double inner = i < floor_ && j == beside_ ? faces_[j - 1] : radii_[j];
      const double areas[2] = {ring_area(inner, faces_[j]), ring_area(faces_[j], radii_[j + 1])};
      std::array<int, 4>& cells = cells_.emplace_back();
      for (int k = 0; k < 4; ++k) {
        cells[k] = builder.add_volume(node(i + k / 2, j + k % 2), materials[i],
                                      0.5 * height * areas[k % 2]);
      }
      const double across = kTwoPi * faces_[j] * 0.5 * height / (radii_[j + 1] - radii_[j]);
      for (int k = 0; k < 2; ++k) {
        builder.add_conductance(element(i, j), cells[k], cells[k + 2], {areas[k] / height, 0.0});
        builder.add_conductance(element(i, j), cells[2 * k], cells[2 * k + 1], {0.0, across});
      }
    }
  }
  network_ = builder.finish(static_cast<int>(cells_.size()));
}

int HoleMesh::node(int row, int column) const {
  return row * columns() + column - std::min(row + 1, floor_) * beside_;
}

int HoleMesh::element(int row, int column) const {
  return row * (columns() - 1) + column - std::min(row + 1, floor_) * beside_;
}

Patch HoleMesh::row_of_faces(int row, int count) const {
  const bool is_bottom = row + 1 == rows();
  Patch patch;
  for (int j = 0; j < count && j + 1 < columns(); ++j) {
    const int own = element(row - is_bottom, j);
    for (int side = 0; side < 1 + (j + 1 < count); ++side) {
      const double area = std::abs(ring_area(radii_[j + side], faces_[j]));
      patch.faces.push_back({cells_[own][2 * is_bottom + side], own, area, is_bottom ? area : 0.0});
    }
  }
  return patch;
}

// With cells of h along the wall and k across it, open faces act as if the water reached
// h / 2 - sqrt(h² + k²) / 4 above the last of their nodes; RingMesh::open_share does the same for
// closed faces. The next node passes k / (h + sqrt(h² + k²)) of its flow on to the soil around it,
// as a solution on a lattice shows. With both, the waterline acts where it is, at any level.
Wall HoleMesh::wall(double open_height, const std::vector<double>& aspects) const {
  const double radius = faces_[beside_ - 1], behind = radii_[beside_] - radius;
  Wall wall;
  double from = 0.0;
  for (int i = floor_; i >= 0; --i) {
    const int above = std::max(i - 1, 0), below = std::min(i, floor_ - 1);
    const int material = network_->cells[cells_[element(above, beside_)][0]].material;
    require(material < std::ssize(aspects) && aspects[material] > 0.0,
            "each material needs an aspect");
    const double along = depths_[above + 1] - depths_[above], height = depths_[floor_] - depths_[i];
    const double across = 2.0 * behind / aspects[material], diagonal = std::hypot(along, across);
    // Next to the floor, flat cells would have to open below it.
    const double to = std::max(height + 0.5 * along - 0.25 * diagonal, from + 0.1 * along);
    WallFace face{0, 0, 0.0, height, from, to, across / (along + diagonal)};
    face.open = face.wetted(open_height).first;
    for (int row = above; row <= below && face.open > 0.0; ++row) {
      face.element = element(row, beside_);
      face.cell = cells_[face.element][2 * (i - row)];
      face.conductance = kTwoPi * radius * 0.5 * (depths_[row + 1] - depths_[row]) / behind;
      wall.faces.push_back(face);
    }
    from = face.to;
  }
  return wall;
}

Stencil HoleMesh::locate(double r, double depth) const {
  require(r >= 0.0 && r <= radii_.back() && depth >= 0.0 && depth <= depths_.back(),
          "the probe lies outside the mesh");
  const auto [i, down] = interval_of(depths_, depth);
  require(i >= floor_ || r >= faces_[beside_ - 1], "the probe lies in the hole");
  const auto [j, out] = interval_of(radii_, std::max(r, radii_[first_column(i)]));
  return bilinear(cells_[element(i, j)], down, out);
}

}  // namespace pyhydro
