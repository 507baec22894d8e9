// Roots take up the transpiration of the weather, and less where the soil is too dry or too wet.
#pragma once

#include "flow/processes/uptake.hpp"
#include "flow/system.hpp"

namespace pyhydro::processes {

class RootUptake final : public Process {
 public:
  using Process::Process;

  static void check_roots(const Roots& roots, const Network& network) {
    const auto is_share = [](double share) { return share >= 0.0 && std::isfinite(share); };
    require(roots.shares.empty() || (roots.shares.size() == network.depth.size() &&
                                     std::ranges::all_of(roots.shares, is_share)),
            "roots need a finite share for each node, of zero or more");
    const Stress& s = roots.stress;
    require(s.kind == Stress::Kind::feddes || s.kind == Stress::Kind::van_genuchten,
            "there is no such kind of stress");
    require(
        std::isfinite(s.h1 + s.h4 + s.high_rate + s.h50 + s.exponent) && s.h1 >= s.h2 &&
            s.h2 >= s.h3_high && s.h2 >= s.h3_low && std::min(s.h3_high, s.h3_low) > s.h4 &&
            s.high_rate > s.low_rate && s.low_rate >= 0.0,
        "the heads of stress must fall from h1 to h4, and the high rate must be above the low one");
    require(s.h50 < 0.0 && s.exponent >= 1.0 && s.exponent <= 30.0,
            "h50 must be negative, and the exponent from 1 to 30");
  }

  static void check_demand(const Condition& condition, const Roots& roots) {
    require(transpiration(condition) == 0.0 || !roots.shares.empty(),
            "there is transpiration, but no roots; give them");
  }

  static double suction(const Problem& problem) {
    if (problem.roots.shares.empty()) return 0.0;
    const Stress& stress = problem.roots.stress;
    return stress.kind == Stress::Kind::feddes ? -stress.h4 : SoilTable::kLargestSuction;
  }

  bool configure(const std::vector<Condition>& conditions, const Roots& roots,
                 Boundary& boundary) override {
    double rate = 0.0;
    for (const Condition& condition : conditions) rate = std::max(rate, transpiration(condition));
    if (rate == 0.0) return false;
    stress_ = stress_curve(roots.stress, rate);
    sites_.clear();
    for (int node = 0; node < std::ssize(roots.shares); ++node) {
      if (roots.shares[node] <= 0.0) continue;
      sites_.push_back({node, boundary.claim_of[node] >= 0, rate * roots.shares[node]});
    }
    return true;
  }

  bool can_follow(const State& state, double momentum) const override {
    return std::ranges::none_of(sites_, [&](const Site& site) {
      const auto [last, before_last] = state.water[site.node];
      return !site.is_claimed && runs_dry(last, before_last, momentum);
    });
  }

  void assemble(System& system) override {
    medium().cpu().run([&] {
      for (Site& site : sites_) {
        site.uptake = stress_.at(system.head(site.node)) * site.demand;
        system.add_outflow(site.node, site.uptake.value, site.uptake.derivative);
      }
    });
  }

  bool converged(const System& system, const std::vector<double>& changes,
                 double easing) const override {
    return std::ranges::all_of(sites_, [&](const Site& site) {
      const double head = system.head(site.node), change = changes[site.node];
      return !uptake_misses(stress_, site.demand, site.uptake, head, change, easing);
    });
  }

  void commit(const System& system, const StepRule&, const std::vector<double>& change,
              State& state) override {
    double uptake = 0.0;
    for (const Site& site : sites_) {
      uptake += site.uptake.value +
                (system.is_lagged() ? 0.0 : site.uptake.derivative) * change[site.node];
    }
    state.flows[State::kTranspiration] += uptake;
  }

 private:
  struct Site {
    int node;
    bool is_claimed;
    double demand;            ///< the potential flow
    Sloped<double> uptake{};  ///< the actual one, and its derivative by the head
  };

  static double transpiration(const Condition& condition) {
    return condition.kind == Condition::Kind::weather ? condition.weather.transpiration : 0.0;
  }

  StressCurve<double> stress_;
  std::vector<Site> sites_;
};

}  // namespace pyhydro::processes
