#include <array>
#include <cmath>

#include "bindings/bindings.hpp"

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

/// Records that end at `ends`. For each patch there are some `conditions`, the index of the one
/// that each record takes, and a row for each record with what it adds to the values, the
/// evaporation, the transpiration and the slope.
std::vector<Stage> record_stages(const Array<double>& ends,
                                 const std::vector<std::vector<Condition>>& conditions,
                                 const Array<int>& chosen, const Array<double>& additions) {
  const auto records = static_cast<std::size_t>(ends.size()), patches = conditions.size();
  require(static_cast<std::size_t>(chosen.size()) == records * patches &&
              additions.size() == 4 * chosen.size(),
          "each patch needs a condition for each record");
  std::vector<Stage> stages(records);
  for (std::size_t record = 0; record < records; ++record) {
    stages[record] = {{}, {ends.data()[record]}, true};
    for (std::size_t patch = 0; patch < patches; ++patch) {
      const std::size_t at = patch * records + record;
      Condition& own =
          stages[record].conditions.emplace_back(conditions[patch].at(chosen.data()[at]));
      const double* added = additions.data() + 4 * at;
      for (double& value : own.values) value += added[0];
      own.weather.evaporation += added[1];
      own.weather.transpiration += added[2];
      own.slope += added[3];
    }
  }
  return stages;
}

/// The `stages` with the steps that a run of them took, each in `parts` that are equal in root
/// time, or in a record in time.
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
      const double first = last, from = std::sqrt(last - start), to = std::sqrt(*next - start);
      for (int k = 1; k < parts; ++k) {
        const double time = stage.is_record ? first + (*next - first) * k / parts
                                            : start + std::pow(from + (to - from) * k / parts, 2);
        if (time > last && time < *next) stage.steps.push_back(last = time);
      }
      stage.steps.push_back(*next);
    }
    if (stage.steps.empty()) stage.steps.push_back(end);
    start = end;
  }
  return stages;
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
      .value("weather", Condition::Kind::weather);

  py::class_<Condition>(module, "Condition")
      .def(py::init<Condition::Kind, std::vector<double>>(), "kind"_a, "values"_a)
      .def(py::init([](std::vector<double> rain, double evaporation, double transpiration,
                       double min_head, double ponding) {
             return Condition{Condition::Kind::weather,
                              std::move(rain),
                              {evaporation, transpiration, min_head, ponding}};
           }),
           "rain"_a, "evaporation"_a, "transpiration"_a, "min_head"_a, "ponding"_a);

  py::class_<std::vector<Stage>>(module, "Stages")
      .def_property_readonly("ends", [](const std::vector<Stage>& stages) {
        std::vector<double> ends;
        for (const Stage& stage : stages) ends.push_back(stage.steps.back());
        return to_array(ends);
      });

  py::class_<Roots>(module, "Roots")
      .def(
          py::init([](const Array<double>& shares, bool is_feddes, const std::array<double, 9>& p) {
            const auto kind = is_feddes ? Stress::Kind::feddes : Stress::Kind::van_genuchten;
            return Roots{to_vector(shares),
                         {kind, p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8]}};
          }),
          "shares"_a, "is_feddes"_a, "parameters"_a);

  py::enum_<InitialState::Kind>(module, "InitialKind")
      .value("head", InitialState::Kind::head)
      .value("theta", InitialState::Kind::theta);

  py::class_<InitialState>(module, "InitialState")
      .def(py::init([](InitialState::Kind kind, const Array<double>& values) {
             return InitialState{kind, to_vector(values)};
           }),
           "kind"_a, "values"_a);

  py::class_<Problem>(module, "Problem")
      .def(py::init([](std::shared_ptr<Network> network, std::vector<Soil> soils,
                       std::vector<Patch> patches, InitialState initial, std::vector<Stage> stages,
                       const std::optional<Array<double>>& multipliers,
                       const std::optional<Roots>& roots, double gravity) {
             return Problem{std::move(network),
                            std::move(soils),
                            std::move(patches),
                            std::move(initial),
                            std::move(stages),
                            multipliers ? to_vector(*multipliers) : std::vector<double>{},
                            roots.value_or(Roots{}),
                            gravity};
           }),
           "network"_a, "soils"_a, "patches"_a, "initial"_a, "stages"_a, "ks_multipliers"_a,
           "roots"_a, "gravity"_a = 1.0);

  module.def("divided_stages", &divided_stages, "stages"_a, "taken"_a, "parts"_a);
  module.def("record_stages", &record_stages, "ends"_a, "conditions"_a, "chosen"_a, "additions"_a);
  module.def("graded_stages", &graded_stages, "conditions"_a, "spans"_a, "counts"_a);
}

}  // namespace pyhydro::bindings
