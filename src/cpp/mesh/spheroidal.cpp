// With s = sinh(xi) and w = sin(eta), depth is a s w, the volume element is
// 2 pi a^3 (s^2 + w^2) ds dw, and the Laplacian is d/ds (1 + s^2) d/ds + d/dw (1 - w^2) d/dw.
//
// An edge takes s^2 or w^2 as the product of the values at its ends. Depth is then exactly harmonic
// on any spacing, so gravity alone moves no water between nodes of equal conductivity.
#include <algorithm>
#include <cmath>
#include <complex>

#include "mesh/round_grid.hpp"
#include "pyhydro/errors.hpp"
#include "pyhydro/mesh.hpp"

namespace pyhydro {
namespace {

bool rises_from_zero(const std::vector<double>& values) {
  return values.size() > 1 && values[0] == 0.0 && round_grid::rises(values);
}

/// As interval_of(), for a value that rounding may have put beyond the knots.
std::pair<int, double> bracket(const std::vector<double>& knots, double value) {
  const auto [i, part] = round_grid::interval_of(knots, value);
  return {i, std::clamp(part, 0.0, 1.0)};
}

}  // namespace

SpheroidalMesh::SpheroidalMesh(double radius, const std::vector<double>& xi,
                               const std::vector<double>& eta, double anisotropy)
    : radius_(radius), depth_scale_(1.0 / std::sqrt(anisotropy)) {
  require(radius > 0.0 && std::isfinite(radius), "the disc's radius must be positive");
  require(anisotropy > 0.0 && std::isfinite(anisotropy), "anisotropy must be positive");
  require_node_count(xi.size() * eta.size());
  for (double value : xi) s_.push_back(std::sinh(value));
  for (double value : eta) w_.push_back(std::sin(value));
  require(rises_from_zero(s_), "xi must rise from zero");
  require(rises_from_zero(w_) && w_.back() > 1.0 - 1e-12, "eta must rise from zero to pi/2");

  const int rows = static_cast<int>(s_.size()), columns = static_cast<int>(w_.size());
  std::vector<double> r, depth;
  for (double s : s_) {
    for (double w : w_) {
      r.push_back(radius * std::sqrt((1.0 + s * s) * (1.0 - w * w)));
      depth.push_back(depth_scale_ * radius * s * w);
    }
  }

  NetworkBuilder builder(std::move(r), std::move(depth));
  const double volume_scale = kTwoPi * radius * radius * radius * depth_scale_;
  const double flow_scale = kTwoPi * radius / depth_scale_;
  int element = 0;
  for (int i = 0; i + 1 < rows; ++i) {
    const double ds = s_[i + 1] - s_[i];
    for (int j = 0; j + 1 < columns; ++j, ++element) {
      const double dw = w_[j + 1] - w_[j];
      const int corner = i * columns + j;
      const double along_s = flow_scale * (1.0 + s_[i] * s_[i + 1]) * 0.5 * dw / ds;
      const double along_w = flow_scale * (1.0 - w_[j] * w_[j + 1]) * 0.5 * ds / dw;
      for (int a = 0; a < 2; ++a) {
        for (int b = 0; b < 2; ++b) {
          // Of the second-order rules for lumping the volume, these had the smallest errors against
          // converged runs. The term in ds gives the rim, where s = w = 0, some storage.
          const double s2 = s_[i + a] * s_[i + a] + ds * ds / 48.0;
          const double w2 = w_[j + b] * (2.0 * w_[j + b] + w_[j + 1 - b]) / 3.0;
          builder.add_volume(corner + a * columns + b, 0,
                             volume_scale * (s2 + w2) * 0.25 * ds * dw);
        }
      }
      for (int side = 0; side < 2; ++side) {
        builder.add_conductance(element, corner + side, corner + side + columns, {along_s});
        builder.add_conductance(element, corner + side * columns, corner + side * columns + 1,
                                {along_w});
      }
    }
  }
  network_ = builder.finish(element);
}

// The areas are horizontal projections, which is the true area on the disc.
Patch SpheroidalMesh::ring_of_faces(int i) const {
  const int columns = static_cast<int>(w_.size());
  const int inner = std::max(i - 1, 0);
  const double widening = 1.0 + s_[i] * s_[i];
  Patch patch;
  for (int j = 0; j + 1 < columns; ++j) {
    for (int side = 0; side < 2; ++side) {
      const double area =
          kTwoPi * radius_ * radius_ * widening * w_[j + side] * 0.5 * (w_[j + 1] - w_[j]);
      patch.faces.push_back(
          {i * columns + j + side, inner * (columns - 1) + j, area, i > 0 ? area : 0.0});
    }
  }
  return patch;
}

Patch SpheroidalMesh::disc() const { return ring_of_faces(0); }

Patch SpheroidalMesh::far_field() const { return ring_of_faces(static_cast<int>(s_.size()) - 1); }

Stencil SpheroidalMesh::locate(double r, double depth) const {
  require(r >= 0.0 && depth >= 0.0,
          "a probe lies outside the soil: r and depth cannot be negative");
  const auto mapped = std::acosh(std::complex(r, std::abs(depth) / depth_scale_) / radius_);
  const double s = std::sinh(mapped.real());
  require(s <= s_.back() * (1.0 + 1e-12), "a probe lies outside the mesh");
  const auto [i, u] = bracket(s_, s);
  const auto [j, v] = bracket(w_, std::sin(mapped.imag()));
  const int columns = static_cast<int>(w_.size()), corner = i * columns + j;
  return {{corner, corner + 1, corner + columns, corner + columns + 1},
          {(1.0 - u) * (1.0 - v), (1.0 - u) * v, u * (1.0 - v), u * v}};
}

}  // namespace pyhydro
