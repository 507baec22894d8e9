// Rain and evaporation at the surface.
//
// A node takes the net flux while its head is between two limits. At the upper one, what the soil
// cannot take runs off. At the lower one, it evaporates whatever the soil delivers. Plain rain is
// weather with no evaporation, and an upper limit of zero.
#pragma once

#include "flow/processes/drying.hpp"
#include "flow/processes/flux.hpp"
#include "flow/processes/seepage.hpp"

namespace pyhydro::processes {

/// One node under weather.
struct SurfaceNode {
  int node;
  int patch;
  double max_head;
  double min_head;
  double demand = 0.0;  ///< the potential evaporation, as a flow
  /// In the second stage of a step, evaporation may be negative to make up for too much in the
  /// first. Otherwise it only falls to zero, and the head may then pass `min_head`.
  bool may_condense = false;
  bool evaporates = false;  ///< whether it met its demand when it was last assembled

  void begin_step(double head, const StepRule& rule) {
    may_condense = rule.momentum > 0.0 && demand > 0.0 && head >= min_head;
  }

  /// A head that passes the lower limit stops there.
  double constrained(double head, double from) const {
    head = std::min(head, max_head);
    const bool stops = passes(from, head) || (may_condense && head < min_head);
    return demand != 0.0 && stops ? min_head : head;
  }

  /// The `residual` is the node's outflow without any evaporation.
  bool meets_demand(double head, double residual) const {
    return head > min_head || (head == min_head && -residual >= demand);
  }
  bool is_held(double head, double residual) const {
    if (meets_demand(head, residual)) return Seepage::seeps(head, residual + demand, max_head);
    return head == min_head && demand > 0.0 && (residual < 0.0 || may_condense);
  }

  bool converged(double head, double change, double diagonal, double easing) const {
    const double flow = std::abs(diagonal * change);
    if (demand == 0.0 || flow <= drying::kFlowError * easing * demand) return true;
    return !passes(head, head + change) && drying::is_nearly_linear(head, change, easing);
  }

  /// What leaves a held node runs off if the node is wet, and evaporates if it is dry.
  static State::Account account(double head) {
    return head >= 0.0 ? State::kRunoff : State::kEvaporation;
  }

  bool passes(double from, double to) const { return (from - min_head) * (to - min_head) < 0.0; }
};

class Atmosphere final : public Process {
  using Kind = Condition::Kind;
  using Site = SurfaceNode;

 public:
  using Process::Process;

  static Role role(Kind kind) {
    return kind == Kind::rain || kind == Kind::weather ? Role::holds_heads : Role::none;
  }

  static void check(const Condition& condition, const Patch& patch) {
    if (const Weather& weather = condition.weather; condition.kind == Kind::weather) {
      const auto is_size = [](double value) { return value >= 0.0 && std::isfinite(value); };
      require(is_size(weather.evaporation) && is_size(weather.transpiration) &&
                  is_size(weather.ponding) && std::ranges::all_of(condition.values, is_size),
              "rain, evaporation, transpiration and ponding must be finite, and zero or more");
      require(is_size(weather.interception) && is_size(weather.rooting),
              "interception and rooting must be finite, and zero or more");
      require(weather.min_head < 0.0 && weather.min_head >= -1e7,
              "the least head must be negative, and no drier than oven-dry soil (-1e7 cm)");
    }
    require_values(condition, patch);
  }

  static double suction(const Problem& problem) {
    const auto least = [](const Condition& own, double) { return -own.weather.min_head; };
    return std::max(largest_suction(problem, Kind::weather, least),
                    Flux::suction_under(problem, Kind::rain));
  }

