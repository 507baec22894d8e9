#include <algorithm>

#include "flow/processes.hpp"
#include "mesh/wall_faces.hpp"
#include "process_cases.hpp"

using namespace pyhydro;
using Kind = Condition::Kind;

namespace {

const Condition kClosed{}, kDrains{Kind::free_drainage, {}};

Condition weather(double rain, Weather rest) { return {Kind::weather, {rain}, rest}; }

}  // namespace

PROCESS_CASE(heads_case, "fixed head") {
  const Condition stays{Kind::initial_head, {}};
  return staged_column(soil, 0.3,
                       {{{Kind::head, {-5.0}}, stays}, {{Kind::head, {6.0}, {}, -1e-3}, stays}});
}

PROCESS_CASE(course_case, "head course") {
  return staged_column(soil, 0.3, {{{Kind::head_course, {100, 8, 700, 3, 1500, -4}}, kDrains}});
}

PROCESS_CASE(flux_case, "flux") {
  return staged_column(soil, 0.3, {{{Kind::flux, {3e-4}}, {Kind::flux, {-1e-5}}}});
}

PROCESS_CASE(drainage_case, "free drainage") {
  Problem tilted = staged_column(soil, 0.45, {{kClosed, kDrains}, {{Kind::flux, {1e-4}}, kDrains}});
  tilted.gravity = 0.6;
  return tilted;
}

// The bottom starts to seep, and the top to shed its rain.
PROCESS_CASE(seepage_case, "seepage") {
  const Condition face{Kind::seepage, {0.0}};
  return staged_column(soil, 0.43, {{{Kind::rain, {1.5e-3}}, face}, {kClosed, face}});
}

// It fills and overflows, loses its top at once, and then sinks in.
PROCESS_CASE(pond_case, "pond") {
  return staged_column(soil, 0.3,
                       {{weather(5e-3, {.ponding = 3.0}), kDrains},
                        {weather(0.0, {.evaporation = 1e-5, .ponding = 2.5}), kDrains},
                        {weather(0.0, {.evaporation = 1e-5, .ponding = 2.5}), kDrains}});
}

// The surface reaches its driest head, and then its wettest.
PROCESS_CASE(weather_case, "weather") {
  return staged_column(soil, 0.25,
                       {{weather(0.0, {.evaporation = 2e-4, .min_head = -500.0}), kDrains},
                        {weather(3e-3, {.evaporation = 1e-5}), kDrains}});
}

// It is added to, runs empty, stays so for a while, and is filled again.
PROCESS_CASE(reservoir_case, "reservoir") {
  Problem problem = staged_column(soil, 0.2,
                                  {{{Kind::pour, {5.0, 0.0}}, kDrains},
                                   {{Kind::pour, {0.2, 2000.0}}, kDrains},
                                   {{Kind::fill, {4.0, 4000.0}}, kDrains},
                                   {{Kind::fill, {3.0, 6000.0}}, kDrains}});
  problem.reservoir = {0, 0.8};
  return problem;
}

// A column stands in for the soil beside a hole. Its level falls through the upper face.
PROCESS_CASE(wall_case, "wall") {
  Problem problem = staged_column(soil, 0.3,
                                  {{{Kind::head, {4.0}}, kClosed},
                                   {{Kind::fill, {6.0, 2000.0}}, kClosed},
                                   {{Kind::head_course, {4000, 3, 6000, 0.5}}, kClosed}});
  problem.reservoir = {0, 1.5};
  problem.wall = std::make_shared<Wall>(
      Wall{0, {{1, 1, 0.02, 0.5, 0.0, 1.0, 0.4}, {2, 1, 0.03, 3.0, 1.0, 5.5, 0.3, 0.9}}});
  return problem;
}

PROCESS_CASE(deep_drainage_case, "deep drainage") {
  return staged_column(soil, 0.3, {{kClosed, {Kind::deep_drainage, {1e-4, 0.02, 10.0}}}});
}

