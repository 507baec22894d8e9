// A seepage face: closed until the head reaches a limit, and then an outlet at that head.
#pragma once

#include "flow/system.hpp"

namespace pyhydro::processes {

class Seepage final : public Process {
  using Kind = Condition::Kind;

 public:
  using Process::Process;

  static Role role(Kind kind) { return kind == Kind::seepage ? Role::holds_heads : Role::none; }
  static void check(const Condition& condition, const Patch& patch) {
    require_values(condition, patch);
  }
  static double suction(const Problem& problem) {
    return largest_suction(problem, Kind::seepage, [](const Condition& face, double) {
      return -std::ranges::min(face.values);
    });
  }

  /// Whether a node is at its limit, and has water to spare there.
  static bool seeps(double head, double residual, double limit) {
    return head >= limit && residual <= 0.0;
  }

  bool configure(const std::vector<Condition>& conditions, const Roots&,
                 Boundary& boundary) override {
    sites_.clear();
    for (const auto [node, patch, face] : boundary.claims) {
      if (conditions[patch].kind != Kind::seepage) continue;
      sites_.push_back({node, patch, one_or_each(conditions[patch].values, face)});
    }
    return !sites_.empty();
  }

  void constrain(std::vector<double>& head, const std::vector<double>&) const override {
    for (const Site& site : sites_) head[site.node] = std::min(head[site.node], site.limit);
  }

  void assemble(System& system) override {
    for (const auto [node, patch, limit] : sites_) {
      if (seeps(system.head(node), system.residual[node], limit)) system.hold({node, patch});
    }
  }

 private:
  struct Site {
    int node;
    int patch;
    double limit;
  };

  std::vector<Site> sites_;
};

}  // namespace pyhydro::processes
