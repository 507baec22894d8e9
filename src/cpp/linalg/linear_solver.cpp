#include <string>

#include "linalg/solvers.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

// About where BiCGSTAB overtakes the banded LU on graded disc meshes, with or without a Jacobian.
constexpr int kWidestEfficientBand = 56;
constexpr double kMaxBandBytes = 2e9;

// Up to this size a band stands by for BiCGSTAB, which is given about the time that the band takes:
// an iteration costs as much for each node as this many entries of the band's square.
constexpr double kMaxStandbyBytes = 2e8;
constexpr int kEntriesPerIteration = 100;
constexpr int kMaxKrylovIterations = 2000;

constexpr bool kHasKrylov = PYHYDRO_HAS_EIGEN;

}  // namespace

std::unique_ptr<LinearSolver> make_linear_solver(LinearMethod method, int nodes,
                                                 const std::vector<NodePair>& edges, Cpu cpu) {
  if (method == LinearMethod::automatic || method == LinearMethod::banded) {
    if (auto solver = make_line_solver(nodes, edges, cpu)) return solver;
    if (auto solver = make_grid_solver(nodes, edges, cpu)) return solver;
  }
  Ordering ordering = narrow_ordering(nodes, edges);
  const double bytes = sizeof(double) * (2.0 * ordering.half_band + 1.0) * nodes;
  if (method == LinearMethod::automatic) {
    const bool narrow = ordering.half_band <= kWidestEfficientBand && bytes <= kMaxBandBytes;
    if constexpr (kHasKrylov) {
      if (!narrow && bytes <= kMaxStandbyBytes) {
        const int iterations = ordering.half_band * ordering.half_band / kEntriesPerIteration;
        return make_guarded_solver(
            make_krylov_solver(LinearMethod::bicgstab, ordering, edges, iterations),
            [=] { return make_band_solver(ordering, edges, cpu); });
      }
    }
    method = narrow || !kHasKrylov ? LinearMethod::banded : LinearMethod::bicgstab;
  }
  if (method != LinearMethod::banded) {
    if constexpr (kHasKrylov) {
      return make_krylov_solver(method, std::move(ordering), edges, kMaxKrylovIterations);
    }
    throw InvalidInput("this build has no iterative solvers; build it again with Eigen");
  }
  if (bytes > kMaxBandBytes) {
    throw InvalidInput("the banded solver would need " + std::to_string(int(bytes / 1e6)) +
                       " MB for this mesh, past its limit of 2000 MB; use bicgstab");
  }
  return make_band_solver(std::move(ordering), edges, cpu);
}

}  // namespace pyhydro
