// A Stepper's state as a flat list of numbers, which any language can keep.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "flow/state.hpp"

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

std::vector<double> pack(const Problem& problem, const Snapshot& snapshot);

/// `shape` is any state of the same problem. Throws InvalidInput unless pack() made the numbers.
Snapshot unpack(const Problem& problem, const State& shape, std::span<const double> numbers);

}  // namespace pyhydro
