// A flow problem: a network, its soils, an initial state and a schedule of boundary conditions.
#pragma once

#include <memory>
#include <vector>

#include "pyhydro/network.hpp"
#include "pyhydro/soil.hpp"

namespace pyhydro {

/// What the atmosphere asks of a patch, besides taking its rain. Rates are per unit area.
struct Weather {
  double evaporation = 0.0;    ///< the potential rate
  double transpiration = 0.0;  ///< the potential rate, which the Roots take from the soil
  double min_head = -15000.0;  ///< evaporation does not dry the surface beyond this head
  double ponding = 0.0;        ///< the depth of water that may stand before it runs off
  double interception = 0.0;   ///< rain that a canopy keeps. It is only counted in the Balance.
  double rooting = 1.0;        ///< the fraction of their full depth that the Roots have reached

  bool operator==(const Weather&) const = default;
};

/// What holds on one patch during one stage.
struct Condition {
  enum class Kind {
    no_flow,
    head,           ///< `values` are pressure heads
    flux,           ///< `values` are inflows per unit area
    free_drainage,  ///< outflow by gravity alone
    seepage,        ///< closed until the head reaches `values`, then an outlet at that head
    initial_head,   ///< the head stays at its initial value
    rain,           ///< as `flux`, but what would raise the head above zero runs off
    weather,        ///< `values` are the rain, and `weather` has the rest
    pour,           ///< `values` are a depth that is added to the Reservoir, and the stage's start
    fill,           ///< as `pour`, but the depth replaces what was there
    head_course,    ///< `values` are pairs of a time and a head, which is linear between them
    deep_drainage,  ///< `values` are a, b and h0 of the outflow a exp(-b |head - h0|)
  };
  Kind kind = Kind::no_flow;
  std::vector<double> values;  ///< one for the whole patch, or one per face
  /// Under a head, an initial head or a flux, only its transpiration and its rooting count.
  Weather weather{};
  /// For a head: it is `values` plus this rate times the time since time zero.
  double slope = 0.0;

  bool operator==(const Condition&) const = default;
};

/// Many records in little memory. Their values are added to those of the stage's conditions, also
/// to a `rooting`, whose default is one.
struct Series {
  enum class Target { values, evaporation, transpiration, slope, interception, rooting };
  struct Column {
    int patch = 0;
    Target target = Target::values;
    std::vector<double> values;  ///< one per record
  };
  std::vector<double> ends;  ///< of the records, rising; the last ends the stage
  std::vector<Column> columns;
};

/// A span of time with constant boundary conditions. The first starts at time zero.
struct Stage {
  /// One per patch. Where patches that fix the head share a node, the earlier patch has it.
  std::vector<Condition> conditions;
  /// The end of each time step, rising; the last ends the stage.
  std::vector<double> steps;
  /// Whether it is one record of a series, such as a day of weather. Its steps are then of a method
  /// that needs no past, so that a new record costs no restart.
  bool is_record = false;
  /// If given, the stage is cut into these records, and a step also ends with each of them.
  std::shared_ptr<const Series> series{};
};

/// The fraction of their potential rate that roots take up at each head.
struct Stress {
  enum class Kind { feddes, van_genuchten };
  Kind kind = Kind::feddes;
  /// Feddes et al. (1978): it rises from h1 to h2, and falls from h3 to h4. h3 goes linearly from
  /// `h3_low` to `h3_high` as the potential transpiration rises from `low_rate` to `high_rate`.
  double h1 = -10.0, h2 = -25.0, h3_high = -200.0, h3_low = -800.0, h4 = -8000.0;
  double high_rate = 0.5 / 86400.0, low_rate = 0.1 / 86400.0;
  /// van Genuchten (1987): 1 / (1 + (h / h50)^exponent).
  double h50 = -800.0, exponent = 3.0;
};

struct Roots {
  /// Empty, or per node: its part of the area of the canopy. So in a column they add up to one.
  std::vector<double> shares;
  Stress stress{};
  /// Below one, moist soil makes up for dry: the uptake is whole while the mean fraction that the
  /// stress allows is above this (Jarvis, 1989). A Stepper can do so only if it began with it.
  double compensation = 1.0;
  /// The shares of roots that are not full-grown. With n - 1 of them, the k-th is for a `rooting`
  /// of k / n. Between those they are interpolated.
  std::vector<std::vector<double>> younger{};
};

/// Water that stands on a level patch, and falls as the soil takes it in. Other patches under a
/// pour are kept at its level, as the outer one of two rings is.
struct Reservoir {
  int patch = 0;
  double area = 0.0;  ///< of its water surface; zero if there is no reservoir
};

struct InitialState {
  enum class Kind { head, theta };
  Kind kind = Kind::head;
  std::vector<double> values;      ///< one for the whole domain, or one per node
  Branch branch = Branch::drying;  ///< the main curve on which a soil with hysteresis starts
};

struct Wall;

struct Problem {
  std::shared_ptr<const Network> network;
  std::vector<Soil> soils;  ///< one per material
  std::vector<Patch> patches;
  InitialState initial;
  std::vector<Stage> stages;
  std::vector<double> ks_multipliers;  ///< empty, or one per element
  Roots roots{};
  /// The part of gravity that acts along the depth: the cosine of the angle at which a core is
  /// tilted.
  double gravity = 1.0;
  Reservoir reservoir{};
  std::shared_ptr<const Wall> wall{};  ///< of a borehole; only the library makes one
};

/// `count` step ends after `start`, the last at `end`. They are evenly spaced in the square root
/// of elapsed time up to about `time_scale`, and grow geometrically after it.
std::vector<double> graded_steps(double start, double end, double time_scale, int count);

}  // namespace pyhydro
