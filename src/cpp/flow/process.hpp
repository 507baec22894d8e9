// A process is anything that acts on the water besides flow through the soil: a pond, the weather,
// roots, a drain. Each is one class in flow/processes, and one entry in the registry there.
//
// The solver calls these members and knows no process by name. There is one call for each process,
// never one for each node. docs/explanation/architecture.md has a worked example.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "flow/boundary.hpp"
#include "flow/records.hpp"
#include "flow/state.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro {

class System;

/// What a process does with a kind of condition.
enum class Role {
  none,
  gives_flow,
  holds_heads,  ///< or may hold them, and so claims the nodes of its patch
};

class Process {
 public:
  /// Where its parts lie in the variables.
  struct Place {
    int row = 0;  ///< of its first unknown
    int own = 0;  ///< of its block
  };

  Process(const Medium& medium, Place place) : medium_(&medium), place_(place) {}
  virtual ~Process() = default;

  // Before a run. A process hides the static members that it needs.

  static Role role(Condition::Kind) { return Role::none; }
  /// Throws InvalidInput unless a condition of its own is possible.
  static void check(const Condition&, const Patch&) {}
  /// The largest that it can bring about. The soils' tables reach that far.
  static double suction(const Problem&) { return 0.0; }

  /// How many it adds to the heads of the nodes. Each has a row in the system.
  virtual int unknowns() const { return 0; }
  /// The size of its block of the state, which starts at zero. Saved states hold that block.
  virtual int own_size() const { return 0; }

  // For each stage.

  /// Reads the conditions, one per patch, and returns whether it acts under them. If it does not,
  /// only begin_stage(), its derivatives, follow_heads() and report() are called.
  virtual bool configure(const std::vector<Condition>&, const Roots&, Boundary&) = 0;
  /// Changes the state at once. At time zero, a host may begin several stages before any step.
  virtual void begin_stage(State&) {}
  /// Brings its block into line with heads that a host has set.
  virtual void follow_heads(State&) const {}

  // For each step.

  /// Whether a step with this momentum has a solution.
  virtual bool can_follow(const State&, double /*momentum*/) const { return true; }
  virtual void begin_step(const State&, const StepRule&, double /*end*/) {}
  /// Keeps the unknowns to their limits, on their way `from` other heads of the nodes.
  virtual void constrain(std::vector<double>& /*head*/, const std::vector<double>& /*from*/) const {
  }
  /// Adds its terms, with their derivatives by the unknowns.
  virtual void assemble(System&) {}
  /// Whether its terms are linear enough over the last `change`. `easing` is a factor on any limit.
  virtual bool converged(const System&, const std::vector<double>& /*change*/,
                         double /*easing*/) const {
    return true;
  }
  /// Updates its block, and adds to the rates and to the flows of the accounts.
  virtual void commit(const System&, const StepRule&, const std::vector<double>& /*change*/,
                      State&) {}
  /// Adds what the accounts lack to a balance, and to its rates. It may read only the state, since
  /// a host calls it on a process that was never configured.
  virtual void report(const State&, Balance& /*totals*/, Balance& /*rates*/) const {}

  // Derivatives. Whatever assemble() has told the system is followed there, forwards and in
  // reverse. These add the rest: how its terms depend on the soil or on its block. Each adjoint is
  // the transpose of the tangent beside it, and both come after the function that they
  // differentiate. The adjoint calls begin_stage(), begin_step() and assemble() again, from a state
  // that has only its time, its unknowns and the blocks, and without the history of storage. So
  // only the choice of holds, which it recalls, may depend on a residual.

  virtual void begin_stage_tangent(Tangent&) const {}
  virtual void begin_stage_adjoint(Adjoint&) const {}
  virtual void assemble_tangent(const System&, Tangent&) const {}
  virtual void assemble_adjoint(const System&, Adjoint&) const {}
  /// The adjoint does not repeat commit(), so these two rely on the system alone.
  virtual void commit_tangent(const System&, const StepRule&, Tangent&) const {}
  virtual void commit_adjoint(const System&, const StepRule&, Adjoint&) const {}

  const Place& place() const { return place_; }

 protected:
  const Medium& medium() const { return *medium_; }

  /// Its block of any variables.
  template <class AnyVariables>
  auto own(AnyVariables& variables) const {
    return variables.own.data() + place_.own;
  }

 private:
  const Medium* medium_;
  Place place_;
};

/// An entry of the registry.
struct ProcessKind {
  std::string_view name;  ///< marks its block in saved states, and so never changes
  std::unique_ptr<Process> (*make)(const Medium&, Process::Place);
  Role (*role)(Condition::Kind);
  void (*check)(const Condition&, const Patch&);
  double (*suction)(const Problem&);

  template <class P>
  static constexpr ProcessKind of(std::string_view name) {
    const auto make = [](const Medium& medium, Process::Place place) -> std::unique_ptr<Process> {
      return std::make_unique<P>(medium, place);
    };
    return {name, make, P::role, P::check, P::suction};
  }
};

/// In the order in which they act.
std::span<const ProcessKind> process_kinds();

/// For Process::check(), where a condition has a value for the whole patch or for each face.
inline void require_values(const Condition& condition, const Patch& patch) {
  const std::vector<double>& values = condition.values;
  require((values.size() == 1 || values.size() == patch.faces.size()) &&
              std::ranges::all_of(values, [](double value) { return std::isfinite(value); }),
          "a condition needs one finite value, or one per face");
}

inline void require_no_values(const Condition& condition) {
  require(condition.values.empty(), "this kind of condition takes no values");
}

/// For Process::suction(): the largest that `of` gives for a condition of this kind, and its end.
template <class Suction>
double largest_suction(const Problem& problem, Condition::Kind kind, Suction&& of) {
  double largest = 0.0;
  const auto has_kind = [&](const Stage& stage) {
    return std::ranges::count(stage.conditions, kind, &Condition::kind) > 0;
  };
  if (std::ranges::none_of(problem.stages, has_kind)) return largest;
  for_each_record(problem.stages, [&](const std::vector<Condition>& conditions, double end) {
    for (const Condition& condition : conditions) {
      if (condition.kind == kind) largest = std::max(largest, of(condition, end));
    }
  });
  return largest;
}

}  // namespace pyhydro
