#include "bindings/bindings.hpp"

namespace {

void raise(const char* name, const std::exception& error) {
  pybind11::set_error(pybind11::module_::import("pyhydro.errors").attr(name), error.what());
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  using namespace pyhydro;
  module.doc() = "Private bindings of the pyhydro core. Lengths are in cm and times in seconds.";
  pybind11::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const InvalidInput& error) {
      raise("InputError", error);
    } catch (const SolveFailure& error) {
      raise("SolverError", error);
    }
  });
  bindings::bind_soil(module);
  bindings::bind_mesh(module);
  bindings::bind_problem(module);
  bindings::bind_simulate(module);
  bindings::bind_stepper(module);
  bindings::bind_columns(module);
}
