"""What happened at the two ends of a column or a core, as spans in which nothing changes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, RowIndices
from pyhydro.forward.conditions import Checked
from pyhydro.forward.initial import Initial
from pyhydro.forward.records import Records
from pyhydro.forward.roots import Roots
from pyhydro.forward.vegetation import Canopy

# A head that changes evenly becomes steps, each at most this fraction of its whole range.
_HEAD_STEP = 0.01


class End(NamedTuple):
    """`kind` is that of a `Checked` condition, but a water table is given as its head. `values` are
    those of the condition, or the rain that passes the plants."""

    kind: str
    values: tuple[float, ...] = ()
    evaporation: float = 0.0
    transpiration: float = 0.0
    rooting: float = 1.0
    min_head: float = 0.0
    ponding: float = 0.0


class Span(NamedTuple):
    until: float
    top: End
    bottom: End


class History(NamedTuple):
    length: float
    gravity: float
    plate: tuple[float, float] | None
    initial: Initial
    roots: Roots | None
    start: float
    spans: list[Span]


def spans_of(records: Records, length: float, gravity: float) -> Iterator[Span]:
    for stage, (times, (_, ends)) in enumerate(zip(records._times, records._stages, strict=True)):
        edges = np.unique(np.concatenate([_steps(times, own) for own in ends]))
        middles = (edges[:-1] + edges[1:]) / 2
        rows = times[1:].searchsorted(middles)
        top, bottom = (
            _weather(records, stage, patch, own, rows)
            if own.weather
            else _plain(own, middles, length * patch, gravity)
            for patch, own in enumerate(ends)
        )
        yield from map(Span, edges[1:].tolist(), top, bottom)


def _steps(times: Floats, condition: Checked) -> Floats:
    if condition.time is None or condition.kind not in ("head", "water_table"):
        return times
    assert condition.values is not None
    heads = np.interp(times, condition.time, condition.values)
    counts = np.ceil(np.abs(np.diff(heads)) / (_HEAD_STEP * np.ptp(heads) or 1.0)).clip(min=1)
    parts = map(np.linspace, times[:-1], times[1:], counts.astype(int) + 1)
    return np.concatenate(list(parts))


def _weather(
    records: Records, stage: int, patch: int, condition: Checked, rows: RowIndices
) -> Iterator[End]:
    rain, *demands, _, rooting = records._rates(Canopy(records.vegetation, {}), stage, patch)
    limits = condition.weather["min_head"], condition.weather["ponding"]
    for own, evaporation, transpiration, reach in np.transpose([rain, *demands, rooting])[
        rows
    ].tolist():
        yield End("weather", (own,), evaporation, transpiration, reach, *limits)


def _plain(condition: Checked, middles: Floats, depth: float, gravity: float) -> Iterator[End]:
    kind, time = condition.kind, condition.time
    values = np.zeros(0) if condition.values is None else condition.values
    if time is None:
        table = np.tile(values, (middles.size, 1))
    elif kind == "flux":
        table = values[np.minimum(time.searchsorted(middles), time.size - 1), None]
    else:
        table = np.interp(middles, time, values)[:, None]
    if kind == "water_table":
        kind, table = "head", gravity * (depth - table)
    return (End(kind, tuple(own), transpiration=condition.demand) for own in table.tolist())
