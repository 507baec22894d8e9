// The time steps of columns in lanes. Each lane has its own time, step, stage and iteration.
#pragma once

#include <functional>

#include "host/lane_layout.hpp"

namespace pyhydro {

/// Gives a lane its next span, and returns whether there is one. It is told if the last one could
/// not be solved; the state of that column is then as it was before it.
using Refill = std::function<bool(int lane, LaneSpan& span, bool has_failed)>;

/// Until no lane gets a further span.
void advance_in_lanes(const StepperOptions& options, int most_nodes, const Refill& refill);

}  // namespace pyhydro
