"""Which columns of a table hold the rain, the irrigation and the demand for water."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from pyhydro.forward.conditions import RATES
from pyhydro.io.stations.selection import one_column, several_columns
from pyhydro.io.stations.series import SeriesTable
from pyhydro.io.stations.units import unit_of
from pyhydro.io.tables.column import Column
from pyhydro.units import LENGTH, VELOCITY

OF_WATER = (LENGTH, VELOCITY)

# From the surest words to the least sure. "total" is evaporation and transpiration together.
_WORDS = {
    "rain": (
        "rain rainfall precipitation precip prec prcp lluvia precipitacion chuva precipitacao "
        "pluie precipitations niederschlag regen neerslag prectot prectotcorr rainmm",
        "p pr ppt rr",
    ),
    "total": (
        "et et0 eto etc etp etr etos pet etref refet referenceet evapotranspiration "
        "evapotranspiracion",
    ),
    "evaporation": (
        "evaporation evap evaporacion evaporacao verdunstung pan",
        "e ep pe epot rsoil",
    ),
    "transpiration": ("transpiration transp transpiracion transpiracao", "tp tpot rroot"),
    "irrigation": ("irrigation irrig riego irrigacao bewasserung beregnung beregening",),
}
_OF_DAY_BEFORE = re.compile(r"(?i)(preceding|previous) day|voorgaande dag")
_NO_AMOUNTS = "actual max maximum duration hours probability flag flags qc quality type division"


def weather_columns(
    series: SeriesTable, headers: Mapping[str, str], constants: Collection[str], has_stamps: bool
) -> dict[str, Column]:
    """The user has named the `headers`, and has given the rates of the `constants` as numbers."""
    table, is_unnamed = series.table, not headers
    found = {name: one_column(table, header, name) for name, header in headers.items()}
    filled = {column.header for column in table.columns}
    given = {*constants, *["total"] * ("evaporation" in constants)}
    wanted = [ranks[0] for name, ranks in _WORDS.items() if name not in given]
    for header in table.header if is_unnamed else ():
        if header not in filled and any(map(Column(header, []).has, wanted)):
            raise table.error(f"column {header!r} is empty; fill it, or remove it")
    for name, ranks in _WORDS.items():
        known = {*found, *constants}
        if name in known or (name == "total" and known & {*RATES[1:]}):
            continue
        left = [own for own in series.others if own not in found.values() and _is_water(own)]
        matches = next(filter(None, ([c for c in left if _says(c, own)] for own in ranks)), [])
        if len(matches := _plainest(matches)) > 1:
            key = name.replace("total", "evaporation")
            raise several_columns(table, matches, f"may be the {key}", key)
        if matches:
            found[name] = matches[0]
    if (total := found.pop("total", None)) and not found.keys() >= {*RATES[1:]}:
        if found.keys() & RATES[1:]:
            raise table.error(
                f"{total.header!r} overlaps with another column; name those to use, as in "
                'evaporation = "HEADER"'
            )
        found["evaporation"] = total
    known, is_left = {*found, *constants}, sum(c.is_numeric for c in series.others) > len(found)
    for name in (
        RATES[: 1 if "transpiration" in known else 2]
        if is_left and "transpiration" not in found
        else ()
    ):
        cure = f'name it: {name} = "HEADER", or give a constant rate: {name} = 0'
        if name not in known and is_unnamed:
            raise table.error(f"no column is known as the {name}; {cure}")
        if name == "rain" and name not in known and series.moments:
            message = f"No column is known as the rain, so none falls. If one is, {cure}."
            series.remarks.warn(table, "assumed-zero", message)
    if not has_stamps and any(map(_OF_DAY_BEFORE.search, table.titles)):
        message = "Its heading speaks of the day before, but each row was taken as its own day."
        cure = 'Write stamps = "end" if most of it is of the day before, or else stamps = "start".'
        series.remarks.warn(table, "assumed-dates", f"{message} {cure}")
    return found


def is_amount(column: Column) -> bool:
    """Whether its unit is one in which rain is given, and not wind or pressure."""
    unit = unit_of(column, OF_WATER)
    return bool(unit and _is_water(column) and re.match(r"(mm|cm|in)\b", unit.text))


def _says(column: Column, words: str) -> bool:
    return column.has(words) or (len(words.split()[0]) > 1 and Column(column.legend, []).has(words))


def _is_water(column: Column) -> bool:
    """P may also be the pressure of the air, and E that of the vapour."""
    unit = unit_of(column, OF_WATER)
    if column.has(_NO_AMOUNTS) or Column(column.legend, []).has(_NO_AMOUNTS):
        return False
    return unit is None or (unit.dimension in OF_WATER and not unit.is_pressure)


def _plainest(columns: list[Column]) -> list[Column]:
    """The amounts in each row, before any running total of the same."""
    plain = [own for own in columns if not own.has("cum cumulative 24hr 24h today")]
    return plain or columns
