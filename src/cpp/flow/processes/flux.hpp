// An inflow that is given, whatever the soil makes of it. A host's sinks are such a flux too.
#pragma once

#include "flow/system.hpp"

namespace pyhydro::processes {

class Flux final : public Process {
  using Kind = Condition::Kind;

 public:
  using Process::Process;

  static Role role(Kind kind) { return kind == Kind::flux ? Role::gives_flow : Role::none; }
  static void check(const Condition& condition, const Patch& patch) {
    require_values(condition, patch);
  }

  static double suction(const Problem& problem) { return suction_under(problem, Kind::flux); }

  /// Nothing stops a flux that draws water out.
  static double suction_under(const Problem& problem, Kind kind) {
    return largest_suction(problem, kind, [](const Condition& flux, double) {
      return std::ranges::min(flux.values) < 0.0 ? SoilTable::kLargestSuction : 0.0;
    });
  }

  /// Adds a source for each face of the patch, and returns their sum.
  static double add_sources(const Medium& medium, int patch, const Condition& condition,
                            Boundary& boundary) {
    double sum = 0.0;
    const std::vector<Face>& faces = medium.faces(patch);
    for (std::size_t k = 0; k < faces.size(); ++k) {
      const double rate = faces[k].area * one_or_each(condition.values, k);
      boundary.sources.push_back({medium.node_of(faces[k]), patch, rate});
      sum += rate;
    }
    return sum;
  }

  // The system itself takes care of sources.
  bool configure(const std::vector<Condition>& conditions, const Roots&,
                 Boundary& boundary) override {
    for (int patch = 0; patch < std::ssize(conditions); ++patch) {
      const Condition& condition = conditions[patch];
      if (condition.kind == Kind::flux) add_sources(medium(), patch, condition, boundary);
    }
    return false;
  }
};

}  // namespace pyhydro::processes
