// A process whose unknown no node is held at: a tank that leaks into the nodes of a patch.
#pragma once

#include "flow/system.hpp"

namespace pyhydro::processes {

class Tank final : public Process {
 public:
  static constexpr Condition::Kind kKind{51};
  using Process::Process;

  static Role role(Condition::Kind kind) { return kind == kKind ? Role::gives_flow : Role::none; }
  int unknowns() const override { return 1; }

  bool configure(const std::vector<Condition>& conditions, const Roots&, Boundary&) override {
    return conditions[0].kind == kKind;
  }

  void assemble(System& system) override {
    const int row = place().row, node = medium().node_of(medium().faces(0)[0]);
    const double leak = kLeakance * (system.head(row) - system.head(node));
    system.add_storage(row, kArea * system.head(row), kArea);
    system.add_outflow(row, leak, kLeakance);
    system.add_partial(row, node, -kLeakance);
    system.add_outflow(node, -leak, kLeakance);
    system.add_partial(node, row, -kLeakance);
  }

 private:
  static constexpr double kLeakance = 1e-5, kArea = 0.02;
};

}  // namespace pyhydro::processes
