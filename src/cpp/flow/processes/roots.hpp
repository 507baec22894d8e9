// Roots take up the transpiration of the weather, and less where the soil is too dry or too wet.
#pragma once

#include "flow/processes/drying.hpp"
#include "flow/system.hpp"
#include "soil/dual.hpp"

namespace pyhydro::processes {

/// A Stress under one potential rate of transpiration.
class StressCurve {
 public:
  StressCurve() = default;
  StressCurve(const Stress& stress, double transpiration) : stress_(stress) {
    const double demand = (transpiration - stress.low_rate) / (stress.high_rate - stress.low_rate);
    h3_ = stress.h3_low + std::clamp(demand, 0.0, 1.0) * (stress.h3_high - stress.h3_low);
  }

  /// The fraction of the potential rate, and its derivative by the head.
  Sloped<double> at(double head) const {
    const Stress& s = stress_;
    if (s.kind == Stress::Kind::van_genuchten) {
      if (head >= 0.0) return {1.0, 0.0};
      const double ratio = std::min(head / s.h50, 1e9);
      const double power = s.exponent == 3.0 ? ratio * ratio * ratio : std::pow(ratio, s.exponent);
      const double fraction = 1.0 / (1.0 + power);
      return {fraction, -s.exponent * power * fraction * fraction / head};
    }
    if (head >= h3_ && head <= s.h2) return {1.0, 0.0};
    if (head >= s.h1 || head <= s.h4) return {0.0, 0.0};
    const double zero = head > s.h2 ? s.h1 : s.h4;
    const double slope = 1.0 / ((head > s.h2 ? s.h2 : h3_) - zero);
    return {slope * (head - zero), slope};
  }

 private:
  Stress stress_;
  double h3_ = 0.0;
};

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
    stress_ = StressCurve(roots.stress, rate);
    sites_.clear();
    for (int node = 0; node < std::ssize(roots.shares); ++node) {
      if (roots.shares[node] <= 0.0) continue;
      sites_.push_back({node, boundary.claim_of[node] >= 0, rate * roots.shares[node]});
    }
    return true;
  }

  // Roots in sand can take most of a node's water in one step. No head would then hold what the
  // momentum of that step leaves.
  bool can_follow(const State& state, double momentum) const override {
    return std::ranges::none_of(sites_, [&](const Site& site) {
      const auto [last, before_last] = state.water[site.node];
      return !site.is_claimed && last + momentum * (last - before_last) < kLeastLeft * last;
    });
  }

  void assemble(System& system) override {
    medium().cpu().run([&] {
      for (Site& site : sites_) {
        const auto [fraction, slope] = stress_.at(system.head(site.node));
        site.flow = site.demand * fraction;
        site.slope = site.demand * slope;
        system.add_outflow(site.node, site.flow, site.slope);
      }
    });
  }

  bool converged(const System& system, const std::vector<double>& changes,
                 double easing) const override {
    return std::ranges::all_of(sites_, [&](const Site& site) {
      const double head = system.head(site.node), change = changes[site.node];
      if (change < 0.0 && site.flow > 0.0 && !drying::is_nearly_linear(head, change, easing)) {
        return false;
      }
      const double missed = site.demand * stress_.at(head + change).value - site.flow;
      return std::abs(missed - site.slope * change) <= drying::kFlowError * easing * site.demand;
    });
  }

  void commit(const System& system, const StepRule&, const std::vector<double>& change,
              State& state) override {
    double uptake = 0.0;
    for (const Site& site : sites_) {
      uptake += site.flow + (system.is_lagged() ? 0.0 : site.slope) * change[site.node];
    }
    state.flows[State::kTranspiration] += uptake;
  }

 private:
  // A step starts from no less than this fraction of the water that is left at a node.
  static constexpr double kLeastLeft = 0.1;

  struct Site {
    int node;
    bool is_claimed;
    double demand;                   ///< the potential flow
    double flow = 0.0, slope = 0.0;  ///< the actual one, and its derivative by the head
  };

  static double transpiration(const Condition& condition) {
    return condition.kind == Condition::Kind::weather ? condition.weather.transpiration : 0.0;
  }

  StressCurve stress_;
  std::vector<Site> sites_;
};

}  // namespace pyhydro::processes
