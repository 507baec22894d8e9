// The discrete mass balance of every node over one time step, and its derivatives by the unknowns.
//
// The system evaluates the soil itself, and lets each process add its terms. Newton's method, the
// sensitivities and the adjoint all work from the partial derivatives that are kept here.
#pragma once

#include <vector>

#include "flow/edge_flux.hpp"
#include "flow/hysteresis.hpp"
#include "flow/medium.hpp"
#include "flow/processes.hpp"
#include "flow/vector_flows.hpp"

namespace pyhydro {

class System {
 public:
  /// A node that keeps its head, and takes in through `patch` whatever it needs for that.
  struct Hold {
    int node;
    int patch;
    int leader = -1;      ///< if not negative, the row of an added unknown that the head moves with
    int supply = leader;  ///< the same for the row that the water comes out of
  };
  /// Through a patch, with its derivative by the head of its node.
  struct Inflow {
    int patch;
    int node;
    double value;
    double slope = 0.0;
    double lagged_slope = 0.0;  ///< what Picard's scheme takes for that
    int leader = -1;            ///< if not negative, the row of an added unknown that it depends on
    double by_leader = 0.0;
  };

  explicit System(const Medium& medium);

  const Medium& medium() const { return *medium_; }
  int rows() const { return processes.sizes().rows; }
  const Boundary& boundary() const { return processes.boundary(); }

  /// Evaluates all the members below at `head`, which must outlive their use. A row's residual is
  /// its gain in storage, gamma * (water - history), plus its outflow.
  void evaluate(const std::vector<double>& head, double gamma, const std::vector<double>& history);

  // For Process::assemble(). A slope is a derivative by the unknown of the same row.

  double head(int row) const { return (*head_)[row]; }
  void add_storage(int row, double amount, double slope) {
    water[row] += amount;
    capacity[row] += slope;
    add_outflow(row, gamma_ * amount, gamma_ * slope);
  }
  /// One that crosses no patch. In the row of an added unknown, it may be any equation.
  void add_outflow(int row, double value, double slope) {
    residual[row] += value;
    matrix.diagonal[row] += slope;
  }
  void add_inflow(const Inflow& inflow) {
    inflows_.push_back(inflow);
    add_outflow(inflow.node, -inflow.value, -inflow.slope);
    if (inflow.leader >= 0) add_partial(inflow.node, inflow.leader, -inflow.by_leader);
  }
  /// The derivative of an outflow by another unknown. The row or the column is an added one.
  void add_partial(int row, int column, double value) { partials_.push_back({row, column, value}); }
  /// Only a node that the patch has claimed.
  void hold(const Hold& hold) {
    holds_.push_back(hold);
    matrix.fixed[hold.node] = true;
    // A held row keeps only its diagonal, which may be anything but zero.
    if (matrix.diagonal[hold.node] == 0.0) matrix.diagonal[hold.node] = 1e-100;
  }

  // For the solver.

  const std::vector<double>& heads() const { return *head_; }
  const std::vector<Hold>& holds() const { return holds_; }
  /// In place of those that the processes chose.
  void set_holds(const std::vector<Hold>& holds);

  /// Replaces the matrix by the symmetric one of the mass-conservative Picard scheme (Celia et al.,
  /// 1990), which holds conductivities and all outflows at their current values.
  void lag_conductivity();
  bool is_lagged() const { return lagged_; }

  /// Drops from the matrix each term by which a wetter node draws more water. Returns whether
  /// there was one.
  bool make_monotone();

  std::unique_ptr<LinearSolver> make_solver(LinearMethod method) const;
  bool factor(LinearSolver& solver);

  /// The right side from which the factors give the change that removes an `imbalance`. T is a
  /// number, or its derivatives by parameters.
  template <class T>
  void right_side(const std::vector<T>& imbalance, std::vector<T>& side) const {
    for (std::size_t row = 0; row < side.size(); ++row) side[row] = -imbalance[row];
    for (const Hold& hold : holds_) {
      side[hold.node] = {};
      if (hold.supply >= 0) side[hold.supply] -= imbalance[hold.node];
    }
  }

