// Solves the nonlinear equations of one time step.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "flow/newton_rules.hpp"
#include "flow/system.hpp"
#include "flow/wetness.hpp"

namespace pyhydro {

class Newton {
 public:
  enum class Outcome { converged, no_convergence, linear_failure, overfull };

  Newton(System& system, const Options& options);

  /// Prepares for a step whose storage term has the factor `gamma`.
  void set_step(double gamma);
  const Wetness& wetness(int cell) const { return wetness_[cell]; }

  /// Iterates from `head`. On convergence, `head` is where the system was last evaluated and
  /// change() is the last update, which the caller applies to first order: that keeps mass exactly
  /// and saves an evaluation. `patience` multiplies the limit on iterations.
  Outcome solve(std::vector<double>& head, const std::vector<double>& history, double tolerance,
                int patience);

  const std::vector<double>& change() const { return change_; }

  /// Moves `head` from the evaluated state by change().
  void advance(std::vector<double>& head);

  /// After a solve: the factors of the exact Jacobian at the evaluated state, or null.
  LinearSolver* exact_factors(const std::vector<double>& head, const std::vector<double>& history);

  std::int64_t iterations() const { return iterations_; }
  /// Where the last update was largest.
  int worst_node() const;
  LinearMethod method() const { return solver_->method(); }

 private:
  bool picard() const { return method() == LinearMethod::cg; }
  void set_scales(const std::vector<double>& head);
  void update_scales(const std::vector<double>& head);
  double update_size(std::size_t node) const;
  std::size_t updates_below(double size) const;
  bool curves_follow(const newton_rules::Limits& limits) const;
  bool reversals_follow(double tolerance) const;
  bool processes_follow(double easing) const;
  void damp_oscillations(bool restart);

  System* system_;
  const Options* options_;
  std::unique_ptr<LinearSolver> solver_;
  std::unique_ptr<LinearSolver> exact_solver_;  // only beside the Picard scheme
  std::vector<double> change_;
  std::vector<Wetness> wetness_;     // per cell
  std::vector<double> scale_;        // per row
  std::vector<double> entry_heads_;  // per node
  std::vector<int> large_;           // room for a list of nodes
  std::vector<newton_rules::Damping<double>> damping_;
  std::vector<Sample> wettest_;  // per material
  double gamma_ = 0.0;
  std::int64_t iterations_ = 0;  // a Stepper may outlast an int
};

}  // namespace pyhydro
