#include "flow/newton.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

// A front moves about one node per iteration, so a long step on a fine mesh may need many.
constexpr int kMaxNewtonIterations = 100;
constexpr int kMaxPicardIterations = 300;
// Damping starts afresh at intervals, or it could bring every node to a halt.
constexpr int kUndampedIterations = 8, kDampedIterations = 20;

// Just above a water table, a wetter node can draw more from above. If the saturated soil below has
// nowhere to store water, the exact matrix then points away from the solution. So after a few
// iterations those terms are left out until the updates are this small. The last matrix is exact.
constexpr int kExactIterations = 3;
constexpr double kNearSolution = 1e-5;

// A Krylov solve leaves a fraction of the last update's mass unaccounted for, and Picard's last
// update says less about its error than Newton's does.
constexpr double kIterativeTolerance = 1e-7;

// K is checked where a head changes by over the first fraction of its distance from saturation, and
// K is over the second fraction of its largest value. It may err by a multiple of the tolerance.
constexpr double kNearlyLinear = 0.05, kConducting = 0.05;
constexpr double kConductivityPerTolerance = 0.3, kLeastConductivityError = 1e-8;
// A solution that lies on the cusp itself is never linear, so that limit is eased in the end.
constexpr int kStrictIterations = 12;
constexpr double kEasing = 1.6;
// So are the limits of the processes, but more slowly.
constexpr double kProcessEasing = 1.1;

// An update this large, or one that is not a number, comes from a singular matrix.
constexpr double kOverflow = 1e280;

// Krylov solves need only keep pace with the outer iteration.
constexpr double kLinearTolerance = 1e-4;

// Saturated soil with no fixed head has no equation for the level of its pressure. A trace of
// capacity, in the matrix only, lets the pressure fall until the soil can drain.
bool anchor_pressure(System& system, double gamma) {
  constexpr double kTrace = 1e-11;
  if (!system.holds().empty()) return false;
  FlowMatrix& matrix = system.matrix;
  const auto sum = [](const auto& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
  };
  if (gamma * sum(system.capacity) > kTrace * sum(matrix.diagonal)) return false;
  for (double& diagonal : matrix.diagonal) diagonal *= 1.0 + kTrace;
  return true;
}

/// Whether every cell is saturated and there is still water left over.
bool is_overfull(const System& system, double tolerance) {
  // Where a node can be held, the pressure has only to rise until the excess leaves there.
  if (!system.boundary().claims.empty()) return false;
  for (int cell = 0; cell < static_cast<int>(system.samples.size()); ++cell) {
    if (system.samples[cell].head < system.medium().table_of(cell).entry_head()) return false;
  }
  double forced = 0.0;
  for (const Boundary::Source& source : system.boundary().sources) forced += source.rate;
  const double short_of = std::accumulate(system.residual.begin(), system.residual.end(), 0.0);
  return forced > 0.0 && -short_of > tolerance * forced;
}

}  // namespace

Newton::Newton(System& system, const Options& options) : system_(&system), options_(&options) {
  const Medium& medium = system.medium();
  solver_ = system.make_solver(options.linear_method);
  change_.resize(system.rows());
  scale_.resize(system.rows());
  large_.resize(medium.nodes());
  for (int node = 0; node < medium.nodes(); ++node) {
    entry_heads_.push_back(medium.table_of(node).entry_head());
  }
  wettest_.resize(medium.tables().size());
  wetness_.resize(medium.cells().size());
  for (const Link& link : medium.links()) {
    for (int cell : {link.upper, link.lower}) {
      wetness_[cell].potential += std::abs(link.conductance);
      wetness_[cell].conductivity += 0.5 * std::abs(link.conductance) * link.drop;
    }
  }
}

void Newton::set_step(double gamma) {
  gamma_ = gamma;
  const std::vector<Cell>& cells = system_->medium().cells();
  for (std::size_t c = 0; c < cells.size(); ++c) wetness_[c].stored = gamma * cells[c].volume;
}