  /// The inflow through each patch, to first order in a `change` of the unknowns.
  void find_inflows(const std::vector<double>& change, std::vector<double>& inflow) const;

  /// Adds to each patch's `inflow` the `imbalance` of its held nodes, and all that follows from a
  /// `change` of the unknowns.
  template <class T>
  void add_inflows(const std::vector<T>& imbalance, const std::vector<T>& change,
                   std::vector<T>& inflow) const {
    for (const Hold& hold : holds_) inflow[hold.patch] += imbalance[hold.node];
    for_each_inflow_partial(
        [&](int patch, int column, double value) { inflow[patch] += value * change[column]; });
  }

  /// Calls `use` with a patch, a column, and a part of the derivative of its inflow by that
  /// unknown.
  template <class Use>
  void for_each_inflow_partial(Use&& use) const {
    for_each_held_partial([&](int node, int column, double value) {
      use(boundary().claims[boundary().claim_of[node]].patch, column, value);
    });
    for (const Inflow& inflow : inflows_) {
      use(inflow.patch, inflow.node, lagged_ ? inflow.lagged_slope : inflow.slope);
      if (inflow.leader >= 0) use(inflow.patch, inflow.leader, inflow.by_leader);
    }
  }

  /// The same for a held node, and the derivative of its residual.
  template <class Use>
  void for_each_held_partial(Use&& use) const {
    if (holds_.empty()) return;
    for (const Hold& hold : holds_) use(hold.node, hold.node, matrix.diagonal[hold.node]);
    for (int link : boundary().links) {
      const auto [upper, lower] = medium_->link_nodes()[link];
      const auto [by_upper, by_lower] = matrix.couplings[link];
      if (matrix.fixed[upper]) use(upper, lower, by_lower);
      if (matrix.fixed[lower]) use(lower, upper, -by_upper);
    }
    for (const auto& [row, column, value] : partials_) {
      if (matrix.fixed[row]) use(row, column, value);
    }
  }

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

  /// The same in a medium with hysteresis, whose links in such soils go to `use_hysteretic`.
  template <class Use, class UseHysteretic>
  void for_each_flux(Use&& use, UseHysteretic&& use_hysteretic) const {
    for (std::size_t e = 0; e < medium_->links().size(); ++e) {
      const Link& link = medium_->links()[e];
      if (medium_->loop(link.material)) {
        use_hysteretic(e, hysteresis->flux(samples, link),
                       hysteresis->opening(samples, link.upper, link.lower));
        continue;
      }
      with_edge_flux(samples[link.upper], samples[link.lower],
                     medium_->tables()[link.material].saturated(), link.drop,
                     [&](const EdgeFlux& flux) { use(e, flux); });
    }
  }

  Processes processes;
  std::optional<Hysteresis> hysteresis;
  Samples samples;               ///< per cell
  std::vector<double> water;     ///< per row: the volume held; in soil, that above Soil::driest()
  std::vector<double> capacity;  ///< per row: d(water)/d(head)
  std::vector<double> residual;  ///< per row
  FlowMatrix matrix;

 private:
  void look_up(const std::vector<double>& head, std::size_t first_cell);
  void evaluate_hysteretic(const std::vector<double>& history);
  void evaluate_storage(const std::vector<double>& history);
  void add_edge_flows();
  void add_edge_flow(std::size_t link, const EdgeFlux& flux);
  void add_edge_flow(std::size_t link, double flow, const Coupling& coupling);
  void add_processes(const std::vector<double>& history);
  void release_holds();

  const Medium* medium_;
  std::optional<VectorFlows> vectors_;
  std::vector<double> volumes_;  // per cell
  const std::vector<double>* head_ = nullptr;
  double gamma_ = 0.0;
  bool lagged_ = false;
  std::vector<Hold> holds_;
  std::vector<Inflow> inflows_;
  std::vector<Entry> partials_;
};

}  // namespace pyhydro
