#include "flow/integrator.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>

#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

// Limits on the splitting of one planned step.
constexpr std::size_t kMaxCutDepth = 12;
constexpr double kShortestShare = 1.0 / 100.0;
constexpr int kMaxCutsPerStep = 400;

// Ten times the suction of oven-dry soil.
constexpr double kImpossibleSuction = 1e8;

const char* reason_for(Newton::Outcome outcome) {
  if (outcome == Newton::Outcome::overfull) {
    return "the soil is full, and a flux boundary forces in more water than can leave; reduce the "
           "flux, or give a head or a seepage face";
  }
  if (outcome == Newton::Outcome::linear_failure) {
    return "the linear equations could not be solved; check the mesh there, or try another linear "
           "solver";
  }
  return "the iteration does not converge even with much shorter steps; check that the soil can "
         "take the boundary conditions, and refine the mesh there";
}

}  // namespace

Integrator::Integrator(const Medium& medium, const Options& options, std::vector<int> watched_cells)
    : medium_(&medium),
      equations_(medium),
      newton_(equations_, options),
      control_(options.step_tolerance, std::move(watched_cells)),
      history_(medium.nodes()) {
  state_.head = medium.initial_head();
  state_.stored = medium.initial_stored();
  state_.water.resize(medium.nodes());
  state_.trend = {equations_.samples, equations_.samples};
  for (std::size_t c = 0; c < medium.cells().size(); ++c) {
    state_.water[medium.cells()[c].node].last += medium.cells()[c].volume * state_.stored[c];
  }
  state_.rate.resize(medium.problem().patches.size());
  state_.volume.resize(medium.problem().patches.size());
}

void Integrator::begin_stage(const std::vector<Condition>& conditions, const Roots& roots) {
  spilled_ = equations_.boundary.ponds(state_.head);
  equations_.boundary.assign(*medium_, conditions, roots);
  if (state_.time == 0.0) {
    fill_ponds();
  } else {
    spill_ponds();
  }
  state_.last_step = 0.0;
  state_.stage_start = state_.time;
  state_.root_time = {};
  control_.restart();
}

// A positive head at the surface is water that stands on it. The conditions may be set several
// times before the first step.
void Integrator::fill_ponds() {
  const auto add = [&](const Boundary::Pond& pond, double sign) {
    const double water = sign * pond.area * state_.head[pond.node];
    state_.water[pond.node].last += water;
    state_.initial_ponds += water;
  };
  for (const Boundary::Pond& pond : std::exchange(spilled_, {})) add(pond, -1.0);
  state_.head = medium_->initial_head();
  for (const Boundary::Pond& pond : equations_.boundary.ponds(state_.head)) {
    double& head = state_.head[pond.node];
    head = std::min(head, equations_.boundary.pond_limit(pond.node));
    add(pond, 1.0);
  }
}

// What the new conditions cannot hold runs off at once. Within a step, the method would take that
// jump for a trend, and go on to draw water from the soil.
void Integrator::spill_ponds() {
  const Boundary& boundary = equations_.boundary;
  std::erase_if(spilled_, [&](const Boundary::Pond& pond) {
    return state_.head[pond.node] <= boundary.pond_limit(pond.node);
  });
  for (const auto [node, patch, area] : spilled_) {
    const double water = area * (state_.head[node] - boundary.pond_limit(node));
    state_.head[node] = boundary.pond_limit(node);
    state_.water[node].last -= water;
    state_.volume[patch].last -= water;
    state_.totals[State::kInfiltration].last -= water;
    state_.totals[State::kRunoff].last += water;
  }
}

