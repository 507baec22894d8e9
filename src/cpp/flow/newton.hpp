// Solves the nonlinear equations of one time step.
#pragma once

#include <memory>
#include <vector>

#include "flow/equations.hpp"

namespace pyhydro {

class Newton {
 public:
  enum class Outcome { converged, no_convergence, linear_failure };

  Newton(Equations& equations, const Options& options);

  /// Iterates from `head`. On convergence, `head` is where the equations were last evaluated and
  /// change() is the last update, which the caller applies to first order: that keeps mass exactly
  /// and saves an evaluation.
  Outcome solve(std::vector<double>& head, double gamma, const std::vector<double>& history,
                double tolerance);

  const std::vector<double>& change() const { return change_; }

  /// Moves `head` from the evaluated state by `fraction` of change().
  void advance(std::vector<double>& head, double fraction = 1.0) const;

  /// After a solve: the factors of the exact Jacobian at the evaluated state, or null.
  LinearSolver* exact_factors(const std::vector<double>& head, double gamma,
                              const std::vector<double>& history);

  int iterations() const { return iterations_; }
  int worst_node() const { return worst_node_; }
  LinearMethod method() const { return solver_->method(); }

 private:
  bool picard() const { return method() == LinearMethod::cg; }
  void set_scales(const std::vector<double>& head, double gamma);
  double update_size();

  Equations* equations_;
  const Options* options_;
  std::unique_ptr<LinearSolver> solver_;
  std::unique_ptr<LinearSolver> exact_solver_;  // only beside the Picard scheme
  std::vector<double> change_;
  std::vector<double> conductance_;  // per cell: the sum over its edges
  std::vector<double> drop_;         // per cell: the sum of conductance * drop
  std::vector<double> inverse_scale_;
  std::vector<Sample> wettest_;  // per material
  int iterations_ = 0;
  int worst_node_ = 0;
};

}  // namespace pyhydro
