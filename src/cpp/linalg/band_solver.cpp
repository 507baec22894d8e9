#include <algorithm>

#include "linalg/band_lu.hpp"
#include "linalg/solvers.hpp"

namespace pyhydro {
namespace {

class BandSolver final : public LinearSolver {
 public:
  BandSolver(Ordering ordering, const std::vector<NodePair>& edges, Cpu cpu)
      : cpu_(cpu),
        position_(std::move(ordering.position)),
        rows_(static_cast<int>(position_.size())),
        band_(ordering.half_band),
        storage_((rows_ + band_) * band::stride(band_)) {
    for (const auto& [upper, lower] : edges) {
      slots_.push_back({slot(upper, lower), slot(lower, upper)});
    }
  }

  LinearMethod method() const override { return LinearMethod::banded; }

  bool factor(const FlowMatrix& matrix) override {
    double* entries = factors();
    std::fill_n(entries, rows_ * band::stride(band_), 0.0);
    for (std::size_t edge = 0; edge < slots_.size(); ++edge) {
      entries[slots_[edge].upper] += matrix.couplings[edge].by_lower;
      entries[slots_[edge].lower] -= matrix.couplings[edge].by_upper;
    }
    for (int node = 0; node < rows_; ++node) {
      double* diagonal = entries + slot(node, node);
      if (matrix.fixed[node]) std::fill(diagonal - band_, diagonal + band_ + 1, 0.0);
      *diagonal = matrix.diagonal[node];
    }
    [[maybe_unused]] const FlushToZero flush;
    cpu_.run([&] { band::factor(band_, rows_, entries); });
    return true;  // a zero pivot shows as a solution that is not finite
  }

  bool solve(std::vector<double>& x, double) override { return substitute(x, scalars_); }
  bool solve(std::vector<Lanes>& x) override { return substitute(x, lanes_); }

  bool solve_transposed(std::vector<double>& x) override {
    return in_band_order(x, scalars_,
                         [&](double* y) { band::solve_transposed(band_, rows_, factors(), y); });
  }

 private:
  int slot(int row_node, int column_node) const {
    const int row = position_[row_node];
    return row * (2 * band_ + 1) + band_ + position_[column_node] - row;
  }

  double* factors() { return storage_.data() + band_ * band::stride(band_); }

  template <class T, class Kernel>
  bool in_band_order(std::vector<T>& x, std::vector<T>& padded, Kernel&& kernel) {
    padded.assign(rows_ + 2 * band_, T{});
    T* y = padded.data() + band_;
    for (int node = 0; node < rows_; ++node) y[position_[node]] = x[node];
    kernel(y);
    for (int node = 0; node < rows_; ++node) x[node] = y[position_[node]];
    return true;
  }

  template <class T>
  bool substitute(std::vector<T>& x, std::vector<T>& padded) {
    return in_band_order(x, padded,
                         [&](T* y) { cpu_.run([&] { band::solve(band_, rows_, factors(), y); }); });
  }

  Cpu cpu_;
  std::vector<int> position_;
  int rows_;
  int band_;
  std::vector<double> storage_;
  std::vector<NodePair> slots_;  // per edge: its entry in the upper and in the lower node's row
  std::vector<double> scalars_;
  std::vector<Lanes> lanes_;
};

}  // namespace

std::unique_ptr<LinearSolver> make_band_solver(Ordering ordering,
                                               const std::vector<NodePair>& edges, Cpu cpu) {
  return std::make_unique<BandSolver>(std::move(ordering), edges, cpu);
}

}  // namespace pyhydro
