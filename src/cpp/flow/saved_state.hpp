// A Stepper's state as a flat list of numbers, which any language can keep.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "flow/processes.hpp"

namespace pyhydro {

/// What the host has asked for. Each list has one entry per patch.
struct Controls {
  using Set = std::vector<std::optional<Condition>>;

  double time = 0.0;  ///< within rounding of the integrator's
  Set set;
  std::vector<Condition> in_force;
  Roots roots;
};

struct Snapshot {
  State state;
  Controls controls;
  double step_length = 0.0;
};

std::vector<double> pack(const Processes& processes, const Snapshot& snapshot);

/// Throws InvalidInput unless pack() of this or an earlier release made the numbers, for the same
/// mesh and soils. Those may differ by rounding, as they do when another processor builds them.
Snapshot unpack(const Processes& processes, std::span<const double> numbers);

}  // namespace pyhydro
