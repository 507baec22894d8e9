#include "flow/validate.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "flow/processes/reservoir.hpp"
#include "flow/processes/roots.hpp"
#include "flow/processes/wall.hpp"
#include "pyhydro/errors.hpp"

namespace pyhydro {
namespace {

bool within(int index, std::size_t size) {
  return index >= 0 && static_cast<std::size_t>(index) < size;
}

bool finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double v) { return std::isfinite(v); });
}

bool one_or(std::size_t size, const std::vector<double>& values) {
  return (values.size() == 1 || values.size() == size) && finite(values);
}

void validate_network(const Network& network, std::size_t materials) {
  const std::size_t nodes = network.depth.size(), cells = network.cells.size();
  require(nodes > 0 && network.x.size() == nodes && cells >= nodes, "the network is incomplete");
  for (std::size_t c = 0; c < cells; ++c) {
    const Cell& cell = network.cells[c];
    require(c < nodes ? cell.node == static_cast<int>(c) : within(cell.node, nodes),
            "a cell names the wrong node");
    require(within(cell.material, materials), "the mesh has a material for which there is no soil");
  }
  for (const auto& [upper, lower] : network.edges) {
    require(within(upper, cells) && within(lower, cells) &&
                network.cells[upper].node != network.cells[lower].node,
            "an edge must join cells of two nodes");
  }
  for (const Share& share : network.shares) {
    require(within(share.element, network.elements) && within(share.edge, network.edges.size()),
            "a share names an element or edge that does not exist");
  }
}

void validate_initial_state(const Problem& problem) {
  const auto& [kind, values, branch] = problem.initial;
  require(one_or(problem.network->depth.size(), values),
          "the initial state needs one finite value, or one per node");
  if (kind != InitialState::Kind::theta) return;
  for (const Cell& cell : problem.network->cells) {
    const double theta = one_or_each(values, cell.node);
    const Soil& soil = problem.soils[cell.material];
    require(theta >= soil.driest() && theta <= soil.theta_s(),
            "the initial water content must lie between theta_r and theta_s");
    require(!soil.has_hysteresis() || theta <= soil.main_curve(branch).theta_s(),
            "on the wetting branch, the initial water content cannot be above theta_s_wetting");
  }
}

void validate_series(const Stage& stage, double start) {
  const auto& [ends, columns] = *stage.series;
  require(stage.is_record && !ends.empty() && ends.front() > start &&
              ends.back() == stage.steps.back() && finite(ends) &&
              std::ranges::adjacent_find(ends, std::greater_equal()) == ends.end(),
          "the records of a series must end one after another, and the last with its stage");
  for (const Series::Column& column : columns) {
    require(within(column.patch, stage.conditions.size()) && column.values.size() == ends.size(),
            "a column of a series needs a patch, and a value for each record");
  }
}

void validate_stages(const Problem& problem) {
  double time = 0.0;
  for (const Stage& stage : problem.stages) {
    require(stage.conditions.size() == problem.patches.size(),
            "a stage needs one condition per patch");
    require(!stage.steps.empty(), "a stage needs at least one time step");
    if (stage.series) validate_series(stage, time);
    for (double end : stage.steps) {
      require(end > time && std::isfinite(end), "the ends of time steps must rise");
      time = end;
    }
  }
  for_each_record(problem.stages, [&](const std::vector<Condition>& conditions, double) {
    for (std::size_t patch = 0; patch < conditions.size(); ++patch) {
      validate(conditions[patch], problem.patches[patch]);
      require_roots_for(conditions[patch], problem.roots);
    }
  });
}

bool has_layout_of(const Stage& change, const Stage& stage) {
  const auto suits = [&](const Series::Column& own) {
    return within(own.patch, stage.conditions.size()) && own.values.size() == count_records(stage);
  };
  const auto has_rain = [](const Condition& own) {
    return own.kind != Condition::Kind::weather || !own.values.empty();
  };
  return change.conditions.size() == stage.conditions.size() &&
         std::ranges::all_of(change.conditions, has_rain) &&
         (!change.series || std::ranges::all_of(change.series->columns, suits));
}

