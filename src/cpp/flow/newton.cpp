#include "flow/newton.hpp"

#include <algorithm>
#include <cmath>

namespace pyhydro {
namespace {

// A front moves about one node per iteration, so a long step on a fine mesh may need many.
constexpr int kMaxNewtonIterations = 60;
constexpr int kMaxPicardIterations = 300;
constexpr int kUndampedIterations = 15;

// Picard's last update says less about its error than Newton's does.
constexpr double kPicardTolerance = 1e-7;

// Krylov solves need only keep pace with the outer iteration.
constexpr double kLinearTolerance = 1e-4;

}  // namespace

Newton::Newton(Equations& equations, const Options& options)
    : equations_(&equations), options_(&options) {
  const Medium& medium = equations.medium();
  solver_ = make_linear_solver(options.linear_method, medium.nodes(), medium.link_nodes());
  change_.resize(medium.nodes());
  inverse_scale_.resize(medium.nodes());
  wettest_.resize(medium.tables().size());
  conductance_.resize(medium.cells().size());
  drop_.resize(medium.cells().size());
  for (const Link& link : medium.links()) {
    for (int cell : {link.upper, link.lower}) {
      conductance_[cell] += std::abs(link.conductance);
      drop_[cell] += std::abs(link.conductance) * link.drop;
    }
  }
}

// Updates are measured against what a node would store and conduct at the wettest head in the
// domain. Saturation would be the wrong measure for a supply that leaves the soil nearly dry.
void Newton::set_scales(const std::vector<double>& head, double gamma) {
  const Medium& medium = equations_->medium();
  const double highest = *std::max_element(head.begin(), head.end());
  for (std::size_t m = 0; m < wettest_.size(); ++m) wettest_[m] = medium.tables()[m].at(highest);
  std::fill(inverse_scale_.begin(), inverse_scale_.end(), 0.0);
  for (std::size_t c = 0; c < medium.cells().size(); ++c) {
    const auto [node, material, volume] = medium.cells()[c];
    const Sample& s = wettest_[material];
    inverse_scale_[node] += gamma * volume * std::abs(s.stored) +
                            conductance_[c] * std::abs(s.potential) + drop_[c] * s.conductivity;
  }
  for (const Boundary::Source& source : equations_->boundary.sources) {
    inverse_scale_[source.node] += std::abs(source.rate);
  }
  for (double& scale : inverse_scale_) scale = 1.0 / scale;
}

double Newton::update_size() {
  const std::vector<double>& diagonal = equations_->matrix.diagonal;
  double largest = 0.0;
  for (int node = 0; node < static_cast<int>(change_.size()); ++node) {
    const double size = std::abs(diagonal[node] * change_[node]) * inverse_scale_[node];
    if (size <= largest) continue;
    largest = size;
    worst_node_ = node;
    if (!std::isfinite(size)) break;
  }
  return largest;
}

Newton::Outcome Newton::solve(std::vector<double>& head, double gamma,
                              const std::vector<double>& history, double tolerance) {
  Equations& equations = *equations_;
  if (picard()) tolerance = std::min(tolerance, kPicardTolerance);
  set_scales(head, gamma);
  const int limit = picard() ? kMaxPicardIterations : kMaxNewtonIterations;
  double previous_size = 0.0, fraction = 1.0;
  for (int iteration = 0; iteration < limit; ++iteration) {
    if (options_->poll) options_->poll();
    ++iterations_;
    equations.evaluate(head, gamma, history);
    if (picard()) equations.lag_conductivity(gamma);
    for (std::size_t node = 0; node < head.size(); ++node) {
      change_[node] = equations.matrix.fixed[node] ? 0.0 : -equations.residual[node];
    }
    if (!solver_->factor(equations.matrix) || !solver_->solve(change_, kLinearTolerance)) {
      return Outcome::linear_failure;
    }
    const double size = update_size();
    if (!std::isfinite(size)) return Outcome::linear_failure;
    if (size < tolerance) return Outcome::converged;
    if (iteration >= kUndampedIterations) {
      fraction = size < 0.9 * previous_size ? std::min(1.0, 1.5 * fraction) : std::max(0.1, 0.5 * fraction);
    }
    previous_size = size;
    advance(head, fraction);
  }
  return Outcome::no_convergence;
}

void Newton::advance(std::vector<double>& head, double fraction) const {
  const Medium& medium = equations_->medium();
  const std::vector<Sample>& samples = equations_->samples;
  const int nodes = medium.nodes(), cells = static_cast<int>(samples.size());
  if (picard()) {
    for (int node = 0; node < nodes; ++node) head[node] += fraction * change_[node];
  } else {
    for (int node = 0; node < nodes; ++node) {
      head[node] = medium.table_of(node).advance(samples[node], fraction * change_[node]);
    }
    // On a layer boundary, the material that proposes the shortest move decides.
    for (int cell = nodes; cell < cells; ++cell) {
      const int node = medium.cells()[cell].node;
      const double from = samples[cell].head;
      const double proposal = medium.table_of(cell).advance(samples[cell], fraction * change_[node]);
      if (std::abs(proposal - from) < std::abs(head[node] - from)) head[node] = proposal;
    }
  }
  equations_->boundary.impose(head);
}

LinearSolver* Newton::exact_factors(const std::vector<double>& head, double gamma,
                                    const std::vector<double>& history) {
  if (!picard()) return solver_.get();
  const Medium& medium = equations_->medium();
  if (!exact_solver_) {
    exact_solver_ = make_linear_solver(LinearMethod::bicgstab, medium.nodes(), medium.link_nodes());
  }
  equations_->evaluate(head, gamma, history);
  return exact_solver_->factor(equations_->matrix) ? exact_solver_.get() : nullptr;
}

}  // namespace pyhydro
