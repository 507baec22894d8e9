// When Newton's method may stop at a node from which a process draws water.
//
// Such a node dries until it holds and conducts almost nothing. An update is small there beside the
// scale of a wet node, even if it takes more water than there is.
#pragma once

#include "soil/lanes.hpp"

namespace pyhydro::processes::drying {

/// The last update may miss the potential flow by this fraction.
inline constexpr double kFlowError = 0.02;

/// Whether it changes the head by no more than about a quarter.
template <class T>
auto is_nearly_linear(const T& head, const T& change, const T& easing) {
  return absolute(change) < easing * (0.25 * absolute(head) + 1.0);
}

}  // namespace pyhydro::processes::drying
