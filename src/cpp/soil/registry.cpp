#include "pyhydro/errors.hpp"
#include "soil/brooks_corey.hpp"
#include "soil/gardner.hpp"
#include "soil/haverkamp.hpp"
#include "soil/kosugi.hpp"
#include "soil/musiake_herath.hpp"
#include "soil/van_genuchten.hpp"

namespace pyhydro {
namespace {

template <class Formula>
const ModelOf<Formula> kModel{};

const SoilModel* const kModels[] = {
    &kModel<VanGenuchten>,
    &kModel<VanGenuchtenAirEntry>,
    &kModel<Durner>,
    &kModel<BrooksCorey>,
    &kModel<Soto>,
    &kModel<Gardner>,
    &kModel<Kosugi>,
    &kModel<Haverkamp>,
    &kModel<MusiakeHerath<LogPowerCurve>>,
    &kModel<MusiakeHerath<ExponentialCurve>>,
    &kModel<MusiakeHerath<LogarithmicCurve>>,
    &kModel<MusiakeHerath<PowerCurve>>,
};

}  // namespace

const SoilModel& find_model(std::string_view name) {
  for (const SoilModel* model : kModels) {
    if (model->name() == name) return *model;
  }
  throw InvalidInput("unknown soil model '" + std::string(name) + "'");
}

}  // namespace pyhydro
