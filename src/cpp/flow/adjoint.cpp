// The discrete adjoint: the steps of sensitivity.cpp, transposed and taken in reverse.
//
// Every array here holds the derivative of the weighted sum of readings by the quantity it is
// named after.
#include <algorithm>
#include <cmath>

#include "flow/soil_tangents.hpp"
#include "flow/trajectory.hpp"
#include "pyhydro/errors.hpp"
#include "soil/model.hpp"

namespace pyhydro {
namespace {

/// Clang 14 cannot compile std::views::reverse.
template <class Pointers, class Act>
void backwards(const Pointers& processes, Act&& act) {
  for (auto at = processes.rbegin(); at != processes.rend(); ++at) act(**at);
}

class Retracer {
 public:
  Retracer(const Trajectory& trajectory, const std::vector<double>& weights)
      : trajectory_(trajectory),
        medium_(trajectory.problem, trajectory.cpu),
        system_(medium_),
        solver_(system_.make_solver(trajectory.linear_method)),
        adjoint_(medium_, system_.processes.sizes()),
        conductance_(medium_.links().size()),
        driest_(trajectory.problem.soils.size()) {
    adjoint_.multipliers.resize(medium_.network().elements);
    spread_weights(weights);
    seed_all_parameters();
  }

  Gradient run(const std::function<void()>& poll) {
    const std::vector<Trajectory::Step>& steps = trajectory_.steps;
    const State initial = initial_state(medium_, system_.processes.sizes());
    State start = initial, before = initial;
    for (int last = static_cast<int>(steps.size()) - 1, first; last >= 0; last = first - 1) {
      for (first = last; first > 0 && steps[first - 1].place == steps[last].place;) --first;
      const auto [stage, record] = steps[last].place;
      std::vector<Condition> room;
      const auto& conditions =
          conditions_of_record(trajectory_.problem.stages[stage], record, room);
      system_.processes.configure(conditions, trajectory_.problem.roots);
      if (first > 0) recall(steps[first - 1], start);
      if (first == 0) start = initial;
      for (const auto& process : system_.processes.all()) process->begin_stage(start);

      for (int k = last; k >= first; --k) {
        if (poll) poll();
        load_gauges(k + 1);
        undo(steps[k], k == first ? start : recall(steps[k - 1], before));
      }
      backwards(system_.processes.all(), [&](auto& own) { own.begin_stage_adjoint(adjoint_); });
    }
    load_gauges(0);
    add_initial_state();
    return collect();
  }

 private:
  /// As much of the state after a step as was kept.
  static const State& recall(const Trajectory::Step& step, State& state) {
    state.time = step.time;
    state.head = step.head;
    state.own = step.own;
    return state;
  }

  void undo(const Trajectory::Step& step, const State& before) {
    const StepRule& rule = step.rule;
    const std::vector<Process*>& processes = system_.processes.active();
    for (Process* process : processes) process->begin_step(before, rule, step.time);
    // No history is needed: only the linearisation is used, and the holds were recorded.
    system_.evaluate(step.head, rule.gamma, step.head);
    system_.set_holds(step.holds);

    for (std::size_t patch = 0; patch < adjoint_.volume.size(); ++patch) {
      Past<double>& volume = adjoint_.volume[patch];
      adjoint_.rate[patch] += volume.last / rule.gamma;
      volume.step_back(rule, volume.last);
    }
    backwards(processes, [&](auto& own) { own.commit_adjoint(system_, rule, adjoint_); });
    gather_heads();
    solve();
    backwards(processes, [&](auto& own) { own.assemble_adjoint(system_, adjoint_); });
    medium_.cpu().run([&] {
      add_storage(rule);
      add_flows();
      add_to_parameters();
    });
    clear_step();
  }

  /// These belong to one step alone.
  void clear_step() {
    for (const System::Hold& hold : system_.holds()) adjoint_.held[hold.node] = 0.0;
    std::ranges::fill(adjoint_.head, 0.0);
    std::ranges::fill(adjoint_.rate, 0.0);
    std::ranges::fill(adjoint_.cell, Curves<double>{});
    std::ranges::fill(adjoint_.saturated, Curves<double>{});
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
    for (std::size_t g = 0; g < records_.size(); ++g) {
      const Gauge& gauge = trajectory_.gauges[g];
      const double weight = records_[g][record];
      if (gauge.kind == Gauge::Kind::volume) adjoint_.volume[gauge.patch].last += weight;
      if (gauge.kind == Gauge::Kind::rate) adjoint_.rate[gauge.patch] += weight;
      for (std::size_t k = 0; k < gauge.stencil.cells.size(); ++k) {
        const int c = gauge.stencil.cells[k];
        const double share = weight * gauge.stencil.weights[k];
        if (gauge.kind == Gauge::Kind::head) adjoint_.head[medium_.cells()[c].node] += share;
        if (gauge.kind != Gauge::Kind::theta) continue;
        adjoint_.cell[c].stored += share;
        driest_[medium_.cells()[c].material] += share;
      }
    }
  }

