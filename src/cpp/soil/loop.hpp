// Hysteresis by the closed scanning loops of Parker and Lenhard (1987), with the conductivity and
// the trapped air of Lenhard and Parker (1987). docs/explanation/hysteresis.md has the formulas.
//
// Water is counted above theta_r. The "apparent" water includes the air that is trapped in it.
#pragma once

#include <array>
#include <limits>
#include <type_traits>

#include "soil/table.hpp"

namespace pyhydro {

/// What one place in the soil remembers. T is a number, or a number with its derivatives.
template <class T>
struct PathOf {
  static constexpr int kMostReversals = 16;

  struct Reversal {
    double head = 0.0;
    T apparent{};
    T main{};  ///< the water of the main curve in whose direction it was reached
  };

  double head = 0.0;  ///< the present one, or zero above that
  T apparent{};
  std::array<T, 2> main{};  ///< the water of the main drying and the main wetting curve there
  T driest_conductivity{};  ///< where it left the main drying curve; kept only if air is trapped
  int count = 0;
  std::array<Reversal, kMostReversals> reversals{};  ///< from the outermost loop inward
};
using Path = PathOf<double>;

/// The main loop of one soil, and every curve within it.
template <class T>
class LoopOf {
 public:
  /// The main wetting curve without trapped air, where it holds the same apparent water.
  struct Equivalent {
    T head, potential, conductivity;
    double slope;  ///< of its conductivity by its own head
    double gain;   ///< of its head by the true one
  };

  struct Point {
    T stored, conductivity;
    double capacity, slope;
    Equivalent equivalent;
    double driest_head, wettest_head;  ///< between these it is on one curve
    int open_reversals;
    bool wets;
  };

  /// Each array has the main drying curve, and then the main wetting curve without trapped air.
  /// What they point to must outlive the loop. Plain numbers need no `tangents`.
  struct Parts {
    std::array<const SoilTable*, 2> tables;
    std::array<const TableTangent*, 2> tangents{};
    T trapped{};  ///< the fraction of the water that air replaces on the main wetting curve
    T connectivity{};
    bool traps_air = false;
    bool starts_wetting = false;
  };

  explicit LoopOf(const Parts& parts) : parts_(parts), full_(main_at(true, table(true).at(0.0))) {}

  const Parts& parts() const { return parts_; }
  const SoilTable& table(bool wets) const { return *parts_.tables[wets]; }

  /// On the main curve of the initial branch.
  PathOf<T> start(const T& head) const {
    PathOf<T> path;
    locate(path, head);
    path.apparent = path.main[parts_.starts_wetting];
    note_driest(path);
    return path;
  }

  /// The head at which that curve holds this much.
  double initial_head(double stored) const {
    const bool wets = parts_.starts_wetting;
    return table(wets).head(wets ? stored / (1.0 - value_of(parts_.trapped)) : stored);
  }

  /// The soil after the head has gone straight to `head`. `near` speeds up the next call.
  Point at(const PathOf<T>& path, double head, std::size_t& near) const {
    Point point;
    find_water(path, head, point);
    find_conductivity(head, near, point);
    find_air(path, point);
    return point;
  }

  /// The three steps of at(). Each waits for the one before, so for many cells it is faster to take
  /// one step for all of them, and then the next.
  void find_water(const PathOf<T>& path, double head, Point& point) const {
    const bool wets = point.wets = direction(path, head);
    const Sample main = table(wets).at(head);
    const Curve curve = follow(path, head, wets, main_at(wets, main));
    point.stored = curve.apparent;
    point.capacity = curve.steepness * main.capacity;
    point.driest_head = wets ? curve.from : curve.to;
    point.wettest_head = wets ? curve.to : curve.from;
    point.open_reversals = curve.count;
  }
  void find_conductivity(double head, std::size_t& near, Point& point) const {
    const Sample like =
        head >= 0.0 ? table(true).at(head) : table(true).holding(value_of(point.stored), near);
    const Equivalent& own = point.equivalent = equivalent(point.stored, point.capacity, like);
    point.conductivity = own.conductivity;
    point.slope = own.slope * own.gain;
  }
  void find_air(const PathOf<T>& path, Point& point) const {
    if (parts_.traps_air) trap_air(path, point.open_reversals, point);
  }

