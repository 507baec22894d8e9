// The wall of a borehole. Water passes it below the level in the hole. Above that it is a seepage
// face, whose water runs into the hole.
//
// The level is the head of the floor, whichever process holds that. The nodes beside the wall are
// not held, but lie half a cell behind it. So a face can be partly open, and the flow follows a
// falling level without a jump at each node.
#pragma once

#include "flow/system.hpp"
#include "mesh/wall_faces.hpp"

namespace pyhydro::processes {

class HoleWall final : public Process {
 public:
  using Process::Process;

  static void check_wall(const Problem& problem) {
    if (!problem.wall || problem.wall->faces.empty()) return;
    const auto& [patch, faces] = *problem.wall;
    const Network& network = *problem.network;
    require(
        patch >= 0 && patch < std::ssize(problem.patches) && !problem.patches[patch].faces.empty(),
        "a wall needs the patch of its floor");
    for (const WallFace& face : faces) {
      require(face.cell >= 0 && face.cell < std::ssize(network.cells) && face.element >= 0 &&
                  face.element < network.elements,
              "a wall belongs to another mesh");
      require(face.conductance > 0.0 && face.from < face.to && face.leak > 0.0 &&
                  std::isfinite(face.conductance + face.height + face.from + face.to + face.leak +
                                face.open),
              "a face of a wall needs a conductance, and a range of levels over which it opens");
    }
  }

  bool configure(const std::vector<Condition>&, const Roots&, Boundary&) override {
    if (medium().problem().wall) passages_.resize(wall().faces.size());
    return !passages_.empty();
  }

  void assemble(System& system) override {
    const int floor = medium().node_of(medium().faces(wall().patch).front());
    const auto held = std::ranges::find(system.holds(), floor, &System::Hold::node);
    // Without water in the hole, the wall is closed as the floor is.
    if (!(is_open_ = held != system.holds().end())) return;
    const int leader = held->leader;
    supply_ = held->supply;
    const double level = system.head(leader >= 0 ? leader : floor);
    for (std::size_t k = 0; k < passages_.size(); ++k) {
      const WallFace& face = wall().faces[k];
      const Passage& own = passages_[k] = passage(face, level, system.samples[face.cell]);
      if (own.share == 0.0) continue;
      const int node = medium().cells()[face.cell].node;
      const Hysteresis::Opening open = opening(system, face.cell);
      const double size = open.fraction * conductance(face), flow = size * own.flow;
      double by_head = -size * own.share * system.samples.conductivity[face.cell];
      if (const auto& hysteresis = system.hysteresis) {
        const Loop::Equivalent& like = hysteresis->equivalent(face.cell);
        by_head =
            -size * own.share * like.conductivity * like.gain +
            2.0 * conductance(face) * own.flow * hysteresis->slope(system.samples, open, face.cell);
      }
      const double by_level = size * own.by_level;
      system.add_inflow({wall().patch, node, flow, by_head, -size * own.secant, leader, by_level});
      if (supply_ < 0) continue;
      system.add_outflow(supply_, flow, by_level);
      system.add_partial(supply_, node, by_head);
    }
  }

  void assemble_tangent(const System& system, Tangent& tangent) const override {
    for (std::size_t k = 0; is_open_ && k < passages_.size(); ++k) {
      const WallFace& face = wall().faces[k];
      const Passage& own = passages_[k];
      const auto [node, material, volume] = medium().cells()[face.cell];
      const Curves<Lanes>& saturated = tangent.saturated[material];
      Lanes inflow = conductance(face) *
                         (own.share * (saturated.potential - tangent.cell[face.cell].potential) +
                          own.pressure * saturated.conductivity) +
                     (face.conductance * medium().multiplier(face.element) * own.flow) *
                         tangent.anisotropy[material];
      if (const auto [fraction, inverse] = opening(system, face.cell); inverse > 0.0) {
        inflow = fraction * inflow + (2.0 * conductance(face) * own.flow) *
                                         tangent.of_opening(fraction, inverse, face.cell);
      }
      tangent.residual[node] -= inflow;
      tangent.rate[wall().patch] += inflow;
      if (supply_ >= 0) tangent.residual[supply_] += inflow;
    }
  }

  void assemble_adjoint(const System&, Adjoint& adjoint) const override {
    for (std::size_t k = 0; is_open_ && k < passages_.size(); ++k) {
      const WallFace& face = wall().faces[k];
      const Passage& own = passages_[k];
      const auto [node, material, volume] = medium().cells()[face.cell];
      const double inflow = adjoint.rate[wall().patch] - adjoint.residual[node] +
                            (supply_ >= 0 ? adjoint.residual[supply_] : 0.0);
      const double weight = inflow * conductance(face),
                   of_size = inflow * face.conductance * own.flow;
      adjoint.saturated[material].potential += weight * own.share;
      adjoint.saturated[material].conductivity += weight * own.pressure;
      adjoint.cell[face.cell].potential -= weight * own.share;
      adjoint.anisotropy[material] += of_size * medium().multiplier(face.element);
      adjoint.multipliers[face.element] +=
          of_size * medium().problem().soils[material].anisotropy();
    }
  }

 private:
  /// For each unit of conductance, flow = share * (the potential of saturated soil, less that of
  /// the node) + pressure * ks.
  struct Passage {
    double share = 0.0, pressure = 0.0, flow = 0.0, by_level = 0.0;
    double secant = 0.0;  ///< the slope by the node's head that Picard's scheme takes
  };

  const Wall& wall() const { return *medium().problem().wall; }

  /// The wall has as much trapped air as the cell behind it, so that cell counts as both ends.
  static Hysteresis::Opening opening(const System& system, int cell) {
    return system.hysteresis ? system.hysteresis->opening(system.samples, cell, cell)
                             : Hysteresis::Opening{};
  }

  double conductance(const WallFace& face) const {
    const Soil& soil = medium().problem().soils[medium().cells()[face.cell].material];
    return face.conductance * soil.anisotropy() * medium().multiplier(face.element);
  }

  Passage passage(const WallFace& face, double level, const Sample& soil) const {
    const Sample& saturated = medium().table_of(face.cell).saturated();
    const auto [wet, opening] = face.wetted(level);
    const double depth = std::max(level - face.height, 0.0), ks = saturated.conductivity;
    const double suction = saturated.potential - soil.potential;
    const bool seeps = soil.head > 0.0;
    const double share = seeps ? face.open : wet;
    return {share, wet * depth, share * suction + wet * depth * ks,
            opening * (depth * ks + (seeps ? 0.0 : suction)) + (depth > 0.0 ? wet * ks : 0.0),
            share * (soil.head < 0.0 ? suction / -soil.head : ks)};
  }

  std::vector<Passage> passages_;  // per face, as last assembled
  bool is_open_ = false;
  int supply_ = -1;  // the row of the reservoir, if the level falls by itself
};

}  // namespace pyhydro::processes
