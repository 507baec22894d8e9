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

std::vector<Sensitivity> sensitivities_for(const System& system, const ExtendedRequest& request) {
  std::vector<Sensitivity> batches;
  const std::size_t of_soils = request.jacobian.size(), count = request.columns();
  for (std::size_t next = 0; next < count;) {
    std::vector<SoilTangents::Seed> seeds;
    std::vector<ForcingTangent::Seed> changes;
    for (int lane = 0; lane < Lanes::kWidth && next < count; ++lane, ++next) {
      if (next < of_soils) seeds.push_back({request.jacobian[next], lane});
      if (next >= of_soils) changes.push_back({&request.changes[next - of_soils], lane});
    }
    batches.emplace_back(system, seeds, changes);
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

/// A step that is tried and given up cannot be taken out of a trajectory. So where records choose
/// their own steps, a plain run finds them first.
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

/// One run from its first stage to its last, with all that follows its steps.
class Run {
 public:
  Run(const Problem& problem, const ExtendedRequest& request, const Options& options)
      : problem_(problem),
        request_(request),
        options_(options),
        medium_(problem, Cpu(options.portable)),
        integrator_(medium_, options),
        sensitivities_(sensitivities_for(integrator_.system(), request)),
        recorder_(medium_, request, solution_),
        bdf2_(integrator_, trends_for(request, options), listener()),
        two_stage_(integrator_, listener(), trials()) {}

  ExtendedSolution solve() {
    recorder_.record(integrator_.state(), sensitivities_, timeline_);
    for (auto& [stage, record] = place_; stage < problem_.stages.size(); ++stage) {
      const Stage& now = problem_.stages[stage];
      auto step = now.steps.begin();
      for (record = 0; record < count_records(now); ++record) {
        begin_record(now);
        const double end = end_of_record(now, record);
        for (; *step < end; ++step) step_to(*step, now.is_record);
        step += *step == end && end < now.steps.back();
        step_to(end, now.is_record);
        end_record(end);
      }
    }
    solution_.mass_balance_error = mass_balance_error(medium_, integrator_.state());
    solution_.iterations = static_cast<int>(integrator_.newton().iterations());
    solution_.cuts = integrator_.cuts();
    const LinearMethod method = solution_.linear_method = integrator_.newton().method();
    if (request_.keep_trajectory) {
      solution_.trajectory = std::make_shared<const Trajectory>(Trajectory{
          problem_, request_.gauges, method == LinearMethod::cg ? LinearMethod::bicgstab : method,
          medium_.cpu(), std::move(timeline_), std::move(steps_)});
    }
    return std::move(solution_);
  }

 private:
  double last_time() const { return problem_.stages.back().steps.back(); }

  void begin_record(const Stage& stage) {
    integrator_.begin_stage(conditions_of_record(stage, place_.second, room_), problem_.roots);
    for (Sensitivity& batch : sensitivities_) batch.begin_stage(place_.first, place_.second);
    timeline_.begin_stage(stage.is_record);
    if (records_ == 0) keep_balance();
  }

  void step_to(double time, bool is_record) {
    const double tolerance =
        std::min(options_.tolerance, time < last_time() ? 1.0 : kLastStepTolerance);
    if (!is_record) {
      bdf2_.step_to(time, tolerance);
    } else if (options_.step_tolerance > 0.0) {
      two_stage_.advance(time, tolerance, options_.step_tolerance, length_);
    } else {
      two_stage_.step_to(time, tolerance);
    }
  }

  void end_record(double end) {
    if (++records_ % request_.balance_interval == 0 || end == last_time()) keep_balance();
    recorder_.take_readings(timeline_, end);
    if (request_.keep_trajectory) return;
    timeline_.forget_past();
    recorder_.forget_past();
  }

  void keep_balance() {
    if (!request_.keep_balances) return;
    solution_.balances.push_back(
        balances(integrator_.system().processes, integrator_.state()).totals);
    for (std::size_t k = 0; request_.differentiate_balances && k < request_.columns(); ++k) {
      const Sensitivity& batch = sensitivities_[k / Lanes::kWidth];
      solution_.balance_jacobian.push_back(batch.balance(static_cast<int>(k % Lanes::kWidth)));
    }
  }

  void differentiate(const StepRule& rule) {
    if (sensitivities_.empty() && !request_.keep_trajectory) return;
    LinearSolver& factors = integrator_.factors();
    for (Sensitivity& batch : sensitivities_) batch.step(rule, factors, integrator_.state());
  }

  Listener listener() {
    return [this](const StepRule& rule, bool ends_step) {
      const System& system = integrator_.system();
      const State& state = integrator_.state();
      differentiate(rule);
      if (request_.keep_trajectory) {
        steps_.push_back({place_, state.time, rule, system.heads(), system.holds(), state.own});
      }
      if (ends_step) solution_.steps.push_back(state.time);
      timeline_.add(state.time, ends_step);
      recorder_.record(state, sensitivities_, timeline_, ends_step);
    };
  }

  TwoStage::Trials trials() {
    const auto follow = [this](const StepRule& rule) {
      for (Sensitivity& batch : sensitivities_) batch.remember();
      differentiate(rule);
    };
    return {follow, [this] { std::ranges::for_each(sensitivities_, &Sensitivity::go_back); }};
  }

  const Problem& problem_;
  const ExtendedRequest& request_;
  const Options& options_;
  const Medium medium_;
  Integrator integrator_;
  std::vector<Sensitivity> sensitivities_;
  ExtendedSolution solution_;
  Timeline timeline_;
  Recorder recorder_;
  std::vector<Trajectory::Step> steps_;
  Bdf2 bdf2_;
  TwoStage two_stage_;
  std::vector<Condition> room_;
  std::pair<std::size_t, std::size_t> place_{};  // the stage, and the record there
  int records_ = 0;                              // that have ended
  double length_ = 0.0;                          // of the next step that a record tries
};

}  // namespace

ExtendedSolution simulate_extended(const Problem& problem, const ExtendedRequest& request,
                                   const Options& options) {
  validate(problem);
  validate(request, problem);
  require(options.tolerance > 0.0, "the tolerance must be positive");
  require(options.linear_method != LinearMethod::cg || request.columns() == 0 ||
              std::ranges::none_of(problem.soils, &Soil::has_hysteresis),
          "derivatives under hysteresis need Newton's method; do not use cg");

  if (request.keep_trajectory && options.step_tolerance > 0.0 &&
      std::ranges::any_of(problem.stages, &Stage::is_record)) {
    Options fixed = options;
    fixed.step_tolerance = 0.0;
    return Run(with_chosen_steps(problem, options), request, fixed).solve();
  }
  return Run(problem, request, options).solve();
}

Solution simulate(const Problem& problem, const Request& request, const Options& options) {
  return simulate_extended(problem, {request}, options);
}

}  // namespace pyhydro
