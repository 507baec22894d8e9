// What cython_api.pyx needs from C++: checked pointers, and the core's errors as Python's.
#pragma once

#include <Python.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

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
inline void copy_balances(const Stepper& stepper, double* totals, double* rates) {
  const auto copy = [](const Balance& b, double* to) {
    const auto members = {b.rain,          b.runoff,   b.infiltration, b.evaporation,
                          b.transpiration, b.drainage, b.storage};
    if (to) std::ranges::copy(members, to);
  };
  copy(stepper.balance(), totals);
  copy(stepper.balance_rates(), rates);
}

inline double pond_of(const Stepper& stepper) { return stepper.balance().ponded; }

inline void advance_many(const void* steppers, std::size_t count, double time, int threads) {
  advance_all({checked<Stepper* const>(steppers), count}, time, threads);
}

}  // namespace pyhydro::cython