// Updates are measured against what a node would store and conduct at the wettest head in the
// domain. Saturation would be the wrong measure for a supply that leaves the soil nearly dry.
void Newton::set_scales(const std::vector<double>& head) {
  const Medium& medium = system_->medium();
  const std::size_t nodes = medium.nodes();
  const double highest = std::reduce(head.begin(), head.begin() + nodes, head[0],
                                     [](double a, double b) { return std::max(a, b); });
  for (std::size_t m = 0; m < wettest_.size(); ++m) wettest_[m] = medium.tables()[m].at(highest);
  const Cell* cells = medium.cells().data();
  const auto own = [&](std::size_t c) {
    return std::abs(wetness_[c].of(wettest_[cells[c].material]));
  };
  for (std::size_t c = 0; c < nodes; ++c) scale_[c] = own(c);
  for (std::size_t c = nodes; c < wetness_.size(); ++c) scale_[cells[c].node] += own(c);
  for (const Boundary::Source& source : system_->boundary().sources) {
    scale_[source.node] += std::abs(source.rate);
  }
}

void Newton::update_scales(const std::vector<double>& head) {
  const int nodes = system_->medium().nodes();
  // An added unknown is measured against its own size.
  for (int row = nodes; row < system_->rows(); ++row) {
    scale_[row] = std::abs(system_->matrix.diagonal[row]) * (std::abs(head[row]) + 1.0);
  }
  if (system_->boundary().drying_area == 0.0) return;
  // A drying surface lies above wet soil. Beside what the wet soil conducts, an update that doubles
  // the loss there would seem small. So only storage is taken at the wettest head.
  const std::vector<Cell>& cells = system_->medium().cells();
  const Samples& samples = system_->samples;
  std::fill_n(scale_.begin(), nodes, 0.0);
  for (std::size_t c = 0; c < cells.size(); ++c) {
    const Curves<double> state{wettest_[cells[c].material].stored, samples.potential[c],
                               samples.conductivity[c]};
    scale_[cells[c].node] += std::abs(wetness_[c].of(state));
  }
  for (const Boundary::Source& source : system_->boundary().sources) {
    scale_[source.node] += std::abs(source.rate);
  }
}

double Newton::update_size(std::size_t node) const {
  return std::abs(system_->matrix.diagonal[node] * change_[node]) / scale_[node];
}

// Counting, unlike taking a maximum, can be done in vectors.
std::size_t Newton::updates_below(double size) const {
  std::size_t count = 0;
  system_->medium().cpu().run([&] {
    const double* diagonal = system_->matrix.diagonal.data();
    for (std::size_t node = 0; node < change_.size(); ++node) {
      count += std::abs(diagonal[node] * change_[node]) <= size * scale_[node];
    }
  });
  return count;
}

// An update that is small beside a node's storage and capillary flow can still carry it over the
// cusp of K at saturation, where a thousandth of a centimetre halves the flow by gravity. The error
// of applying it to first order is then as large as the update, and has the same sign at every
// step.
bool Newton::conductivity_follows(double allowed) const {
  const Medium& medium = system_->medium();
  const Samples& samples = system_->samples;
  for (std::size_t c = 0; c < samples.size(); ++c) {
    const auto& [node, material, volume] = medium.cells()[c];
    const double change = change_[node], head = samples.head[c];
    const SoilTable& table = medium.tables()[material];
    if (std::abs(change) < kNearlyLinear * std::abs(table.entry_head() - head)) continue;
    const double now = samples.conductivity[c], rise = samples.slope[c] * change;
    const double most = wettest_[material].conductivity;
    if (now + std::abs(rise) < kConducting * most) continue;
    const double error = table.at(head + change).conductivity - now - rise;
    if (std::abs(error) > allowed * std::max(most, now)) return false;
  }
  return true;
}

bool Newton::processes_follow(double easing) const {
  return std::ranges::all_of(system_->processes.active(), [&](const Process* process) {
    return process->converged(*system_, change_, easing);
  });
}

int Newton::worst_node() const {
  std::size_t worst = 0;
  for (std::size_t node = 1; node < entry_heads_.size() && std::isfinite(update_size(worst));
       ++node) {
    if (!(update_size(node) <= update_size(worst))) worst = node;
  }
  return static_cast<int>(worst);
}

