#include "bindings/bindings.hpp"
#include "flow/extended_run.hpp"

namespace pyhydro::bindings {
namespace {

ExtendedSolution run(const Problem& problem, std::vector<Gauge> gauges,
                     const std::vector<std::pair<int, int>>& jacobian,
                     std::vector<double> field_times, bool keep_trajectory, double tolerance,
                     LinearMethod linear_method, double step_tolerance, bool portable,
                     int most_iterations, int balance_interval, std::vector<Change> changes,
                     bool differentiate_balances) {
  ExtendedRequest request{
      {std::move(gauges), {}, std::move(field_times), keep_trajectory, balance_interval > 0},
      std::max(balance_interval, 1),
      std::move(changes),
      differentiate_balances};
  for (const auto& [material, index] : jacobian) request.jacobian.push_back({material, index});
  const py::gil_scoped_release no_gil;
  return simulate_extended(
      problem, request,
      {tolerance, linear_method, step_tolerance, signal_poll(), portable, most_iterations});
}

py::tuple gradient_of(const ExtendedSolution& solution, const Array<double>& weights) {
  require(solution.trajectory != nullptr, "this run did not keep its trajectory");
  const std::vector<double> values = to_vector(weights);
  Gradient result;
  {
    const py::gil_scoped_release no_gil;
    result = gradient(*solution.trajectory, values, signal_poll());
  }
  return py::make_tuple(result.soils, to_array(result.ks_multipliers));
}

}  // namespace

void bind_simulate(py::module_& module) {
  py::enum_<Gauge::Kind>(module, "GaugeKind")
      .value("volume", Gauge::Kind::volume)
      .value("rate", Gauge::Kind::rate)
      .value("head", Gauge::Kind::head)
      .value("theta", Gauge::Kind::theta);

  py::class_<Gauge>(module, "Gauge")
      .def(py::init([](Gauge::Kind kind, int patch, const Array<double>& times, bool may_jump) {
             return Gauge{kind, patch, {}, to_vector(times), may_jump};
           }),
           "kind"_a, "place"_a, "times"_a, "may_jump"_a)
      .def(py::init([](Gauge::Kind kind, Stencil stencil, const Array<double>& times) {
             return Gauge{kind, 0, std::move(stencil), to_vector(times)};
           }),
           "kind"_a, "place"_a, "times"_a);

  py::enum_<LinearMethod>(module, "LinearMethod")
      .value("auto", LinearMethod::automatic)
      .value("banded", LinearMethod::banded)
      .value("bicgstab", LinearMethod::bicgstab)
      .value("cg", LinearMethod::cg);

  py::class_<Field>(module, "Field")
      .def_property_readonly("head", [](const Field& f) { return to_array(f.head); })
      .def_property_readonly("theta", [](const Field& f) { return to_array(f.theta); });

  py::class_<ExtendedSolution>(module, "Solution")
      .def_property_readonly("values", [](const ExtendedSolution& s) { return to_array(s.values); })
      .def_property_readonly("jacobian",
                             [](const ExtendedSolution& s) { return to_array(s.jacobian); })
      .def_property_readonly("balances",
                             [](const ExtendedSolution& s) { return to_rows(s.balances); })
      .def_property_readonly("balance_jacobian",
                             [](const ExtendedSolution& s) { return to_rows(s.balance_jacobian); })
      .def_readonly("fields", &ExtendedSolution::fields)
      .def_readonly("mass_balance_error", &ExtendedSolution::mass_balance_error)
      .def_property_readonly("steps", [](const ExtendedSolution& s) { return to_array(s.steps); })
      .def_readonly("iterations", &ExtendedSolution::iterations)
      .def_readonly("cuts", &ExtendedSolution::cuts)
      .def_readonly("linear_method", &ExtendedSolution::linear_method)
      .def("gradient", &gradient_of, "weights"_a);

  module.def("stop_runs_when", &stop_runs_when, "is_stopped"_a);
  module.def("simulate", &run, "problem"_a, "gauges"_a, "jacobian"_a, "field_times"_a,
             "keep_trajectory"_a, "tolerance"_a, "linear_method"_a, "step_tolerance"_a,
             "portable"_a, "most_iterations"_a, "balance_interval"_a, "changes"_a,
             "differentiate_balances"_a);
}

}  // namespace pyhydro::bindings
