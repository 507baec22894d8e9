// Derivatives of all the soils' tables, and of the initial state, by one set of lanes.
#pragma once

#include <vector>

#include "flow/medium.hpp"
#include "pyhydro/simulate.hpp"

namespace pyhydro {

class SoilTangents {
 public:
  struct Seed {
    Parameter parameter;
    int lane;
  };

  SoilTangents(const Medium& medium, const std::vector<Seed>& seeds);

  const TableTangent& table(int material) const { return tables_[material]; }
  const TableTangent& table_of(int cell) const { return tables_[medium_->cells()[cell].material]; }
  const Lanes& anisotropy(int material) const { return anisotropy_[material]; }

  /// Derivatives of Medium::initial_stored() and Medium::initial_head().
  Lanes initial_stored(int cell) const;
  Lanes initial_head(int node) const;

 private:
  bool from_theta() const { return medium_->problem().initial.kind == InitialState::Kind::theta; }

  const Medium* medium_;
  std::vector<TableTangent> tables_;
  std::vector<Lanes> anisotropy_;
};

}  // namespace pyhydro
