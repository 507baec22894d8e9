// Water that stands on the surface under weather, as deep as the head there.
//
// It is storage of the node beneath it. It has crossed the patch but has not entered the soil, so
// its growth is taken out of the patch's inflow.
#pragma once

#include "flow/system.hpp"

namespace pyhydro::processes {

class Pond final : public Process {
 public:
  Pond(const Medium& medium, Place place) : Process(medium, place) {
    for (int patch = 0; patch < medium.boundaries(); ++patch) {
      for (const Face& face : medium.faces(patch)) {
        sites_.push_back({medium.node_of(face), patch, face.area});
      }
    }
  }

  /// The water on each face of each boundary, and then the rate at which all of it grows.
  int own_size() const override { return static_cast<int>(sites_.size()) + 1; }

  bool configure(const std::vector<Condition>& conditions, const Roots&,
                 Boundary& boundary) override {
    const auto has_weather = [&](int p) { return conditions[p].kind == Condition::Kind::weather; };
    open_.clear();
    for (int k = 0; k < std::ssize(sites_); ++k) {
      Site& site = sites_[k];
      site.limit = 0.0;
      if (!has_weather(site.patch)) continue;
      site.owner = boundary.claims[boundary.claim_of[site.node]].patch;
      if (has_weather(site.owner)) site.limit = conditions[site.owner].weather.ponding;
      if (site.limit > 0.0) open_.push_back(k);
    }
    return !open_.empty();
  }

  // What the new conditions cannot hold runs off at once. Within a step, the method would take that
  // jump for a trend, and go on to draw water from the soil.
  void begin_stage(State& state) override {
    spilled_.clear();
    own(state)[sites_.size()] = {};
    if (state.time == 0.0) return fill(state);
    for (int k = 0; k < std::ssize(sites_); ++k) {
      const Site& site = sites_[k];
      if (own(state)[k].last <= site.area * site.limit) continue;
      spilled_.push_back(k);
      state.totals[State::kRunoff].last += set_water(k, site.area * site.limit, state);
      state.head[site.node] = site.limit;
    }
  }

  void follow_heads(State& state) const override {
    for (int k = 0; k < std::ssize(sites_); ++k) set_water(k, 0.0, state);
    for (int k : open_) {
      double& head = state.head[sites_[k].node];
      head = std::min(head, sites_[k].limit);
      set_water(k, sites_[k].area * std::max(head, 0.0), state);
    }
  }

  /// To this `water` over a step. Returns the rate.
  template <class T>
  static T grow(Past<T>& pond, const T& water, const StepRule& rule) {
    const T growth = rule.gamma * (water - pond.history(rule));
    pond.push(water);
    return growth;
  }

  void begin_stage_tangent(Tangent& tangent) const override {
    for (int k : spilled_) tangent.totals[State::kRunoff].last += set_water(k, Lanes{}, tangent);
  }

  void begin_stage_adjoint(Adjoint& adjoint) const override {
    for (int k : spilled_) own(adjoint)[k].last = -adjoint.water[sites_[k].node].last;
  }

  void assemble(System& system) override {
    for (int k : open_) {
      const double area = covered_area(system, k);
      system.add_storage(sites_[k].node, area * system.head(sites_[k].node), area);
    }
  }

  void commit(const System& system, const StepRule& rule, const std::vector<double>& change,
              State& state) override {
    double growth = 0.0;
    for (int k : open_) {
      const double depth = system.head(sites_[k].node) + change[sites_[k].node];
      growth += grow_to(k, covered_area(system, k) * std::max(depth, 0.0), rule, state);
    }
    own(state)[sites_.size()].last = growth;
  }

  void commit_tangent(const System& system, const StepRule& rule, Tangent& tangent) const override {
    for (int k : open_) {
      grow_to(k, covered_area(system, k) * tangent.head[sites_[k].node], rule, tangent);
    }
  }

  void commit_adjoint(const System& system, const StepRule& rule, Adjoint& adjoint) const override {
    for (int k : open_) {
      Past<double>& water = own(adjoint)[k];
      const double of_history = rule.gamma * adjoint.rate[sites_[k].owner];
      adjoint.head[sites_[k].node] += covered_area(system, k) * (water.last - of_history);
      water.step_back(rule, of_history);
    }
  }

  void report(const State& state, Balance& totals, Balance& rates) const override {
    for (std::size_t k = 0; k < sites_.size(); ++k) totals.ponded += own(state)[k].last;
    rates.ponded = own(state)[sites_.size()].last;
  }

 private:
  struct Site {
    int node;
    int patch;
    double area;
    int owner = 0;       ///< the patch that has claimed the node
    double limit = 0.0;  ///< how deep the water may stand
  };

  double covered_area(const System& system, int k) const {
    return system.head(sites_[k].node) >= 0.0 ? sites_[k].area : 0.0;
  }

  /// A positive initial head at the surface is water that stands on it.
  void fill(State& state) const {
    for (int k = 0; k < std::ssize(sites_) && state.by_host.changes == 0.0; ++k) {
      state.head[sites_[k].node] = medium().initial_head()[sites_[k].node];
    }
    follow_heads(state);
  }

  /// At once. Returns what is lost.
  template <class T>
  T set_water(int k, const T& water, Variables<T>& variables) const {
    const T lost = own(variables)[k].last - water;
    own(variables)[k].last = water;
    variables.water[sites_[k].node].last -= lost;
    return lost;
  }

  template <class T>
  T grow_to(int k, const T& water, const StepRule& rule, Variables<T>& variables) const {
    const T growth = grow(own(variables)[k], water, rule);
    variables.rate[sites_[k].owner] -= growth;
    return growth;
  }

  std::vector<Site> sites_;
  std::vector<int> open_;     // the sites on which water may stand in this stage
  std::vector<int> spilled_;  // those that lost water as it began
};

}  // namespace pyhydro::processes
