#include "pyhydro/column.hpp"

#include <utility>

#include "mesh/network_builder.hpp"
#include "pyhydro/errors.hpp"
#include "pyhydro/mesh.hpp"

namespace pyhydro {

Problem column_problem(const std::vector<double>& depths, Soil soil, InitialState initial) {
  require(depths.size() > 1, "a column needs at least 2 nodes");
  require_node_count(depths.size());
  const int last = static_cast<int>(depths.size()) - 1;
  std::vector<int> elements;
  for (int node = 0; node < last; ++node) {
    require(depths[node] < depths[node + 1], "the depths of a column must rise");
    elements.insert(elements.end(), {node, node + 1});
  }
  const SimplexMesh mesh(Geometry::vertical, std::vector<double>(depths.size()), depths, elements,
                         std::vector<int>(last));
  return {mesh.network(),
          {std::move(soil)},
          {mesh.patch({0}), mesh.patch({last})},
          std::move(initial),
          {},
          {}};
}

}  // namespace pyhydro
