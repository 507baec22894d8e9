#include "bindings/bindings.hpp"

namespace pyhydro::bindings {
namespace {

auto vectorized(double SoilPoint::* member) {
  return py::vectorize([member](const Soil* soil, double head) { return soil->at(head).*member; });
}

py::tuple derivatives(const Soil& soil, const Array<double>& heads) {
  const auto count = static_cast<py::ssize_t>(soil.parameters().size());
  Array<double> theta({heads.size(), count}), conductivity({heads.size(), count});
  soil.derivatives(view(heads), theta.mutable_data(), conductivity.mutable_data());
  return py::make_tuple(theta, conductivity);
}

}  // namespace

void bind_soil(py::module_& module) {
  py::class_<Soil>(module, "Soil")
      .def(py::init<std::string_view, std::vector<double>, double>(), "model"_a, "parameters"_a,
           "anisotropy"_a = 1.0)
      .def_static("parameter_names", &Soil::parameter_names, "model"_a)
      .def_property_readonly("parameters", &Soil::parameters)
      .def(
          "main_curve",
          [](const Soil& soil, bool wets) {
            return soil.main_curve(wets ? Branch::wetting : Branch::drying);
          },
          "wets"_a)
      .def("theta", vectorized(&SoilPoint::theta), "head"_a)
      .def("conductivity", vectorized(&SoilPoint::conductivity), "head"_a)
      .def("capacity", vectorized(&SoilPoint::capacity), "head"_a)
      .def("head", py::vectorize(&Soil::head), "theta"_a)
      .def("derivatives", &derivatives, "heads"_a)
      .def("wetting", &wetting, "initial_head"_a, "supply_heads"_a)
      .def("address", [](Soil& soil) { return py::capsule(&soil, "pyhydro::Soil"); });

  py::class_<Wetting>(module, "Wetting")
      .def_readonly("theta", &Wetting::theta)
      .def_readonly("potential", &Wetting::potential)
      .def_readonly("conductivity", &Wetting::conductivity)
      .def_readonly("capillary_length", &Wetting::capillary_length)
      .def_readonly("steepness", &Wetting::steepness);
}

}  // namespace pyhydro::bindings
