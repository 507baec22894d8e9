// Notes what was requested after every step, and interpolates it to the requested times.
#pragma once

#include <vector>

#include "flow/extended_run.hpp"
#include "flow/sensitivity.hpp"
#include "flow/timeline.hpp"

namespace pyhydro {

class Recorder {
 public:
  Recorder(const Medium& medium, const ExtendedRequest& request, Solution& solution);

  /// Call once for the initial state, and then after each step is added to `timeline`.
  void record(const State& state, const std::vector<Sensitivity>& sensitivities,
              const Timeline& timeline, bool ends_step = true);

  /// At the end of a stage, this takes all readings up to its `end`.
  void take_readings(const Timeline& timeline, double end);
  /// As the timeline does. Memory then does not grow with the number of stages.
  void forget_past();

 private:
  /// The readings of one gauge in the order of their times, each with its row in the solution.
  struct Pending {
    std::size_t first_row;
    std::vector<std::size_t> order;  // empty where the times rise anyway
    std::size_t taken = 0;
  };

  const Medium* medium_;
  const ExtendedRequest* request_;
  Solution* solution_;
  std::size_t batches_;
  std::vector<Pending> pending_;
  std::vector<double> values_;      // [record][gauge]
  std::vector<Lanes> derivatives_;  // [record][gauge][batch of parameters]
  Field last_field_;
};

}  // namespace pyhydro
