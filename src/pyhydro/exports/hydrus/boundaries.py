"""The conditions of a run as HYDRUS's switches, and as the records of its ATMOSPH.IN.

HYDRUS counts fluxes as positive upward, and keeps one kind of condition at the bottom.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pyhydro.forward.history import End, History
from pyhydro.units import LENGTH, TIME, VELOCITY, Units

# In cm: the head that stands for no limit to drying.
_NO_LIMIT = 1e7
_FLUXES = {"no-flow", "flux"}
_WEATHER = {"weather", "rain"}


class NotInHydrusError(Exception):
    """Its text completes the sentence "HYDRUS-1D cannot run ..."."""


class Boundaries(NamedTuple):
    is_atmospheric: bool
    lines: list[str]
    """Those of SELECTOR.IN."""
    ponding: float
    records: list[list[float]]
    """Both in the units of the files."""


def boundaries_of(history: History, initial_heads: Sequence[float], units: Units) -> Boundaries:
    """`initial_heads` are those of the first and the last node."""
    tops = [_held(span.top, initial_heads[0]) for span in history.spans]
    bottoms = [_held(span.bottom, initial_heads[1]) for span in history.spans]
    kinds = {own.kind for own in tops}
    if not kinds <= {"head", *_FLUXES, *_WEATHER}:
        raise NotInHydrusError("a falling level, a sprinkler or a seepage face at the top")
    if "head" in kinds and any(own.kind in _WEATHER and own.values[0] for own in tops):
        raise NotInHydrusError("rain and a fixed head in one run")
    code = 1 if kinds == {"head"} else 0 if "head" in kinds else -1
    ponding = max(own.ponding for own in tops)
    length, speed, records = units.size(LENGTH), units.size(VELOCITY), list[list[float]]()
    for span, top, bottom in zip(history.spans, tops, bottoms, strict=True):
        inflow, outflow = _flux(top), top.evaporation
        rates = max(inflow, 0.0) / speed, (outflow - min(inflow, 0.0)) / speed
        if code == 0:
            # There the column of the rain is the flux, and that of evaporation says which holds.
            rates = (outflow - inflow) / speed, 1.0 if top.kind == "head" else -1.0
        reach = history.roots.depth * top.rooting if history.roots else 0.0
        lengths = -top.min_head or _NO_LIMIT, _head(bottom), _head(top), reach
        driest, *others = (own / length for own in lengths)
        uptake = (top.transpiration + bottom.transpiration) / speed
        row = [*rates, uptake, driest, _flux(bottom) / speed, *others]
        if records and records[-1][1:] == row:
            records.pop()
        records.append([span.until / units.size(TIME), *row])
    lines = ["TopInf WLayer KodTop InitCond", f"t {'t' if ponding else 'f'} {code} f"]
    is_atmospheric = bool(kinds & _WEATHER or history.roots)
    return Boundaries(is_atmospheric, lines + _bottom(bottoms, units), ponding / length, records)


def _held(end: End, initial_head: float) -> End:
    return end._replace(kind="head", values=(initial_head,)) if end.kind == "initial-head" else end


def _flux(end: End) -> float:
    return end.values[0] if end.kind in ("flux", *_WEATHER) else 0.0


def _head(end: End) -> float:
    return end.values[0] if end.kind == "head" else 0.0


def _bottom(ends: Sequence[End], units: Units) -> list[str]:
    kinds, length = {own.kind for own in ends}, units.size(LENGTH)
    header = "BotInf qGWLF FreeD SeepF KodBot DrainF hSeep"
    if kinds == {"head"} or kinds <= _FLUXES:
        return [header, f"t f f f {1 if 'head' in kinds else -1} f 0"]
    kind, values = ends[0][:2]
    if {own[:2] for own in ends} != {(kind, values)} or kind in _WEATHER:
        raise NotInHydrusError("weather at the bottom, or a condition there that changes its kind")
    if kind == "deep_drainage":
        rate, decay, level = values
        own = f"{level / length:.7g} {-rate / units.size(VELOCITY):.7g} {-decay * length:.7g}"
        return [header, "f t f f -1 f 0", "GWL0L Aqh Bqh", own]
    return [header, f"f f f t -1 f {values[0] / length:.7g}" if values else "f f t f -1 f 0"]
