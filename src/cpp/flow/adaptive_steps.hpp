// Time steps for a future that is not known in advance.
//
// Each step is taken whole, and again as two halves. The halves are kept, and the difference is the
// error from which the next length follows.
#pragma once

#include "flow/integrator.hpp"

namespace pyhydro {

class AdaptiveSteps {
 public:
  AdaptiveSteps(Integrator& integrator, double error) : integrator_(&integrator), error_(error) {}

  /// Under the `conditions` and `roots` now in force. Throws SolveFailure.
  void advance(double time, const std::vector<Condition>& conditions, const Roots& roots);

  /// Of the next step to try; zero after an abrupt change, when nothing is known.
  double length = 0.0;

 private:
  /// The error of a step to `time` over what is allowed. The integrator is left at its end.
  double try_step(double time);
  double difference() const;

  Integrator* integrator_;
  double error_;
  State before_;
  State whole_;
};

}  // namespace pyhydro
