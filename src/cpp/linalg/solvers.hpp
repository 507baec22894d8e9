// The implementations behind make_linear_solver().
#pragma once

#include "linalg/linear_solver.hpp"
#include "linalg/ordering.hpp"

namespace pyhydro {

std::unique_ptr<LinearSolver> make_band_solver(Ordering ordering,
                                               const std::vector<NodePair>& edges);

std::unique_ptr<LinearSolver> make_krylov_solver(LinearMethod method, Ordering ordering,
                                                 const std::vector<NodePair>& edges);

}  // namespace pyhydro
