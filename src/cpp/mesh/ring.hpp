// The mesh under rings, and under discs on layered soil.
#pragma once

#include "pyhydro/mesh.hpp"

namespace pyhydro {

/// Control volumes on a rectangular grid around an axis, for round sources with layers and walls.
///
/// Rows of nodes lie on the surface and on layer boundaries. The edges of sources, and their walls,
/// lie between two columns, so that the grid stays whole. Elements are the rectangles between
/// nodes, row by row.
class RingMesh {
 public:
  /// Radius `faces[i]` parts column i from the next. `materials` has an entry for each row of
  /// elements. Walls stand on the faces numbered `walls`, down to row `tip`. The `aspect` is the
  /// root of the anisotropy there.
  RingMesh(std::vector<double> radii, std::vector<double> faces, std::vector<double> depths,
           const std::vector<int>& materials, const std::vector<int>& walls, int tip,
           double aspect);

  std::shared_ptr<const Network> network() const { return network_; }
  int node(int row, int column) const;
  /// The surface of the columns from `first` to `last`.
  Patch surface(int first, int last) const;
  Patch bottom() const;
  Stencil locate(double r, double depth) const;

 private:
  int columns() const { return static_cast<int>(radii_.size()); }
  int rows() const { return static_cast<int>(depths_.size()); }
  double open_share(int face, double aspect) const;
  Patch row_of_faces(int row, int first, int last) const;

  std::vector<double> radii_, faces_, depths_;
  std::vector<int> walls_;
  int tip_;
  std::vector<std::array<int, 4>> cells_;  // per element: left and right above, and then below
  std::shared_ptr<const Network> network_;
};

}  // namespace pyhydro
