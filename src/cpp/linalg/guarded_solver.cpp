// An iterative solver that hands a system to a direct one if it does not converge soon.
//
// An incomplete LU suits unsaturated soil, where storage dominates. Over a large saturated zone it
// can need thousands of iterations. Nothing is remembered from one system to the next, so a run
// that is restored takes the same path.
#include <utility>

#include "linalg/solvers.hpp"

namespace pyhydro {
namespace {

class GuardedSolver final : public LinearSolver {
 public:
  GuardedSolver(std::unique_ptr<LinearSolver> iterative, SolverMaker make_direct)
      : iterative_(std::move(iterative)), make_direct_(std::move(make_direct)) {}

  LinearMethod method() const override { return iterative_->method(); }

  bool factor(const FlowMatrix& matrix) override {
    matrix_ = matrix;
    is_direct_ = false;
    return iterative_->factor(matrix) || go_direct();
  }

  bool solve(std::vector<double>& x, double tolerance) override {
    return by_either(x, [&](LinearSolver& solver) { return solver.solve(x, tolerance); });
  }
  bool solve(std::vector<Lanes>& x) override {
    return by_either(x, [&](LinearSolver& solver) { return solver.solve(x); });
  }
  bool solve_transposed(std::vector<double>& x) override {
    return by_either(x, [&](LinearSolver& solver) { return solver.solve_transposed(x); });
  }

 private:
  bool go_direct() {
    if (!direct_) direct_ = make_direct_();
    is_direct_ = true;
    return direct_->factor(matrix_);
  }

  template <class T, class Solve>
  bool by_either(std::vector<T>& x, Solve solve) {
    if (is_direct_) return solve(*direct_);
    const std::vector<T> given = x;
    if (solve(*iterative_)) return true;
    x = given;
    return go_direct() && solve(*direct_);
  }

  std::unique_ptr<LinearSolver> iterative_;
  std::unique_ptr<LinearSolver> direct_;
  SolverMaker make_direct_;
  FlowMatrix matrix_;
  bool is_direct_ = false;
};

}  // namespace

std::unique_ptr<LinearSolver> make_guarded_solver(std::unique_ptr<LinearSolver> iterative,
                                                  SolverMaker make_direct) {
  return std::make_unique<GuardedSolver>(std::move(iterative), std::move(make_direct));
}

}  // namespace pyhydro
