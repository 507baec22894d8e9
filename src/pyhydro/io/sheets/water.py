"""The water column of a field sheet: from whatever was read to the water that has entered."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, Mask, RowIndices, choice, positive
from pyhydro.io.sheets.options import GUELPH_AREAS, SheetOptions
from pyhydro.io.sheets.roles import Roles, is_rate, names_infiltrated, names_reservoir
from pyhydro.io.sheets.shapes import trend
from pyhydro.io.tables.choices import Choice
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.table import Table
from pyhydro.io.tables.unit_names import is_pressure, parse_unit, unit_size
from pyhydro.units import Dimension

# A move against the trend is a refill once it exceeds this fraction of the range, and this many
# times the scatter of the readings.
_REFILL_FRACTION, _REFILL_SCATTERS = 0.05, 8.0
# A smaller move is a top-up if it also exceeds this fraction, and the record does not come back.
_TOP_UP_FRACTION = 0.005
# A reading is a typing error if the record jumps to it or from it this many times faster than
# around it.
_TYPING_ERROR = 3.0
# A first depth that is over this many times what is expected is the zero of some scale.
_FIRST_READING = 1.6
_IS_POND = "it is the depth of water on the soil, and the head"


class Water(NamedTuple):
    """For the rows that have a reading, in cm and cm³."""

    rows: RowIndices
    quantity: str
    first: float | None
    """What had entered by the first reading, if the column tells."""
    rises: Floats
    """From each reading to the next."""
    breaks: Mask
    """Where the rise is not known, and is given as zero."""
    description: str
    levels: Floats | None = None
    """The depth of water on the soil, if that is what was read."""


def read_water(
    table: Table, roles: Roles, options: SheetOptions, time: Floats, increments: bool
) -> Water:
    column, values = roles.water, table.numbers(roles.water)
    rows = np.flatnonzero(~np.isnan(values))
    text = options.water_unit or column.unit
    may_be_pond = _lacks_head(roles, options) and trend(values[rows]) < 0
    size, dimension = _unit(table, column, text, options, may_be_pond)
    values, noun = values[rows] * size, "summed"
    if dimension.time:
        steps = np.diff(time, prepend=0.0)
        values, noun = values * np.where(steps < 0, time, steps)[rows], "from mean rates, a summed"
    if increments:
        # Whatever entered during a row without a reading is not known.
        first, rises, sign = None if time[: rows[0]].any() else float(values[0]), values[1:], 1.0
        moves = np.cumsum(np.diff(time, prepend=time[0]) != 0)
        breaks = moves[rows[1:] - 1] > moves[rows[:-1]]
    elif not np.ptp(values):
        raise table.error(f"column {column.header!r} never changes; give another --water-column")
    else:
        first, sign, noun = float(values[0]), trend(values), "cumulative"
        rises = sign * np.diff(values)
        breaks = _refills(table, rows, time[rows], rises, float(np.ptp(values)))
    rises = np.where(breaks, 0.0, rises)
    water = Water(rows, "volume", first, rises, breaks, f"{noun} volume, in {text}")

    is_length = dimension.length == 1
    area = _areas(table, roles, options, rows) if is_length else None
    if options.water == "cumulative" or dimension.time or options.rain is not None:
        area = None
    if area is None and (options.reservoir_area or options.reservoir_diameter) is not None:
        raise table.error(f"column {column.header!r} is no level; leave out the reservoir's size")
    if options.water == "level" and options.guelph:
        raise table.error("a Guelph holds its level; leave out --water level, and give --head")
    if is_length and area is None and options.apparatus == "core" and sign < 0:
        raise table.error(
            "give the width of the standpipe with --reservoir-diameter, in cm; without a "
            "standpipe, that is the width of the core"
        )
    if is_length and options.water == "level" and sign > 0 and options.borehole:
        for row in rows[values > 1.05 * options.borehole][:1].tolist():
            raise table.error(
                "this is deeper than the hole; measure from the ground, or correct --borehole", row
            )
        description = f"depth to the water from the rim of the hole, in {text}"
        return _of_level(water, options.borehole - values, options, area, description)
    if is_length and not increments and _is_own_level(table, roles, options, sign, area):
        place = {"borehole": "hole", "core": "core's tube"}.get(options.apparatus, "ring")
        return _of_level(water, values, options, area, f"level in the {place}, falling, in {text}")
    if options.water == "level":
        raise table.error(f"column {column.header!r} is no length; leave out --water level")
    way = "in steps" if increments else "rising" if sign > 0 else "falling"
    if area is not None:
        breaks = breaks | (area[1:] != area[:-1])
        sizes = " and ".join(f"{size:.4g}" for size in dict.fromkeys(area.tolist()))
        return Water(
            rows,
            "volume",
            first * area[0] if increments and first is not None else None,
            np.where(breaks, 0, rises) * area[1:],
            breaks,
            f"reservoir level, {way}, in {text}, over an area of {sizes} cm²",
        )
    if is_length:
        _require_depths(table, roles, options, time[rows], water, sign)
        return water._replace(quantity="infiltration", description=f"{noun} depth, in {text}")
    if increments or not _is_reservoir(table, column, options, sign):
        return water
    return water._replace(first=None, description=f"reservoir volume, {way}, in {text}")


def _lacks_head(roles: Roles, options: SheetOptions) -> bool:
    """Whether no head is given, and no flag rules out that a falling level is the head."""
    others = (options.head, options.tension, options.water, options.contact_sand, options.rain)
    is_held = options.mini_disk or options.guelph
    return roles.head is None and not is_held and all(own is None for own in others)


def _is_own_level(
    table: Table, roles: Roles, options: SheetOptions, sign: float, area: Floats | None
) -> bool:
    """Whether a length is the depth of the water that stands on the soil."""
    if options.water == "level" and sign > 0:
        raise table.error(
            f"column {roles.water.header!r} rises; give the depth of water on the soil, and not "
            "the distance down to the water"
        )
    if options.water is not None:
        return options.water == "level"
    has_head = roles.head or options.head is not None or options.tension is not None
    if has_head or sign > 0 or not options.is_ponded:
        return False
    if area is not None:
        return options.apparatus == "core" or _is_of_ring(area, options)
    return roles.water.has("ring hole borehole head") or options.pour is not None


def _is_of_ring(area: Floats, options: SheetOptions) -> bool:
    return bool(np.allclose(area, math.pi * (options.source_radius or 0) ** 2, rtol=0.01))


def _of_level(
    water: Water, levels: Floats, options: SheetOptions, area: Floats | None, description: str
) -> Water:
    first = None if options.pour is None else max(options.pour - float(levels[0]), 0.0)
    water = water._replace(first=first, description=description, levels=levels)
    if area is None or _is_of_ring(area, options):
        return water._replace(quantity="infiltration")
    description = re.sub("in the [^,]+", f"in a standpipe of {area[0]:.4g} cm²", description)
    first = first and first * area[0]
    return water._replace(first=first, rises=water.rises * area[0], description=description)


def _unit(
    table: Table, column: Column, text: str | None, options: SheetOptions, may_be_pond: bool
) -> tuple[float, Dimension]:
    unit = None if is_pressure(text) else unit_size(text or "")
    are_rates = options.water == "rates" or (options.water is None and is_rate(column))
    if unit and unit[1].length in (1, 3) and unit[1].time == -are_rates:
        return unit
    wanted, usual = ("a rate", "mm/h") if are_rates else ("a volume or a length", "mL or cm")
    problem = "states no unit" if text is None else f"is in {text!r}, not {wanted}"
    choices = [Choice({"water_unit": None}, f"you know it, such as {usual}")]
    if may_be_pond and not are_rates:
        choices += [Choice({"water": "level", "water_unit": None}, _IS_POND)]
    raise table.ambiguous(f"column {column.header!r} {problem}", choices)


def _is_reservoir(table: Table, column: Column, options: SheetOptions, sign: float) -> bool:
    if options.water == "reservoir":
        return True
    if not options.water and (names_reservoir(column) or not names_infiltrated(column)):
        return sign < 0 or names_reservoir(column)
    if sign < 0:
        raise table.ambiguous(
            f"column {column.header!r} falls, so it is not the water that has entered",
            [Choice({"water": "reservoir"}, "it is what is left in the reservoir")],
        )
    return False


def _require_depths(
    table: Table, roles: Roles, options: SheetOptions, time: Floats, water: Water, sign: float
) -> None:
    """A length may be a level, which needs the area of its reservoir."""
    column = roles.water
    if options.water != "reservoir" and sign > 0:
        is_named = names_infiltrated(column) or (column.has("depth") and options.is_ponded)
        is_level = names_reservoir(column) or not (is_named or _starts_from_nothing(time, water))
        if options.water in ("cumulative", "rates") or not is_level:
            return
    choices = [Choice({"reservoir_area": None}, "it is the level in a reservoir of so many cm²")]
    is_free = options.is_ponded and options.head is None and options.tension is None
    if is_free and sign > 0 and options.borehole:
        choices += [Choice({"water": "level"}, "it is the distance from the rim down to the water")]
    elif sign < 0 and (is_free or _lacks_head(roles, options)):
        choices += [Choice({"water": "level"}, _IS_POND)]
    elif options.is_ponded and options.source_radius:
        diameter = float(f"{2 * options.source_radius:g}")
        choices += [Choice({"reservoir_diameter": diameter}, "it is the level in the ring itself")]
    if sign > 0 and options.water is None and "cumulative" in water.description:
        choices += [Choice({"water": "cumulative"}, "it is the depth that has entered the soil")]
    raise table.ambiguous(f"column {column.header!r} looks like the level of water", choices)


def _starts_from_nothing(time: Floats, water: Water) -> bool:
    """Whether the first reading is about what enters by then, at the pace of the next few."""
    last = min(3, time.size - 1)
    if not water.first or time[0] < 0 or not time[last] > time[0]:
        return not water.first
    pace = water.rises[:last].sum() / (math.sqrt(time[last]) - math.sqrt(time[0]))
    return bool(abs(water.first) <= _FIRST_READING * pace * math.sqrt(time[0]))


def _refills(table: Table, rows: RowIndices, time: Floats, rises: Floats, span: float) -> Mask:
    scatter = float(np.median(np.abs(np.diff(rises)))) if rises.size > 20 else 0.0
    refills = rises < -max(_REFILL_FRACTION * span, _REFILL_SCATTERS * scatter)
    steps = np.diff(time)
    for index in np.flatnonzero(refills & (steps > 0)).tolist():
        for side in (index - 1, index + 1):
            near = [k for k in range(side - 4, side + 5) if 0 <= k < rises.size and k != side]
            rates = [rises[k] / steps[k] for k in near if steps[k] > 0 and not refills[k]]
            if not (0 < side < rises.size and steps[side] > 0 and rates):
                continue
            if rises[side] > max(-0.9 * rises[index], _TYPING_ERROR * max(rates) * steps[side]):
                raise table.error(
                    "this reading is far from those before and after it; correct it, or empty the "
                    "cell",
                    int(rows[max(side, index)]),
                )
    if rises.size > 20:
        refills |= _top_ups(rises, max(_TOP_UP_FRACTION * span, _REFILL_SCATTERS * scatter))
    return refills


def _top_ups(rises: Floats, least: float) -> Mask:
    """Single backward moves that last. The next move undoes a stray reading, or noise."""
    found = np.zeros(rises.size, dtype=bool)
    for index in np.flatnonzero(rises < -least).tolist():
        around = np.delete(rises[max(index - 5, 0) : index + 6], min(index, 5))
        usual = np.median(around)
        found[index] = usual >= 0 and np.abs(around - usual).max() < -0.7 * rises[index]
    return found


def _areas(table: Table, roles: Roles, options: SheetOptions, rows: RowIndices) -> Floats | None:
    if options.reservoir_area is not None and options.reservoir_diameter is not None:
        raise table.error("give --reservoir-area or --reservoir-diameter, not both")
    if (
        options.guelph
        and (options.reservoir_area or options.reservoir_diameter or roles.area) is None
    ):
        return _guelph_areas(table, options.guelph)[rows]
    if options.reservoir_area is not None:
        return np.full(rows.size, positive(options.reservoir_area, ("--reservoir-area",)))
    if options.reservoir_diameter is not None:
        diameter = positive(options.reservoir_diameter, ("--reservoir-diameter",))
        return np.full(rows.size, math.pi * diameter**2 / 4)
    if roles.area is None:
        return None
    unit = parse_unit(roles.area.unit or "")
    if unit is None or unit[1] != Dimension(2):
        raise table.error(
            f"column {roles.area.header!r} states no unit of area; add one such as (cm2), or give "
            "--reservoir-area"
        )
    areas = filled_down(table.numbers(roles.area))[rows] * unit[0]
    for row in rows[~(areas > 0)][:1]:
        raise table.error("the reservoir area is missing or not positive; correct it", int(row))
    return areas


def _guelph_areas(table: Table, usual: str) -> Floats:
    """For each row. A column may say which reservoir was in use from that row on."""
    area = GUELPH_AREAS[choice(usual.lower(), GUELPH_AREAS, ("--guelph",), "reservoir")]
    for column in table.columns:
        names = [cell.lower().replace("both", "combined") for cell in column.cells]
        if any(names) and set(names) <= {"", *GUELPH_AREAS}:
            areas = [area, *(GUELPH_AREAS.get(own, np.nan) for own in names)]
            return filled_down(np.array(areas))[1:]
    return np.full(len(table.lines), area)


def filled_down(values: Floats) -> Floats:
    """Each NaN takes the value before it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.size)))]
