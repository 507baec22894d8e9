// What the adjoint needs to retrace a run.
#pragma once

#include <vector>

#include "flow/system.hpp"
#include "flow/timeline.hpp"
#include "linalg/cpu.hpp"

namespace pyhydro {

struct Trajectory {
  struct Step {
    std::pair<std::size_t, std::size_t> place;  ///< its stage, and its record there
    double time;
    StepRule rule;
    std::vector<double> head;  ///< per row: where the step's equations were linearised
    std::vector<System::Hold> holds;
    std::vector<Past<double>> own;  ///< the blocks of the processes after it
  };

  Problem problem;
  std::vector<Gauge> gauges;
  LinearMethod linear_method = LinearMethod::automatic;
  Cpu cpu;
  Timeline timeline;
  std::vector<Step> steps;
};

}  // namespace pyhydro
