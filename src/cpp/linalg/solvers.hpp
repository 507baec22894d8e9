// The implementations behind make_linear_solver().
#pragma once

#include <functional>

#include "linalg/linear_solver.hpp"
#include "linalg/ordering.hpp"

namespace pyhydro {

/// Null unless one edge leads from each node down to the next.
std::unique_ptr<LinearSolver> make_line_solver(int nodes, const std::vector<NodePair>& edges,
                                               Cpu cpu);

/// Null unless edges join only nodes of one line or like nodes of the next. Lines may lack nodes at
/// their start, as beside a drain.
std::unique_ptr<LinearSolver> make_grid_solver(int nodes, const std::vector<NodePair>& edges,
                                               Cpu cpu);

std::unique_ptr<LinearSolver> make_band_solver(Ordering ordering,
                                               const std::vector<NodePair>& edges, Cpu cpu);

std::unique_ptr<LinearSolver> make_krylov_solver(LinearMethod method, Ordering ordering,
                                                 const std::vector<NodePair>& edges,
                                                 int most_iterations);

using SolverMaker = std::function<std::unique_ptr<LinearSolver>()>;

/// The direct solver is made when it is first needed.
std::unique_ptr<LinearSolver> make_guarded_solver(std::unique_ptr<LinearSolver> iterative,
                                                  SolverMaker make_direct);

}  // namespace pyhydro
