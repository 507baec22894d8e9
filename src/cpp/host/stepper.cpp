#include "pyhydro/stepper.hpp"

#include <cmath>
#include <utility>

#include "flow/balance.hpp"
#include "flow/validate.hpp"
#include "host/host_run.hpp"
#include "host/stepper_internals.hpp"
#include "host/water_contents.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro {

struct Stepper::Model : HostRun {
  using HostRun::HostRun;

  const Problem& problem() const { return host->problem; }
  const Medium& medium() const { return host->medium; }
  const State& state() const { return integrator().state(); }
  int sink_patch() const { return medium().boundaries(); }

  void require_patch(int patch) const {
    require(patch >= 0 && patch < sink_patch(), "there is no patch of that number");
  }
};

Stepper::Stepper(Problem problem, StepperOptions options) {
  SharedStages stages = prepare_for_host(problem);
  auto host = std::make_shared<const HostMedium>(std::move(problem), Cpu(options.portable));
  model_ = std::make_unique<Model>(std::move(host), std::move(stages), std::move(options));
}

Stepper::Stepper(const Stepper& other)
    : model_(std::make_unique<Model>(other.model_->host, other.model_->stages,
                                     other.model_->choices)) {
  model_->restore(other.model_->snapshot());
}

Stepper& Stepper::operator=(const Stepper& other) {
  Stepper copy(other);
  std::swap(model_, copy.model_);
  return *this;
}

Stepper::~Stepper() = default;

void Stepper::set_condition(int patch, Condition condition) {
  model_->require_patch(patch);
  validate(condition, model_->problem().patches[patch]);
  require_roots_for(condition, model_->controls.roots);
  const bool pours =
      condition.kind == Condition::Kind::pour || condition.kind == Condition::Kind::fill;
  require(!pours || model_->problem().reservoir.area > 0.0,
          "water can be poured only where the problem has its reservoir");
  model_->controls.set[patch] = std::move(condition);
}

void Stepper::set_roots(Roots roots) {
  validate(roots, network());
  require(!roots.shares.empty(), "roots need a finite share for each node, of zero or more");
  require(roots.compensation == 1.0 || model_->problem().roots.compensation < 1.0,
          "roots can compensate only if those of the experiment do; give it a compensation");
  model_->set_roots(std::move(roots));
}

void Stepper::set_heads(std::span<const double> heads) { model_->set_heads(heads); }

void Stepper::set_water_contents(std::span<const double> theta) {
  model_->set_water_contents(theta);
}

ThetaLimits Stepper::theta_limits() const {
  return pyhydro::theta_limits(model_->medium(), model_->state());
}

void Stepper::set_soils(std::vector<Soil> soils) {
  auto model = std::make_unique<Model>(model_->host->with_soils(std::move(soils), nullptr),
                                       model_->stages, model_->choices);
  model->take_over(*model_->host, model_->snapshot());
  model_ = std::move(model);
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

void Stepper::advance(double time) { model_->advance(time); }

double Stepper::time() const { return model_->controls.time; }
const Network& Stepper::network() const { return model_->medium().network(); }
std::span<const double> Stepper::heads() const {
  return std::span(model_->state().head).first(model_->medium().nodes());
}

std::vector<double> Stepper::water_contents() const {
  return pyhydro::water_contents(model_->medium(), model_->state());
}

double Stepper::rate(int patch) const { return read({Gauge::Kind::rate, patch, {}, {}}); }
double Stepper::volume(int patch) const { return read({Gauge::Kind::volume, patch, {}, {}}); }
double Stepper::sink_volume() const { return 0.0 - model_->state().volume.back().last; }
double Stepper::added_water() const { return model_->state().by_host.total(); }

Balance Stepper::balance() const {
  return balances(model_->host->processes, model_->state()).totals;
}

Balance Stepper::balance_rates() const {
  return balances(model_->host->processes, model_->state()).rates;
}

double Stepper::read(const Gauge& gauge) const {
  const bool on_patch = gauge.kind == Gauge::Kind::volume || gauge.kind == Gauge::Kind::rate;
  if (on_patch) model_->require_patch(gauge.patch);
  validate(gauge.stencil, network());
  return pyhydro::read(gauge, model_->medium(), model_->state());
}

double Stepper::mass_balance_error() const {
  return pyhydro::mass_balance_error(model_->medium(), model_->state());
}

std::vector<double> Stepper::save() const {
  return pack(model_->host->processes, model_->snapshot());
}

void Stepper::restore(std::span<const double> saved) {
  model_->restore(unpack(model_->host->processes, saved));
}

Problem StepperInternals::present_problem(const Stepper& stepper) {
  const Stepper::Model& model = *stepper.model_;
  const std::span<const double> heads = stepper.heads();
  Problem problem = model.problem();
  problem.patches.pop_back();
  problem.initial = {
      InitialState::Kind::head, {heads.begin(), heads.end()}, problem.initial.branch};
  problem.roots = model.controls.roots;
  std::vector<Condition> conditions;
  find_conditions(*model.stages, model.controls, conditions);
  conditions.pop_back();
  for (Condition& own : conditions) {
    for (double& value : own.values) value += own.slope * stepper.time();
    own.slope = 0.0;
  }
  problem.stages = {{conditions, {1.0}}};
  return problem;
}

int StepperInternals::cuts(const Stepper& stepper) { return stepper.model_->integrator().cuts(); }

}  // namespace pyhydro
