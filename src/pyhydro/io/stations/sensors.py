"""Which columns of a station's table are sensors in the soil, and at which depths."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from pyhydro.io.stations.series import SeriesTable
from pyhydro.io.tables.column import Column

_KINDS = {
    "temperature": r"soil.*te?mp|te?mp.*soil|^ts(?![a-z])|^st(?![a-z])|tsoil|^sto\b",
    "head": r"potential|suction|tensio|matri[cx]|watermark",
    "theta": r"vwc|swc|moist|theta|θ|water.?content|^(sm|sms|vw|wc)(?![a-z])|\dvw",
}
_NO_READINGS = r"flag|qc|quality|std|sd\b|min\b|max\b"
_NUMBER = r"(\d+(?:\.\d+)?)"
_WITH_UNIT = re.compile(rf"(?:{_NUMBER}(?:-| ?to ?))?{_NUMBER} ?(cm|mm|m|in)(?![a-z\d³^/])")
_SIZES = {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54}
FEWEST_READINGS = 20


class SensorColumn(NamedTuple):
    header: str
    quantity: str
    depth: tuple[float, ...]
    """In cm: one, the two ends of a range, or none if the header does not say."""
    temperature: str | None = None


def sensor_columns(series: SeriesTable) -> list[SensorColumn]:
    """Those with readings, from the top down."""
    found = [
        SensorColumn(series.name(column), kind, _depth(text))
        for column in series.others
        if not re.search(_NO_READINGS, text := column.header.lower().replace("_", " "))
        and (kind := next((kind for kind, own in _KINDS.items() if re.search(own, text)), None))
        and _has_readings(series, column, kind)
    ]
    # Bare numbers that count up from one are those of ports.
    depths = sorted({own.depth for own in found if own.quantity != "temperature"})
    if depths[:2] in ([(1.0,)], [(1.0,), (2.0,)]):
        found = [own._replace(depth=()) for own in found]
    thermometers = {own.depth: own.header for own in found if own.quantity == "temperature"}
    sensors = [
        own._replace(temperature=thermometers.get(own.depth) if own.depth else None)
        for own in found
        if own.quantity != "temperature"
    ]
    return sorted(sensors, key=lambda own: own.depth)


def _depth(header: str) -> tuple[float, ...]:
    """A bare number is taken in cm, or in m if it is below one."""
    if match := _WITH_UNIT.search(header):
        return tuple(round(float(n) * _SIZES[match[3]], 3) for n in match.groups()[:2] if n)
    bare = re.findall(_NUMBER, re.sub(r"[(\[].*|m[3³]", "", header))
    return (float(bare[0]) * (100 if float(bare[0]) < 1 else 1),) if bare else ()


def _has_readings(series: SeriesTable, column: Column, kind: str) -> bool:
    if (values := series.table.numbers_if_any(column)) is None:
        return False
    low, high = {"theta": (0, 100), "temperature": (-60, 340)}.get(kind, (-np.inf, np.inf))
    possible = values[(values >= low) & (values <= high)]
    return possible.size >= FEWEST_READINGS and bool(np.ptp(possible))
