// The mesh around a borehole.
#pragma once

#include "mesh/wall_faces.hpp"
#include "pyhydro/mesh.hpp"

namespace pyhydro {

/// Control volumes on a rectangular grid around an axis, without those in a hole.
///
/// Rows of nodes lie on the surface, on layer boundaries and on the floor of the hole. Its wall
/// lies between two columns. Nodes and elements are numbered row by row, so that the grid solver
/// sees lines of which the first few are short.
class HoleMesh {
 public:
  /// Radius `faces[i]` parts column i from the next. `materials` has an entry for each row of
  /// elements. The wall is the face before column `beside`, down to row `floor`.
  HoleMesh(std::vector<double> radii, std::vector<double> faces, std::vector<double> depths,
           const std::vector<int>& materials, int beside, int floor);

  std::shared_ptr<const Network> network() const { return network_; }
  Patch floor() const { return row_of_faces(floor_, beside_); }
  Patch bottom() const { return row_of_faces(rows() - 1, columns()); }
  /// The floor must be patch zero. The wall is cased above `open_height`. `aspects` has the root of
  /// each material's anisotropy.
  Wall wall(double open_height, const std::vector<double>& aspects) const;
  Stencil locate(double r, double depth) const;

 private:
  int columns() const { return static_cast<int>(radii_.size()); }
  int rows() const { return static_cast<int>(depths_.size()); }
  int first_column(int row) const { return row < floor_ ? beside_ : 0; }
  int node(int row, int column) const;
  int element(int row, int column) const;
  Patch row_of_faces(int row, int count) const;

  std::vector<double> radii_, faces_, depths_;
  int beside_, floor_;
  std::vector<std::array<int, 4>> cells_;  // per element: left and right above, and then below
  std::shared_ptr<const Network> network_;
};

}  // namespace pyhydro