void Integrator::step_to(double time, double tolerance, const Listener& on_step) {
  std::vector<double> postponed;  // the ends of steps that were halved
  const double planned = std::sqrt(time - state_.stage_start) - state_.root_time.last;
  for (int cuts = 0;;) {
    const double root = std::sqrt(time - state_.stage_start);
    const StepRule rule =
        StepRule::between(state_.root_time.before_last, state_.root_time.last, root);
    const bool extrapolate = state_.root_time.before_last > 0.0;
    // A pressure front through soil with no room to store water is no nearer for a shorter step.
    const int patience = 1 + static_cast<int>(postponed.size());
    const double middle = state_.stage_start + std::pow(0.5 * (state_.root_time.last + root), 2);
    if (converges(rule, time, tolerance, extrapolate, patience)) {
      gather_rates();
      const bool smooth = control_.is_smooth(equations_, rates_, rule, root);
      if (smooth || root - state_.root_time.last < kShortestShare * planned ||
          !(middle > state_.time)) {
        accept(rule, time);
        state_.root_time.push(root);
        require_water_left();
        on_step(rule);
        if (postponed.empty()) return;
        time = postponed.back();
        postponed.pop_back();
        continue;
      }
    } else {
      ++cuts_;
      if (postponed.size() >= kMaxCutDepth || ++cuts > kMaxCutsPerStep || !(middle > state_.time)) {
        fail();
      }
    }
    postponed.push_back(std::exchange(time, middle));
  }
}

bool Integrator::try_step(const StepRule& rule, double time, double tolerance, int patience) {
  if (!converges(rule, time, tolerance, rule.ratio > 0.0, patience)) return false;
  gather_rates();
  accept(rule, time);
  require_water_left();
  return true;
}

bool Integrator::converges(const StepRule& rule, double time, double tolerance, bool extrapolate,
                           int patience) {
  outcome_ = attempt(rule, time, tolerance, extrapolate, patience);
  if (outcome_ != Newton::Outcome::converged && extrapolate) {
    outcome_ = attempt(rule, time, tolerance, false, patience);
  }
  return outcome_ == Newton::Outcome::converged;
}

Newton::Outcome Integrator::attempt(const StepRule& rule, double time, double tolerance,
                                    bool extrapolate, int patience) {
  equations_.boundary.begin_step(time, state_.head, rule.momentum > 0.0);
  newton_.set_step(rule.gamma);
  trial_ = state_.head;
  medium_->cpu().run([&] {
    for (std::size_t node = 0; node < history_.size(); ++node)
      history_[node] = state_.water[node].history(rule);
    for (int node = 0, nodes = medium_->nodes(); extrapolate && node < nodes; ++node) {
      const Sample last = state_.trend.last[node], before = state_.trend.before_last[node];
      trial_[node] = extrapolated_head(medium_->table_of(node), before, last, rule.ratio,
                                       newton_.wetness(node));
    }
  });
  equations_.boundary.impose(trial_, state_.head);
  return newton_.solve(trial_, history_, tolerance, patience);
}

void Integrator::gather_rates() {
  rates_.assign(state_.rate.size(), 0.0);
  for (const auto& source : equations_.boundary.sources) rates_[source.patch] += source.rate;
  for (const auto& outlet : equations_.boundary.outlets) {
    rates_[outlet.patch] -= outlet.area * equations_.samples[outlet.face.cell].conductivity;
  }
  for (std::size_t k = 0; k < equations_.evaporation.size(); ++k) {
    rates_[equations_.boundary.constraints[k].patch] -= equations_.evaporation[k];
  }
  equations_.add_inflows(equations_.residual, newton_.change(), rates_);
}

void Integrator::accept(const StepRule& rule, double time) {
  state_.time = time;
  const std::vector<double>& change = newton_.change();
  const Samples& samples = equations_.samples;
  for (std::size_t c = 0; c < samples.size(); ++c) {
    state_.stored[c] = samples[c].stored + samples[c].capacity * change[medium_->cells()[c].node];
  }
  for (int node = 0; node < medium_->nodes(); ++node) {
    state_.water[node].push(equations_.water[node] + equations_.capacity[node] * change[node]);
  }
  std::swap(state_.trend.last, state_.trend.before_last);
  state_.trend.last = samples;
  state_.head = trial_;
  newton_.advance(state_.head);

  state_.rate = rates_;
  control_.accept();
  for (std::size_t patch = 0; patch < state_.rate.size(); ++patch) {
    state_.volume[patch].integrate(rule, state_.rate[patch]);
  }
  keep_accounts(rule);
}