PROCESS_CASE(roots_case, "roots") {
  Problem problem = staged_column(soil, 0.16, {{weather(0.0, {.transpiration = 1e-4}), kDrains}});
  problem.roots.shares.assign(11, 1.0 / 11);
  return problem;
}

namespace {

bool acts_in(const Problem& problem, std::size_t index) {
  const Medium medium(problem, Cpu(true));
  Processes processes(medium);
  return std::ranges::any_of(problem.stages, [&](const Stage& stage) {
    processes.configure(stage.conditions, problem.roots);
    const auto owns = [&](const Condition& own) {
      return process_kinds()[index].role(own.kind) != Role::none;
    };
    return std::ranges::any_of(stage.conditions, owns) ||
           std::ranges::count(processes.active(), processes.all()[index].get()) > 0;
  });
}

/// Flows at both ends and probes at three depths, in the middle of each stage and at its end.
std::vector<Gauge> gauges_of(const Problem& problem) {
  std::vector<double> times;
  for (std::size_t k = 1; k <= 2 * problem.stages.size(); ++k) times.push_back(1000.0 * k);
  std::vector<Gauge> gauges;
  for (int patch : {0, 1}) {
    gauges.push_back({Gauge::Kind::volume, patch, {}, times});
    gauges.push_back({Gauge::Kind::rate, patch, {}, times});
  }
  for (int cell : {0, 5, 10}) {
    gauges.push_back({Gauge::Kind::head, 0, {{cell}, {1.0}}, times});
    gauges.push_back({Gauge::Kind::theta, 0, {{cell}, {1.0}}, times});
  }
  return gauges;
}

void check_derivatives(ProcessCase make) {
  const std::vector<double> values{0.05, 0.48, 7e-4, 0.015, 1.6, 0.5};
  const Options tight{.tolerance = 1e-11, .poll = {}};
  const Problem problem = make({"van-genuchten", values});
  Request request{gauges_of(problem), {}, {}, true};
  for (int index = 0; index < std::ssize(values); ++index) request.jacobian.push_back({0, index});
  const Solution run = simulate(problem, request, tight);
  const std::size_t count = request.gauges[0].times.size();

  for (std::size_t first = 0; first < run.values.size(); first += count) {
    std::vector<double> weights(run.values.size());
    double size = 1e-9;
    for (std::size_t k = first; k < first + count; ++k) {
      weights[k] = std::cos(static_cast<double>(k));
      size = std::max(size, std::abs(run.values[k]));
    }
    const std::vector<double> adjoint = gradient(*run.trajectory, weights).soils[0];
    for (std::size_t index = 0; index < values.size(); ++index) {
      const auto readings = [&](double factor) {
        std::vector<double> changed = values;
        changed[index] *= factor;
        return simulate(make({"van-genuchten", changed}), {request.gauges, {}, {}}, tight).values;
      };
      const std::vector<double> above = readings(1 + 1e-6), below = readings(1 - 1e-6);
      double weighted = 0.0;
      for (std::size_t k = first; k < first + count; ++k) {
        const double tangent = run.jacobian[k * values.size() + index] * values[index];
        CHECK(std::abs(tangent - (above[k] - below[k]) / 2e-6) < 1e-4 * (size + std::abs(tangent)));
        weighted += weights[k] * tangent;
      }
      CHECK(std::abs(adjoint[index] * values[index] - weighted) <
            1e-8 * (size + std::abs(weighted)));
    }
  }
}

}  // namespace

TEST(the_tangent_and_the_adjoint_of_every_process_match_differences) {
  for (std::size_t index = 0; index < process_kinds().size(); ++index) {
    const std::string name(process_kinds()[index].name);
    try {
      CHECK(process_cases().contains(name));
      CHECK(acts_in(process_cases()[name](loam()), index));
      check_derivatives(process_cases()[name]);
    } catch (const std::exception& error) {
      throw std::logic_error(name + ", " + error.what());
    }
  }
}
