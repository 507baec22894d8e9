// The discrete mass balance of every node over one time step, and its derivatives by the heads.
#pragma once

#include <vector>

#include "flow/boundary.hpp"
#include "flow/edge_flux.hpp"
#include "flow/medium.hpp"
#include "flow/vector_flows.hpp"

namespace pyhydro {

class Equations {
 public:
  explicit Equations(const Medium& medium);

  const Medium& medium() const { return *medium_; }

  /// Evaluates all the members below at `head`. A node's residual is its gain in storage,
  /// gamma * (water - history), plus its outflow. At a fixed node that is the inflow it needs.
  void evaluate(const std::vector<double>& head, double gamma, const std::vector<double>& history);

  /// Replaces the matrix by the symmetric one of the mass-conservative Picard scheme (Celia et al.,
  /// 1990), which holds conductivities at their current values.
  void lag_conductivity(double gamma);

  /// Drops from the matrix each term by which a wetter lower node draws more water. Returns whether
  /// there was one.
  bool make_monotone();

  /// Calls `use` with the index of each link, and its EdgeFlux at the evaluated heads.
  template <class Use>
  void for_each_flux(Use&& use) const {
    const Link* links = medium_->links().data();
    const SoilTable* tables = medium_->tables().data();
    for (std::size_t e = 0, count = medium_->links().size(); e < count; ++e) {
      const Link& link = links[e];
      with_edge_flux(samples[link.upper], samples[link.lower], tables[link.material].saturated(),
                     link.drop, [&](const EdgeFlux& flux) { use(e, flux); });
    }
  }

  /// Adds to each patch's `inflow` what its fixed nodes take in and its outlets let out, to first
  /// order in a `change` of the heads. T is a number, or its derivatives by parameters.
  template <class T>
  void add_inflows(const std::vector<T>& imbalance, const std::vector<T>& change,
                   std::vector<T>& inflow) const {
    for_each_inflow(imbalance, change,
                    [&](int node, const T& part) { inflow[boundary.owner[node]] += part; });
    if (lagged_) return;
    for (const Boundary::Outlet& outlet : boundary.outlets) {
      inflow[outlet.patch] -= (outlet.area * samples[outlet.face.cell].slope) * change[outlet.node];
    }
  }

  /// Calls `use` with a fixed node and a part of what it takes in, until all are counted.
  template <class T, class Use>
  void for_each_inflow(const std::vector<T>& imbalance, const std::vector<T>& change,
                       Use&& use) const {
    for (const Boundary::Constraint& c : boundary.constraints) {
      if (!matrix.fixed[c.node]) continue;
      use(c.node, imbalance[c.node] + matrix.diagonal[c.node] * change[c.node]);
    }
    for (int link : boundary.links) {
      const auto [upper, lower] = medium_->link_nodes()[link];
      const auto [by_upper, by_lower] = matrix.couplings[link];
      if (matrix.fixed[upper]) use(upper, by_lower * change[lower]);
      if (matrix.fixed[lower]) use(lower, -by_upper * change[upper]);
    }
  }

  /// What the roots take up, to first order in a `change` of the heads.
  double uptake(const std::vector<double>& change) const;

  Boundary boundary;
  std::vector<Sloped<double>> uptakes;  ///< per root: its flow, and the derivative by its head
  /// Per constraint: the evaporation in its residual. What a fixed node takes in comes on top.
  std::vector<double> evaporation;
  Samples samples;               ///< per cell
  std::vector<double> water;     ///< per node: the volume held above theta_r
  std::vector<double> capacity;  ///< per node: d(water)/d(head)
  std::vector<double> residual;  ///< per node
  FlowMatrix matrix;

 private:
  void look_up(const std::vector<double>& head, std::size_t first_cell);
  void evaluate_storage(double gamma, const std::vector<double>& history);
  void add_edge_flows();
  void add_edge_flow(std::size_t link, const EdgeFlux& flux);
  void add_uptake(const std::vector<double>& head);
  void add_boundary_flows(const std::vector<double>& head, double gamma);
  bool apply_weather(std::size_t index, double head, double gamma);

  const Medium* medium_;
  std::optional<VectorFlows> vectors_;
  std::vector<double> volumes_;  // per cell
  bool lagged_ = false;
};

}  // namespace pyhydro
