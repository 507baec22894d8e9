// What the bindings ask of a Stepper beyond its public members.
#pragma once

#include "pyhydro/stepper.hpp"

namespace pyhydro {

struct StepperInternals {
  /// One that starts from the present heads and roots, and keeps the present conditions for ever.
  static Problem present_problem(const Stepper& stepper);
  /// How many steps could not be solved, and were tried again shorter. It is not saved or copied.
  static int cuts(const Stepper& stepper);
};

}  // namespace pyhydro
