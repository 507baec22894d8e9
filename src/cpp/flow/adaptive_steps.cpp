#include "flow/adaptive_steps.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

constexpr double kNewtonTolerance = 1e-5;

// The first step after an abrupt change, and the shortest of all, as fractions of the time to
// cover.
constexpr double kFirstShare = 1e-4;
constexpr double kLeastShare = 1e-7;
// Times this close, relative to their size, are the same.
constexpr double kRounding = 1e-11;

// How much a step may grow or shrink. BDF2 cannot follow a far shorter step, so it then restarts.
constexpr double kMostGrowth = 4.0, kMostShrinking = 0.1;
constexpr double kRestartRatio = 20.0;

// A step that fails is tried shorter, which also brings the state close to where the trouble is.
constexpr int kMostFailures = 6;

// A water content at one node may err by this multiple of the error in the flow.
constexpr double kThetaPerError = 4.0;
// Water may end up at the wrong node by this multiple. It shows at an outlet only much later.
constexpr double kMisplacedPerError = 6.0;
// An error in the final rate counts as if it had lasted for this share of the step.
constexpr double kRateShare = 0.25;
// Less movement than this fraction of the pore space is lost in the error of the iteration.
constexpr double kStill = 3e-6;

double square(double x) { return x * x; }

}  // namespace

void AdaptiveSteps::advance(double time, const std::vector<Condition>& conditions,
                            const Roots& roots) {
  const State& state = integrator_->state();
  const double shortest = std::max(kLeastShare * (time - state.time), 8.0 * kRounding * time);
  if (length == 0.0) length = kFirstShare * (time - state.time);
  for (int failures = 0; time - state.time > kRounding * time;) {
    length = std::max(length, shortest);
    const double left = time - state.time, pieces = std::ceil(left / length - 0.1);
    const double taken = pieces > 1.0 ? left / pieces : left;
    const double last = square(state.root_time.last) - square(state.root_time.before_last);
    if (last > 0.0 && taken > kRestartRatio * last) integrator_->begin_stage(conditions, roots);

    double excess = std::numeric_limits<double>::infinity();
    try {
      excess = try_step(pieces > 1.0 ? state.time + taken : time);
    } catch (const SolveFailure&) {
      if (++failures > kMostFailures || taken <= 2.0 * shortest) throw;
    }
    const double factor = 0.8 / std::sqrt(std::max(excess, 1e-6));
    if (excess > 1.0 && taken > 2.0 * shortest) {
      integrator_->rewind(before_);
      length = taken * std::max(factor, kMostShrinking);
    } else if (factor < 1.0 || taken > 0.5 * length) {
      // A step that only the host cut short says nothing against a longer one.
      length = taken * std::min(factor, kMostGrowth);
    }
  }
}

double AdaptiveSteps::try_step(double time) {
  const Integrator::Listener ignore = [](const StepRule&) {};
  before_ = integrator_->state();
  const double start = before_.stage_start;
  const double middle = start + square(0.5 * (before_.root_time.last + std::sqrt(time - start)));
  try {
    integrator_->step_to(time, kNewtonTolerance, ignore);
    whole_ = integrator_->state();
    integrator_->rewind(before_);
    integrator_->step_to(middle, kNewtonTolerance, ignore);
    integrator_->step_to(time, kNewtonTolerance, ignore);
  } catch (...) {
    integrator_->rewind(before_);
    throw;
  }
  return difference() / error_;
}

// A second-order method's halves err by a third of their difference from the whole. After a
// restart the first half is of first order, and they err by all of it.
double AdaptiveSteps::difference() const {
  const State& halves = integrator_->state();
  const Medium& medium = integrator_->equations().medium();
  double moved = 0.0, pores = 0.0, in_flow = 0.0, in_theta = 0.0, misplaced = 0.0;
  for (std::size_t node = 0; node < halves.water.size(); ++node) {
    moved += 0.5 * std::abs(halves.water[node].last - before_.water[node].last);
    misplaced += 0.5 * std::abs(halves.water[node].last - whole_.water[node].last);
  }
  for (std::size_t patch = 0; patch < halves.volume.size(); ++patch) {
    moved = std::max(moved, std::abs(halves.volume[patch].last - before_.volume[patch].last));
    in_flow = std::max(in_flow, std::abs(halves.volume[patch].last - whole_.volume[patch].last));
    // Two volumes can agree by chance where a flow turns within the step, but then the rates do
    // not.
    in_flow = std::max(in_flow, kRateShare * (halves.time - before_.time) *
                                    std::abs(halves.rate[patch] - whole_.rate[patch]));
  }
  for (std::size_t cell = 0; cell < halves.stored.size(); ++cell) {
    pores +=
        medium.cells()[cell].volume * medium.table_of(static_cast<int>(cell)).saturated().stored;
    in_theta = std::max(in_theta, std::abs(halves.stored[cell] - whole_.stored[cell]));
  }
  in_flow = std::max(in_flow, misplaced / kMisplacedPerError);
  const double larger = std::max(in_flow / (moved + kStill * pores), in_theta / kThetaPerError);
  return before_.root_time.last > 0.0 ? larger / 3.0 : larger;
}

}  // namespace pyhydro