void Integrator::keep_accounts(const StepRule& rule) {
  const Boundary& boundary = equations_.boundary;
  const auto is_rained_on = [&](std::size_t patch) {
    return boundary.kinds[patch] == Condition::Kind::rain ||
           boundary.kinds[patch] == Condition::Kind::weather;
  };
  double runoff = 0.0, under_rain = 0.0, supplied = 0.0;
  for (std::size_t patch = 0; patch < rates_.size(); ++patch) {
    if (is_rained_on(patch)) {
      under_rain += rates_[patch];
    } else if (medium_->is_surface(patch)) {
      supplied += rates_[patch];
    }
  }
  if (boundary.rain != 0.0 || boundary.weather_area > 0.0) {
    equations_.for_each_inflow(equations_.residual, newton_.change(), [&](int node, double part) {
      if (is_rained_on(boundary.owner[node]) && trial_[node] >= 0.0) runoff -= part;
    });
  }
  const double stays = boundary.rain - runoff;
  const double evaporation = boundary.weather_area > 0.0 ? stays - under_rain : 0.0;
  state_.flows = {boundary.rain, runoff, under_rain + evaporation + supplied, evaporation,
                  equations_.uptake(newton_.change())};
  for (std::size_t k = 0; k < state_.flows.size(); ++k) {
    state_.totals[k].integrate(rule, state_.flows[k]);
  }
}

// The tables continue below theta_r, so a flux that takes too much would otherwise succeed.
void Integrator::require_water_left() const {
  for (const Boundary::Source& source : equations_.boundary.sources) {
    if (source.rate < 0.0 && state_.head[source.node] < -kImpossibleSuction) {
      fail(source.node,
           "a flux or a sink takes out more water than the soil can deliver; reduce it, or "
           "give a head there from this time on");
    }
  }
}

LinearSolver& Integrator::factors() {
  LinearSolver* solver = newton_.exact_factors(trial_, history_);
  if (!solver) fail(newton_.worst_node(), "the equations for the derivatives are singular");
  return *solver;
}

// Storage is taken from the final heads, so this checks them as well as the bookkeeping.
double Integrator::mass_balance_error() const {
  double gain = 0.0, shifted = 0.0, held = 0.0, crossed = 0.0;
  for (int c = 0; c < static_cast<int>(medium_->cells().size()); ++c) {
    const Cell& cell = medium_->cells()[c];
    const double stored = medium_->table_of(c).at(state_.head[cell.node]).stored;
    const double change = cell.volume * (stored - medium_->initial_stored()[c]);
    gain += change;
    shifted += std::abs(change);
    held += cell.volume * std::abs(stored);
  }
  for (const Past<double>& volume : state_.volume) {
    gain -= volume.last;
    crossed = std::max(crossed, std::abs(volume.last));
  }
  const double transpired = state_.totals[State::kTranspiration].last;
  gain += transpired;
  crossed = std::max({crossed, transpired, state_.totals[State::kEvaporation].last});
  // What a node holds beyond its soil's water stands on it.
  if (state_.totals[State::kRain].last != 0.0 || equations_.boundary.weather_area > 0.0 ||
      state_.initial_ponds != 0.0) {
    gain -= state_.initial_ponds;
    for (const Past<double>& water : state_.water) gain += water.last;
    for (std::size_t c = 0; c < state_.stored.size(); ++c) {
      gain -= medium_->cells()[c].volume * state_.stored[c];
    }
  }
  const double moved = std::max({crossed, shifted, 1e-6 * held});
  return moved > 0.0 ? std::abs(gain) / moved : 0.0;
}

void Integrator::fail() const { fail(newton_.worst_node(), reason_for(outcome_)); }

void Integrator::fail(int node, const char* reason) const {
  std::ostringstream message;
  message.precision(4);
  message << "the flow could not be solved beyond t = " << state_.time
          << " s, near x = " << medium_->network().x[node]
          << " cm, depth = " << medium_->network().depth[node] << " cm (head " << state_.head[node]
          << " cm): " << reason;
  throw SolveFailure(message.str());
}

}  // namespace pyhydro
