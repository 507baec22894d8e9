#include "pyhydro/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "flow/balance.hpp"
#include "flow/saved_state.hpp"
#include "flow/steps/doubling.hpp"
#include "flow/steps/two_stage.hpp"
#include "flow/validate.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

// Under weather, the tolerance of Newton's method.
constexpr double kNewtonPerError = 1.0, kLoosestNewton = 1e-3;

/// Sinks enter as a flux through one more patch, which has each cell's volume for an area.
Problem with_sink_patch(Problem problem) {
  validate(problem);
  Patch& sinks = problem.patches.emplace_back();
  for (const Cell& cell : problem.network->cells) {
    sinks.faces.push_back({static_cast<int>(sinks.faces.size()), 0, cell.volume, 0.0});
  }
  for (Stage& stage : problem.stages) stage.conditions.emplace_back();
  return problem;
}

}  // namespace

struct Stepper::Model {
  Model(Problem given, StepperOptions chosen)
      : problem(std::move(given)),
        choices(std::move(chosen)),
        options{.linear_method = choices.linear_method,
                .poll = choices.poll,
                .portable = choices.portable},
        medium(problem, Cpu(options.portable), true),
        integrator(medium, options),
        doubling(integrator, choices.error),
        two_stage(integrator),
        controls{.set = Controls::Set(problem.patches.size()),
                 .in_force = std::vector<Condition>(problem.patches.size()),
                 .roots = problem.roots} {
    integrator.begin_stage(controls.in_force, controls.roots);
    apply_conditions();
  }

  int sink_patch() const { return static_cast<int>(problem.patches.size()) - 1; }

  void require_patch(int patch) const {
    require(patch >= 0 && patch < sink_patch(), "there is no patch of that number");
  }

  /// Puts the conditions that hold from now on in force, and returns when they next change.
  double apply_conditions() {
    const auto has_ended = [&](const Stage& s) { return s.steps.back() <= controls.time; };
    const auto& stages = problem.stages;
    const auto stage = std::partition_point(stages.begin(), stages.end(), has_ended);
    std::vector<Condition> wanted(problem.patches.size());
    if (!stages.empty()) wanted = (stage == stages.end() ? stages.back() : *stage).conditions;
    for (std::size_t patch = 0; patch < wanted.size(); ++patch) {
      // After the last stage, a head stays where it came to.
      if (stage == stages.end() && wanted[patch].slope != 0.0) {
        const double rise = std::exchange(wanted[patch].slope, 0.0) * stages.back().steps.back();
        for (double& value : wanted[patch].values) value += rise;
      }
      if (controls.set[patch]) wanted[patch] = *controls.set[patch];
      if (wanted[patch].kind != controls.in_force[patch].kind) step_length = 0.0;
    }
    if (wanted != controls.in_force) {
      controls.in_force = std::move(wanted);
      integrator.begin_stage(controls.in_force, controls.roots);
    }
    return stage == stages.end() ? std::numeric_limits<double>::infinity() : stage->steps.back();
  }

  void advance(double time) {
    const auto is_series = [](const Condition& c) {
      return c.kind == Condition::Kind::weather || c.slope != 0.0;
    };
    if (!std::ranges::any_of(controls.in_force, is_series))
      return doubling.advance(time, step_length);
    const double tolerance = std::min(kNewtonPerError * choices.error, kLoosestNewton);
    two_stage.advance(time, tolerance, choices.error, step_length);
  }

  const Problem problem;
  const StepperOptions choices;
  const Options options;
  const Medium medium;
  Integrator integrator;
  Doubling doubling;
  TwoStage two_stage;
  Controls controls;
  double step_length = 0.0;  // of the next to try; zero when nothing is known
};

Stepper::Stepper(Problem problem, StepperOptions options) {
  require(options.error >= 1e-8 && options.error <= 1.0, "the error must be from 1e-8 to 1");
  model_ = std::make_unique<Model>(with_sink_patch(std::move(problem)), std::move(options));
}

