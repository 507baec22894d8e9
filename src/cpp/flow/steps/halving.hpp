// A controller for a step that was planned: it is taken whole if it can be, and else in halves.
#pragma once

#include <vector>

#include "flow/steps/march.hpp"

namespace pyhydro {

/// Each scheme measures time in its own way. Its span() is the length of a step, and its middle()
/// is nothing where a step is too short to be halved.
template <class Scheme>
class Halving {
 public:
  Halving(const Scheme& scheme, double end)
      : scheme_(&scheme), end_(end), planned_(scheme.span(end)) {}

  // A pressure front through soil with no room to store water is no nearer for a shorter step, so
  // the limit on iterations grows as the steps shrink.
  std::optional<Proposal> propose() const {
    if (has_arrived_) return std::nullopt;
    return Proposal{end_, 1 + static_cast<int>(postponed_.size())};
  }

  Verdict judge(Excess excess) {
    if (excess && (*excess <= 1.0 || is_shortest())) return go_on();
    const std::optional<double> middle = scheme_->middle(end_);
    if (!excess && (std::ssize(postponed_) >= Scheme::kMostHalvings ||
                    ++failures_ > kMostFailures || !middle)) {
      return Verdict::give_up;
    }
    postponed_.push_back(end_);
    end_ = *middle;
    return Verdict::retry;
  }

 private:
  // A step that can be solved is not halved below this share of the planned one.
  static constexpr double kShortestShare = 0.01;
  static constexpr int kMostFailures = 400;

  bool is_shortest() const {
    return scheme_->span(end_) < kShortestShare * planned_ || !scheme_->middle(end_);
  }

  Verdict go_on() {
    has_arrived_ = postponed_.empty();
    if (!has_arrived_) end_ = postponed_.back(), postponed_.pop_back();
    return Verdict::accept;
  }

  const Scheme* scheme_;
  double end_;
  double planned_;
  std::vector<double> postponed_;  // the ends of steps that were halved
  int failures_ = 0;
  bool has_arrived_ = false;
};

}  // namespace pyhydro
