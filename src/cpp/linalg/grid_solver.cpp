// The direct solver for networks whose nodes are numbered line by line on a grid.
#include <algorithm>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "linalg/block_lu.hpp"
#include "linalg/solvers.hpp"

namespace pyhydro {
namespace {

// A grid whose gaps would add more than a third of its nodes is left to the band solver.
constexpr double kMostFilling = 4.0 / 3.0;

class GridSolver final : public LinearSolver {
 public:
  /// `nodes` and `edges` are those of the whole grid. If it has gaps, `places` says where each real
  /// node lies in it.
  GridSolver(int nodes, int size, const std::vector<NodePair>& edges, Cpu cpu,
             std::vector<int> places = {})
      : cpu_(cpu),
        size_(size),
        height_(block::padded(size)),
        lines_(nodes / size),
        stride_((size + 2) * height_),
        storage_(lines_ * stride_ / Lanes::kWidth),
        places_(std::move(places)) {
    for (const auto& [upper, lower] : edges) {
      edge_slots_.push_back({slot(upper, lower), slot(lower, upper)});
    }
    for (int at = 0; at < nodes; ++at) {
      const bool is_node = place_of(static_cast<int>(diagonal_slots_.size())) == at;
      (is_node ? diagonal_slots_ : gap_slots_).push_back(slot(at, at));
    }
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
      clear_row(place_of(static_cast<int>(node)));
    }
    const double* diagonal = matrix.diagonal.data();
    for (int slot : diagonal_slots_) entries[slot] = *diagonal++;
    for (int slot : gap_slots_) entries[slot] = 1.0;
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

  bool solve(std::vector<double>& x, double) override {
    return in_whole_grid(x, scalars_, [this](double* y) { substitute(y); });
  }
  bool solve(std::vector<Lanes>& x) override {
    return in_whole_grid(x, lanes_, [this](Lanes* y) { substitute(y); });
  }
  bool solve_transposed(std::vector<double>& x) override {
    return in_whole_grid(x, scalars_, [this](double* y) {
      sweep(
          size_, y, block::multiply_transposed, [this](int k) { return to_next(k - 1); },
          [this](int k) { return to_previous(k + 1); });
    });
  }

 private:
  struct alignas(sizeof(Lanes)) Aligned {
    double entries[Lanes::kWidth];
  };

  // Each line has its block, and then its couplings to the lines before and after it.
  double* inverse(int line) { return reinterpret_cast<double*>(storage_.data()) + line * stride_; }
  double* to_previous(int line) { return inverse(line) + size_ * height_; }
  double* to_next(int line) { return to_previous(line) + height_; }

  int place_of(int node) const { return places_.empty() ? node : places_[node]; }

  template <class T, class Kernel>
  bool in_whole_grid(std::vector<T>& x, std::vector<T>& whole, Kernel&& kernel) {
    if (places_.empty()) {
      kernel(x.data());
      return true;
    }
    whole.assign(lines_ * size_, T{});
    for (std::size_t node = 0; node < x.size(); ++node) whole[places_[node]] = x[node];
    kernel(whole.data());
    for (std::size_t node = 0; node < x.size(); ++node) x[node] = whole[places_[node]];
    return true;
  }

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
  void substitute(T* x) {
    each_size([&](auto size) {
      sweep(
          size, x, [](auto... arguments) { block::multiply(arguments...); },
          [this](int k) { return to_previous(k); }, [this](int k) { return to_next(k); });
    });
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
  std::vector<int> gap_slots_;
  std::vector<int> places_;
  std::vector<double> scalars_;
  std::vector<Lanes> lanes_;
};

/// The nodes to a line of a whole grid, or zero.
int line_size(int nodes, const std::vector<NodePair>& edges) {
  int size = 0;
  for (const auto& [upper, lower] : edges) size = std::max(size, std::abs(upper - lower));
  if (size < 3 || size > block::kLargest || nodes % size != 0) return 0;
  const auto fits = [size](const NodePair& e) {
    return std::abs(e.upper - e.lower) == size || e.upper / size == e.lower / size;
  };
  return std::all_of(edges.begin(), edges.end(), fits) ? size : 0;
}

/// The place of each node if all lines were as long as the longest. A line is a chain of nodes that
/// are numbered in turn. Empty if that is too long for a block.
std::vector<int> places_in_whole_lines(int nodes, const std::vector<NodePair>& edges) {
  std::vector<int> to_end(nodes), places(nodes);
  for (const auto& [upper, lower] : edges) {
    if (std::abs(upper - lower) == 1) to_end[std::min(upper, lower)] = 1;
  }
  for (int node = nodes - 1; node-- > 0;) to_end[node] *= 1 + to_end[node + 1];
  const int size = std::ranges::max(to_end) + 1;
  if (size > block::kLargest) return {};
  for (int node = 0, last = size - 1; node < nodes; ++node) {
    places[node] = last - to_end[node];
    if (to_end[node] == 0) last += size;
  }
  return places;
}

}  // namespace

std::unique_ptr<LinearSolver> make_grid_solver(int nodes, const std::vector<NodePair>& edges,
                                               Cpu cpu) {
  if (const int size = line_size(nodes, edges)) {
    return std::make_unique<GridSolver>(nodes, size, edges, cpu);
  }
  std::vector<int> places = places_in_whole_lines(nodes, edges);
  if (places.empty() || places.back() > kMostFilling * nodes) return nullptr;
  const int count = places.back() + 1;
  std::vector<NodePair> moved;
  for (const auto& [upper, lower] : edges) moved.push_back({places[upper], places[lower]});
  const int size = line_size(count, moved);
  if (size == 0) return nullptr;
  return std::make_unique<GridSolver>(count, size, moved, cpu, std::move(places));
}

}  // namespace pyhydro
