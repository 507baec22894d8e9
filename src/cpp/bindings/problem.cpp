#include <array>
#include <cmath>

#include "bindings/bindings.hpp"
#include "flow/extended_run.hpp"
#include "flow/records.hpp"
#include "mesh/wall_faces.hpp"

namespace pyhydro::bindings {
namespace {

/// Each of the `spans` is a start, an end and a time scale.
std::vector<Stage> graded_stages(std::vector<std::vector<Condition>> conditions,
                                 const std::vector<std::array<double, 3>>& spans,
                                 const std::vector<int>& counts) {
  require(conditions.size() == spans.size() && counts.size() == spans.size(),
          "each stage needs its conditions, a span and a count");
  std::vector<Stage> stages;
  for (const auto& [start, end, scale] : spans) {
    const std::size_t k = stages.size();
    stages.push_back({std::move(conditions[k]), graded_steps(start, end, scale, counts[k])});
  }
  return stages;
}

/// Each stage has its conditions, the ends of its records, and what those add to which condition.
using AddedColumn = std::tuple<int, Series::Target, Array<double>>;
using RecordStage = std::tuple<std::vector<Condition>, Array<double>, std::vector<AddedColumn>>;

std::vector<Stage> record_stages(const std::vector<RecordStage>& given) {
  std::vector<Stage> stages;
  for (const auto& [conditions, ends, columns] : given) {
    require(ends.size() > 0, "a stage needs a record");
    const auto series = std::make_shared<Series>(Series{to_vector(ends), {}});
    for (const auto& [patch, target, values] : columns) {
      series->columns.push_back({patch, target, to_vector(values)});
    }
    stages.push_back({conditions, {series->ends.back()}, true, series});
  }
  return stages;
}

/// Those of every so many records, and of the last.
Array<double> record_ends(const std::vector<Stage>& stages, int interval) {
  std::vector<double> ends;
  int count = 0;
  for (const Stage& stage : stages) {
    for (std::size_t record = 0; record < count_records(stage); ++record) {
      const double end = end_of_record(stage, record);
      if (++count % interval == 0 || end == stages.back().steps.back()) ends.push_back(end);
    }
  }
  return to_array(ends);
}

/// The `stages` with the steps that a run of them took, each in `parts` that are equal in root
/// time.
std::vector<Stage> divided_stages(std::vector<Stage> stages, const Array<double>& taken,
                                  int parts) {
  const std::vector<double> ends = to_vector(taken);
  auto next = ends.begin();
  double start = 0.0;
  for (Stage& stage : stages) {
    require(!stage.steps.empty(), "a stage needs a step");
    const double end = stage.steps.back();
    stage.steps.clear();
    for (double last = start; next != ends.end() && *next <= end; last = *next++) {
      const double from = std::sqrt(last - start), to = std::sqrt(*next - start);
      for (int k = 1; k < parts; ++k) {
        const double time = start + std::pow(from + (to - from) * k / parts, 2);
        if (time > last && time < *next) stage.steps.push_back(last = time);
      }
      stage.steps.push_back(*next);
    }
    if (stage.steps.empty() || stage.steps.back() < end) stage.steps.push_back(end);
    start = end;
  }
  return stages;
}

/// The steps of `stages`, under the conditions of `others` that have the same records.
std::vector<Stage> with_conditions(std::vector<Stage> stages, const std::vector<Stage>& others) {
  require(stages.size() == others.size(), "both need the same stages");
  for (std::size_t k = 0; k < stages.size(); ++k) {
    stages[k].conditions = others[k].conditions;
    stages[k].series = others[k].series;
  }
  return stages;
}

/// The last of the `shares` are those of full-grown roots. The last parameter is the compensation.
Roots roots_of(const std::vector<Array<double>>& shares, bool is_feddes,
               const std::array<double, 10>& p) {
  require(!shares.empty(), "roots need their shares");
  const auto kind = is_feddes ? Stress::Kind::feddes : Stress::Kind::van_genuchten;
  Roots roots{
      to_vector(shares.back()), {kind, p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8]}, p[9]};
  for (std::size_t k = 0; k + 1 < shares.size(); ++k) roots.younger.push_back(to_vector(shares[k]));
  return roots;
}

}  // namespace

