// The one loop over time steps. A scheme takes them, and a controller chooses them.
#pragma once

#include <functional>
#include <optional>

#include "flow/integrator.hpp"

namespace pyhydro {

/// The error of a step over what is allowed, or nothing if the step could not be solved.
using Excess = std::optional<double>;

/// Is told of each implicit solve that stands, while the system still holds its linearisation.
using Listener = std::function<void(const StepRule&, bool ends_step)>;

struct Proposal {
  double end;
  int patience;  ///< a factor on the limit of iterations
};

enum class Verdict { accept, retry, give_up };

/// A Scheme has attempt(Proposal), which gives an Excess, and then accept() or reject(). Its fail()
/// throws the reason for which the last attempt could not be solved.
///
/// A Controller has propose(), which gives nothing once it has arrived, and judge(Excess).
template <class Scheme, class Controller>
void march(Scheme& scheme, Controller&& controller) {
  while (const std::optional<Proposal> proposal = controller.propose()) {
    Excess excess;
    try {
      excess = scheme.attempt(*proposal);
    } catch (...) {
      scheme.reject();
      throw;
    }
    const Verdict verdict = controller.judge(excess);
    verdict == Verdict::accept ? scheme.accept() : scheme.reject();
    if (verdict == Verdict::give_up) scheme.fail();
  }
}

}  // namespace pyhydro
