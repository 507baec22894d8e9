// Water that is poured onto a patch, and whose level falls as the soil takes it in.
//
// The level is an unknown of the system, and the nodes of the patch are held at it. In the step in
// which the water runs out, that unknown falls below zero, to the head at which the soil takes just
// what was left. After that the patch is closed.
#pragma once

#include "flow/system.hpp"

namespace pyhydro::processes {

class FallingLevel final : public Process {
  using Kind = Condition::Kind;

 public:
  using Process::Process;

  static Role role(Kind kind) {
    return kind == Kind::pour || kind == Kind::fill ? Role::holds_heads : Role::none;
  }

  static void check(const Condition& condition, const Patch&) {
    const std::vector<double>& values = condition.values;
    require(values.size() == 2 && values[0] >= 0.0 && std::isfinite(values[0] + values[1]),
            "a pour needs a depth of zero or more, and its time");
  }

  static void check_reservoir(const Problem& problem) {
    const auto [patch, area] = problem.reservoir;
    require(area == 0.0 || (area > 0.0 && std::isfinite(area) && patch >= 0 &&
                            patch < std::ssize(problem.patches)),
            "a reservoir needs a patch and a positive cross-section");
  }

  int unknowns() const override { return area() > 0.0; }
  int own_size() const override { return unknowns() * kOwn; }

  bool configure(const std::vector<Condition>& conditions, const Roots&,
                 Boundary& boundary) override {
    sites_.clear();
    for (const Boundary::Claim& claim : boundary.claims) {
      if (role(conditions[claim.patch].kind) != Role::none) sites_.push_back(claim);
    }
    if (sites_.empty()) return false;
    require(unknowns() > 0 && role(conditions[patch()].kind) != Role::none,
            "water can be poured only where the problem has its reservoir");
    pour_ = conditions[patch()];
    return true;
  }

  // A host may begin one stage several times, so each pour is known by its time.
  void begin_stage(State& state) override {
    keeps_water_ = true;
    if (unknowns() == 0) return;
    Past<double>& latest = own(state)[kLatestPour];
    if (!sites_.empty() && has_poured(state) && latest.last == pour_.values[1]) return;
    keeps_water_ = !sites_.empty() && pour_.kind == Kind::pour;
    double& water = own(state)[kWater].last;
    water = (keeps_water_ ? water : 0.0) + (sites_.empty() ? 0.0 : area() * pour_.values[0]);
    state.water[place().row].last = water;
    state.head[place().row] = water / area();
    latest = sites_.empty() ? Past<double>{} : Past<double>{pour_.values[1], 1.0};
  }

  void begin_stage_tangent(Tangent& tangent) const override {
    if (!keeps_water_) tangent.water[place().row].last = {};
  }

  void begin_stage_adjoint(Adjoint& adjoint) const override {
    if (!keeps_water_) adjoint.water[place().row].last = 0.0;
  }

  bool can_follow(const State& state, double momentum) const override {
    return own(state)[kWater].history({0.0, momentum}) >= 0.0;
  }

  // Soil under pressure fills an empty reservoir again.
  void begin_step(const State& state, const StepRule& rule, double) override {
    const auto has_pressure = [&](const Boundary::Claim& site) {
      return site.patch == patch() && state.head[site.node] > 0.0;
    };
    is_open_ = own(state)[kWater].history(rule) != 0.0 || std::ranges::any_of(sites_, has_pressure);
  }

  void constrain(std::vector<double>& head, const std::vector<double>&) const override {
    if (!is_open_) return;
    for (const Boundary::Claim& site : sites_) head[site.node] = head[place().row];
  }

  void assemble(System& system) override {
    if (!is_open_) return;
    const int row = place().row;
    const double level = system.head(row);
    if (level >= 0.0) system.add_storage(row, area() * level, area());
    // An empty reservoir has no term of its own, and yet its row is an equation.
    system.add_outflow(row, 0.0, kTrace * area());
    for (const Boundary::Claim& site : sites_) {
      system.hold({site.node, site.patch, row, site.patch == patch() ? row : -1});
    }
  }

  bool converged(const System& system, const std::vector<double>& change, double) const override {
    const double level = system.head(place().row);
    return (level >= 0.0) == (level + change[place().row] >= 0.0);
  }

  void commit(const System&, const StepRule&, const std::vector<double>&, State& state) override {
    own(state)[kWater] = state.water[place().row];
  }

  void report(const State& state, Balance& totals, Balance& rates) const override {
    if (unknowns() == 0 || !has_poured(state)) return;
    totals.ponded += own(state)[kWater].last;
    rates.ponded -= state.rate[patch()];
  }

 private:
  /// Its block: a copy of its water, which the adjoint recalls; and the time of the latest pour,
  /// with whether there has been one.
  enum { kWater, kLatestPour, kOwn };
  static constexpr double kTrace = 1e-30;

  /// Whether the patch is under a pour that has been made.
  bool has_poured(const State& state) const { return own(state)[kLatestPour].before_last != 0.0; }
  int patch() const { return medium().problem().reservoir.patch; }
  double area() const { return medium().problem().reservoir.area; }

  std::vector<Boundary::Claim> sites_;
  Condition pour_;
  bool keeps_water_ = true;  // whether this stage began with the water that the last one left
  bool is_open_ = false;     // whether water passes the patch in this step
};

}  // namespace pyhydro::processes
