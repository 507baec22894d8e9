// The hot loops of System, four nodes at a time, for an AVX2 processor.
//
// On a grid nearly every edge joins a node to the next one, or to the one a line further on. Held
// by their upper node, the edges of either family then read and write plain runs of the arrays. The
// few others, as at a layer boundary, are left to the caller. The results are those of
// SoilTable::at() and with_edge_flux(), which the portable path uses and tests compare.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "flow/medium.hpp"
#include "flow/samples.hpp"

namespace pyhydro {

class VectorFlows {
 public:
  /// Nothing, unless the medium and its processor qualify.
  static std::optional<VectorFlows> of(const Medium& medium);

  /// Of the cells that are numbered as their nodes.
  void look_up(const std::vector<double>& head, Samples& samples) const;

  /// Adds the families' flows to `residual`, and their derivatives to `matrix`.
  void add(const Samples& samples, std::vector<double>& residual, FlowMatrix& matrix);

  /// The links that belong to no family.
  const std::vector<int>& other_links() const { return other_links_; }

  /// What the loops need to know of each node's soil.
  struct Soils {
    std::vector<const Interval<double>*> intervals;
    std::vector<std::uint64_t> driest;                        ///< the last interval
    std::vector<double> entry_head, potential, conductivity;  ///< at saturation
  };

 private:
  /// The edges from each node i to i + offset. Where there is none, the conductance is zero.
  struct Family {
    std::size_t offset;
    std::vector<double> conductance, drop;
  };

  explicit VectorFlows(Cpu cpu) : cpu_(cpu) {}

  Cpu cpu_;
  Soils soils_;
  std::vector<Family> families_;
  std::vector<int> other_links_;
  std::vector<int> slots_;  // per link: its family * nodes + its upper node; zero for the others
  std::vector<double> flow_, by_upper_, by_lower_;  // per slot
};

}  // namespace pyhydro
