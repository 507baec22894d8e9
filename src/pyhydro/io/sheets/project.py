"""The contents of the project file that a field sheet stands for."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from pyhydro._version import FORMAT
from pyhydro.common.checks import choice, extent, number, under
from pyhydro.errors import InputError
from pyhydro.experiments.infiltrometer import supply_entry
from pyhydro.forward.conditions import OFF
from pyhydro.forward.initial import STATES
from pyhydro.io.sheets.falling_heads import Supply
from pyhydro.io.sheets.options import KINDS, MINI_DISK_RADIUS, SheetOptions
from pyhydro.io.sheets.record import Record, read_record, supply_text
from pyhydro.io.sheets.soil import description, soil_section
from pyhydro.io.tables.choices import flag
from pyhydro.io.tables.reading import TableFormat
from pyhydro.io.tables.table import Table
from pyhydro.observations.readings import THETA_SD
from pyhydro.units import LENGTH, TIME, VOLUME, Units

_SHOWN_STAGES = 14
_INITIAL_STATES = ("initial_theta", "initial_head", "initial")


def checked_options(given: dict[str, Any]) -> SheetOptions:
    for name, value in given.items():
        kind = KINDS[choice(name, KINDS, (), "option")]
        if kind == "float" and value is not None:
            number(value, (flag(name),))
        if name == "priors" and not isinstance(value, bool | None):
            raise InputError(f"expected True or False, not {value!r}", (flag(name),))
        if kind == "str" and not isinstance(value, str | None):
            raise InputError(f"expected text, not {value!r}", (flag(name),))
    if isinstance(given.get("ignore_column"), str):
        given = given | {"ignore_column": [given["ignore_column"]]}
    options = SheetOptions(**given)
    for name in ("initial_theta", "final_theta", "theta_r", "theta_s", "theta_sd"):
        value = getattr(options, name)
        if isinstance(value, Real) and not 0 <= float(value) <= 1:
            raise InputError("give a fraction from 0 to 1, not a percentage", (flag(name),))
    if options.final_theta is not None and options.final_theta <= (options.initial_theta or 0):
        raise InputError("must be above --initial-theta; are they swapped?", ("--final-theta",))
    return options


def table_format(options: SheetOptions) -> TableFormat:
    return TableFormat(options.sheet, options.decimal, options.encoding)


def sheet_document(table: Table, options: SheetOptions) -> tuple[dict[str, Any], list[str]]:
    """And how the sheet was understood, line by line."""
    record = read_record(table, options)
    try:
        units = _units(options.units)
        experiment, notes = _experiment(record, options, units)
        heads = {head for _, head in record.stages if isinstance(head, float)}
        soil, priors, assumed = soil_section(options, units, max(len(heads), 1))
    except InputError as error:
        where = "".join(f"{flag(str(part).lstrip('-'))}: " for part in error.key[:1])
        raise table.error(where + error.reason) from None

    offsets = record.offsets if options.contact_sand is None else np.union1d(record.offsets, 0.0)
    dimension = LENGTH if record.quantity == "infiltration" else VOLUME
    readings: dict[str, Any] = {
        "quantity": record.quantity,
        "time": _tidy(units.express(record.time, TIME)),
        "value": _tidy(units.express(record.value, dimension)),
    }
    observations = [
        readings | ({"offsets": _tidy(units.express(offsets, TIME))} if offsets.size else {})
    ]
    if options.final_theta is not None:
        stated = {"sd": options.theta_sd} if options.theta_sd else {}
        observations.append({"quantity": "final-theta", "value": options.final_theta, **stated})
    document = {
        "format": FORMAT,
        "title": table.titles[0][:200] if table.titles else table.path.stem,
        "units": units.to_dict(),
        "experiment": experiment,
        "soil": soil,
        "observations": observations,
        "fit": {"priors": options.priors is not False},
        "known": description(options).to_dict(),
        "priors": priors,
    }
    return document, [*record.notes, *notes, *assumed]


def _tidy(values: list[float]) -> list[float]:
    """Without the rounding errors of sums and conversions."""
    return [float(f"{value:.12g}") for value in values]


def _supply_entry(supply: Supply, units: Units) -> dict[str, Any]:
    if supply is None:
        return {"head": OFF}
    if isinstance(supply, dict):
        return {name: _tidy(own) for name, own in supply_entry(supply, units).items()}
    return {"head": _tidy([units.express(supply, LENGTH)])[0]}


def _units(text: str | None) -> Units:
    length, _, time = (text or "cm,s").replace("/", ",").partition(",")
    with under("units"):
        return Units(length.strip(), time.strip())


def _radius(options: SheetOptions) -> float:
    sizes = {
        "radius": options.radius,
        "diameter": options.diameter and options.diameter / 2,
        "mini_disk": MINI_DISK_RADIUS if options.mini_disk else None,
    }
    given = [(name, size) for name, size in sizes.items() if size is not None]
    if len(given) != 1:
        raise InputError("give one of --radius, --diameter and --mini-disk")
    return extent(given[0][1], (given[0][0],))


def _experiment(
    record: Record, options: SheetOptions, units: Units
) -> tuple[dict[str, Any], list[str]]:
    radius, is_ring = _radius(options), options.is_ring
    if is_ring and options.contact_sand is not None:
        raise InputError("a ring has no contact sand; leave out --contact-sand or --ring")
    states = [name for name in _INITIAL_STATES if getattr(options, name) is not None]
    if len(states) > 1:
        raise InputError(f"give only one of {' and '.join(map(flag, states))}")
    state = choice(options.initial or "unknown", STATES, ("initial",), "state")
    initial: dict[str, Any] = {"head": state}
    if options.initial_head is not None:
        initial = {"head": units.express(options.initial_head, LENGTH)}
    if options.initial_theta is not None:
        sd = THETA_SD if options.theta_sd is None else options.theta_sd
        initial = {"theta": options.initial_theta, "sd": sd}
    sizes = {
        "radius": radius,
        "insertion": options.insertion,
        "outer_radius": options.outer_radius,
        "contact_sand": options.contact_sand,
    }
    ends = _tidy(units.express([end for end, _ in record.stages], TIME))
    experiment = {
        "kind": "ring" if is_ring else "disc",
        **{key: units.express(size, LENGTH) for key, size in sizes.items() if size},
        "initial": initial,
        "stages": [
            {"until": end} | _supply_entry(supply, units)
            for end, (_, supply) in zip(ends, record.stages, strict=True)
        ],
    }
    stages = [f"{supply_text(supply)} until {end:g} s" for end, supply in record.stages]
    more = ", ..." * (len(stages) > _SHOWN_STAGES)
    notes = [f"stages: {', '.join(stages[:_SHOWN_STAGES])}{more}"]
    if initial.get("head") == state:
        low, high = (f"{float(f'{head:.1g}'):,.0f}" for head in STATES[state].usual_heads)
        cure = "--initial-theta" if options.initial else "--initial-theta or --initial"
        notes.append(
            f"the initial state is {state}: most likely from {low} to {high} cm, which the "
            f"intervals allow for; {cure} narrows them"
        )
    if options.contact_sand is not None:
        notes.append(
            f"contact sand: the soil feels heads {options.contact_sand:g} cm higher, and the water "
            "that the sand takes is fitted"
        )
    if is_ring and options.insertion is None:
        notes.append("the ring is taken to rest on the surface; give --insertion if it does not")
    elif is_ring:
        notes.append(f"the ring is driven in by {options.insertion:g} cm")
    if options.outer_radius is not None:
        notes.append(f"the outer ring has a diameter of {2 * options.outer_radius:g} cm")
    return experiment, notes
