#include "pyhydro/simulate.hpp"

#include <algorithm>

#include "flow/balance.hpp"
#include "flow/recorder.hpp"
#include "flow/sensitivity.hpp"
#include "flow/steps/bdf2.hpp"
#include "flow/steps/two_stage.hpp"
#include "flow/trajectory.hpp"
#include "flow/validate.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

// Each step makes good the mass that the one before left unresolved. The last has no successor.
constexpr double kLastStepTolerance = 1e-8;

std::vector<Sensitivity> sensitivities_for(const System& system,
                                           const std::vector<Parameter>& parameters) {
  std::vector<Sensitivity> batches;
  for (std::size_t next = 0; next < parameters.size();) {
    std::vector<SoilTangents::Seed> seeds;
    for (int lane = 0; lane < Lanes::kWidth && next < parameters.size(); ++lane) {
      seeds.push_back({parameters[next++], lane});
    }
    batches.emplace_back(system, seeds);
  }
  return batches;
}

Trends trends_for(const Request& request, const Options& options) {
  std::vector<int> watched;
  for (const Gauge& gauge : request.gauges) {
    watched.insert(watched.end(), gauge.stencil.cells.begin(), gauge.stencil.cells.end());
  }
  return {options.step_tolerance, std::move(watched)};
}

/// A step that is tried and given up cannot be taken back from the derivatives. So where records
/// choose their own steps, a run without derivatives finds them first.
Problem with_chosen_steps(Problem problem, const Options& options) {
  const std::vector<double> ends = simulate(problem, {}, options).steps;
  auto next = ends.begin();
  for (Stage& stage : problem.stages) {
    const double end = stage.steps.back();
    const auto last = std::upper_bound(next, ends.end(), end);
    stage.steps.assign(next, last);
    next = last;
    if (stage.steps.empty() || stage.steps.back() < end) stage.steps.push_back(end);
  }
  return problem;
}

}  // namespace

Solution simulate(const Problem& problem, const Request& request, const Options& options) {
  validate(problem);
  validate(request, problem);
  require(options.tolerance > 0.0, "the tolerance must be positive");

  const bool differentiates = !request.jacobian.empty() || request.keep_trajectory;
  if (differentiates && options.step_tolerance > 0.0 &&
      std::ranges::any_of(problem.stages, &Stage::is_record)) {
    Options fixed = options;
    fixed.step_tolerance = 0.0;
    return simulate(with_chosen_steps(problem, options), request, fixed);
  }

  const Medium medium(problem, Cpu(options.portable));
  Integrator integrator(medium, options);
  const System& system = integrator.system();
  const State& state = integrator.state();
  std::vector<Sensitivity> sensitivities = sensitivities_for(system, request.jacobian);
  Timeline timeline;
  Recorder recorder(medium, request);
  std::vector<Trajectory::Step> steps;
  int stage = 0;

  const Listener follow = [&](const StepRule& rule, bool ends_step) {
    if (differentiates) {
      LinearSolver& factors = integrator.factors();
      for (Sensitivity& batch : sensitivities) batch.step(rule, factors);
    }
    if (request.keep_trajectory) {
      steps.push_back({stage, state.time, rule, system.heads(), system.holds(), state.own});
    }
    timeline.add(state.time, ends_step);
    recorder.record(state, sensitivities, timeline, ends_step);
  };
  Bdf2 bdf2(integrator, trends_for(request, options), follow);
  TwoStage two_stage(integrator, follow);

  Solution solution;
  const auto keep_balance = [&] {
    if (request.keep_balances) solution.balances.push_back(balances(system.processes, state).totals);
  };
  recorder.record(state, sensitivities, timeline);
  const double end = problem.stages.back().steps.back();
  double length = 0.0;
  for (; stage < std::ssize(problem.stages); ++stage) {
    const Stage& now = problem.stages[stage];
    integrator.begin_stage(now.conditions, problem.roots);
    for (Sensitivity& batch : sensitivities) batch.begin_stage();
    timeline.begin_stage(now.is_record);
    if (stage == 0) keep_balance();
    for (double time : now.steps) {
      const double tolerance = std::min(options.tolerance, time < end ? 1.0 : kLastStepTolerance);
      if (!now.is_record) {
        bdf2.step_to(time, tolerance);
      } else if (options.step_tolerance > 0.0) {
        two_stage.advance(time, tolerance, options.step_tolerance, length);
      } else {
        two_stage.step_to(time, tolerance);
      }
    }
    keep_balance();
  }

  recorder.finish(timeline, solution);
  solution.mass_balance_error = mass_balance_error(medium, state);
  solution.steps = timeline.step_ends();
  solution.iterations = integrator.newton().iterations();
  solution.cuts = integrator.cuts();
  solution.linear_method = integrator.newton().method();
  if (request.keep_trajectory) {
    const bool picard = solution.linear_method == LinearMethod::cg;
    solution.trajectory = std::make_shared<const Trajectory>(Trajectory{
        problem, request.gauges, picard ? LinearMethod::bicgstab : solution.linear_method,
        medium.cpu(), std::move(timeline), std::move(steps)});
  }
  return solution;
}

}  // namespace pyhydro
