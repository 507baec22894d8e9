// A column as the lanes take it: a line of nodes from the top down, with a patch at each end.
#pragma once

#include <optional>
#include <vector>

#include "host/host_run.hpp"

namespace pyhydro {

struct LaneLayout {
  /// A node has one cell, or on a layer boundary one above and one below.
  struct Node {
    int above, below;
    Link link{};  ///< to the next node; the last has no conductance
  };

  /// Nothing, if the mesh or the processes are any others.
  static std::optional<LaneLayout> of(const HostMedium& host, int top);

  std::vector<Node> nodes;
  std::vector<Wetness> wetness;   ///< per cell
  int top = 0, bottom = 0;        ///< the patches
  double area = 0.0;              ///< of the top
  double outlet = 0.0;            ///< the conductance of free drainage
  int pond = 0, pond_growth = 0;  ///< where these are in the blocks of the processes
};

/// A time in which the conditions of one column stay the same.
struct LaneSpan {
  const HostMedium* host = nullptr;
  const LaneLayout* layout = nullptr;
  Snapshot* snapshot = nullptr;
  std::vector<Condition> conditions;
  double until = 0.0;
};

/// Whether lanes have all the processes that act in it.
bool has_lane_conditions(const LaneSpan& span);
/// And whether it can begin there. A pond that fills or spills at once is left to its process.
bool fits_lanes(const LaneSpan& span);

}  // namespace pyhydro
