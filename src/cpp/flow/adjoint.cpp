// The discrete adjoint: the steps of sensitivity.cpp, transposed and taken in reverse.
//
// Every array here holds the derivative of the weighted sum of readings by the quantity it is
// named after.
#include <algorithm>
#include <cmath>
#include <utility>

#include "flow/equations.hpp"
#include "flow/soil_tangents.hpp"
#include "flow/trajectory.hpp"
#include "pyhydro/errors.hpp"
#include "soil/model.hpp"

namespace pyhydro {
namespace {

/// Undoes Past::push(): `past.last` belongs to the step being undone, and `history` to the value
/// that the rule made of the two before it.
void step_back(Past<double>& past, const StepRule& rule, double history) {
  past = {past.before_last + (1.0 + rule.momentum) * history, -rule.momentum * history};
}

class Adjoint {
 public:
  Adjoint(const Trajectory& trajectory, const std::vector<double>& weights)
      : trajectory_(trajectory),
        medium_(trajectory.problem, trajectory.cpu),
        equations_(medium_),
        solver_(make_linear_solver(trajectory.linear_method, medium_.nodes(), medium_.link_nodes(),
                                   medium_.cpu())),
        water_(medium_.nodes()),
        initial_head_(medium_.nodes()),
        volume_(trajectory.problem.patches.size()),
        conductance_(medium_.links().size()),
        multipliers_(medium_.network().elements),
        driest_(trajectory.problem.soils.size()) {
    spread_weights(weights);
    seed_all_parameters();
  }

  Gradient run(const std::function<void()>& poll) {
    int stage = -1;
    for (int record = static_cast<int>(trajectory_.steps.size()); record > 0; --record) {
      if (poll) poll();
      const Trajectory::Step& step = trajectory_.steps[record - 1];
      std::vector<std::pair<int, double>> spills;
      if (step.stage != stage) spills = go_back_to(step, std::exchange(stage, step.stage) >= 0);
      // No history is needed: only the linearisation is used, and the active set was recorded.
      equations_.evaluate(step.head, step.rule.gamma, step.head);
      equations_.matrix.fixed = step.fixed;
      load_gauges(record);
      for (const auto& [node, weight] : spills) head_[node] += weight;
      solve(step.rule);
      medium_.cpu().run([&] {
        add_storage(step.rule);
        add_flows();
        add_to_parameters();
      });
    }
    load_gauges(0);
    add_initial_state();
    return collect();
  }

 private:
  /// To the stage that ends with `step`. Gives the weights on its heads of ponds that then spilled.
  std::vector<std::pair<int, double>> go_back_to(const Trajectory::Step& step, bool has_later) {
    Boundary& boundary = equations_.boundary;
    std::vector<double> limits(has_later ? medium_.nodes() : 0);
    for (int node = 0; node < std::ssize(limits); ++node) limits[node] = boundary.pond_limit(node);
    const Problem& problem = trajectory_.problem;
    boundary.assign(medium_, problem.stages[step.stage].conditions, problem.roots);
    std::vector<std::pair<int, double>> weights;
    for (const auto [node, patch, area] : boundary.ponds(step.head)) {
      if (has_later && step.head[node] > limits[node]) {
        weights.emplace_back(node, -area * (water_[node].last + volume_[patch].last));
      }
    }
    return weights;
  }

  void spread_weights(const std::vector<double>& weights) {
    std::size_t readings = 0;
    for (const Gauge& gauge : trajectory_.gauges) readings += gauge.times.size();
    require(weights.size() == readings, "the gradient needs one weight per reading");
    auto weight = weights.begin();
    for (const Gauge& gauge : trajectory_.gauges) {
      std::vector<double>& records = records_.emplace_back(trajectory_.timeline.records());
      for (double time : gauge.times) {
        require(std::isfinite(*weight), "the gradient's weights must be finite");
        const Blend blend = trajectory_.timeline.blend(gauge.kind, time, gauge.may_jump);
        for (int k = 0; k < blend.count; ++k)
          records[blend.first + k] += *weight * blend.weights[k];
        ++weight;
      }
    }
  }

