#include <limits>
#include <string>

#include "bindings/bindings.hpp"

namespace pyhydro::bindings {
namespace {

py::ssize_t widest(const Columns& columns) {
  int most = 0;
  for (std::size_t k = 0; k < columns.size(); ++k)
    most = std::max(most, columns.network(k).nodes());
  return most;
}

/// A row for each column, with NaN below the end of a shorter one.
template <class Of>
Array<double> by_node(const Columns& columns, Of&& of) {
  Array<double> rows({static_cast<py::ssize_t>(columns.size()), widest(columns)});
  std::fill_n(rows.mutable_data(), rows.size(), std::numeric_limits<double>::quiet_NaN());
  for (std::size_t k = 0; k < columns.size(); ++k)
    std::ranges::copy(of(k), rows.mutable_data(k, 0));
  return rows;
}

template <class Of>
auto by_column(const Columns& columns, Of of) {
  std::vector<decltype((columns.*of)(0))> values;
  for (std::size_t k = 0; k < columns.size(); ++k) values.push_back((columns.*of)(k));
  return values;
}

/// From such rows. Either all columns are changed, or none.
template <auto set>
void set_by_node(Columns& columns, const Array<double>& rows) {
  const py::ssize_t width = widest(columns);
  require(rows.size() == static_cast<py::ssize_t>(columns.size()) * width,
          "give a row for each column");
  Columns changed = columns;
  for (std::size_t k = 0; k < columns.size(); ++k) {
    try {
      (changed.*set)(k, view(rows).subspan(k * width, columns.network(k).nodes()));
    } catch (const InvalidInput& error) {
      throw InvalidInput("column " + std::to_string(k) + ": " + error.what());
    }
  }
  columns = changed;
}

/// `rows` is empty, or has the rain and then the members of Weather, for all or for each.
Array<double> advance_columns(Columns& columns, double time, const Array<double>& rows) {
  std::vector<double> rain;
  std::vector<Weather> weather;
  for (std::span<const double> w = view(rows); w.size() >= kWeatherRow;
       w = w.subspan(kWeatherRow)) {
    rain.push_back(w[0]);
    weather.push_back(weather_of(w.data()));
  }
  if (!rain.empty()) columns.set_weather(rain, weather);
  {
    const py::gil_scoped_release no_gil;
    columns.advance(time);
  }
  return to_rows(by_column(columns, &Columns::balance));
}

}  // namespace

void bind_columns(py::module_& module) {
  py::class_<Columns>(module, "Columns")
      .def(py::init([](std::vector<Problem> problems, const std::vector<int>& chosen,
                       const std::vector<std::vector<Soil>>& soils, double error,
                       LinearMethod method, bool portable, int threads) {
             require(chosen.size() == soils.size(), "give the soils of each column");
             std::vector<Columns::Member> members;
             for (int problem : chosen) members.push_back({problem, soils[members.size()]});
             return std::make_unique<Columns>(
                 std::move(problems), members,
                 StepperOptions{error, method, signal_poll(), portable}, threads);
           }),
           "problems"_a, "chosen"_a, "soils"_a, "error"_a, "linear_method"_a, "portable"_a,
           "threads"_a)
      .def("advance", &advance_columns, "time"_a, "weather"_a)
      .def("time", &Columns::time)
      .def("depths",
           [](const Columns& c) { return by_node(c, [&](auto k) { return c.network(k).depth; }); })
      .def("heads", [](const Columns& c) { return by_node(c, [&](auto k) { return c.heads(k); }); })
      .def("water_contents",
           [](const Columns& c) { return by_node(c, [&](auto k) { return c.water_contents(k); }); })
      .def("theta_limits",
           [](const Columns& c) {
             return std::pair(by_node(c, [&](auto k) { return c.theta_limits(k).lower; }),
                              by_node(c, [&](auto k) { return c.theta_limits(k).upper; }));
           })
      .def("set_heads", &set_by_node<&Columns::set_heads>, "heads"_a)
      .def("set_water_contents", &set_by_node<&Columns::set_water_contents>, "theta"_a)
      .def(
          "set_soils",
          [](Columns& c, const std::vector<std::vector<Soil>>& soils) { c.set_soils(soils); },
          "soils"_a)
      .def("balance", [](const Columns& c) { return to_rows(by_column(c, &Columns::balance)); })
      .def("added_water",
           [](const Columns& c) { return to_array(by_column(c, &Columns::added_water)); })
      .def("mass_balance_error",
           [](const Columns& c) { return to_array(by_column(c, &Columns::mass_balance_error)); })
      .def("share_in_lanes", &Columns::share_in_lanes)
      .def("save", [](const Columns& c) { return to_array(c.save()); })
      .def(
          "restore", [](Columns& c, const Array<double>& saved) { c.restore(view(saved)); },
          "saved"_a)
      .def("address", [](Columns& c) { return py::capsule(&c, "pyhydro::Columns"); });
}

}  // namespace pyhydro::bindings
