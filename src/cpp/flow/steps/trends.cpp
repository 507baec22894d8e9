#include "flow/steps/trends.hpp"

#include <algorithm>
#include <cmath>

namespace pyhydro {
namespace {

// A flow that has died away is measured against this fraction of its peak, not against itself.
constexpr double kShareOfPeak = 0.1;

}  // namespace

bool Trends::are_kept(const System& system, const std::vector<double>& rates, const StepRule& rule,
                      double root) {
  if (tolerance_ == 0.0) return true;
  // A rate times root time is smooth from the start of a stage. The floor, a millionth of the water
  // held, keeps rounding errors in soil at rest from passing for flow.
  double largest = 0.0;
  for (double water : system.water) largest += 1e-6 * water / root;
  latest_.clear();
  for (double rate : rates)
    largest = std::max(largest, std::abs(latest_.emplace_back(rate * root)));
  for (int cell : cells_) {
    latest_.push_back(system.samples[cell].stored /
                      system.medium().table_of(cell).saturated().stored);
  }
  trends_.resize(latest_.size());
  if (accepted_ == 0) return true;
  largest = std::max(largest, kShareOfPeak * peak_);
  // The first step is of a lower order, so the next two have no trend to keep to. But if a flow has
  // all but ended within it, BDF2 would carry its momentum on, and through an outlet for good.
  if (accepted_ < 3) {
    for (std::size_t k = 0; k < rates.size(); ++k) {
      const double last = trends_[k].last;
      if (std::abs(last) > largest * tolerance_ && latest_[k] / last < 0.5) return false;
    }
    return true;
  }
  for (std::size_t k = 0; k < latest_.size(); ++k) {
    const auto [last, before_last] = trends_[k];
    const double departure = latest_[k] - last - rule.ratio * (last - before_last);
    if (std::abs(departure) > tolerance_ * (k < rates.size() ? largest : 1.0)) return false;
  }
  return true;
}

void Trends::accept() {
  for (std::size_t k = 0; k < latest_.size(); ++k) trends_[k].push(latest_[k]);
  for (std::size_t k = 0; k + cells_.size() < latest_.size(); ++k) {
    peak_ = std::max(peak_, std::abs(latest_[k]));
  }
  ++accepted_;
}

}  // namespace pyhydro
