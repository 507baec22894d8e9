"""Rain on a ring or a plot, whose excess runs off at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, number
from pyhydro.errors import InputError, Key
from pyhydro.forward.conditions import OFF
from pyhydro.forward.reservoir import Levels, rows_of
from pyhydro.observations.readings import Readings, TimeSeries

# In cm/s: ten metres an hour.
_HEAVIEST = 0.28
# Runoff may be misread by this fraction of the rain so far, or of the last interval.
_SLACK = 0.05
# Runoff begins as this power of the time since ponding. That time is extrapolated from those at
# which these two fractions of the rain so far have run off, among so many times.
_POWER, _FRACTIONS, _TIMES = 1.5, (0.0025, 0.02), 150


def checked_rain(supply: Mapping[str, Any], key: Key) -> Mapping[str, float]:
    """A copy that cannot be changed."""
    (name, rate), *others = supply.items()
    if others:
        raise InputError(f"give only one of {' and '.join(supply)}", key)
    if not 0 <= number(rate, (*key, "rain")) <= _HEAVIEST:
        raise InputError("is a rate, from 0 to 10 m an hour; check its unit", (*key, "rain"))
    return MappingProxyType({name: float(rate)})


class Onset(NamedTuple):
    """Turns gauges of the inflow into the time at which the surface ponds."""

    rows: list[int]
    """Of those times, among all readings."""
    gauge: _core.Gauge
    times: Floats
    rain: Floats
    """The volume that has fallen by each."""

    def find(self, inflows: Floats) -> tuple[float, Floats]:
        """With its derivatives by the inflows. Without runoff it is the end of the rain."""
        fractions = np.maximum(1 - inflows / self.rain, 1e-12)
        found, roots = list[tuple[float, Floats]](), fractions ** (1 / _POWER)
        for wanted in (own ** (1 / _POWER) for own in _FRACTIONS if fractions.max() > own):
            after, slopes = max(int(np.argmax(roots > wanted)), 1), np.zeros(inflows.size)
            pair = slice(after - 1, after + 1)
            step, rise = np.ptp(self.times[pair]), max(np.diff(roots[pair])[0], 1e-12)
            part = float(np.clip((wanted - roots[after - 1]) / rise, 0, 1))
            by_inflow = roots[pair] / fractions[pair] / (_POWER * self.rain[pair])
            slopes[pair] = step / rise * np.array([1 - part, part]) * by_inflow * (0 < part < 1)
            found.append((self.times[after - 1] + part * step, slopes * (fractions > 1e-12)))
        if len(found) < 2:
            return found[0] if found else (float(self.times[-1]), np.zeros(inflows.size))
        (first, by_first), (second, by_second) = found
        back = 1 / ((_FRACTIONS[1] / _FRACTIONS[0]) ** (1 / _POWER) - 1)
        back = min(back, 0.5 * first / max(second - first, 1e-300))
        return first - back * (second - first), by_first - back * (by_second - by_first)


@dataclass(frozen=True, eq=False)
class Rain:
    """Times count from the start of the run."""

    area: float
    rates: Sequence[float | None]
    """For each stage."""
    ends: Floats

    @classmethod
    def of(
        cls, stages: Sequence[tuple[float, Any]], name: str, start: float, area: float
    ) -> Rain | None:
        """None if it does not rain. `name` is the key of a stage that does."""
        rates = [own.get(name) if isinstance(own, Mapping) else None for _, own in stages]
        if not any(rates):
            for index in (index for index, own in enumerate(rates) if own is not None):
                raise InputError("no rain falls; give a rate", ("stages", index, "rain"))
            return None
        for index, (_, supply) in enumerate(stages):
            if rates[index] is None and supply != OFF:
                reason = 'a run under rain has no other supply; give a rate, or "off"'
                raise InputError(reason, ("stages", index))
        return cls(area, rates, np.array([end - start for end, _ in stages]))

    def fallen(self, time: Floats) -> Floats:
        """The depth of rain by these times."""
        edges = np.append(0.0, self.ends)
        depths = np.cumsum(np.diff(edges) * [own or 0.0 for own in self.rates])
        return np.asarray(np.interp(time, edges, np.append(0.0, depths)))

    def check_runoff(self, item: TimeSeries, start: float) -> None:
        if item.value is None:
            return
        trusted = np.flatnonzero(item.errors.trusted)
        runoff, rain = item.value[trusted], self.fallen(item.time - start)[trusted]
        slack = _SLACK * rain.max(initial=0.0)
        for is_wrong, reason in (
            (
                runoff > (1 + _SLACK) * rain,
                "more has run off than has fallen; correct it, or the rain",
            ),
            (np.diff(runoff, prepend=0.0) < -slack, "the runoff falls here; give its total so far"),
        ):
            for row in trusted[is_wrong][:1].tolist():
                raise InputError(reason, ("value", row))

    def runoffs(self, readings: Sequence[Readings], start: float) -> Levels | None:
        """They are what is left of the rain, as a level is of a pour. None if none is read."""
        sets = [item for item in readings if item.quantity == "runoff"]
        if not (times := [item.time - start for item in sets if isinstance(item, TimeSeries)]):
            return None
        time = np.concatenate(times)
        origins = _core.Gauge(_core.GaugeKind.volume, 0, 0 * time, False)
        return Levels(rows_of(readings, "runoff"), self.fallen(time), origins)

    def onset(self, readings: Sequence[Readings]) -> Onset | None:
        if not (rows := rows_of(readings, "ponding-time").tolist()):
            return None
        wet = np.flatnonzero([own or 0.0 for own in self.rates])
        begin, end = np.append(0.0, self.ends)[wet[0]], self.ends[wet[-1]]
        times = np.minimum(begin + (end - begin) * np.geomspace(1e-4, 1, _TIMES), end)
        gauge = _core.Gauge(_core.GaugeKind.volume, 0, times, False)
        return Onset(rows, gauge, times, self.area * self.fallen(times))
