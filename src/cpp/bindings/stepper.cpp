#include "bindings/bindings.hpp"
#include "host/stepper_internals.hpp"

namespace pyhydro::bindings {
namespace {

/// `weather` is empty, or has a row for each stepper: its rain, and then the members of Weather.
Array<double> advance_under(const std::vector<Stepper*>& steppers, double time, int threads,
                            const std::vector<int>& patches, const Array<double>& weather) {
  require(static_cast<std::size_t>(weather.size()) == kWeatherRow * patches.size() &&
              patches.size() <= steppers.size(),
          "the weather needs a row for each stepper");
  std::vector<Balance> balances;
  {
    const py::gil_scoped_release no_gil;
    for (std::size_t k = 0; k < patches.size(); ++k) {
      const double* w = weather.data() + kWeatherRow * k;
      steppers[k]->set_condition(patches[k], {Condition::Kind::weather, {w[0]}, weather_of(w)});
    }
    advance_all(steppers, time, threads);
    for (const Stepper* stepper : steppers) balances.push_back(stepper->balance());
  }
  return to_rows(balances);
}

}  // namespace

void bind_stepper(py::module_& module) {
  py::class_<Stepper>(module, "Stepper")
      .def(py::init([](Problem problem, double error, LinearMethod method, bool portable) {
             return std::make_unique<Stepper>(
                 std::move(problem), StepperOptions{error, method, signal_poll(), portable});
           }),
           "problem"_a, "error"_a, "linear_method"_a, "portable"_a)
      .def("set_condition", &Stepper::set_condition, "patch"_a, "condition"_a)
      .def("set_roots", &Stepper::set_roots, "roots"_a)
      .def("balance", [](const Stepper& s) { return to_rows({s.balance(), s.balance_rates()}); })
      .def("release", &Stepper::release, "patch"_a)
      .def(
          "set_sinks", [](Stepper& s, const Array<double>& rates) { s.set_sinks(view(rates)); },
          "rates"_a)
      .def(
          "set_heads", [](Stepper& s, const Array<double>& heads) { s.set_heads(view(heads)); },
          "heads"_a)
      .def(
          "set_water_contents",
          [](Stepper& s, const Array<double>& theta) { s.set_water_contents(view(theta)); },
          "theta"_a)
      .def("theta_limits",
           [](const Stepper& s) {
             const auto [lower, upper] = s.theta_limits();
             return std::pair(to_array(lower), to_array(upper));
           })
      .def("set_soils", &Stepper::set_soils, "soils"_a)
      .def("added_water", &Stepper::added_water)
      .def("advance", &Stepper::advance, "time"_a, py::call_guard<py::gil_scoped_release>())
      .def("time", &Stepper::time)
      .def("heads", [](const Stepper& s) { return to_array(s.heads()); })
      .def("water_contents", [](const Stepper& s) { return to_array(s.water_contents()); })
      .def("rate", &Stepper::rate, "patch"_a)
      .def("volume", &Stepper::volume, "patch"_a)
      .def("sink_volume", &Stepper::sink_volume)
      .def("read", &Stepper::read, "gauge"_a)
      .def("mass_balance_error", &Stepper::mass_balance_error)
      .def("cuts", &StepperInternals::cuts)
      .def("save", [](const Stepper& s) { return to_array(s.save()); })
      .def(
          "restore", [](Stepper& s, const Array<double>& saved) { s.restore(view(saved)); },
          "saved"_a)
      // In place, since compiled callers may hold its address.
      .def(
          "swap", [](Stepper& s, Stepper& other) { std::swap(s, other); }, "other"_a)
      .def("address", [](Stepper& s) { return py::capsule(&s, "pyhydro::Stepper"); });

  module.def("advance_all", &advance_under, "steppers"_a, "time"_a, "threads"_a, "patches"_a,
             "weather"_a);
}

}  // namespace pyhydro::bindings
