// The discrete sensitivity equations: derivatives of the state by up to Lanes::kWidth parameters.
//
// Each step differentiates the same equations that Newton's method solved, and reuses its factors.
#pragma once

#include <vector>

#include "flow/equations.hpp"
#include "flow/soil_tangents.hpp"
#include "flow/step_rule.hpp"

namespace pyhydro {

class Sensitivity {
 public:
  Sensitivity(const Medium& medium, const std::vector<SoilTangents::Seed>& seeds);

  /// Follows a step that has just been accepted. Throws SolveFailure.
  void step(const Equations& equations, const StepRule& rule, LinearSolver& factors);

  Lanes read(const Gauge& gauge) const;
  /// These ponds have run off down to a depth that is fixed.
  void spill(const std::vector<Boundary::Pond>& ponds);

 private:
  void differentiate_storage(const Equations& equations, const StepRule& rule);
  void differentiate_flows(const Equations& equations);
  void add_head_changes(const Equations& equations, const StepRule& rule);

  const Medium* medium_;
  SoilTangents soils_;
  std::vector<Lanes> conductance_;   // per link; empty unless an anisotropy is among the lanes
  std::vector<Curves<Lanes>> cell_;  // at fixed head, until step() adds the head's part to `stored`
  std::vector<Lanes> initial_head_;
  std::vector<Lanes> head_;
  std::vector<Lanes> residual_;  // at fixed head
  std::vector<Past<Lanes>> water_;
  std::vector<Lanes> rate_;
  std::vector<Past<Lanes>> volume_;
};

}  // namespace pyhydro