void bind_problem(py::module_& module) {
  py::enum_<Condition::Kind>(module, "ConditionKind")
      .value("no_flow", Condition::Kind::no_flow)
      .value("head", Condition::Kind::head)
      .value("flux", Condition::Kind::flux)
      .value("free_drainage", Condition::Kind::free_drainage)
      .value("seepage", Condition::Kind::seepage)
      .value("initial_head", Condition::Kind::initial_head)
      .value("rain", Condition::Kind::rain)
      .value("weather", Condition::Kind::weather)
      .value("pour", Condition::Kind::pour)
      .value("fill", Condition::Kind::fill)
      .value("head_course", Condition::Kind::head_course)
      .value("deep_drainage", Condition::Kind::deep_drainage);

  py::class_<Condition>(module, "Condition")
      .def(py::init([](Condition::Kind kind, std::vector<double> values, double transpiration) {
             return Condition{kind, std::move(values), {.transpiration = transpiration}};
           }),
           "kind"_a, "values"_a, "transpiration"_a = 0.0)
      .def(py::init([](std::vector<double> rain, double evaporation, double transpiration,
                       double min_head, double ponding, double interception, double rooting) {
             return Condition{
                 Condition::Kind::weather,
                 std::move(rain),
                 {evaporation, transpiration, min_head, ponding, interception, rooting}};
           }),
           "rain"_a, "evaporation"_a, "transpiration"_a, "min_head"_a, "ponding"_a,
           "interception"_a = 0.0, "rooting"_a = 1.0);

  py::class_<std::vector<Stage>>(module, "Stages")
      .def("record_ends", &record_ends, "interval"_a)
      .def_property_readonly("end",
                             [](const std::vector<Stage>& s) { return s.back().steps.back(); })
      .def_property_readonly("records", [](const std::vector<Stage>& stages) {
        std::size_t count = 0;
        for (const Stage& stage : stages) count += count_records(stage);
        return count;
      });

  py::enum_<Series::Target>(module, "Target")
      .value("values", Series::Target::values)
      .value("evaporation", Series::Target::evaporation)
      .value("transpiration", Series::Target::transpiration)
      .value("slope", Series::Target::slope)
      .value("interception", Series::Target::interception)
      .value("rooting", Series::Target::rooting);

  py::class_<Roots>(module, "Roots")
      .def(py::init(&roots_of), "shares"_a, "is_feddes"_a, "parameters"_a);

  py::class_<Change>(module, "Change")
      .def(py::init([](const std::optional<std::vector<Stage>>& stages,
                       const std::optional<Roots>& roots, std::vector<double> initial_head) {
             return Change{stages.value_or(std::vector<Stage>{}), roots.value_or(Roots{}),
                           std::move(initial_head)};
           }),
           "stages"_a, "roots"_a, "initial_head"_a);

  py::enum_<InitialState::Kind>(module, "InitialKind")
      .value("head", InitialState::Kind::head)
      .value("theta", InitialState::Kind::theta);

  py::class_<InitialState>(module, "InitialState")
      .def(py::init([](InitialState::Kind kind, const Array<double>& values, bool wets) {
             return InitialState{kind, to_vector(values), wets ? Branch::wetting : Branch::drying};
           }),
           "kind"_a, "values"_a, "wets"_a = false)
      .def(
          "with_heads",
          [](const InitialState& state, const Array<double>& heads) {
            return InitialState{InitialState::Kind::head, to_vector(heads), state.branch};
          },
          "heads"_a);

  py::class_<Problem>(module, "Problem")
      .def(py::init([](std::shared_ptr<Network> network, std::vector<Soil> soils,
                       std::vector<Patch> patches, InitialState initial, std::vector<Stage> stages,
                       const std::optional<Array<double>>& multipliers,
                       const std::optional<Roots>& roots, double gravity, double reservoir_area,
                       const std::optional<Wall>& wall) {
             return Problem{std::move(network),
                            std::move(soils),
                            std::move(patches),
                            std::move(initial),
                            std::move(stages),
                            multipliers ? to_vector(*multipliers) : std::vector<double>{},
                            roots.value_or(Roots{}),
                            gravity,
                            {0, reservoir_area},
                            wall ? std::make_shared<const Wall>(*wall) : nullptr};
           }),
           "network"_a, "soils"_a, "patches"_a, "initial"_a, "stages"_a, "ks_multipliers"_a,
           "roots"_a, "gravity"_a = 1.0, "reservoir_area"_a = 0.0, "wall"_a = py::none());

  module.def("divided_stages", &divided_stages, "stages"_a, "taken"_a, "parts"_a);
  module.def("with_conditions", &with_conditions, "stages"_a, "others"_a);
  module.def("record_stages", &record_stages, "stages"_a);
  module.def("graded_stages", &graded_stages, "conditions"_a, "spans"_a, "counts"_a);
}

}  // namespace pyhydro::bindings
