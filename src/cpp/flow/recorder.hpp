// Notes what was requested after every step, and interpolates it to the requested times.
#pragma once

#include <vector>

#include "flow/integrator.hpp"
#include "flow/sensitivity.hpp"
#include "flow/timeline.hpp"

namespace pyhydro {

class Recorder {
 public:
  Recorder(const Medium& medium, const Request& request) : medium_(&medium), request_(&request) {}

  /// Call once for the initial state, and then after each step is added to `timeline`.
  void record(const State& state, const std::vector<Sensitivity>& sensitivities,
              const Timeline& timeline, bool ends_step = true);

  /// Fills in the values, the Jacobian and the fields.
  void finish(const Timeline& timeline, Solution& solution);

 private:
  const Medium* medium_;
  const Request* request_;
  std::vector<double> values_;      // [record][gauge]
  std::vector<Lanes> derivatives_;  // [record][gauge][batch of parameters]
  std::vector<Field> fields_;
  Field last_field_;
};

}  // namespace pyhydro
