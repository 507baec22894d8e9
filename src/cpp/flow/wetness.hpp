// The unknown that Newton's method moves at a node, and how a move of it becomes a head.
#pragma once

#include <algorithm>
#include <cmath>

#include "soil/table.hpp"

namespace pyhydro {

/// A blend of the curves that serves Newton's method as the unknown at one node.
///
/// Weighted by the node's own storage and conductances, it is close to the node's own term in its
/// mass balance. That is then nearly linear in it, in dry soil and at the cusp of K at saturation
/// alike, where in the head it is far from linear.
template <class T>
struct WetnessOf {
  T stored{};
  T potential{};
  T conductivity{};

  template <class State>
  auto of(const State& s) const {
    return stored * s.stored + potential * s.potential + conductivity * s.conductivity;
  }
  T slope(const SampleOf<T>& s) const {
    return stored * s.capacity + potential * s.conductivity + conductivity * s.slope;
  }

  /// How much a node's own K matters depends on the flow: fully where gravity alone drains it, and
  /// not at all above a water table that holds it up. The `diagonal` of the matrix tells which, and
  /// next to a cusp of K the wrong weight would throw the update far off.
  WetnessOf felt(const SampleOf<T>& s, const T& diagonal) const {
    const T assumed = conductivity * s.slope, real = diagonal - (slope(s) - assumed);
    const T share = where(real > 0.0, real / assumed, 0.0);
    return {stored, potential, where(real < assumed, conductivity * share, conductivity)};
  }
};
using Wetness = WetnessOf<double>;

namespace wetness_detail {

// A change below this fraction of the suction, or this many cm, is applied to the head as it is.
inline constexpr double kSmallChange = 0.08, kTinyChange = 5e-4;
inline constexpr double kMostDrying = 0.7, kNearlyDry = 1e-3;

// Less than the suction of just_unsaturated(), or a node that starts to drain would be put back.
inline constexpr double kRounding = 5e-13;

inline double just_unsaturated(const SoilTable& table) {
  return table.entry_head() - 1e-12 * (1.0 - table.entry_head());
}

inline double driest(const SoilTable& table, const Wetness& wetness) {
  return wetness.of(table.at_knot(table.size() - 1));
}

/// The head at which the wetness is `target`, which is seldom far from the interval `near`.
///
/// It is linear between knots: this only proposes Newton's next iterate, so it need not be exact.
inline double head_at(const SoilTable& table, const Wetness& wetness, double target,
                      std::size_t near) {
  const auto at = [&](std::size_t index) { return wetness.of(table.at_knot(index)); };
  // Counting the wetter knots nearby is done in vectors, where a bisection waits at every turn.
  constexpr std::size_t kNearby = 16;
  const std::size_t first = std::min(near - std::min(near, kNearby / 2), table.size() - kNearby);
  const Curves<const double*>& knots = table.knots();
  Lanes count;
  for (std::size_t k = first; k < first + kNearby; k += Lanes::kWidth) {
    const Curves<Lanes> four{Lanes::load(&knots.stored[k]), Lanes::load(&knots.potential[k]),
                             Lanes::load(&knots.conductivity[k])};
    count += where(wetness.of(four) > target, 1.0, 0.0);
  }
  const std::size_t wetter = static_cast<int>(sum(count));
  std::size_t index = first + wetter - 1;
  if (wetter == 0 || wetter == kNearby) {
    if (target >= at(0)) return table.entry_head();
    index = 0;
    for (std::size_t span = table.size(); span > 1; span -= span / 2) {
      index += at(index + span / 2) > target ? span / 2 : 0;
    }
  }
  const double start = table.entry_head() - table.knot(index), wet = at(index);
  const double inverse_slope =
      index + 1 < table.size() ? (table.knot(index + 1) - table.knot(index)) / (wet - at(index + 1))
                               : 1.0 / wetness.slope(table.at(start));
  return std::min(start - (wet - target) * inverse_slope, just_unsaturated(table));
}

inline double far_advance(const SoilTable& table, const Sample& from, double change,
                          const Wetness& wetness) {
  const double entry = table.entry_head(), now = wetness.of(from);
  double step = wetness.slope(from) * change;
  if (change < 0.0) {
    const double left = now - driest(table, wetness);
    if (left > kNearlyDry * wetness.of(table.saturated()))
      step = std::max(step, -kMostDrying * left);
  }

  // Within the present interval, the chord between its knots could miss the present point by more
  // than the step, and the iteration would stall. A chord from that point always moves on.
  const std::size_t interval = table.locate(entry - from.head).interval,
                    next = interval + (change < 0.0);
  if (next < table.size()) {
    const double gap = wetness.of(table.at_knot(next)) - now;
    if (step * gap > 0.0 && std::abs(step) < std::abs(gap)) {
      return from.head + step / gap * (entry - table.knot(next) - from.head);
    }
  }
  // Where theta hardly falls, as in clay, a modest loss of water would mean a jump in suction.
  const double limit = entry - 4.0 * (entry - from.head + std::abs(change)) - 2.0;
  return std::max(head_at(table, wetness, now + step, interval), limit);
}

}  // namespace wetness_detail

/// Whether a change of head, in soil at some `suction`, is small enough to apply as it is.
template <class T>
auto is_small(const T& change, const T& suction) {
  using namespace wetness_detail;
  return (suction > 0.0) & (absolute(change) < kSmallChange * suction + kTinyChange);
}

/// A head that is within rounding of saturation becomes saturated. Under a head of zero, whole
/// stretches of soil are. Left just below a cusp of K, each of their nodes would hold up a change
/// of pressure for one iteration.
template <class T>
T at_most(const T& entry_head, const T& head) {
  return where(head > entry_head - wetness_detail::kRounding, entry_head, head);
}

/// The head reached when a linearised `change` of head is applied to the wetness instead. A change
/// that crosses saturation stops just on the other side, and none dries a moist node out.
inline double advanced_head(const SoilTable& table, const Sample& from, double change,
                            const Wetness& wetness) {
  using namespace wetness_detail;
  const double entry = table.entry_head(), suction = entry - from.head, to = from.head + change;
  if (suction <= 0.0) return to > entry - kRounding ? std::max(to, entry) : just_unsaturated(table);
  if (is_small(change, suction)) return at_most(entry, to);
  return far_advance(table, from, change, wetness);
}

/// Whether a `change` of the wetness, at this `slope`, is small enough to apply to the head.
template <class T>
auto is_small_trend(const T& change, const T& slope, const T& suction) {
  return absolute(change) < wetness_detail::kSmallChange * suction * slope;
}

/// A first guess for a time step, which continues the trend from `before` to `last` by `ratio`. It
/// never saturates the soil. In saturated soil only a fall is continued, which may drain it.
inline double extrapolated_head(const SoilTable& table, const Sample& before, const Sample& last,
                                double ratio, const Wetness& wetness) {
  using namespace wetness_detail;
  const double suction = table.entry_head() - last.head;
  if (suction <= 0.0) return last.head + ratio * std::min(last.head - before.head, 0.0);
  const double now = wetness.of(last), change = ratio * (now - wetness.of(before));
  const double slope = wetness.slope(last);
  if (is_small_trend(change, slope, suction)) return last.head + change / slope;
  const double room =
      change > 0.0 ? wetness.of(table.saturated()) - now : now - driest(table, wetness);
  if (room <= 0.0) return last.head;
  const double target = now + std::clamp(change, -0.5 * room, 0.5 * room);
  return head_at(table, wetness, target, table.locate(suction).interval);
}

}  // namespace pyhydro
