// What every mesh assembles to: volumes that store water and edges that conduct it.
//
// Lumped linear triangles, line elements and mapped quadrilaterals all reduce to this form, so the
// solver needs no other knowledge of geometry.
#pragma once

#include <vector>

namespace pyhydro {

/// The part of a node's volume that lies in one material. A node on a layer boundary has several.
struct Cell {
  int node;
  int material;
  double volume;
};

/// Geometric conductance, split so that anisotropy can scale the horizontal part.
struct Conductance {
  double vertical = 0.0;
  double horizontal = 0.0;
};

/// Joins two cells of one material. `upper` is never deeper than `lower`.
struct Edge {
  int upper;
  int lower;
};

/// One element's contribution to an edge.
struct Share {
  int element;
  int edge;
  Conductance conductance;
};

struct Network {
  std::vector<double> x;      ///< per node: radius, or horizontal position
  std::vector<double> depth;  ///< per node, positive downward
  std::vector<Cell> cells;    ///< cell i belongs to node i; further cells follow the first nodes()
  std::vector<Edge> edges;
  std::vector<Share> shares;
  int elements = 0;

  int nodes() const { return static_cast<int>(depth.size()); }
};

/// The part of a boundary that belongs to one cell of one element.
struct Face {
  int cell;
  int element;
  double area;
  double floor_area;  ///< horizontal projection where the boundary faces down, otherwise zero
};

/// A stretch of boundary that takes one condition at a time.
struct Patch {
  std::vector<Face> faces;
};

/// A weighted sum over cells: a point probe, or an average over a volume or a surface.
struct Stencil {
  std::vector<int> cells;
  std::vector<double> weights;
};

}  // namespace pyhydro
