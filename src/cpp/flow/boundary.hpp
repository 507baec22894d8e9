// What the conditions of one stage put on the nodes, whichever process they belong to.
#pragma once

#include <vector>

namespace pyhydro {

struct Boundary {
  /// A node whose head a patch may hold. `face` is the first of that patch to touch it.
  struct Claim {
    int node;
    int patch;
    int face;
  };
  /// An inflow that is given, and so depends on nothing.
  struct Source {
    int node;
    int patch;
    double rate;
  };

  /// These three are settled before any process is configured. Where patches meet, the earlier one
  /// has the node.
  std::vector<Claim> claims;
  std::vector<int> claim_of;  ///< per node: its place among the claims, or -1
  std::vector<int> links;     ///< those with a claimed end

  /// Processes add to these.
  std::vector<Source> sources;
  std::vector<char> is_surface;  ///< per patch: whether what enters there is infiltration
  double drying_area = 0.0;      ///< from which water is drawn until the soil there is dry
};

}  // namespace pyhydro
