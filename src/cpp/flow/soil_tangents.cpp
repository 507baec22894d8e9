#include "flow/soil_tangents.hpp"

namespace pyhydro {

SoilTangents::SoilTangents(const Medium& medium, const std::vector<Seed>& seeds)
    : medium_(&medium) {
  const std::vector<Soil>& soils = medium.problem().soils;
  for (int material = 0; material < static_cast<int>(soils.size()); ++material) {
    std::vector<Lanes> directions(soils[material].parameters().size() + 1);
    for (const auto& [parameter, lane] : seeds) {
      if (parameter.material == material) directions[parameter.index].lane[lane] = 1.0;
    }
    tables_.emplace_back(soils[material], medium.tables()[material], directions);
    anisotropy_.push_back(directions.back());
  }
}

Lanes SoilTangents::initial_stored(int cell) const {
  if (from_theta()) return -table_of(cell).driest();
  const double head = medium_->initial_head()[medium_->cells()[cell].node];
  return table_of(cell).at(medium_->table_of(cell).at(head)).stored;
}

Lanes SoilTangents::initial_head(int node) const {
  if (!from_theta()) return {};
  const Sample sample = medium_->table_of(node).at(medium_->initial_head()[node]);
  if (sample.capacity <= 0.0) return {};
  return (initial_stored(node) - table_of(node).at(sample).stored) * (1.0 / sample.capacity);
}

}  // namespace pyhydro
