// A flow problem: a network, its soils, an initial state and a schedule of boundary conditions.
#pragma once

#include <memory>
#include <vector>

#include "pyhydro/network.hpp"
#include "pyhydro/soil.hpp"

namespace pyhydro {

/// What holds on one patch during one stage.
struct Condition {
  enum class Kind {
    no_flow,
    head,           ///< `values` are pressure heads
    flux,           ///< `values` are inflows per unit area
    free_drainage,  ///< outflow under a unit gradient
    seepage,        ///< closed until the head reaches `values`, then an outlet at that head
    initial_head,   ///< the head stays at its initial value
    rain,           ///< as `flux`, but what would raise the head above zero runs off
  };
  Kind kind = Kind::no_flow;
  std::vector<double> values;  ///< one for the whole patch, or one per face

  bool operator==(const Condition&) const = default;
};

/// A span of time with constant boundary conditions. The first starts at time zero.
struct Stage {
  /// One per patch. Where patches that fix the head share a node, the earlier patch has it.
  std::vector<Condition> conditions;
  /// The end of each time step, rising; the last ends the stage.
  std::vector<double> steps;
};

struct InitialState {
  enum class Kind { head, theta };
  Kind kind = Kind::head;
  std::vector<double> values;  ///< one for the whole domain, or one per node
};

struct Problem {
  std::shared_ptr<const Network> network;
  std::vector<Soil> soils;  ///< one per material
  std::vector<Patch> patches;
  InitialState initial;
  std::vector<Stage> stages;
  std::vector<double> ks_multipliers;  ///< empty, or one per element
};

/// `count` step ends after `start`, the last at `end`. They are evenly spaced in the square root
/// of elapsed time up to about `time_scale`, and grow geometrically after it.
std::vector<double> graded_steps(double start, double end, double time_scale, int count);

}  // namespace pyhydro
