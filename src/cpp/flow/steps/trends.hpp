// Notices a step that is too long for what happens in it, such as a front that reaches an outlet.
#pragma once

#include <vector>

#include "flow/step_rule.hpp"
#include "flow/system.hpp"

namespace pyhydro {

/// Watches the boundaries' inflows and the cells under probes for departures from their trends.
class Trends {
 public:
  /// With a `tolerance` of zero, every step passes.
  Trends() = default;
  Trends(double tolerance, std::vector<int> cells)
      : tolerance_(tolerance), cells_(std::move(cells)) {}

  /// Judges a solved step that ends at `root` time, with the inflow `rates` of all patches.
  bool are_kept(const System& system, const std::vector<double>& rates, const StepRule& rule,
                double root);

  /// Makes the step last judged part of the trends.
  void accept();

  void restart() {
    accepted_ = 0;
    peak_ = 0.0;
  }

 private:
  double tolerance_ = 0.0;
  std::vector<int> cells_;
  std::vector<double> latest_;
  std::vector<Past<double>> trends_;
  double peak_ = 0.0;
  int accepted_ = 0;
};

}  // namespace pyhydro
