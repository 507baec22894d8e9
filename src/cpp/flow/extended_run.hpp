// What the Python package asks of a run beyond the public Request.
#pragma once

#include <vector>

#include "pyhydro/simulate.hpp"

namespace pyhydro {

/// The derivatives of a Problem's weather, roots and initial heads by one number. Each member is
/// laid out as that of the Problem, or is empty. The limits of the surface have no derivatives.
/// A default, such as that of a Stress, counts as a derivative too, so it must be set to zero.
struct Change {
  std::vector<Stage> stages;
  Roots roots{};  ///< empty if it has no shares
  std::vector<double> initial_head{};
};

struct ExtendedRequest : Request {
  int balance_interval = 1;  ///< balances are kept only of every so many records, and of the last
  std::vector<Change> changes{};  ///< further columns of the Jacobian, after the others
  bool differentiate_balances = false;

  /// Of the Jacobian.
  std::size_t columns() const { return jacobian.size() + changes.size(); }
};

struct ExtendedSolution : Solution {
  std::vector<Balance> balance_jacobian;  ///< row-major, balances by the columns of `jacobian`
};

ExtendedSolution simulate_extended(const Problem& problem, const ExtendedRequest& request,
                                   const Options& options);

}  // namespace pyhydro
