// A flow matrix A with a few further rows and columns, solved through its Schur complement:
//
//   | A  B | |x|   |f|      (D - C inv(A) B) y = g - C inv(A) f
//   | C  D | |y| = |g|      x = inv(A) f - inv(A) B y
//
// So A keeps its own fast solver, and each further unknown costs one more solve with it.
#include <cmath>
#include <utility>

#include "linalg/linear_solver.hpp"

namespace pyhydro {
namespace {

// The error of inv(A) B stays in the derivatives, so an iterative solver must be this exact.
constexpr double kColumnTolerance = 1e-12;

using Dense = std::vector<std::vector<double>>;

/// By Gauss-Jordan elimination with row pivoting. A singular matrix gives what is not finite.
Dense inverse_of(Dense matrix) {
  const std::size_t size = matrix.size();
  Dense inverse(size, std::vector<double>(size));
  for (std::size_t k = 0; k < size; ++k) inverse[k][k] = 1.0;
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t row = k + 1; row < size; ++row) {
      if (std::abs(matrix[row][k]) <= std::abs(matrix[k][k])) continue;
      std::swap(matrix[row], matrix[k]);
      std::swap(inverse[row], inverse[k]);
    }
    const double pivot = matrix[k][k];
    for (std::size_t j = 0; j < size; ++j) matrix[k][j] /= pivot, inverse[k][j] /= pivot;
    for (std::size_t row = 0; row < size; ++row) {
      const double factor = row == k ? 0.0 : matrix[row][k];
      for (std::size_t j = 0; j < size; ++j) {
        matrix[row][j] -= factor * matrix[k][j];
        inverse[row][j] -= factor * inverse[k][j];
      }
    }
  }
  return inverse;
}

class BorderedSolver final : public LinearSolver {
 public:
  BorderedSolver(std::unique_ptr<LinearSolver> inner, int nodes)
      : inner_(std::move(inner)), nodes_(nodes) {}

  LinearMethod method() const override { return inner_->method(); }

  bool factor(const FlowMatrix& matrix) override {
    const std::size_t added = matrix.diagonal.size() - nodes_;
    of_nodes_ = matrix;
    of_nodes_.diagonal.resize(nodes_);
    of_nodes_.fixed.resize(nodes_);
    if (!inner_->factor(of_nodes_)) return false;

    Dense complement(added, std::vector<double>(added));
    for (std::size_t k = 0; k < added; ++k) complement[k][k] = matrix.diagonal[nodes_ + k];
    columns_.assign(added, std::vector<double>(nodes_));
    rows_.clear();
    for (const auto& [row, column, value] : matrix.border) {
      if (row < nodes_) {
        columns_[column - nodes_][row] += value;
      } else if (column < nodes_) {
        rows_.push_back({row - nodes_, column, value});
      } else {
        complement[row - nodes_][column - nodes_] += value;
      }
    }
    for (std::size_t k = 0; k < added; ++k) {
      if (!inner_->solve(columns_[k], kColumnTolerance)) return false;
      for (const auto& [row, node, value] : rows_) complement[row][k] -= value * columns_[k][node];
    }
    inverse_ = inverse_of(std::move(complement));
    return true;
  }

  bool solve(std::vector<double>& x, double tolerance) override {
    return substitute(x, [&] { return inner_->solve(x, tolerance); });
  }
  bool solve(std::vector<Lanes>& x) override {
    return substitute(x, [&] { return inner_->solve(x); });
  }

  bool solve_transposed(std::vector<double>& x) override {
    std::vector<double> side = take_added(x), added(side.size());
    for (std::size_t k = 0; k < side.size(); ++k) {
      for (int node = 0; node < nodes_; ++node) side[k] -= columns_[k][node] * x[node];
      for (std::size_t j = 0; j < added.size(); ++j) added[j] += inverse_[k][j] * side[k];
    }
    for (const auto& [row, node, value] : rows_) x[node] -= value * added[row];
    const bool solved = inner_->solve_transposed(x);
    x.insert(x.end(), added.begin(), added.end());
    return solved;
  }

 private:
  template <class T>
  std::vector<T> take_added(std::vector<T>& x) const {
    std::vector<T> added(x.begin() + nodes_, x.end());
    x.resize(nodes_);
    return added;
  }

  template <class T, class Solve>
  bool substitute(std::vector<T>& x, Solve solve_inner) {
    std::vector<T> side = take_added(x);
    const bool solved = solve_inner();
    for (const auto& [row, node, value] : rows_) side[row] -= value * x[node];
    for (std::size_t k = 0; k < side.size(); ++k) {
      T added{};
      for (std::size_t j = 0; j < side.size(); ++j) added += inverse_[k][j] * side[j];
      for (int node = 0; node < nodes_; ++node) x[node] -= columns_[k][node] * added;
      x.push_back(added);
    }
    return solved;
  }

  std::unique_ptr<LinearSolver> inner_;
  int nodes_;
  FlowMatrix of_nodes_;      // A
  Dense columns_;            // of inv(A) B
  std::vector<Entry> rows_;  // C
  Dense inverse_;            // of the complement
};

}  // namespace

std::unique_ptr<LinearSolver> make_bordered_solver(std::unique_ptr<LinearSolver> inner, int nodes) {
  return std::make_unique<BorderedSolver>(std::move(inner), nodes);
}

}  // namespace pyhydro
