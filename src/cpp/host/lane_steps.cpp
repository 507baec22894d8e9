#include "host/lane_steps.hpp"

#include <array>
#include <optional>

#include "flow/processes/pond.hpp"
#include "flow/processes/weather.hpp"
#include "host/lane_equations.hpp"

namespace pyhydro {
namespace {

// The last update may be this many times as large as in a Stepper; K and the processes keep their
// limits. What is left is of second order in it. That saves about a sixth of the iterations, and
// changes a year's flows by less than 1e-4 of the rain.
constexpr double kOfUpdates = 20.0;

/// All of a state but its nodes.
void copy_accounts(const State& from, State& to) {
  to.time = from.time;
  to.rate = from.rate;
  to.volume = from.volume;
  to.own = from.own;
  to.flows = from.flows;
  to.totals = from.totals;
}

/// Takes one lane through the steps of TwoStage, an iteration at a time, and keeps its accounts.
class Lane {
 public:
  enum class Outcome { goes_on, arrived, failed };

  LaneSpan span;
  bool is_busy = false;

  void begin(int index, const StepperOptions& options, LaneEquations& equations,
             LaneEquations::Settings& settings) {
    lane_ = index, equations_ = &equations, settings_ = &settings;
    tolerance_ = newton_tolerance(options);
    const LaneLayout& layout = *span.layout;
    const Condition& top = span.conditions[layout.top];
    rain_ = layout.area * top.values[0];
    surface_ = {0, layout.top, top.weather.ponding, top.weather.min_head,
                layout.area * top.weather.evaporation};
    allowed_ = two_stage::allowed(options.error, span.host->medium.pore_space(), layout.area);
    const auto& [state, controls, step_length] = *span.snapshot;
    length_ = kinds_differ(span.conditions, controls.in_force) ? 0.0 : step_length;
    copy_accounts(state, accounts_);
    accounts_.last_step = 0.0;
    accounts_.own[layout.pond_growth] = {};
    controller_.emplace(two_stage::kRules, accounts_, span.until, length_);
    equations.load(index, span);
    state_head_ = state.head[0];
    move_ = Move::starts_again;
    outcome_ = propose() ? Outcome::goes_on : Outcome::arrived;
    has_stepped_ = false;
  }

  /// Completes the top node's equation, and solves it.
  void close(LaneEquations::Top& top) {
    const int k = lane_;
    head_ = top.head.lane[k];
    covered_ = surface_.max_head > 0.0 && head_ >= 0.0 ? span.layout->area : 0.0;
    top.water.lane[k] += covered_ * head_;
    top.capacity.lane[k] += covered_;
    diagonal_ = top.diagonal.lane[k] += rule_.gamma * covered_;
    residual_ = top.residual.lane[k] + rule_.gamma * covered_ * head_ - rain_;
    is_held_ = surface_.is_held(head_, residual_);
    evaporation_ = surface_.meets_demand(head_, residual_) ? surface_.demand : 0.0;
    residual_ += evaporation_ + top.by_lower.lane[k] * top.offset.lane[k];
    const double pivot =
        (1.0 + newton_rules::kTrace) * diagonal_ + top.by_lower.lane[k] * top.factor.lane[k];
    top.change.lane[k] = change_ = is_held_ ? 0.0 : -residual_ / pivot;
    top.scale.lane[k] = rain_;
  }

  /// Decides what follows the update.
  void judge(const LaneEquations::Update& update, LaneEquations::Moves& moves) {
    using namespace newton_rules;
    const int k = lane_, iteration = iteration_++;
    if (update.converged.lane[k] && surface_.converged(head_, change_, diagonal_, limits_.easing)) {
      commit(update);
      is_second_ ? end_step(update) : end_stage(update);
    } else if (iteration_ < patience_ * kMaxIterations && update.misplaced.lane[k] < kOverflow) {
      move_ = Move::iterates;
      is_monotone_ = iteration_ >= kExactIterations && !update.is_near.lane[k];
      moves.damps.lane[k] = -(iteration >= kUndampedIterations);
      moves.restarts_damping.lane[k] = -restarts_damping(iteration);
    } else {
      start_again(controller_->judge(std::nullopt));
    }
    moves.iterates.lane[k] = -(move_ == Move::iterates);
    moves.ends_stage.lane[k] = -(move_ == Move::ends_stage);
    moves.ends_step.lane[k] = -(move_ == Move::ends_step);
    moves.starts_again.lane[k] = -(move_ == Move::starts_again);
    moves.gamma.lane[k] = rule_.gamma;
    moves.momentum.lane[k] = rule_.momentum;
    moves.ratio.lane[k] = rule_.ratio;
  }

  /// After the move, this prepares the next iteration, or hands the state back.
  Outcome settle() {
    const int k = lane_;
    if (move_ == Move::ends_step) equations_->set_starting_top_head(k, state_head_);
    if (outcome_ == Outcome::arrived) arrive();
    if (outcome_ != Outcome::goes_on) return outcome_;
    double head = equations_->top_head(k);
    if (move_ != Move::iterates) {
      surface_.begin_step(head_ = state_head_, rule_);
      if (rule_.ratio == 0.0) head = state_head_;
    }
    equations_->set_top_head(k, surface_.constrained(head, head_));
    limits_.ease(iteration_);
    settings_->gamma.lane[k] = rule_.gamma;
    settings_->of_conductivity.lane[k] = limits_.of_conductivity;
    settings_->easing.lane[k] = limits_.easing;
    settings_->is_monotone.lane[k] = -is_monotone_;
    settings_->is_fresh.lane[k] = -(move_ == Move::starts_again);
    return outcome_;
  }

 private:
  enum class Move { iterates, ends_stage, ends_step, starts_again };