Stepper::Stepper(const Stepper& other)
    : model_(std::make_unique<Model>(other.model_->problem, other.model_->choices)) {
  restore(other.save());
}

Stepper& Stepper::operator=(const Stepper& other) {
  Stepper copy(other);
  std::swap(model_, copy.model_);
  return *this;
}

Stepper::~Stepper() = default;

void Stepper::set_condition(int patch, Condition condition) {
  model_->require_patch(patch);
  validate(condition, model_->problem.patches[patch]);
  require_roots_for(condition, model_->controls.roots);
  model_->controls.set[patch] = std::move(condition);
}

void Stepper::set_roots(Roots roots) {
  validate(roots, network());
  require(!roots.shares.empty(), "roots need a finite share for each node, of zero or more");
  model_->controls.roots = std::move(roots);
  model_->integrator.begin_stage(model_->controls.in_force, model_->controls.roots);
}

void Stepper::release(int patch) {
  model_->require_patch(patch);
  model_->controls.set[patch].reset();
}

void Stepper::set_sinks(std::span<const double> rates) {
  require(rates.size() == 1 || rates.size() == heads().size(), "give one sink, or one per node");
  Condition flux{Condition::Kind::flux, {}};
  for (const Cell& cell : network().cells) {
    flux.values.push_back(-rates[rates.size() == 1 ? 0 : cell.node]);
    require(std::isfinite(flux.values.back()), "sinks must be finite");
  }
  model_->controls.set[model_->sink_patch()] = std::move(flux);
}

void Stepper::advance(double time) {
  Model& model = *model_;
  double& now = model.controls.time;
  require(time >= now && std::isfinite(time), "the time must be finite, and cannot go backwards");
  while (now < time) {
    const double until = std::min(time, model.apply_conditions());
    try {
      model.advance(until);
    } catch (...) {
      now = std::max(now, model.integrator.state().time);
      throw;
    }
    now = until;
  }
}

double Stepper::time() const { return model_->controls.time; }
const Network& Stepper::network() const { return model_->medium.network(); }
std::span<const double> Stepper::heads() const {
  return std::span(model_->integrator.state().head).first(model_->medium.nodes());
}

std::vector<double> Stepper::water_contents() const {
  return pyhydro::water_contents(model_->medium, model_->integrator.state());
}

double Stepper::rate(int patch) const { return read({Gauge::Kind::rate, patch, {}, {}}); }
double Stepper::volume(int patch) const { return read({Gauge::Kind::volume, patch, {}, {}}); }
double Stepper::sink_volume() const { return 0.0 - model_->integrator.state().volume.back().last; }

Balance Stepper::balance() const {
  return balances(model_->integrator.system(), model_->integrator.state()).totals;
}

Balance Stepper::balance_rates() const {
  return balances(model_->integrator.system(), model_->integrator.state()).rates;
}

double Stepper::read(const Gauge& gauge) const {
  const bool on_patch = gauge.kind == Gauge::Kind::volume || gauge.kind == Gauge::Kind::rate;
  if (on_patch) model_->require_patch(gauge.patch);
  validate(gauge.stencil, network());
  return pyhydro::read(gauge, model_->medium, model_->integrator.state());
}

double Stepper::mass_balance_error() const {
  return pyhydro::mass_balance_error(model_->medium, model_->integrator.state());
}

int Stepper::cuts() const { return model_->integrator.cuts(); }

std::vector<double> Stepper::save() const {
  const Model& model = *model_;
  return pack(model.integrator.system(),
              {model.integrator.state(), model.controls, model.step_length});
}

void Stepper::restore(std::span<const double> saved) {
  Model& model = *model_;
  Snapshot snapshot = unpack(model.integrator.system(), saved);
  model.controls = std::move(snapshot.controls);
  model.step_length = snapshot.step_length;
  model.integrator.begin_stage(model.controls.in_force, model.controls.roots);
  model.integrator.state() = std::move(snapshot.state);
}

}  // namespace pyhydro