  Point at(const PathOf<T>& path, double head) const {
    std::size_t near = SoilTable::kAnywhere;
    return at(path, head, near);
  }

  /// Takes the path there.
  void move(PathOf<T>& path, const T& head) const {
    const double to = value_of(head);
    const bool wets = direction(path, to);
    const typename PathOf<T>::Reversal here{path.head, path.apparent, path.main[!wets]};
    const T main = main_at(wets, table(wets).at(to), head);
    const Curve curve = follow(path, to, wets, main);
    curve.count > path.count ? remember(path, here) : void(path.count = curve.count);
    path.head = std::min(to, 0.0);
    path.apparent = curve.apparent;
    path.main[wets] = main;
    path.main[!wets] = main_at(!wets, table(!wets).at(to), head);
    note_driest(path);
  }

  /// The path that has the same reversals in this soil as `other` has in another.
  PathOf<T> retrace(const PathOf<T>& other) const {
    PathOf<T> path = start(other.count > 0 ? other.reversals[0].head : other.head);
    for (int k = 1; k < other.count; ++k) move(path, other.reversals[k].head);
    move(path, other.head);
    return path;
  }

 private:
  static constexpr bool kIsPlain = std::is_same_v<T, double>;
  // A loop that moves less than this fraction of the water is lost in rounding.
  static constexpr double kResolved = 1e-14;

  struct Curve {
    T apparent;
    double steepness;  ///< its slope over that of the main curve
    double from, to;   ///< heads
    int count;         ///< of the reversals that are still open
  };

  /// A head that has not moved goes on as before.
  bool direction(const PathOf<T>& path, double head) const {
    const double limited = std::min(head, 0.0);
    return limited == path.head ? was_wetting(path) : limited > path.head;
  }
  bool was_wetting(const PathOf<T>& path) const {
    return (path.count % 2 == 1) != parts_.starts_wetting;
  }

  T main_at(bool wets, const Sample& sample, [[maybe_unused]] const T& head = {}) const {
    if constexpr (kIsPlain) {
      return sample.stored;
    } else {
      return {sample.stored,
              parts_.tangents[wets]->at(sample).stored + sample.capacity * head.derivative};
    }
  }

  void locate(PathOf<T>& path, const T& head) const {
    path.head = std::min(value_of(head), 0.0);
    for (bool wets : {false, true})
      path.main[wets] = main_at(wets, table(wets).at(path.head), head);
  }

  // A curve is linear in the main curve of its direction, and ends at the reversal before its own.
  // It is drawn from the present point, so that nothing jumps where a loop has been forgotten.
  Curve follow(const PathOf<T>& path, double head, bool wets, const T& main) const {
    constexpr double kFar = std::numeric_limits<double>::infinity();
    const bool reverses = wets != was_wetting(path);
    typename PathOf<T>::Reversal from{path.head, path.apparent, path.main[wets]};
    typename PathOf<T>::Reversal to{wets ? kFar : -kFar, wets ? full_ : T{}, wets ? full_ : T{}};
    int count = path.count + reverses;
    for (; count >= 2; count -= 2) {
      const auto& older = path.reversals[count - 2];
      if (wets ? head >= older.head : head <= older.head) {
        from = older;
      } else if (std::abs(value_of(older.main) - value_of(from.main)) >
                 kResolved * std::abs(value_of(from.main))) {
        to = older;
        break;
      }
    }
    if (head >= 0.0) return {full_, 1.0, from.head, to.head, count};
    const T span = to.main - from.main;
    if (wets ? value_of(span) <= 0.0 : value_of(span) == 0.0) {
      return {from.apparent + (main - from.main), 1.0, from.head, to.head, count};
    }
    const T steepness = (to.apparent - from.apparent) / span;
    return {from.apparent + steepness * (main - from.main), std::max(value_of(steepness), 0.0),
            from.head, to.head, count};
  }

