// Preconditioned Krylov solves, by Eigen, for meshes whose band is too wide to factor.
#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCore>
#include <cmath>

#include "linalg/incomplete_lu.hpp"
#include "linalg/solvers.hpp"

namespace pyhydro {
namespace {

using Matrix = IncompleteLu::Matrix;

// For derivatives, which get no second chance from an outer iteration.
constexpr double kTightTolerance = 1e-12;

/// Conjugate gradients need a symmetric matrix, and use the same preconditioner: on such a matrix
/// an incomplete LU is an incomplete Cholesky factorisation.
template <class Method>
class KrylovSolver final : public LinearSolver {
 public:
  KrylovSolver(LinearMethod method, Ordering ordering, const std::vector<NodePair>& edges,
               int most_iterations)
      : method_(method), position_(std::move(ordering.position)), edges_(edges) {
    const int nodes = static_cast<int>(position_.size());
    std::vector<Eigen::Triplet<double>> pattern;
    for (int row = 0; row < nodes; ++row) pattern.emplace_back(row, row);
    for (const auto& [upper, lower] : edges) {
      pattern.emplace_back(position_[upper], position_[lower]);
      pattern.emplace_back(position_[lower], position_[upper]);
    }
    matrix_.resize(nodes, nodes);
    matrix_.setFromTriplets(pattern.begin(), pattern.end());
    for (int node = 0; node < nodes; ++node) diagonal_slots_.push_back(slot(node, node));
    for (const auto& [upper, lower] : edges) {
      slots_.push_back({slot(upper, lower), slot(lower, upper)});
    }
    scale_.resize(nodes);
    solver_.setMaxIterations(most_iterations);
  }

  LinearMethod method() const override { return method_; }

  // Columns differ by many orders of magnitude between wet and dry soil, so they are scaled to a
  // unit diagonal: one-sidedly for BiCGSTAB, whose residual then stays a flow of water, and
  // symmetrically for conjugate gradients.
  bool factor(const FlowMatrix& flow) override {
    const bool symmetric = method_ == LinearMethod::cg;
    double* entries = matrix_.valuePtr();
    std::fill_n(entries, matrix_.nonZeros(), 0.0);
    for (std::size_t node = 0; node < scale_.size(); ++node) {
      scale_[node] = symmetric ? 1.0 / std::sqrt(flow.diagonal[node]) : 1.0 / flow.diagonal[node];
      entries[diagonal_slots_[node]] = 1.0;
    }
    for (std::size_t edge = 0; edge < edges_.size(); ++edge) {
      const auto [upper, lower] = edges_[edge];
      if (symmetric && (flow.fixed[upper] || flow.fixed[lower])) continue;
      const auto [by_upper, by_lower] = flow.couplings[edge];
      if (!flow.fixed[upper]) {
        entries[slots_[edge].upper] += row_scale(upper) * by_lower * scale_[lower];
      }
      if (!flow.fixed[lower]) {
        entries[slots_[edge].lower] -= row_scale(lower) * by_upper * scale_[upper];
      }
    }
    solver_.compute(matrix_);
    return solver_.info() == Eigen::Success;
  }

  bool solve(std::vector<double>& x, double tolerance) override {
    return iterate(
        x, tolerance, [&](std::size_t node) { return row_scale(node); },
        [&](std::size_t node) { return scale_[node]; });
  }

  bool solve(std::vector<Lanes>& x) override {
    std::vector<double> single(x.size());
    for (int k = 0; k < Lanes::kWidth; ++k) {
      for (std::size_t node = 0; node < x.size(); ++node) single[node] = x[node].lane[k];
      if (!solve(single, kTightTolerance)) return false;
      for (std::size_t node = 0; node < x.size(); ++node) x[node].lane[k] = single[node];
    }
    return true;
  }

  bool solve_transposed(std::vector<double>& x) override {
    const Matrix transposed = matrix_.transpose();
    solver_.compute(transposed);
    const bool solved = iterate(
        x, kTightTolerance, [&](std::size_t node) { return scale_[node]; },
        [&](std::size_t node) { return row_scale(node); });
    solver_.compute(matrix_);
    return solved;
  }

 private:
  double row_scale(std::size_t node) const {
    return method_ == LinearMethod::cg ? scale_[node] : 1.0;
  }

  int slot(int row_node, int column_node) {
    return static_cast<int>(&matrix_.coeffRef(position_[row_node], position_[column_node]) -
                            matrix_.valuePtr());
  }

  template <class Before, class After>
  bool iterate(std::vector<double>& x, double tolerance, Before before, After after) {
    Eigen::VectorXd rhs(matrix_.rows());
    for (std::size_t node = 0; node < x.size(); ++node)
      rhs[position_[node]] = before(node) * x[node];
    const double size = rhs.lpNorm<Eigen::Infinity>();
    if (size == 0.0) return true;
    if (!std::isfinite(size)) return false;
    solver_.setTolerance(tolerance);
    const Eigen::VectorXd solution = solver_.solve(rhs / size);
    for (std::size_t node = 0; node < x.size(); ++node) {
      x[node] = after(node) * size * solution[position_[node]];
    }
    return solver_.info() == Eigen::Success;
  }

  LinearMethod method_;
  std::vector<int> position_;
  std::vector<NodePair> edges_;
  std::vector<NodePair> slots_;
  std::vector<int> diagonal_slots_;
  std::vector<double> scale_;
  Matrix matrix_;
  Method solver_;
};

}  // namespace

std::unique_ptr<LinearSolver> make_krylov_solver(LinearMethod method, Ordering ordering,
                                                 const std::vector<NodePair>& edges,
                                                 int most_iterations) {
  using Cg = Eigen::ConjugateGradient<Matrix, Eigen::Lower | Eigen::Upper, IncompleteLu>;
  using Bicgstab = Eigen::BiCGSTAB<Matrix, IncompleteLu>;
  if (method == LinearMethod::cg) {
    return std::make_unique<KrylovSolver<Cg>>(method, std::move(ordering), edges, most_iterations);
  }
  return std::make_unique<KrylovSolver<Bicgstab>>(method, std::move(ordering), edges,
                                                  most_iterations);
}

}  // namespace pyhydro