  bool propose() {
    const std::optional<Proposal> proposal = controller_->propose();
    if (!proposal) {
      rule_.momentum = rule_.ratio = 0.0;
      return false;
    }
    copy_accounts(accounts_, before_);
    end_ = proposal->end, patience_ = proposal->patience, is_second_ = false;
    begin_solve(two_stage::first_rule(accounts_.last_step, end_ - before_.time));
    return true;
  }

  void begin_solve(const StepRule& rule) {
    rule_ = rule;
    iteration_ = 0;
    limits_ = newton_rules::Limits(tolerance_);
    is_monotone_ = false;
  }

  /// The flows are those that Atmosphere, Pond, RootUptake and FreeDrainage commit.
  void commit(const LaneEquations::Update& update) {
    const LaneLayout& layout = *span.layout;
    const double held = is_held_ ? residual_ : 0.0;
    auto& flows = accounts_.flows = {};
    flows[State::kRain] = rain_;
    flows[State::kInterception] = layout.area * span.conditions[layout.top].weather.interception;
    flows[State::kEvaporation] = evaporation_;
    flows[State::kTranspiration] = update.uptake.lane[lane_];
    flows[processes::SurfaceNode::account(head_)] -= held;
    double& growth = accounts_.own[layout.pond_growth].last;
    growth = processes::Pond::grow(accounts_.own[layout.pond],
                                   covered_ * std::max(head_ + change_, 0.0), rule_);
    accounts_.rate[layout.top] = rain_ - evaporation_ + held - growth;
    accounts_.rate[layout.bottom] = -update.drainage.lane[lane_];
    add_up(accounts_, rule_, [&](int patch) { return patch == layout.top; });
    state_head_ = surface_.constrained(equations_->advanced_top_head(lane_, *settings_), head_);
  }

  void end_stage(const LaneEquations::Update& update) {
    const double start = before_.time;
    begin_solve(two_stage::second_rule(start, end_ - start, !update.runs_dry.lane[lane_]));
    is_second_ = true;
    move_ = Move::ends_stage;
  }

  void end_step(const LaneEquations::Update& update) {
    const double in_nodes = 0.5 * update.misplaced.lane[lane_];
    const Verdict verdict =
        controller_->judge((in_nodes + two_stage::misplaced(accounts_, before_)) / allowed_);
    if (verdict != Verdict::accept) return start_again(verdict);
    accounts_.time = end_;
    accounts_.last_step = end_ - before_.time;
    move_ = Move::ends_step;
    has_stepped_ = true;
    if (!propose()) outcome_ = Outcome::arrived;
  }

  void start_again(Verdict verdict) {
    copy_accounts(before_, accounts_);
    accounts_.last_step = 0.0;
    state_head_ = equations_->starting_top_head(lane_);
    move_ = Move::starts_again;
    if (verdict == Verdict::give_up || !propose()) outcome_ = Outcome::failed;
  }

  void arrive() {
    auto& [state, controls, step_length] = *span.snapshot;
    if (has_stepped_) equations_->unload(lane_, span);
    copy_accounts(accounts_, state);
    state.stage_start = state.time;
    controls.time = span.until;
    controls.in_force = span.conditions;
    step_length = length_;
  }

  int lane_ = 0;
  LaneEquations* equations_ = nullptr;
  LaneEquations::Settings* settings_ = nullptr;

  // Of the span.
  processes::SurfaceNode surface_{};
  double tolerance_ = 0.0, allowed_ = 0.0, rain_ = 0.0, length_ = 0.0;
  std::optional<Adaptive> controller_;
  State accounts_;
  double state_head_ = 0.0;  // of the top node, after the last stage
  bool has_stepped_ = false;
  Outcome outcome_ = Outcome::goes_on;

  // Of the step.
  State before_;
  double end_ = 0.0;
  int patience_ = 1;
  bool is_second_ = false;
  StepRule rule_;

  // Of the iteration, with the terms of the top node.
  int iteration_ = 0;
  newton_rules::Limits limits_;
  Move move_ = Move::iterates;
  bool is_monotone_ = false, is_held_ = false;
  double head_ = 0.0, change_ = 0.0, residual_ = 0.0, diagonal_ = 0.0;
  double covered_ = 0.0, evaporation_ = 0.0;
};

}  // namespace

void advance_in_lanes(const StepperOptions& options, int most_nodes, const Refill& refill) {
  const double tolerance = kOfUpdates * newton_tolerance(options);
  std::optional<LaneEquations> equations;
  LaneEquations::Settings settings;
  std::array<Lane, kLanes> lanes;
  const auto fill = [&](int k, Lane::Outcome last) {
    Lane& lane = lanes[k];
    while (last != Lane::Outcome::goes_on &&
           (lane.is_busy = refill(k, lane.span, last == Lane::Outcome::failed))) {
      if (!equations) equations.emplace(most_nodes, tolerance, Cpu(options.portable));
      lane.begin(k, options, *equations, settings);
      last = lane.settle();
    }
  };
  for (int k = 0; k < kLanes; ++k) fill(k, Lane::Outcome::arrived);
  while (std::ranges::any_of(lanes, &Lane::is_busy)) {
    LaneEquations::Top& top = equations->eliminate(settings);
    for (Lane& lane : lanes) {
      if (lane.is_busy) lane.close(top);
    }
    const LaneEquations::Update update = equations->substitute(settings);
    LaneEquations::Moves moves;
    for (Lane& lane : lanes) {
      if (lane.is_busy) lane.judge(update, moves);
    }
    equations->move(settings, moves);
    for (int k = 0; k < kLanes; ++k) {
      if (lanes[k].is_busy) fill(k, lanes[k].settle());
    }
  }
}

}  // namespace pyhydro
