// Node orderings that keep a matrix's band narrow.
#pragma once

#include <vector>

#include "linalg/linear_solver.hpp"

namespace pyhydro {

struct Ordering {
  std::vector<int> position;  ///< the row of each node
  int half_band = 0;
};

/// The given numbering, or the reverse Cuthill-McKee one if that is narrower.
Ordering narrow_ordering(int nodes, const std::vector<NodePair>& edges);

}  // namespace pyhydro
