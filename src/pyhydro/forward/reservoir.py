"""Water that is poured onto the soil, and whose level then falls by itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, RowIndices, number
from pyhydro.errors import InputError, Key
from pyhydro.forward.head_course import is_course
from pyhydro.observations.readings import Readings, TimeSeries

POURS = ("pour", "fill")
"""The keys of a stage: a depth that is added, and one that replaces what was there."""
# In cm.
_DEEPEST = 1e4
# A level may be misread by this fraction of the deepest pour.
_SLACK = 0.05


def is_pour(supply: Any) -> bool:
    return isinstance(supply, Mapping) and not supply.keys().isdisjoint(POURS)


def checked_pour(supply: Mapping[str, Any], key: Key) -> Mapping[str, float]:
    """A copy that cannot be changed."""
    if len(supply) > 1:
        raise InputError(f"give only one of {' and '.join(supply)}", key)
    ((name, depth),) = supply.items()
    if not 0 <= number(depth, (*key, name)) <= _DEEPEST:
        raise InputError("is a depth of water, from 0 to 100 m; check its unit", (*key, name))
    return MappingProxyType({name: float(depth)})


def entered_of(poured: Floats, remainders: Floats) -> Floats:
    """The depth that the soil has taken in all. What was poured counts from the last filling."""
    since = poured - remainders
    lost = -np.diff(since, prepend=0.0)
    is_filled = lost > _SLACK * poured.max()
    return np.asarray(since + np.cumsum(np.where(is_filled, since + lost, 0.0)))


def rows_of(readings: Sequence[Readings], quantity: str) -> RowIndices:
    """Those of one quantity, among all readings."""
    is_own = [item.quantity == quantity for item in readings]
    return np.flatnonzero(np.repeat(is_own, [item.count for item in readings]))


class Pour(NamedTuple):
    """One stage under a reservoir. Times count from the start of the run."""

    begin: float
    depth: float
    adds: bool
    """Whether the water of the stage before stays."""

    def native(self) -> _core.Condition:
        kind = _core.ConditionKind.pour if self.adds else _core.ConditionKind.fill
        return _core.Condition(kind, [self.depth, self.begin])


class Levels(NamedTuple):
    """Turns gauges of the inflow into levels: what was poured, less what has entered since."""

    rows: RowIndices
    """Of the levels, among all readings."""
    poured: Floats
    origins: _core.Gauge
    """For each level, the inflow when the reservoir was last filled anew."""


@dataclass(frozen=True, eq=False)
class Reservoir:
    area: float
    """Of its water surface."""
    pours: Sequence[Pour | None]
    """For each stage."""
    ends: Floats

    @classmethod
    def of(cls, stages: Sequence[tuple[float, Any]], start: float, area: float) -> Reservoir | None:
        """None if nothing is poured. Water that stood under a given head stays for a pour."""
        pours: list[Pour | None] = []
        begin = 0.0
        before: Any = None
        for index, (end, supply) in enumerate(stages):
            pours.append(None)
            if is_pour(supply):
                ((name, depth),) = supply.items()
                adds = name == "pour" and is_pour(before)
                if name == "pour" and is_course(before):
                    before = float(np.interp(start + begin, before["time"], before["head"]))
                if name == "pour" and isinstance(before, float):
                    depth += max(before, 0.0)
                if not (depth or adds):
                    raise InputError("there is no water; give a depth", ("stages", index, name))
                pours[-1] = Pour(begin, depth, adds)
            begin, before = end - start, supply
        ends = np.array([end - start for end, _ in stages])
        return cls(area, pours, ends) if any(pours) else None

    @property
    def deepest(self) -> float:
        """Of the pours."""
        return max(own.depth for own in self.pours if own)

    def stages_of(self, time: Floats) -> RowIndices:
        """A reading at the moment of a pour comes before it, unless it is the last of several."""
        is_last = np.append(False, time[1:] == time[:-1]) & np.append(time[1:] > time[:-1], True)
        stages = np.where(is_last, *(self.ends.searchsorted(time, s) for s in ("right", "left")))
        return np.minimum(stages, self.ends.size - 1)

    def check_levels(self, item: TimeSeries, start: float) -> None:
        stages, trusted = self.stages_of(item.time - start), np.flatnonzero(item.errors.trusted)
        for row in (row for row, stage in enumerate(stages) if self.pours[stage] is None):
            raise InputError("nothing is poured in this stage; remove the reading", ("time", row))
        if item.value is None:
            return
        levels, slack = item.value[trusted], _SLACK * self.deepest
        poured = self.poured(item.time - start)[trusted]
        rises = np.append(False, (np.diff(levels) > slack) & (np.diff(stages[trusted]) == 0))
        for is_wrong, reason in (
            (rises, "the level rises here, but nothing is poured; add a stage with a pour"),
            (levels > poured + slack, "this is more than was poured; correct it, or the pour"),
            (levels < -slack, "a level is the depth of water on the soil, and is not negative"),
        ):
            for row in trusted[is_wrong][:1].tolist():
                raise InputError(reason, ("value", row))

    def poured(self, time: Floats) -> Floats:
        """The level at these times if no water had entered the soil."""
        return np.asarray(self._poured_since()[self.stages_of(time), 0])

    def left_after(self, time: Floats, volume: Floats) -> Floats:
        """The level at these times, if these volumes have entered by then."""
        poured, since = self._poured_since()[self.stages_of(time)].T
        return np.asarray(poured - (volume - np.interp(since, time, volume)) / self.area)

    def _poured_since(self) -> Floats:
        """For each stage, the depth that has been poured since the last fresh start, and when that
        was."""
        table = np.zeros((len(self.pours), 2))
        for stage, own in enumerate(self.pours):
            if own:
                table[stage] = table[stage - 1] if own.adds else (0.0, own.begin)
                table[stage, 0] += own.depth
        return table

    def levels(self, readings: Sequence[Readings], start: float) -> Levels | None:
        """None if none is read."""
        sets = [item for item in readings if item.quantity == "level"]
        times = [item.time - start for item in sets if isinstance(item, TimeSeries)]
        if not times:
            return None
        poured, since = self._poured_since()[np.concatenate(list(map(self.stages_of, times)))].T
        origins = _core.Gauge(_core.GaugeKind.volume, 0, since, False)
        return Levels(rows_of(readings, "level"), poured, origins)
