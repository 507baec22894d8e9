// What cython_api.pyx needs from C++: checked pointers, and the core's errors as Python's.
#pragma once

#include <Python.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "host/stepper_internals.hpp"
#include "pyhydro/pyhydro.hpp"

namespace pyhydro::cython {

/// Cython calls this from a catch block, with the GIL.
inline void translate() {
  const auto raise = [](const char* name, const std::exception& error) {
    PyObject* module = PyImport_ImportModule("pyhydro.errors");
    PyObject* type = module ? PyObject_GetAttrString(module, name) : nullptr;
    if (type) PyErr_SetString(type, error.what());
    Py_XDECREF(type);
    Py_XDECREF(module);
  };
  try {
    throw;
  } catch (const InvalidInput& error) {
    raise("InputError", error);
  } catch (const SolveFailure& error) {
    raise("SolverError", error);
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
  }
}

template <class T>
T* checked(const void* handle) {
  require(handle != nullptr, "a pointer is null");
  return static_cast<T*>(const_cast<void*>(handle));
}

inline std::vector<double> copy_of(const double* values, std::size_t count) {
  return {checked<const double>(values), values + count};
}

inline void copy_out(std::span<const double> from, double* values, std::size_t count) {
  require(count == from.size(), "the array needs one entry per node");
  std::copy(from.begin(), from.end(), checked<double>(values));
}

inline double head_of(const Soil& soil, double theta) {
  const double head = soil.head(theta);
  require(!std::isnan(head), "the water content must lie between theta_r and theta_s");
  return head;
}

inline Stepper* new_column(const Soil& soil, const double* depths, const double* heads,
                           std::size_t nodes) {
  const InitialState initial{InitialState::Kind::head, copy_of(heads, nodes)};
  return new Stepper(column_problem(copy_of(depths, nodes), soil, initial));
}

inline void set_condition(Stepper& stepper, int patch, int number, double value) {
  Condition condition{static_cast<Condition::Kind>(number), {}};
  using enum Condition::Kind;
  const Condition::Kind kind = condition.kind;
  if (kind != no_flow && kind != free_drainage && kind != initial_head) condition.values = {value};
  stepper.set_condition(patch, condition);
}

inline void put_weather(Stepper& stepper, int patch, double rain, double evaporation,
                        double transpiration, double min_head, double ponding) {
  stepper.set_condition(
      patch, {Condition::Kind::weather, {rain}, {evaporation, transpiration, min_head, ponding}});
}

inline void put_roots(Stepper& stepper, std::vector<double> shares, const double* p,
                      std::size_t count) {
  Stress stress;
  require(!p || count == 2 || count == 7, "a stress function has seven parameters, or two");
  if (p && count == 7) stress = {Stress::Kind::feddes, p[0], p[1], p[2], p[3], p[4], p[5], p[6]};
  if (p && count == 2)
    stress = {.kind = Stress::Kind::van_genuchten, .h50 = p[0], .exponent = p[1]};
  stepper.set_roots({std::move(shares), stress});
}

/// The struct of the .pxd has these members. Callers have compiled its size in, so it cannot grow.
inline double* copy_balance(const Balance& b, double* to) {
  const auto members = {b.rain,          b.runoff,   b.infiltration, b.evaporation,
                        b.transpiration, b.drainage, b.storage};
  return to ? std::ranges::copy(members, to).out : to;
}

inline void copy_balances(const Stepper& stepper, double* totals, double* rates) {
  copy_balance(stepper.balance(), totals);
  copy_balance(stepper.balance_rates(), rates);
}

inline double pond_of(const Stepper& stepper) { return stepper.balance().ponded; }

inline void advance_many(const void* steppers, std::size_t count, double time, int threads) {
  advance_all({checked<Stepper* const>(steppers), count}, time, threads);
}

inline std::vector<Soil> copy_soils(const void* handles, std::size_t count) {
  std::vector<Soil> soils;
  for (const void* own : std::span(checked<const void* const>(handles), count)) {
    soils.push_back(*checked<const Soil>(own));
  }
  return soils;
}

inline void put_soils(Stepper& stepper, const void* soils, std::size_t count) {
  stepper.set_soils(copy_soils(soils, count));
}

inline Columns* new_columns(const Stepper& model, const void* soils, std::size_t count,
                            int threads) {
  return new Columns(StepperInternals::present_problem(model), copy_soils(soils, count), {},
                     threads);
}

inline void put_weathers(Columns& columns, const double* rain, const double* evaporation,
                         const double* transpiration, std::size_t count, double min_head,
                         double ponding) {
  std::vector<Weather> weather;
  for (std::size_t k = 0; k < count; ++k) {
    weather.push_back({checked<const double>(evaporation)[k],
                       checked<const double>(transpiration)[k], min_head, ponding});
  }
  columns.set_weather(copy_of(rain, count), weather);
}

inline std::size_t all_nodes(const Columns& columns) {
  std::size_t count = 0;
  for (std::size_t k = 0; k < columns.size(); ++k) count += columns.heads(k).size();
  return count;
}

inline void copy_nodes(const Columns& columns, bool heads, double* values, std::size_t count) {
  require(count == all_nodes(columns), "the array needs one entry per node");
  for (std::size_t k = 0; k < columns.size(); ++k) {
    values = heads ? std::ranges::copy(columns.heads(k), checked<double>(values)).out
                   : std::ranges::copy(columns.water_contents(k), checked<double>(values)).out;
  }
}

/// Either all columns are changed, or none.
inline void put_nodes(Columns& columns, bool heads, const double* values, std::size_t count) {
  require(count == all_nodes(columns), "the array needs one entry per node");
  Columns changed = columns;
  for (std::size_t k = 0; k < columns.size(); values += columns.heads(k++).size()) {
    const std::span own(checked<const double>(values), columns.heads(k).size());
    heads ? changed.set_heads(k, own) : changed.set_water_contents(k, own);
  }
  columns = changed;
}

inline void put_layers(Columns& columns, const void* handles, std::size_t count) {
  const std::vector<Soil> all = copy_soils(handles, count);
  std::vector<std::vector<Soil>> soils;
  auto next = all.begin();
  for (std::size_t k = 0; k < columns.size() && all.end() - next >= std::ssize(columns.soils(k));) {
    soils.emplace_back(next, next + std::ssize(columns.soils(k)));
    next += std::ssize(columns.soils(k++));
  }
  require(next == all.end(), "give a soil for each layer of each column");
  columns.set_soils(soils);
}

inline void copy_totals(const Columns& columns, double* totals, std::size_t count) {
  require(count == columns.size(), "the array needs one entry per column");
  for (std::size_t k = 0; k < count; ++k) {
    totals = copy_balance(columns.balance(k), checked<double>(totals));
  }
}

}  // namespace pyhydro::cython
