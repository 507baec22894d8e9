// A preconditioner for Eigen's Krylov methods: incomplete LU on the matrix's own pattern.
//
// Eigen's IncompleteLUT chooses its pattern anew for each matrix. Here every Newton iteration
// brings a new matrix on the same pattern, so the set-up has to be as cheap as a few solves.
#pragma once

#include <Eigen/SparseCore>
#include <cmath>
#include <vector>

namespace pyhydro {

class IncompleteLu {
 public:
  using Matrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  template <class Source>
  IncompleteLu& compute(const Source& source) {
    factors_ = source;
    const int rows = static_cast<int>(factors_.rows());
    const int *start = factors_.outerIndexPtr(), *column = factors_.innerIndexPtr();
    double* value = factors_.valuePtr();
    diagonal_.resize(rows);
    std::vector<int> slot(rows, -1);  // of each column in the current row
    finite_ = true;
    for (int row = 0; row < rows; ++row) {
      for (int k = start[row]; k < start[row + 1]; ++k) slot[column[k]] = k;
      const int diagonal = diagonal_[row] = slot[row];
      for (int k = start[row]; k < diagonal; ++k) {
        const int pivot = diagonal_[column[k]];
        value[k] *= value[pivot];
        for (int j = pivot + 1; j < start[column[k] + 1]; ++j) {
          if (slot[column[j]] >= start[row]) value[slot[column[j]]] -= value[k] * value[j];
        }
      }
      value[diagonal] = 1.0 / value[diagonal];
      finite_ = finite_ && std::isfinite(value[diagonal]);
    }
    return *this;
  }

  Eigen::VectorXd solve(Eigen::VectorXd x) const {
    const int rows = static_cast<int>(factors_.rows());
    const int *start = factors_.outerIndexPtr(), *column = factors_.innerIndexPtr();
    const double* value = factors_.valuePtr();
    for (int row = 0; row < rows; ++row) {
      double sum = x[row];
      for (int k = start[row]; k < diagonal_[row]; ++k) sum -= value[k] * x[column[k]];
      x[row] = sum;
    }
    for (int row = rows; row-- > 0;) {
      double sum = x[row];
      for (int k = start[row + 1]; --k > diagonal_[row];) sum -= value[k] * x[column[k]];
      x[row] = sum * value[diagonal_[row]];
    }
    return x;
  }

  Eigen::ComputationInfo info() const { return finite_ ? Eigen::Success : Eigen::NumericalIssue; }

 private:
  Matrix factors_;  // with the reciprocal of U's diagonal
  std::vector<int> diagonal_;
  bool finite_ = true;
};

}  // namespace pyhydro