  // A cell has one material, so all materials can share the lanes: batch b carries parameters
  // b * kWidth and on of each.
  void seed_all_parameters() {
    const std::vector<Soil>& soils = trajectory_.problem.soils;
    std::vector<std::vector<SoilTangents::Seed>> batches;
    for (int material = 0; material < static_cast<int>(soils.size()); ++material) {
      for (int index = 0; index < static_cast<int>(soils[material].parameters().size()); ++index) {
        batches.resize(std::max<std::size_t>(batches.size(), index / Lanes::kWidth + 1));
        batches[index / Lanes::kWidth].push_back({{material, index}, index % Lanes::kWidth});
      }
    }
    for (const auto& seeds : batches) tangents_.emplace_back(medium_, seeds);
    parameters_.assign(batches.size(), std::vector<Lanes>(soils.size()));
  }

  void load_gauges(int record) {
    head_.assign(medium_.nodes(), 0.0);
    cell_.assign(medium_.cells().size(), {});
    saturated_.assign(driest_.size(), {});
    rate_.assign(volume_.size(), 0.0);
    for (std::size_t g = 0; g < records_.size(); ++g) {
      const Gauge& gauge = trajectory_.gauges[g];
      const double weight = records_[g][record];
      if (gauge.kind == Gauge::Kind::volume) volume_[gauge.patch].last += weight;
      if (gauge.kind == Gauge::Kind::rate) rate_[gauge.patch] += weight;
      for (std::size_t k = 0; k < gauge.stencil.cells.size(); ++k) {
        const int c = gauge.stencil.cells[k];
        const double share = weight * gauge.stencil.weights[k];
        if (gauge.kind == Gauge::Kind::head) head_[medium_.cells()[c].node] += share;
        if (gauge.kind != Gauge::Kind::theta) continue;
        cell_[c].stored += share;
        driest_[medium_.cells()[c].material] += share;
      }
    }
  }

  /// Gathers all that depends on the step's heads, and turns it into `residual_`.
  void solve(const StepRule& rule) {
    const Boundary& boundary = equations_.boundary;
    const FlowMatrix& matrix = equations_.matrix;
    for (std::size_t patch = 0; patch < volume_.size(); ++patch) {
      rate_[patch] += volume_[patch].last / rule.gamma;
      step_back(volume_[patch], rule, volume_[patch].last);
    }
    for (std::size_t c = 0; c < cell_.size(); ++c) {
      const Cell& cell = medium_.cells()[c];
      cell_[c].stored += cell.volume * water_[cell.node].last;
      head_[cell.node] += equations_.samples[c].capacity * cell_[c].stored;
    }
    const auto inflow = [&](int node) {
      return matrix.fixed[node] ? rate_[boundary.owner[node]] : 0.0;
    };
    for (const auto& c : boundary.constraints) {
      head_[c.node] += matrix.diagonal[c.node] * inflow(c.node);
      head_[c.node] += c.pond_area(equations_.samples.head[c.node]) * water_[c.node].last;
    }
    for (int link : boundary.links) {
      const auto [upper, lower] = medium_.link_nodes()[link];
      head_[lower] += matrix.couplings[link].by_lower * inflow(upper);
      head_[upper] -= matrix.couplings[link].by_upper * inflow(lower);
    }
    for (const auto& outlet : boundary.outlets) {
      head_[outlet.node] -=
          outlet.area * equations_.samples[outlet.face.cell].slope * rate_[outlet.patch];
    }

    residual_ = head_;
    if (!solver_->factor(matrix) || !solver_->solve_transposed(residual_)) {
      throw SolveFailure("the iterative solve for the gradient did not converge; use 'banded'");
    }
    for (double& value : residual_) value = -value;
    for (const auto& c : boundary.constraints) {
      if (c.kind == Condition::Kind::initial_head) {
        initial_head_[c.node] -= matrix.diagonal[c.node] * residual_[c.node];
      }
      if (matrix.fixed[c.node]) residual_[c.node] = inflow(c.node);
    }
  }

  void add_storage(const StepRule& rule) {
    for (std::size_t c = 0; c < cell_.size(); ++c) {
      const Cell& cell = medium_.cells()[c];
      cell_[c].stored += cell.volume * rule.gamma * residual_[cell.node];
    }
    for (std::size_t node = 0; node < water_.size(); ++node) {
      step_back(water_[node], rule, -rule.gamma * residual_[node]);
    }
  }

