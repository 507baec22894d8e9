#include "flow/newton.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <string>

#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

constexpr int kMaxPicardIterations = 300;

// A Krylov solve leaves a fraction of the last update's mass unaccounted for, and Picard's last
// update says still less about its error.
constexpr double kKrylovTolerance = 1e-5, kPicardTolerance = 1e-7;

// Krylov solves need only keep pace with the outer iteration.
constexpr double kLinearTolerance = 1e-4;

bool anchor_pressure(System& system, double gamma) {
  if (!system.holds().empty()) return false;
  FlowMatrix& matrix = system.matrix;
  const auto total = [](const auto& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
  };
  if (gamma * total(system.capacity) > newton_rules::kTrace * total(matrix.diagonal)) return false;
  for (double& diagonal : matrix.diagonal) diagonal *= 1.0 + newton_rules::kTrace;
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
  wetness_ = medium.wetness();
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
  for (int m = 0; m < std::ssize(wettest_); ++m) {
    wettest_[m] = (medium.loop(m) ? medium.loop(m)->table(false) : medium.tables()[m]).at(highest);
  }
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

bool Newton::curves_follow(const newton_rules::Limits& limits) const {
  using namespace newton_rules;
  const Medium& medium = system_->medium();
  const Samples& samples = system_->samples;
  for (std::size_t c = 0; c < samples.size(); ++c) {
    const auto& [node, material, volume] = medium.cells()[c];
    const SoilTable& table = medium.tables()[material];
    const Sample sample = samples[c];
    const double change = change_[node], most = wettest_[material].conductivity;
    if (overfills(sample, change, table.saturated().stored, limits.easing)) return false;
    if (!is_near_cusp(sample, change, table.entry_head(), most)) continue;
    const double to = sample.head + change;
    const double reached =
        (system_->hysteresis ? system_->hysteresis->at(static_cast<int>(c), to) : table.at(to))
            .conductivity;
    if (conductivity_misses(sample, change, reached, most, limits.of_conductivity)) return false;
  }
  return true;
}

// Across a reversal the error of a first-order update is itself of first order. The next step would
// make good its water along another curve, and the soil would remember that.
bool Newton::reversals_follow(double tolerance) const {
  if (!system_->hysteresis) return true;
  const Samples& samples = system_->samples;
  const double allowed = tolerance * std::max(tolerance, 1e-3);
  for (int c = 0; c < std::ssize(samples); ++c) {
    const int node = system_->medium().cells()[c].node;
    if (!system_->hysteresis->changes_curve(c, samples.head[c] + change_[node])) continue;
    const double reached = system_->hysteresis->at(c, samples.head[c] + change_[node]).stored;
    const double error = reached - samples.stored[c] - samples.capacity[c] * change_[node];
    if (wetness_[c].stored * std::abs(error) > allowed * scale_[node]) return false;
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
  using namespace newton_rules;
  System& system = *system_;
  if (method() != LinearMethod::banded) {
    tolerance = std::min(tolerance, picard() ? kPicardTolerance : kKrylovTolerance);
  }
  set_scales(head);
  const int limit = patience * (picard() ? kMaxPicardIterations : kMaxIterations);
  Limits limits(tolerance);
  bool is_near = true;
  for (int iteration = 0; iteration < limit; ++iteration) {
    limits.ease(iteration);
    if (options_->poll) options_->poll();
    if (++iterations_ == options_->most_iterations) {
      throw SolveFailure("the flow could not be solved within the limit of " +
                         std::to_string(iterations_) +
                         " iterations; raise most_iterations, or set it to zero");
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
    if (!is_altered && updates_below(tolerance) == head.size() && curves_follow(limits) &&
        reversals_follow(tolerance * limits.easing) && processes_follow(limits.easing)) {
      return Outcome::converged;
    }
    if (updates_below(kOverflow) < head.size()) return Outcome::linear_failure;
    is_near = iteration + 1 < kExactIterations ||
              updates_below(std::max(tolerance, kNearSolution)) == head.size();
    if (iteration >= kUndampedIterations) damp_oscillations(restarts_damping(iteration));
    advance(head);
  }
  return Outcome::no_convergence;
}

void Newton::damp_oscillations(bool restart) {
  if (restart) damping_.assign(change_.size(), {});
  for (std::size_t node = 0; node < change_.size(); ++node) {
    change_[node] = damping_[node].damped(change_[node]);
  }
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
        const Wetness felt = wetness_[cell].felt(samples[cell], system_->matrix.diagonal[node]);
        return system_->hysteresis
                   ? system_->hysteresis->advanced(cell, samples[cell], change_[node], felt)
                   : advanced_head(medium.table_of(cell), samples[cell], change_[node], felt);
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
