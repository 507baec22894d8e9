// The direct solver for networks whose nodes are numbered line by line on a grid.
#include <algorithm>
#include <cstdlib>
#include <string_view>

#include "linalg/block_lu.hpp"
#include "linalg/solvers.hpp"

namespace pyhydro {
namespace {

class GridSolver final : public LinearSolver {
 public:
  GridSolver(int nodes, int size, const std::vector<NodePair>& edges, Cpu cpu)
      : cpu_(cpu),
        size_(size),
        height_(block::padded(size)),
        lines_(nodes / size),
        stride_((size + 2) * height_),
        storage_(lines_ * stride_ / Lanes::kWidth) {
    for (const auto& [upper, lower] : edges) {
      edge_slots_.push_back({slot(upper, lower), slot(lower, upper)});
    }
    for (int node = 0; node < nodes; ++node) diagonal_slots_.push_back(slot(node, node));
  }

  LinearMethod method() const override { return LinearMethod::banded; }

  bool factor(const FlowMatrix& matrix) override {
    double* entries = inverse(0);
    std::fill_n(entries, lines_ * stride_, 0.0);
    const Coupling* coupling = matrix.couplings.data();
    for (const auto [upper, lower] : edge_slots_) {
      entries[upper] += coupling->by_lower;
      entries[lower] -= coupling->by_upper;
      ++coupling;
    }
    const std::string_view fixed(matrix.fixed.data(), matrix.fixed.size());
    for (auto node = fixed.find(1); node != fixed.npos; node = fixed.find(1, node + 1)) {
      clear_row(static_cast<int>(node));
    }
    const double* diagonal = matrix.diagonal.data();
    for (int slot : diagonal_slots_) entries[slot] = *diagonal++;
    [[maybe_unused]] const FlushToZero flush;
    each_size([this](auto size) {
      for (int k = 0; k < lines_; ++k) {
        if (k > 0)
          block::subtract_coupling(size, to_previous(k), inverse(k - 1), to_next(k - 1),
                                   inverse(k));
        block::invert(size, inverse(k));
      }
    });
    return true;  // a zero pivot shows as a solution that is not finite
  }

  bool solve(std::vector<double>& x, double) override { return substitute(x.data()); }
  bool solve(std::vector<Lanes>& x) override { return substitute(x.data()); }

  bool solve_transposed(std::vector<double>& x) override {
    sweep(
        size_, x.data(), block::multiply_transposed, [this](int k) { return to_next(k - 1); },
        [this](int k) { return to_previous(k + 1); });
    return true;
  }

 private:
  struct alignas(sizeof(Lanes)) Aligned {
    double entries[Lanes::kWidth];
  };

  // Each line has its block, and then its couplings to the lines before and after it.
  double* inverse(int line) { return reinterpret_cast<double*>(storage_.data()) + line * stride_; }
  double* to_previous(int line) { return inverse(line) + size_ * height_; }
  double* to_next(int line) { return to_previous(line) + height_; }

  int slot(int row, int column) const {
    const int line = row / size_, offset = column / size_ - line;
    const int place = offset == 0 ? column % size_ : size_ + (offset > 0);
    return line * stride_ + place * height_ + row % size_;
  }

  void clear_row(int node) {
    double* row = inverse(node / size_) + node % size_;
    for (int place = 0; place < size_ + 2; ++place) row[place * height_] = 0.0;
  }

  template <class Kernel>
  void each_size(Kernel&& kernel) {
    block::with_size(size_, [&](auto size) { cpu_.run([&] { kernel(size); }); });
  }

  template <class T>
  bool substitute(T* x) {
    each_size([&](auto size) {
      sweep(
          size, x, [](auto... arguments) { block::multiply(arguments...); },
          [this](int k) { return to_previous(k); }, [this](int k) { return to_next(k); });
    });
    return true;
  }

  /// Forward and back through the lines.
  template <class Size, class T, class Multiply, class Before, class After>
  void sweep(Size size, T* x, Multiply multiply, Before before, After after) {
    T in[block::kVectors<Size> * Lanes::kWidth]{}, out[block::kVectors<Size> * Lanes::kWidth]{};
    for (int k = 0; k < lines_; ++k) {
      T* line = x + k * size;
      const double* coupling = before(std::max(k, 1));
      for (int i = 0; i < size; ++i) in[i] = line[i] - coupling[i] * out[i];
      multiply(size, inverse(k), in, out);
      for (int i = 0; i < size; ++i) line[i] = out[i];
    }
    for (int k = lines_ - 2; k >= 0; --k) {
      T* line = x + k * size;
      const double* coupling = after(k);
      for (int i = 0; i < size; ++i) in[i] = coupling[i] * line[size + i];
      multiply(size, inverse(k), in, out);
      for (int i = 0; i < size; ++i) line[i] -= out[i];
    }
  }

  Cpu cpu_;
  int size_;
  int height_;
  int lines_;
  int stride_;
  std::vector<Aligned> storage_;
  std::vector<NodePair> edge_slots_;  // per edge: its entry in each node's row
  std::vector<int> diagonal_slots_;
};

}  // namespace

int grid_line_size(int nodes, const std::vector<NodePair>& edges) {
  int size = 0;
  for (const auto& [upper, lower] : edges) size = std::max(size, std::abs(upper - lower));
  if (size < 3 || size > block::kLargest || nodes % size != 0) return 0;
  const auto fits = [size](const NodePair& e) {
    return std::abs(e.upper - e.lower) == size || e.upper / size == e.lower / size;
  };
  return std::all_of(edges.begin(), edges.end(), fits) ? size : 0;
}

std::unique_ptr<LinearSolver> make_grid_solver(int nodes, int line_size,
                                               const std::vector<NodePair>& edges, Cpu cpu) {
  return std::make_unique<GridSolver>(nodes, line_size, edges, cpu);
}

}  // namespace pyhydro