  void add_flows() {
    const auto add = [](Curves<double>& end, const Partials& by, double flow) {
      end.potential += by.potential * flow;
      end.conductivity += by.conductivity * flow;
    };
    equations_.for_each_flux([&](std::size_t e, const EdgeFlux& edge) {
      const Link& link = medium_.links()[e];
      const auto [upper, lower] = medium_.link_nodes()[e];
      const double flow = residual_[upper] - residual_[lower];
      conductance_[e] += flow * edge.flow;
      add(cell_[link.upper], edge.upper, flow * link.conductance);
      add(cell_[link.lower], edge.lower, flow * link.conductance);
      add(saturated_[link.material], edge.saturated, flow * link.conductance);
    });
    for (const auto& [node, patch, face, area] : equations_.boundary.outlets) {
      const double outflow = residual_[node] - rate_[patch];
      cell_[face.cell].conductivity += area * outflow;
      multipliers_[face.element] +=
          face.floor_area * equations_.samples[face.cell].conductivity * outflow;
    }
  }

  void add_to_parameters() {
    const auto dot = [](const Curves<double>& a, const Curves<Lanes>& b) {
      return a.stored * b.stored + a.potential * b.potential + a.conductivity * b.conductivity;
    };
    for (std::size_t batch = 0; batch < tangents_.size(); ++batch) {
      const SoilTangents& soils = tangents_[batch];
      for (std::size_t c = 0; c < cell_.size(); ++c) {
        const int material = medium_.cells()[c].material;
        parameters_[batch][material] +=
            dot(cell_[c], soils.table(material).at(equations_.samples[c]));
      }
      for (int material = 0; material < static_cast<int>(saturated_.size()); ++material) {
        parameters_[batch][material] +=
            dot(saturated_[material], soils.table(material).saturated());
      }
    }
  }

  void add_initial_state() {
    for (std::size_t batch = 0; batch < tangents_.size(); ++batch) {
      for (int c = 0; c < static_cast<int>(cell_.size()); ++c) {
        const auto [node, material, volume] = medium_.cells()[c];
        Lanes& sum = parameters_[batch][material];
        sum += (cell_[c].stored + volume * water_[node].last) * tangents_[batch].initial_stored(c);
        if (c == node) sum += (initial_head_[c] + head_[c]) * tangents_[batch].initial_head(c);
      }
    }
  }

  Gradient collect() const {
    const std::vector<Soil>& soils = trajectory_.problem.soils;
    Gradient gradient{{}, multipliers_};
    for (std::size_t material = 0; material < soils.size(); ++material) {
      std::vector<double>& values = gradient.soils.emplace_back();
      for (std::size_t index = 0; index < soils[material].parameters().size(); ++index) {
        values.push_back(parameters_[index / Lanes::kWidth][material].lane[index % Lanes::kWidth]);
      }
      values[0] += driest_[material] * soils[material].model().residual_share();
      values.push_back(0.0);  // the anisotropy
    }
    for (const auto& [element, edge, share] : medium_.network().shares) {
      const int material = medium_.links()[edge].material;
      gradient.ks_multipliers[element] +=
          conductance_[edge] * (share.vertical + soils[material].anisotropy() * share.horizontal);
      gradient.soils[material].back() +=
          conductance_[edge] * medium_.multiplier(element) * share.horizontal;
    }
    return gradient;
  }

  const Trajectory& trajectory_;
  Medium medium_;
  Equations equations_;
  std::unique_ptr<LinearSolver> solver_;
  std::vector<SoilTangents> tangents_;
  std::vector<std::vector<double>> records_;  // [gauge][record]

  // Of the step being undone.
  std::vector<double> head_, residual_, rate_;
  std::vector<Curves<double>> cell_, saturated_;

  // Carried from step to step.
  std::vector<Past<double>> water_;
  std::vector<double> initial_head_;
  std::vector<Past<double>> volume_;
  std::vector<double> conductance_, multipliers_, driest_;
  std::vector<std::vector<Lanes>> parameters_;  // [batch][material]
};

}  // namespace

Gradient gradient(const Trajectory& trajectory, const std::vector<double>& weights,
                  const std::function<void()>& poll) {
  return Adjoint(trajectory, weights).run(poll);
}

}  // namespace pyhydro
