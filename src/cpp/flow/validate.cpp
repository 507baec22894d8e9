#include "flow/validate.hpp"

#include <algorithm>
#include <cmath>

#include "flow/medium.hpp"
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
  const auto& [kind, values] = problem.initial;
  require(one_or(problem.network->depth.size(), values),
          "the initial state needs one finite value, or one per node");
  if (kind != InitialState::Kind::theta) return;
  for (const Cell& cell : problem.network->cells) {
    const double theta = one_or_each(values, cell.node);
    const Soil& soil = problem.soils[cell.material];
    require(theta >= soil.driest() && theta <= soil.theta_s(),
            "the initial water content must lie between theta_r and theta_s");
  }
}

void validate_stages(const Problem& problem) {
  double time = 0.0;
  for (const auto& [conditions, steps, is_record] : problem.stages) {
    require(conditions.size() == problem.patches.size(), "a stage needs one condition per patch");
    for (std::size_t patch = 0; patch < conditions.size(); ++patch) {
      validate(conditions[patch], problem.patches[patch]);
      require_roots_for(conditions[patch], problem.roots);
    }
    require(!steps.empty(), "a stage needs at least one time step");
    for (double end : steps) {
      require(end > time && std::isfinite(end), "the ends of time steps must rise");
      time = end;
    }
  }
}

}  // namespace

void validate(const Condition& condition, const Patch& patch) {
  using Kind = Condition::Kind;
  const auto& [kind, values, weather, slope] = condition;
  require(kind >= Kind::no_flow && kind <= Kind::weather, "there is no such kind of condition");
  require(std::isfinite(slope) && (slope == 0.0 || kind == Kind::head),
          "only a head can have a slope, and it must be finite");
  if (kind == Kind::weather) {
    const auto is_size = [](double value) { return value >= 0.0 && std::isfinite(value); };
    require(is_size(weather.evaporation) && is_size(weather.transpiration) &&
                is_size(weather.ponding) && std::ranges::all_of(values, is_size),
            "rain, evaporation, transpiration and ponding must be finite, and zero or more");
    require(weather.min_head < 0.0 && weather.min_head >= -1e7,
            "the least head must be negative, and no drier than oven-dry soil");
  }
  if (!takes_values(kind)) {
    require(values.empty(), "this kind of condition takes no values");
  } else {
    require(one_or(patch.faces.size(), values),
            "a condition needs one finite value, or one per face");
  }
}

void validate(const Roots& roots, const Network& network) {
  require(roots.shares.empty() || (roots.shares.size() == network.depth.size() &&
                                   finite(roots.shares) && std::ranges::min(roots.shares) >= 0.0),
          "roots need a finite share for each node, of zero or more");
  const Stress& s = roots.stress;
  require(s.kind == Stress::Kind::feddes || s.kind == Stress::Kind::van_genuchten,
          "there is no such kind of stress");
  require(
      finite({s.h1, s.h4, s.high_rate, s.h50, s.exponent}) && s.h1 >= s.h2 && s.h2 >= s.h3_high &&
          s.h2 >= s.h3_low && std::min(s.h3_high, s.h3_low) > s.h4 && s.high_rate > s.low_rate &&
          s.low_rate >= 0.0,
      "the heads of stress must fall from h1 to h4, and the high rate must be above the low one");
  require(s.h50 < 0.0 && s.exponent >= 1.0 && s.exponent <= 30.0,
          "h50 must be negative, and the exponent from 1 to 30");
}

void require_roots_for(const Condition& condition, const Roots& roots) {
  require(condition.kind != Condition::Kind::weather || condition.weather.transpiration == 0.0 ||
              !roots.shares.empty(),
          "there is transpiration, but no roots; give them");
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
  validate(problem.roots, network);
  validate_initial_state(problem);
  validate_stages(problem);
}

void validate(const Request& request, const Problem& problem) {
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
