// The scheme for constant conditions and a future that is not known in advance.
//
// Each step of BDF2 is taken whole, and again as two halves. The halves are kept, and the
// difference is their error.
#pragma once

#include <exception>

#include "flow/steps/bdf2.hpp"

namespace pyhydro {

class Doubling {
 public:
  /// `error` is as in StepperOptions.
  Doubling(Integrator& integrator, double error);

  /// `length` is that of the next step to try; zero after an abrupt change, when nothing is known.
  /// Throws SolveFailure.
  void advance(double time, double& length);

  Excess attempt(const Proposal& proposal);
  void accept() {}
  void reject() { integrator_->state() = before_; }
  void fail() const { std::rethrow_exception(failure_); }

 private:
  double difference() const;

  Integrator* integrator_;
  Bdf2 steps_;
  double error_;
  double pores_;
  State before_;
  State whole_;
  std::exception_ptr failure_;
};

}  // namespace pyhydro
