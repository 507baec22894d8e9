#include "flow/step_control.hpp"

#include <algorithm>
#include <cmath>

namespace pyhydro {

bool StepControl::is_smooth(const Equations& equations, const std::vector<double>& rates,
                            const StepRule& rule, double root) {
  if (tolerance_ == 0.0) return true;
  // A rate times root time is smooth from the start of a stage. The floor, a millionth of the water
  // held, keeps rounding errors in soil at rest from passing for flow.
  double largest = 0.0;
  for (double water : equations.water) largest += 1e-6 * water / root;
  latest_.clear();
  for (double rate : rates)
    largest = std::max(largest, std::abs(latest_.emplace_back(rate * root)));
  for (int cell : cells_) {
    latest_.push_back(equations.samples[cell].stored /
                      equations.medium().table_of(cell).saturated().stored);
  }
  trends_.resize(latest_.size());
  // The first step is of a lower order, and would show as a departure.
  if (accepted_ < 3) return true;
  for (std::size_t k = 0; k < latest_.size(); ++k) {
    const auto [last, before_last] = trends_[k];
    const double departure = latest_[k] - last - rule.ratio * (last - before_last);
    if (std::abs(departure) > tolerance_ * (k < rates.size() ? largest : 1.0)) return false;
  }
  return true;
}

void StepControl::accept() {
  for (std::size_t k = 0; k < latest_.size(); ++k) trends_[k].push(latest_[k]);
  ++accepted_;
}

}  // namespace pyhydro
