"""A soil for SWAP: parts 4 to 6 of the soil water section of a .swp file, and any tables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from pyhydro.exports.layers import bottoms_of, bulk_densities
from pyhydro.exports.nearest import Curves
from pyhydro.exports.subject import Notes, Options, Subject, Written, as_text, is_within
from pyhydro.exports.tabulation import tabulated
from pyhydro.soils.base import Soil, parameter_value
from pyhydro.soils.catalogue import DEFAULT_MODEL, MODELS
from pyhydro.soils.hysteresis import has_hysteresis, on_wetting
from pyhydro.soils.models.van_genuchten import VanGenuchten, VanGenuchtenAirEntry
from pyhydro.units import DAY

# What SWAP 4.2 accepts, in cm and seconds.
_SHAPES = {"alpha": (1e-4, 100.0), "n": (1.001, 9.0), "l": (-25.0, 25.0)}
_KS, _KS_IN_TABLES, _MOST_AIR_ENTRY = (1e-5 / DAY, 1e5 / DAY), 1e4 / DAY, 40.0
_DENSITIES = (100.0, 1e4)
_ROWS = 300
# Compartments are this thick down to each depth, in cm, as in SWAP's own examples.
_COMPARTMENTS = {10.0: 1.0, 60.0: 5.0, math.inf: 10.0}


def write(subject: Subject, options: Options) -> Written:
    subject.require_conductivity("SWAP")
    notes, soils = Notes(subject, "cm and days; BDENS is in mg/cm3"), subject.soils
    notes.add("Put these lines in place of the same ones in the soil water section of a .swp file.")
    bottoms = bottoms_of(subject, options.depth, notes)
    densities = np.clip(1000 * np.array(bulk_densities(subject.layers, notes)), *_DENSITIES)
    is_exact = [_is_mualem(soil) for soil in soils]
    has_tables = not all(is_exact) and max(soil.ks for soil in soils) <= _KS_IN_TABLES
    if has_tables:
        notes.add(
            "SWAP's parameters cannot give these curves, so it is set to read them from tables. "
            "With SWSOPHY = 0 it takes the parameters."
        )
        notes.of_means()
    rows = []
    for index, soil in enumerate(soils):
        if not is_exact[index]:
            model = MODELS[DEFAULT_MODEL]
            soil = notes.in_model(index, model, "van Genuchten", _SHAPES, is_used=not has_tables)
        rows.append(_parameters(soil, densities[index], notes))
    names = [f"layer{index + 1}.csv" for index in range(len(soils))] * has_tables
    lines = [
        "",
        *_table("ISUBLAY ISOILLAY HSUBLAY HCOMP NCOMP", list(_sublayers(bottoms))),
        f"  SWSOPHY = {int(has_tables)}",
        *[f"  FILENAMESOPHY = {' '.join(map(repr, names))}"] * has_tables,
        "",
        *_table("ORES OSAT ALFA NPAR KSATFIT LEXP ALFAW H_ENPR KSATEXM BDENS", rows),
        *_hysteresis(subject, has_tables, notes),
    ]
    comments = notes.lines("* ")
    files = {"soil.swp": as_text([*comments, *lines])}
    for name, soil in zip(names, soils, strict=False):
        files[name] = as_text([*comments, "headtab,thetatab,conductab", *_curve_rows(soil)])
    return Written(files, notes)


def _is_mualem(soil: Soil) -> bool:
    if isinstance(soil, VanGenuchtenAirEntry):
        return soil.air_entry <= _MOST_AIR_ENTRY and is_within(soil, _SHAPES)
    return isinstance(soil, VanGenuchten) and is_within(soil, _SHAPES)


def _parameters(soil: Soil, density: float, notes: Notes) -> list[float]:
    alpha, n, l = (parameter_value(soil, name) for name in _SHAPES)
    if (ks := min(max(soil.ks, _KS[0]), _KS[1])) != soil.ks:
        notes.warn("rounded", f"Ks is {soil.ks * DAY:.3g} cm/d, and SWAP takes only {ks * DAY:g}.")
    air_entry = soil.air_entry if isinstance(soil, VanGenuchtenAirEntry) else 0.0
    wetting = parameter_value(on_wetting(soil), "alpha")
    own = [soil.theta_r, soil.theta_s, alpha, n, ks * DAY, l, wetting, 0.0 - air_entry, ks * DAY]
    return [*own, density]


def _hysteresis(subject: Subject, has_tables: bool, notes: Notes) -> list[str]:
    soils = [soil for soil in subject.soils if has_hysteresis(soil)]
    if soils and has_tables:
        notes.warn("other-model", "SWAP's tables have no hysteresis, so these are of drying alone.")
    if not soils or has_tables:
        return ["  SWHYST = 0"]
    notes.add("SWAP is set to start on the drying curve. Its scanning curves are not ours.")
    if (air := max(soil.theta_s - on_wetting(soil).theta_s for soil in soils)) > 0:
        message = f"SWAP traps no air, so its wetting curve ends {air:.3f} higher in theta."
        notes.warn("other-model", message)
    return ["  SWHYST = 2", "  TAU = 0.2"]


def _sublayers(bottoms: Sequence[float]) -> Iterator[list[float]]:
    cuts = (z for z in _COMPARTMENTS if z < bottoms[-1] and min(abs(z - b) for b in bottoms) > 1)
    edges = sorted({0.0, *bottoms, *cuts})
    for number, (top, bottom) in enumerate(itertools.pairwise(edges), 1):
        usual = next(size for depth, size in _COMPARTMENTS.items() if top + 1 < depth)
        count = math.ceil((bottom - top) / usual - 1e-9)
        # SWAP requires the product to be exact.
        size = float(f"{(bottom - top) / count:.4g}")
        yield [number, int(np.searchsorted(bottoms, bottom)) + 1, count * size, size, count]


def _table(header: str, rows: Sequence[Sequence[float]]) -> list[str]:
    cells = [header.split(), *(map(_number, row) for row in rows)]
    return [*("".join(f" {cell:>11}" for cell in row) for row in cells), "* End of table", ""]


def _number(value: float) -> str:
    """SWAP takes a number for a whole one unless it has a point."""
    if isinstance(value, int):
        return str(value)
    digits, mark, exponent = f"{value:.7g}".partition("e")
    return f"{digits}{'.0' * ('.' not in digits)}{mark}{exponent}"


def _curve_rows(soil: Soil) -> list[str]:
    """From dry to wet. SWAP requires that theta and K both rise from each row to the next."""
    saturated = Curves.of(soil, np.zeros(1))
    rows = np.hstack([saturated, tabulated(soil, _ROWS)]).T * [1, 1, DAY]
    kept = [rows[0]]
    for row in rows[1:]:
        if row[1] < kept[-1][1] - 1e-11 and 1e-18 < row[2] < kept[-1][2] * (1 - 1e-9) - 1e-19:
            kept.append(row)
    return [",".join(f"{own:.12e}" for own in row) for row in reversed(kept)]
