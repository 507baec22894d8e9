// A controller that sizes each step by the error of the last, for a scheme of second order.
#pragma once

#include <algorithm>
#include <cmath>

#include "flow/steps/march.hpp"

namespace pyhydro {

class Adaptive {
 public:
  /// Each scheme has its own, since their estimates of the error differ in kind.
  struct Rules {
    double first_share;  ///< of the time to cover, when nothing is known
    double least_share;  ///< of the time to cover
    double rounding;     ///< times this close, relative to their size, are the same
    double least_step;   ///< relative to the time
    double slack;        ///< by which steps are stretched, rather than leave a short one at the end
    double safety;
    double most_excess;
    double most_growth;
    double after_failure;  ///< the factor on a step that could not be solved
    int most_failures;
    /// A step that the end cut short says nothing against a longer one. It sets the next length
    /// only if it was over this share of the present one; with zero, only if that would grow.
    double telling_share;
  };

  /// `length` is that of the next step to try, or zero, and is kept up to date.
  Adaptive(const Rules& rules, const State& state, double end, double& length)
      : rules_(&rules),
        state_(&state),
        end_(end),
        shortest_(std::max(rules.least_share * (end - state.time), rules.least_step * end)),
        length_(&length) {
    if (length == 0.0) length = rules.first_share * (end - state.time);
  }

  std::optional<Proposal> propose() {
    const double start = state_->time, left = end_ - start;
    if (left <= rules_->rounding * end_) return std::nullopt;
    *length_ = std::max(*length_, shortest_);
    const double pieces = std::ceil(left / *length_ - rules_->slack);
    const double end = pieces > 1.0 ? start + left / pieces : end_;
    taken_ = end - start;
    return Proposal{end, is_shortest() ? kLastPatience : 1};
  }

  Verdict judge(Excess excess) {
    if (!excess) {
      if (is_shortest() || ++failures_ > rules_->most_failures) return Verdict::give_up;
      *length_ = taken_ * rules_->after_failure;
      return Verdict::retry;
    }
    const double factor = rules_->safety / std::sqrt(std::max(*excess, 1e-6));
    const double next = taken_ * std::clamp(factor, kMostShrinking, rules_->most_growth);
    if (*excess > rules_->most_excess && !is_shortest()) {
      *length_ = next;
      return Verdict::retry;
    }
    const double share = rules_->telling_share;
    if (factor < 1.0 || (share > 0.0 ? taken_ > share * *length_ : next > *length_))
      *length_ = next;
    return Verdict::accept;
  }

 private:
  static constexpr double kMostShrinking = 0.1;
  static constexpr int kLastPatience = 10;

  bool is_shortest() const { return taken_ <= 2.0 * shortest_; }

  const Rules* rules_;
  const State* state_;
  double end_;
  double shortest_;
  double* length_;
  double taken_ = 0.0;
  int failures_ = 0;
};

}  // namespace pyhydro
