#include "pyhydro/errors.hpp"
#include "soil/gardner.hpp"
#include "soil/van_genuchten.hpp"

namespace pyhydro {
namespace {

template <class Formula>
const ModelOf<Formula> kModel{};

const SoilModel* const kModels[] = {
    &kModel<VanGenuchten>,
    &kModel<Gardner>,
};

}  // namespace

const SoilModel& find_model(std::string_view name) {
  for (const SoilModel* model : kModels) {
    if (model->name() == name) return *model;
  }
  throw InvalidInput("unknown soil model '" + std::string(name) + "'");
}

}  // namespace pyhydro
