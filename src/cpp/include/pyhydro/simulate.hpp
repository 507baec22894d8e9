// Solves Richards' equation for a Problem, with exact derivatives of what is observed.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "pyhydro/problem.hpp"

namespace pyhydro {

/// A quantity to report at given times. At the end of a stage it is the value before the switch.
struct Gauge {
  enum class Kind {
    volume,  ///< cumulative inflow through `patch`
    rate,    ///< inflow rate through `patch`
    head,    ///< `stencil` applied to the heads
    theta,   ///< `stencil` applied to the water contents
  };
  Kind kind = Kind::volume;
  int patch = 0;
  Stencil stencil;
  std::vector<double> times;
  /// For a rate that can jump within a stage, as at a seepage face: it is interpolated linearly.
  bool may_jump = false;
};

/// A soil parameter. The index just past the model's own parameters is the anisotropy.
struct Parameter {
  int material;
  int index;
};

struct Request {
  std::vector<Gauge> gauges;
  std::vector<Parameter> jacobian;  ///< the columns to compute
  std::vector<double> field_times;  ///< when to keep the whole state
  bool keep_trajectory = false;     ///< needed by gradient()
  bool keep_balances = false;       ///< at the start, and at the end of each stage or record
};

enum class LinearMethod {
  automatic,  ///< banded, or bicgstab where the band is wide
  banded,     ///< Newton's method with a banded LU
  bicgstab,   ///< Newton's method with preconditioned BiCGSTAB
  cg,         ///< the mass-conservative Picard scheme with preconditioned conjugate gradients
};

struct Options {
  /// A step ends with the first update that moves less than this fraction of any node's water and
  /// flow. Values then err by about its square, and derivatives by less than itself.
  double tolerance = 1e-6;
  LinearMethod linear_method = LinearMethod::automatic;
  /// If positive, a step is halved, up to seven times, while a boundary's inflow or the saturation
  /// at a probe departs from its trend by more than this fraction. Derivatives hold the steps
  /// fixed. In a record, the steps are instead chosen to err as StepperOptions::error says.
  double step_tolerance = 0.0;
  /// Called once per iteration. An exception thrown from it ends the run and reaches the caller.
  std::function<void()> poll;
  /// Does without AVX2 and FMA even where they exist. Results agree within the tolerance.
  bool portable = false;
  /// If positive, the run fails once it has taken this many iterations in all.
  int most_iterations = 0;
};

struct Field {
  std::vector<double> head;   ///< per node
  std::vector<double> theta;  ///< per node; the volume-weighted mean on a layer boundary
};

/// Where the water has gone since time zero, or the rates at which it goes.
///
/// infiltration - evaporation - transpiration - drainage = storage. A Stepper's sinks and its
/// added_water() come on top of that. Under rain, rain - interception - runoff - infiltration is
/// the gain of `ponded`.
struct Balance {
  double rain = 0.0;
  double runoff = 0.0;
  double infiltration = 0.0;  ///< into the soil, from rain or any other supply to a level surface
  double evaporation = 0.0;   ///< from a pond too, whose loss then also counts as infiltration
  double transpiration = 0.0;
  double drainage = 0.0;  ///< the net outflow through all other patches
  double storage = 0.0;   ///< the gain of the soil
  double ponded = 0.0;    ///< all the water that stands on the surface, not only its gain
  double interception = 0.0;
};

struct Trajectory;

struct Solution {
  std::vector<double> values;    ///< the readings of all gauges, in order
  std::vector<double> jacobian;  ///< row-major, values by Request::jacobian
  std::vector<Field> fields;
  /// The gain in storage less the net inflow, over the water that moved.
  double mass_balance_error = 0.0;
  std::vector<double> steps;  ///< the end of each step that was taken
  int iterations = 0;
  int cuts = 0;                                          ///< steps that failed and had to be split
  LinearMethod linear_method = LinearMethod::automatic;  ///< the one that was used
  std::shared_ptr<const Trajectory> trajectory;
  std::vector<Balance> balances;
};

/// Throws InvalidInput or SolveFailure. Keeps no state, so threads may call it at once.
Solution simulate(const Problem& problem, const Request& request, const Options& options = {});

struct Gradient {
  std::vector<std::vector<double>> soils;  ///< [material][Parameter::index]
  std::vector<double> ks_multipliers;      ///< per element
};

/// The gradient of the sum of weights[i] * values[i], by the discrete adjoint. It costs one linear
/// solve per time step, however many parameters there are.
Gradient gradient(const Trajectory& trajectory, const std::vector<double>& weights,
                  const std::function<void()>& poll = {});

}  // namespace pyhydro
