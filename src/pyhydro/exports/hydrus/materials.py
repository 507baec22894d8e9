"""The materials of a HYDRUS project: in one of its models, or else in its file of tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.exports.nearest import Curves
from pyhydro.exports.subject import Notes, as_text
from pyhydro.exports.tabulation import error_of_lines, tabulated
from pyhydro.io.hydrus.materials import Model
from pyhydro.io.hydrus.soil_rows import SoilRows, soil_row, soil_rows
from pyhydro.soils.base import Soil, driest, parameter_value
from pyhydro.soils.catalogue import MODELS
from pyhydro.soils.hysteresis import has_hysteresis
from pyhydro.units import LENGTH, VELOCITY, Units

TABLE_FILE = "Mater.in"
# As HYDRUS-1D 4.08 has them.
_DURNER, _TABLES, _ROWS = Model(5, 0), Model(10, 0), 100
# At an air entry, HYDRUS converges only if the capacity jumps between two close rows. In six soils
# with one, all ran with the row before it at 0.99 and 0.998 of its head, and one with 0.8.
_BEFORE_ENTRY, _AFTER_ENTRY = 0.995, 1.001
# A plate is a material that starts to drain only far beyond any suction. In cm.
_PLATE_THETA, _PLATE_SUCTION = 0.3, 1e8


class Materials(NamedTuple):
    model: Model
    lines: list[str]
    """The names of the parameters, and a line for each material."""
    tables: list[list[str]]

    def model_lines(self, starts_wetting: bool) -> list[str]:
        """With those of the materials."""
        kappa = ["Kappa", "1" if starts_wetting else "-1"] * bool(self.model.hysteresis)
        return ["Model Hysteresis", "{} {}".format(*self.model), *kappa, *self.lines]

    def files(self, notes: Notes) -> dict[str, str]:
        lines = ["iCap (1: the capacity is given)", "1"]
        for table in self.tables:
            lines += ["NTab", str(len(table)), "theta h K C", *table]
        return {TABLE_FILE: as_text([*lines, "", *notes.lines()])} if self.tables else {}


def soils_for(notes: Notes, allows_tables: bool) -> list[Soil]:
    """With a table, the roots of HYDRUS-1D 4.08 take no water. So those need one of its models."""
    soils, model = notes.subject.soils, MODELS["durner"]
    notes.add("HYDRUS may stop early without an error, so check the last time in T_LEVEL.OUT.")
    if allows_tables or soil_rows(soils, 1.0, 1.0):
        notes.of_means()
        return soils
    notes.add("HYDRUS has no model for this soil, and its roots do not work with a table.")
    return [
        soil if soil_row(soil, _DURNER, 1.0, 1.0) else notes.in_model(index, model, "Durner")
        for index, soil in enumerate(soils)
    ]


def materials_of(
    soils: Sequence[Soil], plate_ks: float | None, units: Units, notes: Notes, years: float = 1.0
) -> Materials:
    """Any plate is the last. For a project that counts in years, `years` is one in days."""
    length, speed = units.size(LENGTH), units.size(VELOCITY) / years
    if found := soil_rows(soils, length, speed):
        notes.add(f"The soil model is {found.title}.")
        if any(has_hysteresis(soil) and parameter_value(soil, "l") != 0.5 for soil in soils):
            notes.warn("other-model", "With hysteresis HYDRUS takes l as 0.5, so its K differs.")
        plates = [] if plate_ks is None else [_plate(found, plate_ks / speed, length)]
        return Materials(found.model, SoilRows(found.model, found.rows + plates).lines(), [])
    rows, tables = [], []
    notes.add(f"HYDRUS has no model for this soil, so it reads the curves from {TABLE_FILE}.")
    for soil in soils:
        curves = tabulated(soil, _ROWS - 1)
        curves = Curves.of(soil, np.append(_BEFORE_ENTRY * curves.heads[0], curves.heads))
        error = error_of_lines(soil, curves)
        notes.add(f"Between the {_ROWS} rows that it allows, HYDRUS is off by up to {error}.")
        rows.append((driest(soil), soil.theta_s, soil.ks))
        tables.append(_table(curves, soil.capacity(_AFTER_ENTRY * curves.heads), length, speed))
    if any(map(has_hysteresis, soils)):
        notes.warn(
            "other-model", "HYDRUS's tables have no hysteresis, so they are of drying alone."
        )
    if plate_ks is not None:
        rows.append((0.0, _PLATE_THETA, plate_ks))
        flat = Curves(np.array([-1e-3, -1e7]), np.full(2, _PLATE_THETA), np.full(2, plate_ks))
        tables.append(_table(flat, np.zeros(2), length, speed))
    lines = (f"{least:.6g} {most:.6g} {ks / speed:.6g}" for least, most, ks in rows)
    return Materials(_TABLES, ["thr ths Ks", *lines], tables)


def _table(curves: Curves, capacity: Floats, length: float, speed: float) -> list[str]:
    """HYDRUS works in single precision, and takes the logarithm of K."""
    conductivity = np.maximum(curves.conductivity / speed, 1e-30)
    columns = (
        curves.theta,
        curves.heads / length,
        conductivity,
        np.maximum(capacity * length, 1e-30),
    )
    return [" ".join(f"{own:.6e}" for own in row) for row in zip(*columns, strict=True)]


def _plate(like: SoilRows, ks: float, length: float) -> list[float]:
    alpha, number = length / _PLATE_SUCTION, like.model.number
    row = [0.0, _PLATE_THETA, 1 / alpha if number == 4 else alpha, 2.0, ks, 0.5]
    if like.model.hysteresis:
        return [*row, _PLATE_THETA, _PLATE_THETA, alpha, ks]
    return row + {1: [_PLATE_THETA, 0.0, _PLATE_THETA, ks], 5: [0.0, alpha, 2.0]}.get(number, [])
