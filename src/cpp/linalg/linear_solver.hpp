// Solvers for the linear systems of a flow network.
#pragma once

#include <memory>
#include <vector>

#include "linalg/cpu.hpp"
#include "pyhydro/simulate.hpp"
#include "soil/lanes.hpp"

namespace pyhydro {

/// The two nodes of an edge. Several edges may join the same two.
struct NodePair {
  int upper;
  int lower;
};

/// Derivatives of the flow from an edge's upper node to its lower one, by the head at each.
struct Coupling {
  double by_upper;
  double by_lower;
};

struct Entry {
  int row;
  int column;
  double value;
};

/// Row i holds the derivatives of node i's outflow: entry (upper, lower) is by_lower, and entry
/// (lower, upper) is -by_upper. Solvers keep only the diagonal of a fixed row.
struct FlowMatrix {
  std::vector<double> diagonal;
  std::vector<Coupling> couplings;  ///< per edge
  std::vector<char> fixed;          ///< per row
  /// For a bordered solver alone, whose matrix has rows and columns beyond those of the nodes: the
  /// entries in them. They add to each other, and to the diagonal.
  std::vector<Entry> border;
};

/// Each solve works in place and returns false if it did not succeed.
class LinearSolver {
 public:
  virtual ~LinearSolver() = default;
  virtual LinearMethod method() const = 0;
  virtual bool factor(const FlowMatrix& matrix) = 0;
  /// An iterative method stops once the residual has shrunk by `tolerance`.
  virtual bool solve(std::vector<double>& x, double tolerance) = 0;
  virtual bool solve(std::vector<Lanes>& x) = 0;
  virtual bool solve_transposed(std::vector<double>& x) = 0;
};

std::unique_ptr<LinearSolver> make_linear_solver(LinearMethod method, int nodes,
                                                 const std::vector<NodePair>& edges, Cpu cpu);

/// For a few unknowns beyond the heads of the `nodes`, for which `inner` solves.
std::unique_ptr<LinearSolver> make_bordered_solver(std::unique_ptr<LinearSolver> inner, int nodes);

}  // namespace pyhydro
