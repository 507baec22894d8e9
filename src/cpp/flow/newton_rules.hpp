// When Newton's method is damped, and when it may stop. One mesh and columns in lanes share these.
#pragma once

#include <algorithm>

#include "soil/table.hpp"

namespace pyhydro::newton_rules {

// A front moves about one node per iteration, so a long step on a fine mesh may need many.
inline constexpr int kMaxIterations = 100;
// Damping starts afresh at intervals, or it could bring every node to a halt.
inline constexpr int kUndampedIterations = 8, kDampedIterations = 20;

// Just above a water table, a wetter node can draw more from above. If the saturated soil below has
// nowhere to store water, the exact matrix then points away from the solution. So after a few
// iterations those terms are left out until the updates are this small. The last matrix is exact.
inline constexpr int kExactIterations = 3;
inline constexpr double kNearSolution = 1e-5;

// Saturated soil with no fixed head has no equation for the level of its pressure. This trace of
// capacity, in the matrix only, lets the pressure fall until the soil can drain.
inline constexpr double kTrace = 1e-11;

// An update this large, or one that is not a number, comes from a singular matrix.
inline constexpr double kOverflow = 1e280;

/// The limits on the last update besides its size. A solution that lies on the cusp of K is never
/// linear, so they are eased in the end.
struct Limits {
  explicit Limits(double tolerance = 0.0) : of_conductivity(std::max(0.3 * tolerance, 1e-8)) {}

  void ease(int iteration) {
    if (iteration > 12) of_conductivity *= 1.6, easing *= 1.1;
  }

  double of_conductivity;  ///< the fraction by which K may miss
  double easing = 1.0;     ///< a factor on the limits of the processes
};

// An update that is small beside a node's storage and capillary flow can still carry it over the
// cusp of K at saturation, where a thousandth of a centimetre halves the flow by gravity. The error
// of applying it to first order is then as large as the update, and has the same sign at every
// step.

/// Whether K must be checked: the head changes by a good part of its distance from saturation, and
/// K is a good part of the `most` that it is anywhere.
template <class T>
auto is_near_cusp(const SampleOf<T>& s, const T& change, const T& entry_head, const T& most) {
  const auto is_close = absolute(change) >= 0.05 * absolute(entry_head - s.head);
  const auto conducts = s.conductivity + absolute(s.slope * change) >= 0.05 * most;
  return is_close & conducts;
}

/// Whether the K that the change has really `reached` is too far from its first-order value.
template <class T>
auto conductivity_misses(const SampleOf<T>& s, const T& change, const T& reached, const T& most,
                         const T& allowed) {
  const T error = reached - s.conductivity - s.slope * change;
  return absolute(error) > allowed * maximum(most, s.conductivity);
}

/// Whether the change, applied to first order, puts clearly more water into a cell than it holds
/// when `full`. On a fine mesh that can pass for a small update, since a cell stores little beside
/// what it conducts.
inline bool overfills(const Sample& s, double change, double full, double easing) {
  return s.stored + s.capacity * change > (1.0 + 0.02 * easing) * full;
}

/// Newton's method can cycle between the two sides of a kink. Each node that turns back takes a
/// smaller fraction of its next updates; the others go on at full speed, so fronts are not held up.
template <class T>
struct Damping {
  T fraction = constant<T>(1.0);
  T last_change{};

  T damped(const T& change) {
    fraction = where(change * last_change < 0.0, 0.5 * fraction, minimum(1.0, 1.3 * fraction));
    last_change = change;
    return change * fraction;
  }
};

inline bool restarts_damping(int iteration) {
  return (iteration - kUndampedIterations) % kDampedIterations == 0;
}

}  // namespace pyhydro::newton_rules
