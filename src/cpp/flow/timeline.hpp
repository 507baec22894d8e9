// The times of the accepted steps, and interpolation between them.
//
// Steps do not stop at readings, so the cost of a run does not depend on how many there are.
#pragma once

#include <array>
#include <vector>

#include "pyhydro/simulate.hpp"

namespace pyhydro {

/// A reading as a weighted sum of `count` consecutive records. Record 0 is the initial state, and
/// record k follows step k.
struct Blend {
  int first = 0;
  int count = 0;
  std::array<double, 4> weights{};
};

class Timeline {
 public:
  void begin_stage(bool is_record);
  /// What does not end a step is less accurate, and no reading is taken from it.
  void add(double time, bool ends_step);
  /// Between stages: keeps only the last record, which becomes record 0.
  void forget_past();
  int records() const { return static_cast<int>(times_.size()); }

  /// Volumes and rates are smooth and are interpolated by cubics. Heads and water contents can jump
  /// as a front passes, so they are interpolated linearly, which cannot overshoot.
  Blend blend(Gauge::Kind kind, double time, bool may_jump = false) const;

 private:
  Blend linear_blend(int after, int start, double time, bool is_rate) const;

  std::vector<double> times_{0.0};
  std::vector<double> roots_{0.0};  // of the time since the record's stage began
  std::vector<char> ends_step_{true};
  std::vector<int> stage_starts_;
  std::vector<char> in_series_;  // per stage: see Stage::is_record
};

}  // namespace pyhydro
