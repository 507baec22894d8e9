// Outflow by gravity alone: the head has no gradient, so each face loses its conductivity.
#pragma once

#include "flow/system.hpp"

namespace pyhydro::processes {

class FreeDrainage final : public Process {
  using Kind = Condition::Kind;

 public:
  using Process::Process;

  static Role role(Kind kind) {
    return kind == Kind::free_drainage ? Role::gives_flow : Role::none;
  }
  static void check(const Condition& condition, const Patch&) { require_no_values(condition); }

  bool configure(const std::vector<Condition>& conditions, const Roots&, Boundary&) override {
    outlets_.clear();
    for (int patch = 0; patch < std::ssize(conditions); ++patch) {
      if (conditions[patch].kind != Kind::free_drainage) continue;
      for (const Face& face : medium().faces(patch)) {
        const double area = medium().problem().gravity * face.floor_area;
        outlets_.push_back({patch, medium().node_of(face), face.cell, face.element, area,
                            area * medium().multiplier(face.element)});
      }
    }
    return !outlets_.empty();
  }

  void assemble(System& system) override {
    const Samples& samples = system.samples;
    for (const Outlet& o : outlets_) {
      system.add_inflow({o.patch, o.node, -o.conductance * samples.conductivity[o.cell],
                         -o.conductance * samples.slope[o.cell]});
    }
  }

  void assemble_tangent(const System&, Tangent& tangent) const override {
    for (const Outlet& o : outlets_) {
      const Lanes outflow = o.conductance * tangent.cell[o.cell].conductivity;
      tangent.residual[o.node] += outflow;
      tangent.rate[o.patch] -= outflow;
    }
  }

  void assemble_adjoint(const System& system, Adjoint& adjoint) const override {
    for (const Outlet& o : outlets_) {
      const double outflow = adjoint.residual[o.node] - adjoint.rate[o.patch];
      adjoint.cell[o.cell].conductivity += o.conductance * outflow;
      adjoint.multipliers[o.element] += o.area * system.samples.conductivity[o.cell] * outflow;
    }
  }

 private:
  struct Outlet {
    int patch, node, cell, element;
    double area;         ///< as gravity sees it
    double conductance;  ///< that with the multiplier of ks
  };

  std::vector<Outlet> outlets_;
};

}  // namespace pyhydro::processes
