"""What discs, rings, boreholes and columns share: a source with one supply after another."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from pyhydro import _core
from pyhydro.classical.runoff import no_runoff
from pyhydro.classical.runs import Conditions, InfiltrationRun, inflow_record
from pyhydro.common.checks import Floats, extent, number, under
from pyhydro.common.descriptions import Check
from pyhydro.errors import FitWarning, InputError, Key
from pyhydro.experiments.base import INITIAL_CHECKS, Experiment, MeshReader
from pyhydro.forward.conditions import OFF, fixed_condition, read_condition
from pyhydro.forward.flow import FlowDiscretization
from pyhydro.forward.flow_setup import FlowSetup, Schedule
from pyhydro.forward.head_course import checked_course, is_course, native_course
from pyhydro.forward.initial import Values, read_initial
from pyhydro.forward.keys import Keys, read_keys, read_tables
from pyhydro.forward.meshes.fronts import Fronts
from pyhydro.forward.rain import Rain, checked_rain
from pyhydro.forward.reservoir import POURS, Reservoir, checked_pour, entered_of, is_pour
from pyhydro.forward.roots import read_roots
from pyhydro.forward.settings import Settings
from pyhydro.forward.vegetation import read_vegetation
from pyhydro.observations.readings import (
    Cumulative,
    Inflow,
    Readings,
    TimeSeries,
    has_probes,
    head_probe,
)
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, TIME, VELOCITY, Dimension, Units

Supply = float | str | Mapping[str, Any]
Stages = Sequence[tuple[float, Supply]]

SPRINKLER = "sprinkler"
"""The key of rain on a plot in Python, where "rain" on a column is weather."""

_HEADS = (-1e7, 1e5)

# Steps at `standard`, as `Schedule` counts them. Inflow is an integral, which a blurred front
# hardly changes. A probe sees the front pass, and needs several times as many.
_SUPPLY_STEPS = 5.0
_PAUSE_STEPS = 7.0
_PROBE_STEP_FACTOR = 5.0
# Late steps are long, and a head that still changes then needs them shorter.
_COURSE_STEP_FACTOR = 2.5


def depth_or_zero(value: Any, key: Key) -> float:
    if number(value, key) < 0:
        raise InputError("is a depth below the surface, and cannot be negative", key)
    return extent(value, key) if value else 0.0


def _varies(supply: Any) -> bool:
    return is_pour(supply) or is_course(supply)


def supply_stages(
    given: Any, key: Key, may_vary: bool = False, takes_weather: bool = False, rain: str = ""
) -> list[tuple[float, Supply]]:
    """`rain` is the key of a stage under a sprinkler, if there may be one."""

    def checked(supply: Any, key: Key) -> Supply:
        if _varies(supply) and not may_vary:
            raise InputError("under a disc the head cannot vary; give one head", key)
        if isinstance(supply, Mapping) and (rain or "rain") in supply:
            if not rain:
                raise InputError("rain falls only on a ring or a column; give a head", key)
            return checked_rain(supply, key)
        if is_pour(supply):
            return checked_pour(supply, key)
        if is_course(supply):
            course = checked_course(supply, key)
            for extreme in (course["head"].min(), course["head"].max()):
                _supply(extreme, (*key, "head"))
            return course
        if takes_weather and isinstance(supply, Mapping):
            return cast("Supply", fixed_condition(supply, (*key, "weather")))
        return _supply(supply, (*key, "head"))

    try:
        pairs = [(until, supply) for until, supply in given]
    except (TypeError, ValueError):
        raise InputError("expected pairs of an end time and a head", key) from None
    return [
        (number(until, (*key, index, "until")), checked(supply, (*key, index)))
        for index, (until, supply) in enumerate(pairs)
    ]


def supply_entry(supply: Supply, units: Units) -> dict[str, Any]:
    """The key of a stage in a project file, for any supply but the weather."""
    if isinstance(supply, str):
        return {"head": supply}
    given = supply if isinstance(supply, Mapping) else {"head": supply}
    for name in given.keys() & {"rain", SPRINKLER}:
        return {"rain": units.express(given[name], VELOCITY)}
    return {n: units.express(own, TIME if n == "time" else LENGTH) for n, own in given.items()}


def _supply(head: Any, key: Key) -> float | str:
    if isinstance(head, str):
        if head.lower() == OFF:
            return OFF
        raise InputError(f'expected a number, or "off" for no supply, not {head!r}', key)
    value = number(head, key)
    if not _HEADS[0] <= value <= _HEADS[1]:
        reason = "no soil can be held at this head; give from -1e7 to 1e5 cm, and check the unit"
        raise InputError(reason, key)
    return value


class Infiltrometer(Experiment):
    initial_theta: Values | None
    initial_head: Values | str | None
    initial_depth: Values | None
    initial_sd: float | None
    initial_branch: str | None
    start: float

    _checks: ClassVar[Mapping[str, Check]] = {**INITIAL_CHECKS, "stages": supply_stages}
    _required: ClassVar[Keys]
    _optional: ClassVar[Keys]
    """With `_required`, the keys of the ``experiment`` table that give the geometry."""
    _rain_key: ClassVar[str] = "rain"

    @property
    def stages(self) -> list[tuple[float, Any]]:
        """The end of each stage in s, with its head in cm, "off", or a dict.

        The list is a copy. To change the stages, assign a whole list.
        """
        return list(vars(self)["stages"])

    @stages.setter
    def stages(self, stages: Stages) -> None:
        vars(self)["stages"] = stages

    @classmethod
    def _arguments(
        cls, table: dict[str, Any], units: Units, read_mesh: MeshReader | None
    ) -> dict[str, Any]:
        def stage(entry: Any) -> tuple[float, Supply]:
            if isinstance(entry, dict) and "weather" in entry:
                keys = read_keys(entry, units, {"weather": None}, {"until": TIME})
                with under("weather"):
                    weather = read_condition(keys["weather"], units)
                if "until" not in keys and not (isinstance(weather, dict) and weather.get("time")):
                    raise InputError("this key is missing; add it", ("until",))
                return keys["until"] if "until" in keys else np.ravel(weather["time"])[-1], weather
            if isinstance(entry, dict) and "rain" in entry:
                keys = read_keys(entry, units, {"until": TIME, "rain": VELOCITY})
                return keys["until"], {cls._rain_key: keys["rain"]}
            if is_pour(entry):
                keys = read_keys(
                    entry, units, {"until": TIME}, dict.fromkeys((*POURS, "head"), LENGTH)
                )
                return keys.pop("until"), keys
            if isinstance(entry, dict) and "time" in entry:
                keys = read_keys(entry, units, {"until": TIME, "time": TIME, "head": LENGTH})
                return keys.pop("until"), keys
            is_word = isinstance(entry, dict) and isinstance(entry.get("head"), str)
            keys = read_keys(entry, units, {"until": TIME, "head": None if is_word else LENGTH})
            return keys["until"], keys["head"]

        required = {**cls._required, "initial": None, "stages": None}
        keys = read_keys(table, units, required, {**cls._optional, "start": TIME})
        for name in keys.keys() & {"bottom", "surface"}:
            with under(name):
                keys[name] = read_condition(keys[name], units)
        keys |= read_roots(keys, units) | read_vegetation(keys, units)
        initial = read_initial(keys.pop("initial"), units)
        return keys | initial | {"stages": read_tables(keys["stages"], "stages", stage)}


class Stepping(NamedTuple):
    """The time steps under a supply, and the estimates that they come from."""

    fronts: Fronts
    early: float
    """The first time that matters, from the start of the first supply."""
    sharpness: Sequence[float]
    """That of the front in each stage."""
    schedule: Schedule


class SupplySetup(FlowSetup):
    """What follows from a source of water, whatever its shape."""

    _width: float
    """The distance over which flow stops being one-dimensional."""
    source_area: float
    _source_depths = (0.0, 0.0)
    """Those between which the water enters."""

    def _take_reservoir(self, reservoir: Reservoir | None) -> None:
        self._reservoir = reservoir
        if reservoir:
            # No plan can foresee when the water runs out.
            self._step_tolerance = FlowSetup._step_tolerance

    def _take_supplies(self, stages: Stages, head_shift: float = 0.0) -> None:
        """The soil feels heads that are `head_shift` above those of the supply. Heads that vary
        count as one, in the middle of their range."""
        self.has_pours, self._vary = self._reservoir is not None, [_varies(h) for _, h in stages]
        varied = [own["head"] for _, own in stages if isinstance(own, Mapping) and is_course(own)]
        heads = np.concatenate([*varied, (0.0, self._reservoir.deepest) if self._reservoir else ()])
        usual = float(f"{(heads.min() + heads.max()) / 2:.2g}") if heads.size else None
        self._supplies = stages
        self._heads = [
            h + head_shift if isinstance(h, float) else usual if varies else None
            for (_, h), varies in zip(stages, self._vary, strict=True)
        ]
        if self._rain:
            self._heads = [0.0 if rate else None for rate in self._rain.rates]
        self._last_supply = ([end for end, h in stages if h != OFF] or self.ends)[-1]

    @property
    def supply_heads(self) -> list[float]:
        return sorted({head for head in self._heads if head is not None})

    @property
    def holds_heads(self) -> bool:
        return bool(self.supply_heads) and not (self._rain or any(self._vary))

    @property
    def applied_heads(self) -> list[float]:
        pairs = zip(self._heads, self._vary, strict=True)
        return sorted(
            {min(head, 0.0) if varies else head for head, varies in pairs if head is not None}
        )

    def source_layer(self, profile: SoilProfile) -> int:
        return bisect.bisect_left(profile.interfaces(), self._source_depths[1])

    @property
    def _of_rain(self) -> dict[str, Dimension]:
        """The quantities that only rain has."""
        return {"runoff": LENGTH, "ponding-time": TIME}

    @property
    def supply_ends(self) -> Sequence[float]:
        return [end for k, end in enumerate(self.ends) if sum(self._vary[k : k + 2]) < 2]

    def _varying(self, stage: int, supply: Supply, start: float) -> _core.Condition | None:
        """The condition of a stage under rain, a pour or a course of heads. None for any other."""
        if self._rain and (rate := self._rain.rates[stage]):
            return _core.Condition(_core.ConditionKind.rain, [rate])
        if self._reservoir and (pour := self._reservoir.pours[stage]):
            return pour.native()
        return native_course(cast("Any", supply), start) if is_course(supply) else None

    def _check_flow_readings(self, item: Readings) -> None:
        super()._check_flow_readings(item)
        if item.quantity == "level":
            if self._reservoir is None:
                reason = "a level needs a stage with a pour, such as { until = 900, pour = 10 }"
                raise InputError(reason, ("quantity",))
            self._reservoir.check_levels(cast("TimeSeries", item), self.start)
        if item.quantity in self._of_rain and self._rain is None:
            reason = (
                "needs a stage with rain, such as { until = 900, rain = 0.005 }; for a Column in "
                f"Python its key is {SPRINKLER!r}"
            )
            raise InputError(reason, ("quantity",))
        if self._rain and item.quantity == "runoff":
            self._rain.check_runoff(cast("TimeSeries", item), self.start)
        if item.quantity == "ponding-time" and any(
            not self.start < t <= self._last_supply for t in item.trusted_values
        ):
            raise InputError(
                "must be a time during the rain, on the clock of the stages", ("value",)
            )

    def poured(self, item: Readings) -> Floats:
        elapsed = self.times(item) - self.start
        if self._reservoir:
            return self._reservoir.poured(elapsed)
        assert self._rain is not None
        return self._rain.fallen(elapsed)

    def times(self, item: Readings) -> Floats:
        if item.quantity in ("final-theta", "ponding-time"):
            return np.array([self._last_supply])
        return super().times(item)

    def _check_inflow(self, item: Readings) -> None:
        """Where nothing but the supply can move water through the surface."""
        if isinstance(item, Cumulative) and item.boundary != "bottom" and item.trusted_values.size:
            first, last = item.trusted_values[[0, -1]]
            # Only a supply drier than the soil can draw water out.
            wetter = self._initial.kind == "theta" or self._initial.values.max() < min(
                self.supply_heads, default=0
            )
            if wetter and last < max(first, 0) and not item.offsets.size:
                raise InputError(
                    "these readings fall or are negative; give the water that has entered the "
                    "soil, not what is left in the reservoir",
                    ("value",),
                )

    def _conditions(
        self, readings: Sequence[Readings], profile: SoilProfile | None
    ) -> Conditions | None:
        """What the closed forms need besides the readings. None if there are none."""
        return None

    def infiltration_run(
        self, readings: Sequence[Readings], profile: SoilProfile | None
    ) -> InfiltrationRun | None:
        conditions = self._conditions(readings, profile)
        record = inflow_record([self._as_inflow(item) for item in readings])
        if record is None or conditions is None:
            return None
        levels = self._levels_during(record) if any(self._vary) else None
        given = self.source_radius or math.inf, self.start, self.ends, self._heads, record
        return InfiltrationRun(*given, conditions, levels, self._rain.rates if self._rain else ())

    def _as_inflow(self, item: Readings) -> Readings:
        """A level or a runoff becomes the volume that has entered."""
        if not (item.is_remainder and isinstance(item, TimeSeries) and item.value is not None):
            return item
        area = (self._reservoir or cast("Rain", self._rain)).area
        value = area * entered_of(self.poured(item), item.value)
        return Cumulative(
            quantity="volume", count=item.count, value=value, errors=item.errors, time=item.time
        )

    def _levels_during(self, record: Inflow) -> Floats | None:
        """The depth of water at the start, and at each reading. It is zero in a pause."""
        if not isinstance(record, Cumulative) or record.value is None:
            return None
        time = np.append(self.start, record.time)
        volume = np.append(0.0, record.value) * (
            self.source_area if record.quantity == "infiltration" else 1
        )
        levels = np.zeros(time.size)
        stages = np.searchsorted(self.ends, time).clip(max=len(self.ends) - 1)
        if self._reservoir:
            levels = self._reservoir.left_after(time - self.start, volume)
        for stage, (_, supply) in enumerate(self._supplies):
            if isinstance(supply, Mapping) and is_course(supply):
                levels[stages == stage] = np.interp(
                    time[stages == stage], supply["time"], supply["head"]
                )
            elif not is_pour(supply):
                levels[stages == stage] = self._heads[stage] or 0.0
        return levels

    def branches(self, profile: SoilProfile, settings: Settings) -> set[str]:
        """The soil under a source dries where a tension follows a wetter head."""
        heads = [head for head in self._heads if head is not None]
        if not heads:
            return super().branches(profile, settings)
        dries = any(later < min(head, 0) for head, later in itertools.pairwise(heads))
        return {"wetting", "drying"} if dries else {"wetting"}

    def first_wetting(self, profile: SoilProfile) -> tuple[float, float] | None:
        supply = next((head for head in self._heads if head is not None), None)
        before = float(self._initial.between(*self._source_depths)[0])
        if supply is None or self.source_layer(profile):
            return None
        initial = self._initial.head_in(profile.soils[0], before)
        return None if supply <= initial else (initial, supply)

    def input_warnings(self, readings: Sequence[Readings]) -> Iterator[FitWarning]:
        yield from super().input_warnings(readings)
        run = self.infiltration_run(readings, None) if self._rain else None
        if warning := run and no_runoff(run):
            yield warning
        kind, surface = self._initial.kind, self._initial.between(0, 0)[0]
        if kind == "head" and surface > 0:
            yield FitWarning(
                "unusual-heads",
                "The initial head at the surface is positive. A suction is negative.",
            )
        finals = [item.trusted_values for item in readings if item.quantity == "final-theta"]
        if kind == "theta" and any(np.any(value < surface) for value in finals):
            yield FitWarning(
                "unusual-values",
                "The final water content is below the initial one. Are they swapped?",
            )

    def _stepping(self, profile: SoilProfile, readings: Sequence[Readings]) -> Stepping:
        spans = self._spans()
        fronts = Fronts.of(profile, self._initial, spans, self._heads, self._source_depths[0])
        soon = self._early_times(readings, spans)
        early = next((t for t, h in zip(soon, self._heads, strict=True) if h is not None), soon[0])
        of_probes = _PROBE_STEP_FACTOR if has_probes(readings) else 1
        stages, sharpness = [], fronts.sharpness(self._width)
        for index, (span, head) in enumerate(zip(spans, self._heads, strict=True)):
            scale, steps = span[1] - span[0], _PAUSE_STEPS
            if head is not None:
                scale = max(min(fronts.time_scale(index, self._width), soon[index]), 1e-6 * scale)
                steps = self._supply_steps(sharpness[index])
                steps *= _COURSE_STEP_FACTOR if is_course(self._supplies[index][1]) else 1.0
            stages.append((span, scale, steps * of_probes))
        return Stepping(fronts, early, sharpness, Schedule(stages))

    def _supply_steps(self, sharpness: float) -> float:
        return _SUPPLY_STEPS * (1 + 2.3 * sharpness) ** 2

    def _plan_for_probes(
        self, profile: SoilProfile, settings: Settings, enlargement: float
    ) -> FlowDiscretization:
        """A plain grid on which a probe could read at any time."""
        soon = self.start + 0.01 * (self.ends[0] - self.start)
        probe = head_probe([soon], 0.0, self._source_depths[1])
        grid = self.plan(profile, [probe], replace(settings, error_control=False), (), enlargement)
        return cast("FlowDiscretization", grid)
