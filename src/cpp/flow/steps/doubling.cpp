#include "flow/steps/doubling.hpp"

#include <algorithm>
#include <cmath>

#include "flow/steps/adaptive.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

constexpr double kNewtonTolerance = 1e-5;

// BDF2 cannot follow a step that is shorter by more than this, and then restarts.
constexpr double kRestartRatio = 20.0;

// A step that fails has been halved many times within. It is tried shorter all the same, which
// brings the state close to where the trouble is.
constexpr Adaptive::Rules kDoublingRules{.first_share = 1e-4,
                                         .least_share = 1e-7,
                                         .rounding = 1e-11,
                                         .least_step = 8e-11,
                                         .slack = 0.1,
                                         .safety = 0.8,
                                         .most_excess = 1.0,
                                         .most_growth = 4.0,
                                         .after_failure = 0.1,
                                         .most_failures = 6,
                                         .telling_share = 0.5};

// A water content at one node may err by this multiple of the error in the flow.
constexpr double kThetaPerError = 4.0;
// Water may end up at the wrong node by this multiple. It shows at an outlet only much later.
constexpr double kMisplacedPerError = 6.0;
// An error in the final rate counts as if it had lasted for this share of the step.
constexpr double kRateShare = 0.25;
// Less movement than this fraction of the pore space is lost in the error of the iteration.
constexpr double kStill = 3e-6;

}  // namespace

Doubling::Doubling(Integrator& integrator, double error)
    : integrator_(&integrator),
      steps_(integrator),
      error_(error),
      pores_(integrator.system().medium().pore_space()) {}

void Doubling::advance(double time, double& length) {
  march(*this, Adaptive(kDoublingRules, integrator_->state(), time, length));
}

Excess Doubling::attempt(const Proposal& proposal) {
  State& state = integrator_->state();
  const auto [last, before_last] = state.root_time;
  const double last_step = last * last - before_last * before_last;
  if (last_step > 0.0 && proposal.end - state.time > kRestartRatio * last_step)
    integrator_->restart();
  before_ = state;
  const std::optional<double> middle = steps_.middle(proposal.end);
  try {
    steps_.step_to(proposal.end, kNewtonTolerance);
    whole_ = state;
    state = before_;
    if (middle) steps_.step_to(*middle, kNewtonTolerance);
    steps_.step_to(proposal.end, kNewtonTolerance);
  } catch (const SolveFailure&) {
    failure_ = std::current_exception();
    return std::nullopt;
  }
  return difference() / error_;
}

// A second-order method's halves err by a third of their difference from the whole. After a
// restart the first half is of first order, and they err by all of it.
double Doubling::difference() const {
  const State& halves = integrator_->state();
  double moved = 0.0, in_flow = 0.0, in_theta = 0.0, misplaced = 0.0;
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
    in_theta = std::max(in_theta, std::abs(halves.stored[cell] - whole_.stored[cell]));
  }
  in_flow = std::max(in_flow, misplaced / kMisplacedPerError);
  const double larger = std::max(in_flow / (moved + kStill * pores_), in_theta / kThetaPerError);
  return before_.root_time.last > 0.0 ? larger / 3.0 : larger;
}

}  // namespace pyhydro
