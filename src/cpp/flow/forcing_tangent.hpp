// The derivatives of the weather and the roots, by up to Lanes::kWidth numbers.
#pragma once

#include <vector>

#include "flow/extended_run.hpp"
#include "soil/lanes.hpp"

namespace pyhydro {

class ForcingTangent {
 public:
  struct Seed {
    const Change* change;
    int lane;
  };
  /// Of the condition on one patch.
  struct Rates {
    Lanes rain, evaporation, transpiration, interception, rooting;
  };
  struct OfRoots {
    Lanes h1, h2, h3_high, h3_low, h4, high_rate, low_rate, h50, exponent, compensation;
    /// Those of Roots::younger, and then of Roots::shares. Empty if none changes.
    std::vector<std::vector<Lanes>> shares;
  };

  ForcingTangent() = default;
  ForcingTangent(const Problem& problem, std::vector<Seed> seeds);

  bool is_zero() const { return seeds_.empty(); }
  void move_to(std::size_t stage, std::size_t record);

  std::vector<Rates> patches;  ///< in the present record
  OfRoots roots;

 private:
  std::vector<Seed> seeds_;
  std::vector<Condition> room_;
};

}  // namespace pyhydro