  bool configure(const std::vector<Condition>& conditions, const Roots&,
                 Boundary& boundary) override {
    boundary_ = &boundary;
    sites_.clear();
    site_of_.assign(boundary.claims.size(), -1);
    for (const auto [node, patch, face] : boundary.claims) {
      const auto& [kind, values, weather, slope] = conditions[patch];
      if (role(kind) == Role::none) continue;
      site_of_[boundary.claim_of[node]] = static_cast<int>(sites_.size());
      sites_.push_back(
          {node, patch, kind == Kind::weather ? weather.ponding : 0.0, weather.min_head});
    }
    rain_ = interception_ = 0.0;
    faces_.clear();
    for (int patch = 0; patch < std::ssize(conditions); ++patch) {
      if (role(conditions[patch].kind) == Role::none) continue;
      boundary.is_surface[patch] = true;
      rain_ += Flux::add_sources(medium(), patch, conditions[patch], boundary);
      if (conditions[patch].kind != Kind::weather) continue;
      for (const Face& face : medium().faces(patch)) {
        const int site = site_at(medium().node_of(face));
        const bool dries = site >= 0 && conditions[sites_[site].patch].kind == Kind::weather;
        faces_.push_back({patch, medium().node_of(face), face.area, dries ? site : -1});
        interception_ += face.area * conditions[patch].weather.interception;
        if (!dries) continue;
        sites_[site].demand += face.area * conditions[patch].weather.evaporation;
        boundary.drying_area += face.area;
      }
    }
    return !sites_.empty() || rain_ != 0.0;
  }

  void begin_step(const State& state, const StepRule& rule, double) override {
    for (Site& site : sites_) site.begin_step(state.head[site.node], rule);
  }

  void constrain(std::vector<double>& heads, const std::vector<double>& from) const override {
    for (const Site& site : sites_) {
      heads[site.node] = site.constrained(heads[site.node], from[site.node]);
    }
  }

  void assemble(System& system) override {
    evaporation_ = 0.0;
    for (Site& site : sites_) {
      const double head = system.head(site.node), residual = system.residual[site.node];
      if ((site.evaporates = site.meets_demand(head, residual))) {
        system.add_inflow({site.patch, site.node, -site.demand});
        evaporation_ += site.demand;
      }
      if (site.is_held(head, residual)) system.hold({site.node, site.patch});
    }
  }

  bool converged(const System& system, const std::vector<double>& changes,
                 double easing) const override {
    return std::ranges::all_of(sites_, [&](const Site& site) {
      const int node = site.node;
      return site.converged(system.head(node), changes[node], system.matrix.diagonal[node], easing);
    });
  }

  void commit(const System& system, const StepRule&, const std::vector<double>& change,
              State& state) override {
    state.flows[State::kRain] += rain_;
    state.flows[State::kEvaporation] += evaporation_;
    state.flows[State::kInterception] += interception_;
    book_held(system, system.residual, change, state);
  }

  void assemble_tangent(const System&, Tangent& tangent) const override {
    if (tangent.forcing.is_zero()) return;
    for (const auto& [patch, node, area, site] : faces_) {
      const ForcingTangent::Rates& rates = tangent.forcing.patches[patch];
      const Lanes rain = area * rates.rain;
      tangent.residual[node] -= rain;
      tangent.rate[patch] += rain;
      tangent.flows[State::kRain] += rain;
      tangent.flows[State::kInterception] += area * rates.interception;
      if (site < 0 || !sites_[site].evaporates) continue;
      const Lanes demand = area * rates.evaporation;
      tangent.residual[node] += demand;
      tangent.rate[sites_[site].patch] -= demand;
      tangent.flows[State::kEvaporation] += demand;
    }
  }

  void commit_tangent(const System& system, const StepRule&, Tangent& tangent) const override {
    book_held(system, tangent.residual, tangent.head, tangent);
  }

 private:
  /// One under weather, with the site whose demand it adds to, or -1.
  struct Exposed {
    int patch;
    int node;
    double area;
    int site;
  };

  template <class T>
  void book_held(const System& system, const std::vector<T>& residual, const std::vector<T>& change,
                 Variables<T>& variables) const {
    const auto book = [&](int node, const T& inflow) {
      if (site_at(node) >= 0) variables.flows[Site::account(system.head(node))] -= inflow;
    };
    for (const System::Hold& hold : system.holds()) book(hold.node, residual[hold.node]);
    system.for_each_held_partial(
        [&](int node, int column, double value) { book(node, value * change[column]); });
  }

  /// For a node that some patch has claimed; -1 if that is under another condition.
  int site_at(int node) const { return site_of_[boundary_->claim_of[node]]; }

  const Boundary* boundary_ = nullptr;
  std::vector<Site> sites_;
  std::vector<int> site_of_;   // per claim
  double rain_ = 0.0;          // the flow that falls on all patches
  double interception_ = 0.0;  // and that which never reaches them
  std::vector<Exposed> faces_;
  double evaporation_ = 0.0;  // from the nodes that meet their demand
};

}  // namespace pyhydro::processes
