// A head that is given, or that stays as it was at the start.
#pragma once

#include "flow/system.hpp"

namespace pyhydro::processes {

class FixedHead final : public Process {
  using Kind = Condition::Kind;

 public:
  using Process::Process;

  static Role role(Kind kind) {
    return kind == Kind::head || kind == Kind::initial_head ? Role::holds_heads : Role::none;
  }

  static void check(const Condition& condition, const Patch& patch) {
    condition.kind == Kind::head ? require_values(condition, patch) : require_no_values(condition);
  }

  static double suction(const Problem& problem) {
    return largest_suction(problem, Kind::head, [](const Condition& head, double end) {
      return -std::ranges::min(head.values) - std::min(head.slope * end, 0.0);
    });
  }

  bool configure(const std::vector<Condition>& conditions, const Roots&,
                 Boundary& boundary) override {
    sites_.clear();
    for (const auto [node, patch, face] : boundary.claims) {
      const Condition& condition = conditions[patch];
      if (role(condition.kind) == Role::none) continue;
      const bool is_initial = condition.kind == Kind::initial_head;
      const double head =
          is_initial ? medium().initial_head()[node] : one_or_each(condition.values, face);
      sites_.push_back({node, patch, head, condition.slope, is_initial});
    }
    return !sites_.empty();
  }

  void begin_step(const State&, const StepRule&, double end) override { time_ = end; }

  void constrain(std::vector<double>& head, const std::vector<double>&) const override {
    for (const Site& site : sites_) head[site.node] = site.head + site.slope * time_;
  }

  void assemble(System& system) override {
    for (const Site& site : sites_) system.hold({site.node, site.patch});
  }

  // An initial head depends on the soil where the initial state is a water content.
  void assemble_tangent(const System&, Tangent& tangent) const override {
    for (const Site& site : sites_) {
      if (site.is_initial) tangent.held[site.node] = tangent.initial_head[site.node];
    }
  }

  void assemble_adjoint(const System&, Adjoint& adjoint) const override {
    for (const Site& site : sites_) {
      if (site.is_initial) adjoint.initial_head[site.node] += adjoint.held[site.node];
    }
  }

 private:
  struct Site {
    int node;
    int patch;
    double head;  ///< at time zero
    double slope;
    bool is_initial;
  };

  std::vector<Site> sites_;
  double time_ = 0.0;
};

}  // namespace pyhydro::processes