void validate_change(const Change& change, const Problem& problem) {
  const auto& [stages, roots, heads] = change;
  const auto size = [](const std::vector<double>& shares) { return shares.size(); };
  const bool has_roots = roots.shares.size() == problem.roots.shares.size() &&
                         std::ranges::equal(roots.younger, problem.roots.younger, {}, size, size);
  require((stages.empty() || std::ranges::equal(stages, problem.stages, has_layout_of)) &&
              (roots.shares.empty() || has_roots),
          "a change must be laid out as its problem is");
  require(heads.empty() || (problem.initial.kind == InitialState::Kind::head &&
                            one_or(problem.network->depth.size(), heads)),
          "only initial heads can change, by one finite value or one per node");
}

}  // namespace

void validate(const Condition& condition, const Patch& patch) {
  const auto owns = [&](const ProcessKind& own) { return own.role(condition.kind) != Role::none; };
  const auto owner = std::ranges::find_if(process_kinds(), owns);
  const bool is_closed = condition.kind == Condition::Kind::no_flow;
  require(is_closed || owner != process_kinds().end(), "there is no such kind of condition");
  require(std::isfinite(condition.slope) &&
              (condition.slope == 0.0 || condition.kind == Condition::Kind::head),
          "only a head can have a slope, and it must be finite");
  is_closed ? require_no_values(condition) : owner->check(condition, patch);
}

void validate(const Roots& roots, const Network& network) {
  processes::RootUptake::check_roots(roots, network);
}

void require_roots_for(const Condition& condition, const Roots& roots) {
  processes::RootUptake::check_demand(condition, roots);
}

void validate(const Stencil& stencil, const Network& network) {
  require(stencil.cells.size() == stencil.weights.size(), "a stencil needs one weight per cell");
  for (int cell : stencil.cells) {
    require(within(cell, network.cells.size()), "a stencil belongs to another mesh");
  }
}

void validate(const Problem& problem) {
  require(problem.network != nullptr, "the problem has no network");
  const Network& network = *problem.network;
  validate_network(network, problem.soils.size());
  for (const Patch& patch : problem.patches) {
    for (const Face& face : patch.faces) {
      require(within(face.cell, network.cells.size()) && within(face.element, network.elements),
              "a patch belongs to another mesh");
    }
  }
  const std::vector<double>& multipliers = problem.ks_multipliers;
  require(multipliers.empty() || multipliers.size() == static_cast<std::size_t>(network.elements),
          "there must be one ks multiplier per element");
  for (double value : multipliers) {
    require(value > 0.0 && std::isfinite(value), "ks multipliers must be positive and finite");
  }
  require(problem.gravity >= 0.0 && problem.gravity <= 1.0, "gravity must be from 0 to 1");
  validate(problem.roots, network);
  processes::FallingLevel::check_reservoir(problem);
  processes::HoleWall::check_wall(problem);
  validate_initial_state(problem);
  validate_stages(problem);
}

void validate(const ExtendedRequest& request, const Problem& problem) {
  require(!problem.stages.empty(), "a run needs at least one stage");
  const auto in_run = [end = problem.stages.back().steps.back()](const std::vector<double>& times) {
    return std::all_of(times.begin(), times.end(),
                       [end](double t) { return t >= 0.0 && t <= end; });
  };
  for (const Gauge& gauge : request.gauges) {
    require(in_run(gauge.times), "readings must lie between time zero and the last stage's end");
    const bool on_patch = gauge.kind == Gauge::Kind::volume || gauge.kind == Gauge::Kind::rate;
    require(!on_patch || within(gauge.patch, problem.patches.size()), "a gauge names no patch");
    validate(gauge.stencil, *problem.network);
  }
  for (const Change& change : request.changes) validate_change(change, problem);
  require(!request.keep_trajectory || std::ranges::none_of(problem.soils, &Soil::has_hysteresis),
          "the adjoint does not follow hysteresis; ask for a Jacobian, or leave out "
          "alpha_wetting and theta_s_wetting");
  require(request.balance_interval > 0, "the interval between balances must be positive");
  require(in_run(request.field_times) &&
              std::is_sorted(request.field_times.begin(), request.field_times.end()),
          "field times must rise, between time zero and the last stage's end");
  for (const auto& [material, index] : request.jacobian) {
    require(within(material, problem.soils.size()) &&
                within(index, problem.soils[material].parameters().size() + 1),
            "a Jacobian column names a parameter that does not exist");
  }
}

}  // namespace pyhydro
