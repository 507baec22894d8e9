#include "pyhydro/simulate.hpp"

#include <algorithm>

#include "flow/integrator.hpp"
#include "flow/record_steps.hpp"
#include "flow/recorder.hpp"
#include "flow/sensitivity.hpp"
#include "flow/trajectory.hpp"
#include "flow/validate.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

// Each step makes good the mass that the one before left unresolved. The last has no successor.
constexpr double kLastStepTolerance = 1e-8;

std::vector<Sensitivity> sensitivities_for(const Medium& medium,
                                           const std::vector<Parameter>& parameters) {
  std::vector<Sensitivity> batches;
  for (std::size_t next = 0; next < parameters.size();) {
    std::vector<SoilTangents::Seed> seeds;
    for (int lane = 0; lane < Lanes::kWidth && next < parameters.size(); ++lane) {
      seeds.push_back({parameters[next++], lane});
    }
    batches.emplace_back(medium, seeds);
  }
  return batches;
}

Trajectory::Step step_record(int stage, const StepRule& rule, const Equations& equations) {
  std::vector<double> head(equations.water.size());
  for (std::size_t node = 0; node < head.size(); ++node) head[node] = equations.samples[node].head;
  return {stage, rule, std::move(head), equations.matrix.fixed};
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
  std::vector<int> watched;
  for (const Gauge& gauge : request.gauges) {
    watched.insert(watched.end(), gauge.stencil.cells.begin(), gauge.stencil.cells.end());
  }
  Integrator integrator(medium, options, std::move(watched));
  std::vector<Sensitivity> sensitivities = sensitivities_for(medium, request.jacobian);
  Timeline timeline;
  Recorder recorder(medium, request);
  std::vector<Trajectory::Step> steps;
  int stage = 0;

  const RecordSteps::Listener on_stage = [&](const StepRule& rule, bool ends_step) {
    if (differentiates) {
      LinearSolver& factors = integrator.factors();
      for (Sensitivity& batch : sensitivities) batch.step(integrator.equations(), rule, factors);
    }
    if (request.keep_trajectory) steps.push_back(step_record(stage, rule, integrator.equations()));
    timeline.add(integrator.state().time, ends_step);
    recorder.record(integrator.state(), sensitivities, timeline, ends_step);
  };
  const Integrator::Listener on_step = [&](const StepRule& rule) { on_stage(rule, true); };

  recorder.record(integrator.state(), sensitivities, timeline);
  const double end = problem.stages.back().steps.back();
  Solution solution;
  RecordSteps records(integrator);
  double length = 0.0;
  if (request.keep_balances) solution.balances.emplace_back();
  for (; stage < static_cast<int>(problem.stages.size()); ++stage) {
    const Stage& now = problem.stages[stage];
    integrator.begin_stage(now.conditions, problem.roots);
    for (Sensitivity& batch : sensitivities) batch.spill(integrator.spilled());
    timeline.begin_stage(now.is_record);
    for (double time : now.steps) {
      const double tolerance = std::min(options.tolerance, time < end ? 1.0 : kLastStepTolerance);
      if (!now.is_record) {
        integrator.step_to(time, tolerance, on_step);
      } else if (options.step_tolerance > 0.0) {
        records.advance(time, options.step_tolerance, tolerance, length, on_stage);
      } else {
        records.step_to(time, tolerance, on_stage);
      }
    }
    if (request.keep_balances) {
      solution.balances.push_back(balance(medium, integrator.state(), problem.patches.size()));
    }
  }

  recorder.finish(timeline, solution);
  solution.mass_balance_error = integrator.mass_balance_error();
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
