// The scheme of a stage with constant conditions: BDF2 in root time (see StepRule).
#pragma once

#include "flow/steps/march.hpp"
#include "flow/steps/trends.hpp"

namespace pyhydro {

class Bdf2 {
 public:
  static constexpr int kMostHalvings = 12;

  /// A step that breaks the `trends` counts as too long.
  explicit Bdf2(Integrator& integrator, Trends trends = {}, Listener listener = {});

  /// Takes one step to `time`, or several if that fails or is not smooth. `tolerance` is that of
  /// Newton's method. Throws SolveFailure.
  void step_to(double time, double tolerance);

  Excess attempt(const Proposal& proposal);
  void accept();
  void reject() {}
  void fail() const { integrator_->fail(); }

  double span(double end) const;
  std::optional<double> middle(double end) const;

 private:
  double root_of(double time) const;

  Integrator* integrator_;
  Trends trends_;
  Listener listener_;
  double tolerance_ = 0.0;
  StepRule rule_;     // of the step being tried
  double end_ = 0.0;  // of that step
};

}  // namespace pyhydro