  // When memory is full, the second smallest loop is forgotten. The smallest must still close, or a
  // cycle could pump water.
  static void remember(PathOf<T>& path, const typename PathOf<T>::Reversal& reversal) {
    if (path.count == PathOf<T>::kMostReversals) {
      const auto end = path.reversals.end();
      std::copy(end - 2, end, end - 4);
      path.count -= 2;
    }
    path.reversals[path.count++] = reversal;
  }

  /// From the sample that is `like` the soil. Without a capacity, it moves as the true head does.
  Equivalent equivalent([[maybe_unused]] const T& apparent, double capacity,
                        const Sample& like) const {
    const double inverse = like.capacity > 0.0 ? 1.0 / like.capacity : 0.0;
    const double gain = like.capacity > 0.0 ? capacity * inverse : 1.0;
    if constexpr (kIsPlain) {
      return {like.head, like.potential, like.conductivity, like.slope, gain};
    } else {
      const Curves<Lanes> own = parts_.tangents[true]->at(like);
      const Lanes head = inverse * (apparent.derivative - own.stored);
      return {{like.head, head},
              {like.potential, own.potential + like.conductivity * head},
              {like.conductivity, own.conductivity + like.slope * head},
              like.slope,
              gain};
    }
  }

  void note_driest(PathOf<T>& path) const {
    if (!parts_.traps_air || parts_.starts_wetting || path.count > 0) return;
    std::size_t near = table(true).locate(-path.head).interval;
    const Sample like = table(true).holding(value_of(path.apparent), near);
    path.driest_conductivity = equivalent(path.apparent, 0.0, like).conductivity;
  }

  /// Land's (1968) share of the water that has been gained since the soil was driest.
  void trap_air(const PathOf<T>& path, int count, Point& point) const {
    const bool from_dry = parts_.starts_wetting;
    if (!from_dry && count == 0) return;
    const T least = from_dry ? T{} : path.count > 0 ? path.reversals[0].apparent : path.apparent;
    const T room = parts_.trapped + (1.0 - parts_.trapped) * (1.0 - least / full_);
    const T apparent = point.stored;
    if (value_of(room) <= 0.0 || value_of(apparent) <= 0.0) return;
    const T share = parts_.trapped / room, rest = 1.0 - share;
    const T stored = apparent - share * (apparent - least);
    point.stored = stored;
    const double gain = point.capacity;
    point.capacity *= value_of(rest);
    if (value_of(point.conductivity) <= 0.0 || value_of(stored) <= 0.0) return;

    // The square root of K is linear in Mualem's integrals, here and at the driest state.
    const auto root_at = [&](const T& conductivity, const T& water) {
      if constexpr (kIsPlain) {
        // Mualem's own l needs no logarithms, which would be a tenth of the cost of a run.
        if (parts_.connectivity == 0.5) return std::sqrt(conductivity * std::sqrt(stored / water));
      }
      return exp(0.5 * (log(conductivity) + parts_.connectivity * log(stored / water)));
    };
    const bool was_moist = value_of(path.driest_conductivity) > 0.0 && value_of(least) > 0.0;
    const T own = rest * root_at(point.conductivity, apparent);
    const T root = own + (was_moist ? share * root_at(path.driest_conductivity, least) : T{});
    const double l = value_of(parts_.connectivity);
    const double of_own =
        point.slope / value_of(point.conductivity) - l * gain / value_of(apparent);
    point.conductivity = root * root;
    point.slope = value_of(root) *
                  (value_of(own) * of_own + value_of(root) * l * point.capacity / value_of(stored));
  }

  Parts parts_;
  T full_;
};
using Loop = LoopOf<double>;

}  // namespace pyhydro
