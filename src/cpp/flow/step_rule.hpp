// The time discretisation: BDF2 in the square root of the time since the stage began.
//
// After a change of head, infiltration goes as S sqrt(t) + A t. The formula is exact for both
// terms, where BDF2 in t needs many short steps to follow the first.
#pragma once

namespace pyhydro {

/// Approximates dy/dt at the end of a step as gamma * (y - history).
struct StepRule {
  double gamma = 0.0;
  double momentum = 0.0;
  double ratio = 0.0;  ///< of this step to the one before, in root time; zero at a restart

  /// The step from `from` to `to`, after one from `before`, all in root time. A stage's first step
  /// has no past to use, and is backward Euler.
  static StepRule between(double before, double from, double to) {
    if (from == 0.0) return {1.0 / (to * to), 0.0, 0.0};
    const double ratio = (to - from) / (from - before);
    const double lead = (1.0 + 2.0 * ratio) / (1.0 + ratio);
    return {lead / (2.0 * to * (to - from)), ratio * ratio / (1.0 + 2.0 * ratio), ratio};
  }

  template <class T>
  T history(const T& last, const T& before_last) const {
    return last + momentum * (last - before_last);
  }
};

/// The last two values of something that is integrated in time.
template <class T>
struct Past {
  T last{};
  T before_last{};

  T history(const StepRule& rule) const { return rule.history(last, before_last); }
  void push(const T& value) {
    before_last = last;
    last = value;
  }
  void integrate(const StepRule& rule, const T& rate) {
    push(history(rule) + rate * (1.0 / rule.gamma));
  }
  /// For an adjoint, undoes push(). `last` belongs to the step being undone, and `of_history` to
  /// the value that the rule made of the two before it.
  void step_back(const StepRule& rule, T of_history) {
    last = before_last + (1.0 + rule.momentum) * of_history;
    before_last = -rule.momentum * of_history;
  }
};

}  // namespace pyhydro
