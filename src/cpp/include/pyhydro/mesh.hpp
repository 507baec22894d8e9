// Meshes: each gives a Network, patches of its boundary, and stencils for probes.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "pyhydro/network.hpp"

namespace pyhydro {

/// No mesh may have more nodes. At the limit a run needs about 3 GB.
inline constexpr int kMaxNodes = 2'000'000;

/// Bilinear elements in oblate spheroidal coordinates around a disc of radius a:
/// r = a cosh(xi) cos(eta), depth = a sinh(xi) sin(eta).
///
/// The mapping absorbs the flux singularity at the disc's rim. Node (i, j) is number
/// i * eta.size() + j. There is one material.
class SpheroidalMesh {
 public:
  /// `xi` rises from 0 (the disc) and `eta` from 0 (the bare surface) to pi/2 (the axis).
  /// The soil's `anisotropy` is absorbed by compressing depth, so it cannot vary afterwards.
  SpheroidalMesh(double radius, const std::vector<double>& xi, const std::vector<double>& eta,
                 double anisotropy = 1.0);

  std::shared_ptr<const Network> network() const { return network_; }
  Patch disc() const;
  Patch far_field() const;
  Stencil locate(double r, double depth) const;

 private:
  Patch ring_of_faces(int i) const;

  double radius_;
  double depth_scale_;
  std::vector<double> s_;  // sinh(xi)
  std::vector<double> w_;  // sin(eta)
  std::shared_ptr<const Network> network_;
};

enum class Geometry {
  vertical,      ///< line elements; volumes and flows are per unit area
  planar,        ///< triangles; per unit length across the plane
  axisymmetric,  ///< triangles; x is the radius
};

/// Linear line elements or triangles.
class SimplexMesh {
 public:
  /// `elements` holds two or three node numbers per element, and `materials` one entry each.
  /// Triangles may run either way round, but the mesh must not fold over itself.
  SimplexMesh(Geometry geometry, std::vector<double> x, std::vector<double> depth,
              std::vector<int> elements, const std::vector<int>& materials);

  std::shared_ptr<const Network> network() const { return network_; }

  /// `facets` holds one node per end of a line mesh, or two per boundary segment of triangles.
  Patch patch(const std::vector<int>& facets) const;

  Stencil locate(double x, double depth) const;

 private:
  int corners() const { return geometry_ == Geometry::vertical ? 2 : 3; }
  std::array<double, 3> barycentric(int element, double x, double depth) const;

  Geometry geometry_;
  std::vector<int> nodes_;  // corners() per element
  std::vector<int> cells_;  // the cell of each entry of nodes_
  std::shared_ptr<const Network> network_;
};

}  // namespace pyhydro