  /// Adds to the heads all that depends on them.
  void gather_heads() {
    std::vector<double>& head = adjoint_.head;
    for (std::size_t row = 0; row < head.size(); ++row) {
      head[row] += system_.capacity[row] * adjoint_.water[row].last;
    }
    for (std::size_t c = 0; c < adjoint_.cell.size(); ++c) {
      const Cell& cell = medium_.cells()[c];
      head[cell.node] += system_.samples.capacity[c] * adjoint_.cell[c].stored;
      adjoint_.cell[c].stored += cell.volume * adjoint_.water[cell.node].last;
    }
    system_.for_each_inflow_partial(
        [&](int patch, int column, double value) { head[column] += value * adjoint_.rate[patch]; });
  }

  /// Turns the heads into the residuals.
  void solve() {
    std::vector<double>& residual = adjoint_.residual = adjoint_.head;
    if (!system_.factor(*solver_) || !solver_->solve_transposed(residual)) {
      throw SolveFailure("the iterative solve for the gradient did not converge; use 'banded'");
    }
    for (double& value : residual) value = -value;
    for (const auto& [node, patch, leader, supply] : system_.holds()) {
      adjoint_.held[node] = -system_.matrix.diagonal[node] * residual[node];
      residual[node] = adjoint_.rate[patch] + (supply >= 0 ? residual[supply] : 0.0);
    }
  }

  void add_storage(const StepRule& rule) {
    for (std::size_t c = 0; c < adjoint_.cell.size(); ++c) {
      const Cell& cell = medium_.cells()[c];
      adjoint_.cell[c].stored += cell.volume * rule.gamma * adjoint_.residual[cell.node];
    }
    for (std::size_t row = 0; row < adjoint_.water.size(); ++row) {
      adjoint_.water[row].step_back(rule, -rule.gamma * adjoint_.residual[row]);
    }
  }

  void add_flows() {
    const auto add = [](Curves<double>& end, const Partials& by, double flow) {
      end.potential += by.potential * flow;
      end.conductivity += by.conductivity * flow;
    };
    system_.for_each_flux([&](std::size_t e, const EdgeFlux& edge) {
      const Link& link = medium_.links()[e];
      const auto [upper, lower] = medium_.link_nodes()[e];
      const double flow = adjoint_.residual[upper] - adjoint_.residual[lower];
      conductance_[e] += flow * edge.flow;
      add(adjoint_.cell[link.upper], edge.upper, flow * link.conductance);
      add(adjoint_.cell[link.lower], edge.lower, flow * link.conductance);
      add(adjoint_.saturated[link.material], edge.saturated, flow * link.conductance);
    });
  }

  void add_to_parameters() {
    const auto dot = [](const Curves<double>& a, const Curves<Lanes>& b) {
      return a.stored * b.stored + a.potential * b.potential + a.conductivity * b.conductivity;
    };
    for (std::size_t batch = 0; batch < tangents_.size(); ++batch) {
      const SoilTangents& soils = tangents_[batch];
      for (std::size_t c = 0; c < adjoint_.cell.size(); ++c) {
        const int material = medium_.cells()[c].material;
        parameters_[batch][material] +=
            dot(adjoint_.cell[c], soils.table(material).at(system_.samples[c]));
      }
      for (int material = 0; material < static_cast<int>(adjoint_.saturated.size()); ++material) {
        parameters_[batch][material] +=
            dot(adjoint_.saturated[material], soils.table(material).saturated());
      }
    }
  }

  void add_initial_state() {
    for (std::size_t batch = 0; batch < tangents_.size(); ++batch) {
      for (int c = 0; c < static_cast<int>(adjoint_.cell.size()); ++c) {
        const auto [node, material, volume] = medium_.cells()[c];
        Lanes& sum = parameters_[batch][material];
        sum += (adjoint_.cell[c].stored + volume * adjoint_.water[node].last) *
               tangents_[batch].initial_stored(c);
        if (c == node)
          sum += (adjoint_.initial_head[c] + adjoint_.head[c]) * tangents_[batch].initial_head(c);
      }
    }
  }

  Gradient collect() const {
    const std::vector<Soil>& soils = trajectory_.problem.soils;
    Gradient gradient{{}, adjoint_.multipliers};
    for (std::size_t material = 0; material < soils.size(); ++material) {
      std::vector<double>& values = gradient.soils.emplace_back();
      for (std::size_t index = 0; index < soils[material].parameters().size(); ++index) {
        values.push_back(parameters_[index / Lanes::kWidth][material].lane[index % Lanes::kWidth]);
      }
      values[0] += driest_[material] * soils[material].model().residual_share();
      values.push_back(adjoint_.anisotropy[material]);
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
  System system_;
  std::unique_ptr<LinearSolver> solver_;
  std::vector<SoilTangents> tangents_;
  std::vector<std::vector<double>> records_;  // [gauge][record]

  Adjoint adjoint_;
  std::vector<double> conductance_;             // per link
  std::vector<double> driest_;                  // per material
  std::vector<std::vector<Lanes>> parameters_;  // [batch][material]
};

}  // namespace

Gradient gradient(const Trajectory& trajectory, const std::vector<double>& weights,
                  const std::function<void()>& poll) {
  return Retracer(trajectory, weights).run(poll);
}

}  // namespace pyhydro
