// What the grids around an axis share.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "mesh/network_builder.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro::round_grid {

inline double ring_area(double inner, double outer) {
  return 0.5 * kTwoPi * (outer * outer - inner * inner);
}

inline bool rises(const std::vector<double>& values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); }) &&
         std::ranges::adjacent_find(values, std::greater_equal()) == values.end();
}

inline void check(const std::vector<double>& radii, const std::vector<double>& faces,
                  const std::vector<double>& depths, const std::vector<int>& materials) {
  require_node_count(radii.size() * depths.size());
  require(radii.size() > 1 && depths.size() > 1 && rises(radii) && rises(depths) && radii[0] == 0.0,
          "a grid needs rising radii from the axis, and rising depths");
  require(faces.size() + 1 == radii.size() && materials.size() + 1 == depths.size() &&
              std::ranges::min(materials) >= 0,
          "a grid needs a face between two columns, and a material between two rows");
  for (std::size_t j = 0; j < faces.size(); ++j) {
    require(radii[j] < faces[j] && faces[j] < radii[j + 1], "a face must lie between its columns");
  }
}

/// The interval of `points` that holds `at`, and how far along it that lies.
inline std::pair<int, double> interval_of(const std::vector<double>& points, double at) {
  const auto next = std::upper_bound(points.begin() + 1, points.end() - 1, at);
  return {static_cast<int>(next - points.begin()) - 1, (at - next[-1]) / (next[0] - next[-1])};
}

/// For a point so far down and out in an element.
inline Stencil bilinear(const std::array<int, 4>& cells, double down, double out) {
  return {{cells.begin(), cells.end()},
          {(1.0 - down) * (1.0 - out), (1.0 - down) * out, down * (1.0 - out), down * out}};
}

}  // namespace pyhydro::round_grid
