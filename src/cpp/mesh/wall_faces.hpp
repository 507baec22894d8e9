// The wall of a borehole, as its mesh describes it to flow/processes/wall.hpp.
#pragma once

#include <utility>
#include <vector>

namespace pyhydro {

/// The part of a borehole's wall that belongs to one cell of one element. Heights are above the
/// floor.
struct WallFace {
  int cell;
  int element;
  double conductance;  ///< its area, over the distance to the node
  double height;       ///< of the node
  double from, to;     ///< the levels between which it opens
  double leak;         ///< the part of the node's conductance that leads to other nodes
  double open = 1.0;   ///< how far a casing lets it open

  /// How far it is open at a level, and the derivative of that. The flow through it then rises
  /// evenly with the level.
  std::pair<double, double> wetted(double level) const {
    if (level <= from) return {0.0, 0.0};
    const double part = (level - from) / (to - from), sum = part * leak + 1.0 - part;
    if (part >= 1.0 || part * leak >= open * sum) return {open, 0.0};
    return {part * leak / sum, leak / (sum * sum * (to - from))};
  }
};

/// Its flow counts as that of the floor, whose head is the level in the hole.
struct Wall {
  int patch = 0;  ///< the floor
  std::vector<WallFace> faces{};
};

}  // namespace pyhydro
