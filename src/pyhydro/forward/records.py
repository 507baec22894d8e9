"""Stages under weather or other series, cut into records: spans in which nothing jumps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, Indices
from pyhydro.errors import InputError
from pyhydro.forward.conditions import RATES, Checked
from pyhydro.forward.roots import Roots
from pyhydro.forward.settings import Density

Conditions = Sequence[tuple[float, Sequence[Checked]]]
"""For each stage its end, and the condition on each patch."""

RECORD_ERROR = 5e-4
"""Of one step on a plain grid at `standard`; see StepperOptions::error in the core."""

# Times that differ by less than this fraction are one, as when units were converted.
_ROUNDING = 1e-11


def has_series(stages: Conditions) -> bool:
    return any(condition.is_series for _, conditions in stages for condition in conditions)


def step_error(time: Density) -> float:
    return RECORD_ERROR / time.overall**2


class Records:
    def __init__(
        self, start: float, stages: Conditions, roots: Roots | None, gravity: float = 1.0
    ) -> None:
        self._gravity = gravity
        self._conditions = list(zip(*(conditions for _, conditions in stages), strict=True))
        ends: list[Sequence[float] | Floats] = []
        series, count, begin = [], 0, start
        for index, (end, conditions) in enumerate(stages):
            timed = [(patch, c) for patch, c in enumerate(conditions) if c.time is not None]
            own = _ends(begin, end, [c for _, c in timed], index) if timed else [end]
            series += [(patch, count, c, np.append(begin, own)) for patch, c in timed]
            ends.append(own)
            count, begin = count + len(own), end
        if roots is None and any(
            c.transpires for own in self._conditions for c in own if c.weather
        ):
            raise InputError(
                "there is transpiration, but there are no roots; give them", ("roots",)
            )
        self._ends = np.concatenate(ends) - start
        chosen = np.repeat(np.arange(len(stages)), [len(own) for own in ends])
        self._chosen = np.tile(chosen, (len(self._conditions), 1))
        self._additions = np.zeros((*self._chosen.shape, 4))
        for patch, first, condition, times in series:
            rows = self._additions[patch, first : first + times.size - 1]
            _fill(rows, condition, times, start, gravity)

    def native(self, nodes: Sequence[Indices], depth: Floats) -> _core.Stages:
        """`nodes` are those of each patch's faces, and `depth` is that of all nodes."""
        conditions = []
        for own, at in zip(self._conditions, nodes, strict=True):
            distinct = {id(c): c for c in own}
            made = {key: c.native(at, depth, self._gravity) for key, c in distinct.items()}
            conditions.append([made[id(c)] for c in own])
        return _core.record_stages(self._ends, conditions, self._chosen, self._additions)

    def surface_area(self, patches: Mapping[str, _core.Patch]) -> float:
        """Of the patches that are ever under weather, or else of the top."""
        pairs = zip(patches.values(), self._conditions, strict=True)
        area = sum(patch.areas.sum() for patch, own in pairs if any(c.weather for c in own))
        return float(area) or top_area(patches)


def top_area(patches: Mapping[str, _core.Patch]) -> float:
    named = [patches[name] for name in ("top", "outer", "surface") if name in patches]
    return float(sum(patch.areas.sum() for patch in named)) or 1.0


def _ends(begin: float, end: float, series: Sequence[Checked], stage: int) -> Floats:
    times = [condition.time for condition in series if condition.time is not None]
    close = _ROUNDING * max(abs(begin), abs(end))
    for condition, time in zip(series, times, strict=True):
        if condition.kind in ("weather", "flux") and time[-1] < end - close:
            raise InputError(
                f"the stage lasts until {end:g} s, but its series ends at {time[-1]:g} s; end it "
                "sooner, or give more records",
                ("stages", stage, "until"),
            )
    inner = np.unique(np.concatenate(times))
    inner = inner[(inner > begin + close) & (inner < end - close)]
    return np.append(inner[np.diff(inner, prepend=begin) > close], end)


def _fill(rows: Floats, condition: Checked, times: Floats, start: float, gravity: float) -> None:
    """What each record between `times` adds to its condition, as `record_stages` takes it."""
    time, values = condition.time, condition.values
    assert time is not None and values is not None
    if condition.kind in ("head", "water_table"):
        heads = np.interp(times, time, values) * (1 if condition.kind == "head" else -gravity)
        rows[:, 3] = np.diff(heads) / np.diff(times)
        rows[:, 0] = heads[1:] - rows[:, 3] * (times[1:] - start)
        return
    index = np.minimum(time.searchsorted((times[:-1] + times[1:]) / 2), time.size - 1)
    rows[:, 0] = values[index]
    for column, name in enumerate(RATES[1:], 1):
        if np.ndim(rates := condition.weather.get(name, 0.0)):
            rows[:, column] = rates[index]
