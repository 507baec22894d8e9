// Shared by the binding files, each of which exposes one concept of the core.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

#include "pyhydro/pyhydro.hpp"

// Their steps would take about as long to copy to a list and back as to solve.
PYBIND11_MAKE_OPAQUE(std::vector<pyhydro::Stage>)

namespace pyhydro::bindings {

namespace py = pybind11;
using namespace py::literals;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> to_vector(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

inline std::span<const double> view(const Array<double>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class Values>
auto to_array(const Values& values) {
  return Array<typename Values::value_type>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// A row for each, with the members in their order.
inline Array<double> to_rows(const std::vector<Balance>& balances) {
  Array<double> rows({static_cast<py::ssize_t>(balances.size()), py::ssize_t{9}});
  double* out = rows.mutable_data();
  for (const Balance& b : balances) {
    for (double value : {b.rain, b.runoff, b.infiltration, b.evaporation, b.transpiration,
                         b.drainage, b.storage, b.ponded, b.interception}) {
      *out++ = value;
    }
  }
  return rows;
}

/// A host's weather comes in rows: the rain, and then the members of Weather.
inline constexpr std::size_t kWeatherRow = 7;
inline Weather weather_of(const double* row) {
  return {row[1], row[2], row[3], row[4], row[5], row[6]};
}

/// Lets Ctrl-C through while the GIL is released, taking it back at most ten times a second.
std::function<void()> signal_poll();

/// Makes the runs of this thread end as on Ctrl-C, once `is_stopped` returns true.
void stop_runs_when(const py::function& is_stopped);

void bind_soil(py::module_& module);
void bind_mesh(py::module_& module);
void bind_problem(py::module_& module);
void bind_simulate(py::module_& module);
void bind_stepper(py::module_& module);
void bind_columns(py::module_& module);

}  // namespace pyhydro::bindings