Newton::Outcome Newton::solve(std::vector<double>& head, const std::vector<double>& history,
                              double tolerance, int patience) {
  System& system = *system_;
  if (method() != LinearMethod::banded) tolerance = std::min(tolerance, kIterativeTolerance);
  set_scales(head);
  const int limit = patience * (picard() ? kMaxPicardIterations : kMaxNewtonIterations);
  double allowed = std::max(kConductivityPerTolerance * tolerance, kLeastConductivityError);
  double easing = 1.0;
  bool is_near = true;
  for (int iteration = 0; iteration < limit; ++iteration) {
    if (iteration > kStrictIterations) allowed *= kEasing, easing *= kProcessEasing;
    if (options_->poll) options_->poll();
    if (++iterations_ == options_->most_iterations) {
      throw SolveFailure("the flow could not be solved within the iterations that were allowed");
    }
    system.evaluate(head, gamma_, history);
    update_scales(head);
    if (picard()) system.lag_conductivity();
    const bool is_altered = !is_near && !picard() && system.make_monotone();
    const bool anchored = anchor_pressure(system, gamma_);
    if (anchored && is_overfull(system, tolerance)) return Outcome::overfull;
    system.right_side(system.residual, change_);
    if (!system.factor(*solver_) || !solver_->solve(change_, kLinearTolerance)) {
      return Outcome::linear_failure;
    }
    if (!is_altered && updates_below(tolerance) == head.size() && conductivity_follows(allowed) &&
        processes_follow(easing)) {
      return Outcome::converged;
    }
    if (updates_below(kOverflow) < head.size()) return Outcome::linear_failure;
    is_near = iteration + 1 < kExactIterations ||
              updates_below(std::max(tolerance, kNearSolution)) == head.size();
    if (iteration >= kUndampedIterations) {
      damp_oscillations((iteration - kUndampedIterations) % kDampedIterations == 0);
    }
    advance(head);
  }
  return Outcome::no_convergence;
}

// Newton's method can cycle between the two sides of a kink. Each node that turns back takes a
// smaller fraction of its next updates; the others go on at full speed, so fronts are not held up.
void Newton::damp_oscillations(bool restart) {
  if (restart) damping_.assign(change_.size(), {});
  for (std::size_t node = 0; node < change_.size(); ++node) {
    auto& [fraction, last_change] = damping_[node];
    fraction = change_[node] * last_change < 0.0 ? 0.5 * fraction : std::min(1.0, 1.3 * fraction);
    last_change = change_[node];
    change_[node] *= fraction;
  }
}

// How much a node's own K matters depends on the flow: fully where gravity alone drains it, and not
// at all above a water table that holds it up. The diagonal tells which, and next to a cusp of K
// the wrong weight would throw the update far off.
Wetness Newton::felt_wetness(int cell, int node) const {
  const Sample sample = system_->samples[cell];
  Wetness wetness = wetness_[cell];
  const double assumed = wetness.conductivity * sample.slope;
  const double felt = system_->matrix.diagonal[node] - (wetness.slope(sample) - assumed);
  if (felt < assumed) wetness.conductivity *= felt > 0.0 ? felt / assumed : 0.0;
  return wetness;
}

void Newton::advance(std::vector<double>& head) {
  const Medium& medium = system_->medium();
  const Samples& samples = system_->samples;
  const int nodes = medium.nodes(), cells = static_cast<int>(samples.size());
  for (int row = nodes; row < system_->rows(); ++row) head[row] += change_[row];
  if (picard()) {
    for (int node = 0; node < nodes; ++node) head[node] += change_[node];
  } else {
    medium.cpu().run([&] {
      const auto proposal = [&](int cell, int node) {
        return advanced_head(medium.table_of(cell), samples[cell], change_[node],
                             felt_wetness(cell, node));
      };
      // Most changes are small. Listing the rest first keeps a branch out of the long loop.
      int count = 0;
      for (int node = 0; node < nodes; ++node) {
        const double from = samples.head[node], change = change_[node], entry = entry_heads_[node];
        head[node] = at_most(entry, from + change);
        large_[count] = node;
        count += !is_small(change, entry - from);
      }
      for (int node : std::span(large_).first(count)) head[node] = proposal(node, node);
      // On a layer boundary, the material that proposes the shortest move decides.
      for (int cell = nodes; cell < cells; ++cell) {
        const int node = medium.cells()[cell].node;
        const double from = samples[cell].head, own = proposal(cell, node);
        if (std::abs(own - from) < std::abs(head[node] - from)) head[node] = own;
      }
    });
  }
  for (const Process* process : system_->processes.active()) process->constrain(head, samples.head);
}

LinearSolver* Newton::exact_factors(const std::vector<double>& head,
                                    const std::vector<double>& history) {
  if (!picard()) return solver_.get();
  if (!exact_solver_) exact_solver_ = system_->make_solver(LinearMethod::bicgstab);
  system_->evaluate(head, gamma_, history);
  return system_->factor(*exact_solver_) ? exact_solver_.get() : nullptr;
}

}  // namespace pyhydro
