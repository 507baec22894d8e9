// The solver inside a host's own time loop.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "pyhydro/simulate.hpp"

namespace pyhydro {

struct StepperOptions {
  /// Steps are chosen so that each errs by at most this fraction of the water that moves in it, and
  /// by at most four times this in any water content. Under weather, what a step may misplace is in
  /// proportion to this and to the pore space near the surface.
  double error = 1e-3;
  LinearMethod linear_method = LinearMethod::automatic;
  /// These are as in Options.
  std::function<void()> poll;
  bool portable = false;
};

/// Per node: the water contents at a head of -1e7 cm, which is oven-dry, and at saturation.
struct ThetaLimits {
  std::vector<double> lower, upper;
};

/// Starts at time zero, and chooses its own steps. It is independent of any other Stepper,
/// but serves one thread at a time.
///
/// Patches follow the problem's stages, of whose steps only the last counts. The last stage goes on
/// for ever, and with no stages every patch is closed. A call that throws InvalidInput has changed
/// nothing.
class Stepper {
 public:
  explicit Stepper(Problem problem, StepperOptions options = {});
  Stepper(const Stepper& other);
  Stepper& operator=(const Stepper& other);
  ~Stepper();

  /// From now on `condition` holds on `patch`, in place of what the stages say.
  void set_condition(int patch, Condition condition);
  /// Hands `patch` back to the stages.
  void release(int patch);
  /// The water removed per volume of soil and second: one value, or one per node.
  void set_sinks(std::span<const double> rates);
  /// In place of the problem's, as when they grow.
  void set_roots(Roots roots);

  /// These replace the present state, as in data assimilation. Each has one value per node. A pond
  /// follows the head beneath it. A node whose water content stays keeps its head, and so does one
  /// under a pond.
  void set_heads(std::span<const double> heads);
  void set_water_contents(std::span<const double> theta);
  ThetaLimits theta_limits() const;
  /// One per material. The heads stay, so the water contents change.
  void set_soils(std::vector<Soil> soils);

  /// After SolveFailure, the state is that of the last step that succeeded.
  void advance(double time);

  double time() const;
  const Network& network() const;
  /// Per node. The view lasts until the state next changes.
  std::span<const double> heads() const;
  std::vector<double> water_contents() const;
  /// The inflow through `patch` at the end of the last step, and its total so far.
  double rate(int patch) const;
  double volume(int patch) const;
  /// What the sinks have removed so far.
  double sink_volume() const;
  /// What the soil and any pond have gained so far by being given heads, water contents or soils.
  double added_water() const;
  /// So far, and the rates at the end of the last step.
  Balance balance() const;
  Balance balance_rates() const;
  /// The present value of a gauge, whose `times` are not used.
  double read(const Gauge& gauge) const;
  /// The gain in storage less the net inflow, over the water that has moved.
  double mass_balance_error() const;

  /// The whole state, with the conditions and sinks. It may be written to disk. This or any
  /// later release restores it on any processor, into a Stepper of the same mesh and soils.
  std::vector<double> save() const;
  /// The same calls then give the same results, bit for bit.
  void restore(std::span<const double> saved);

 private:
  friend struct StepperInternals;
  struct Model;
  std::unique_ptr<Model> model_;
};

/// Advances different steppers side by side, on so many `threads`, or with zero on all cores.
///
/// If some cannot be advanced, the others still are. The error of the first is then thrown, with
/// its index in the message. Any other exception, as from a poll, ends the work early.
void advance_all(std::span<Stepper* const> steppers, double time, int threads = 0);

}  // namespace pyhydro
