"""Stages under weather or other series, cut into records: spans in which nothing jumps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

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
        self._start, self._stages, self._gravity = start, stages, gravity
        for index, (end, conditions) in enumerate(stages):
            _require_cover(stages[index - 1][0] if index else start, end, conditions, index)
        if roots is None and any(c.transpires for _, own in stages for c in own if c.weather):
            raise InputError(
                "there is transpiration, but there are no roots; give them", ("roots",)
            )

    def native(self, nodes: Sequence[Indices], depth: Floats) -> _core.Stages:
        """`nodes` are those of each patch's faces, and `depth` is that of all nodes."""
        stages, begin, start, gravity = [], self._start, self._start, self._gravity
        for end, conditions in self._stages:
            times = _times(begin, end, conditions)
            columns = [
                (patch, _core.Target.__members__[target], values)
                for patch, own in enumerate(conditions)
                if own.time is not None
                for target, values in _additions(own, times, start, gravity)
            ]
            own = [c.native(at, depth, gravity) for c, at in zip(conditions, nodes, strict=True)]
            stages.append((own, times[1:] - start, columns))
            begin = end
        return _core.record_stages(stages)

    def surface_area(self, patches: Mapping[str, _core.Patch]) -> float:
        """Of the patches that are ever under weather, or else of the top."""
        pairs = zip(patches.values(), *(own for _, own in self._stages), strict=True)
        area = sum(patch.areas.sum() for patch, *own in pairs if any(c.weather for c in own))
        return float(area) or top_area(patches)


def top_area(patches: Mapping[str, _core.Patch]) -> float:
    named = [patches[name] for name in ("top", "outer", "surface") if name in patches]
    return float(sum(patch.areas.sum() for patch in named)) or 1.0


def _require_cover(begin: float, end: float, conditions: Sequence[Checked], stage: int) -> None:
    close = _ROUNDING * max(abs(begin), abs(end))
    for own in conditions:
        if own.time is not None and own.kind in ("weather", "flux") and own.time[-1] < end - close:
            raise InputError(
                f"the stage lasts until {end:g} s, but its series ends at {own.time[-1]:g} s; end "
                "it sooner, or give more records",
                ("stages", stage, "until"),
            )


def _times(begin: float, end: float, conditions: Sequence[Checked]) -> Floats:
    """When the stage begins, and when each of its records ends."""
    close = _ROUNDING * max(abs(begin), abs(end))
    times = [own.time for own in conditions if own.time is not None]
    inner = times[0] if len(times) == 1 else np.unique(np.concatenate([[], *times]))
    inner = inner[(inner > begin + close) & (inner < end - close)]
    return np.concatenate([[begin], inner[np.diff(inner, prepend=begin) > close], [end]])


def _additions(
    condition: Checked, times: Floats, start: float, gravity: float
) -> Iterator[tuple[str, Floats]]:
    """What each record between `times` adds to each part of its condition."""
    time, values = condition.time, condition.values
    assert time is not None and values is not None
    if condition.kind in ("head", "water_table"):
        heads = np.interp(times, time, values) * (1 if condition.kind == "head" else -gravity)
        slopes = np.diff(heads) / np.diff(times)
        yield from (("values", heads[1:] - slopes * (times[1:] - start)), ("slope", slopes))
        return
    index = np.minimum(time.searchsorted((times[:-1] + times[1:]) / 2), time.size - 1)
    yield "values", values[index]
    for name in RATES[1:]:
        if np.ndim(rates := condition.weather.get(name, 0.0)):
            yield name, rates[index]
