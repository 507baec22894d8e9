// What cython_api.pyx needs from C++: checked pointers, and the core's errors as Python's.
#pragma once

#include <Python.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "flow/validate.hpp"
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
  if (takes_values(condition.kind)) condition.values = {value};
  stepper.set_condition(patch, condition);
}

}  // namespace pyhydro::cython
