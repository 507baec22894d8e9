"""What discs, rings and columns share: a source on the surface, held at one head after another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, number, under
from pyhydro.common.descriptions import Check
from pyhydro.errors import FitWarning, InputError, Key
from pyhydro.experiments.base import INITIAL_CHECKS, Experiment, MeshReader
from pyhydro.forward.conditions import OFF, fixed_condition, read_condition
from pyhydro.forward.flow import (
    FlowDiscretization,
)
from pyhydro.forward.flow_setup import FlowSetup, Schedule
from pyhydro.forward.head_course import checked_course, is_course, native_course
from pyhydro.forward.initial import Values, read_initial
from pyhydro.forward.keys import Keys, read_keys, read_tables
from pyhydro.forward.meshes.fronts import Fronts
from pyhydro.forward.reservoir import POURS, checked_pour, is_pour
from pyhydro.forward.roots import read_roots
from pyhydro.forward.settings import Settings
from pyhydro.forward.vegetation import read_vegetation
from pyhydro.observations.readings import Cumulative, Probe, Readings, TimeSeries, head_probe
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, TIME, Units

Supply = float | str | Mapping[str, Any]
Stages = Sequence[tuple[float, Supply]]

_HEADS = (-1e7, 1e5)

# Steps at `standard`, as `Schedule` counts them. Inflow is an integral and forgives a blurred
# front; a probe sees it pass, and needs several times as many.
_SUPPLY_STEPS = 5.0
_PAUSE_STEPS = 7.0
_PROBE_STEP_FACTOR = 5.0


def _varies(supply: Any) -> bool:
    return is_pour(supply) or is_course(supply)


def supply_stages(
    given: Any, key: Key, may_vary: bool = False, takes_weather: bool = False
) -> list[tuple[float, Supply]]:
    def checked(supply: Any, key: Key) -> Supply:
        if _varies(supply) and not may_vary:
            raise InputError("only in a ring or a column can the head vary; give one head", key)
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
    return {n: units.express(own, TIME if n == "time" else LENGTH) for n, own in given.items()}


def _supply(head: Any, key: Key) -> float | str:
    if isinstance(head, str):
        if head.lower() == OFF:
            return OFF
        raise InputError(f'expected a number, or "off" for no supply, not {head!r}', key)
    value = number(head, key)
    if not _HEADS[0] <= value <= _HEADS[1]:
        raise InputError("no soil can be held at this head; check the unit", key)
    return value


class Infiltrometer(Experiment):
    initial_theta: Values | None
    initial_head: Values | str | None
    initial_depth: Values | None
    initial_sd: float | None
    start: float

    _checks: ClassVar[Mapping[str, Check]] = {**INITIAL_CHECKS, "stages": supply_stages}
    _required: ClassVar[Keys]
    _optional: ClassVar[Keys]
    """With `_required`, the keys of the ``experiment`` table that give the geometry."""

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
                return keys.get("until") or np.ravel(weather["time"])[-1], weather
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
    """What follows from a source on the surface, whatever its shape."""

    _width: float
    """The distance over which flow stops being one-dimensional."""
    source_area: float

    def _take_supplies(self, stages: Stages, head_shift: float = 0.0) -> None:
        """The soil feels heads that are `head_shift` above those of the supply. Heads that vary
        count as one, in the middle of their range."""
        self.has_pours, self._vary = self._reservoir is not None, [_varies(h) for _, h in stages]
        varied = [own["head"] for _, own in stages if isinstance(own, Mapping) and is_course(own)]
        heads = np.concatenate([*varied, (0.0, self._reservoir.deepest) if self._reservoir else ()])
        usual = float(f"{(heads.min() + heads.max()) / 2:.2g}") if heads.size else None
        self._heads = [
            h + head_shift if isinstance(h, float) else usual if varies else None
            for (_, h), varies in zip(stages, self._vary, strict=True)
        ]
        self._last_supply = ([end for end, h in stages if h != OFF] or self.ends)[-1]

    @property
    def supply_heads(self) -> list[float]:
        return sorted({head for head in self._heads if head is not None})

    @property
    def supply_ends(self) -> Sequence[float]:
        return [end for k, end in enumerate(self.ends) if sum(self._vary[k : k + 2]) < 2]

    def _varying(self, stage: int, supply: Supply, start: float) -> _core.Condition | None:
        """The condition of a stage whose head varies."""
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

    def poured(self, item: Readings) -> Floats:
        assert self._reservoir is not None
        return self._reservoir.poured(self.times(item) - self.start)

    def times(self, item: Readings) -> Floats:
        if item.quantity == "final-theta":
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

    def first_wetting(self, profile: SoilProfile) -> tuple[float, float] | None:
        supply = next((head for head in self._heads if head is not None), None)
        initial = self._initial.head_in(profile.soils[0], float(self._initial.between(0, 0)[0]))
        return None if supply is None or supply <= initial else (initial, supply)

    def input_warnings(self, readings: Sequence[Readings]) -> Iterator[FitWarning]:
        yield from super().input_warnings(readings)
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
        fronts = Fronts.of(profile, self._initial, spans, self._heads)
        soon = self._early_times(readings, spans)
        early = next((t for t, h in zip(soon, self._heads, strict=True) if h is not None), soon[0])
        has_probes = any(isinstance(item, Probe) for item in readings)
        stages, sharpness = [], fronts.sharpness(self._width)
        for index, (span, head) in enumerate(zip(spans, self._heads, strict=True)):
            scale, steps = span[1] - span[0], _PAUSE_STEPS
            if head is not None:
                scale = max(min(fronts.time_scale(index, self._width), soon[index]), 1e-6 * scale)
                steps = self._supply_steps(sharpness[index])
            stages.append((span, scale, steps * (_PROBE_STEP_FACTOR if has_probes else 1)))
        return Stepping(fronts, early, sharpness, Schedule(stages))

    def _supply_steps(self, sharpness: float) -> float:
        return _SUPPLY_STEPS * (1 + 2.3 * sharpness) ** 2

    def _plan_for_probes(
        self, profile: SoilProfile, settings: Settings, enlargement: float
    ) -> FlowDiscretization:
        """A plain grid on which a probe could read at any time."""
        probe = head_probe([self.start + 0.01 * (self.ends[0] - self.start)], 0.0, 0.0)
        grid = self.plan(profile, [probe], replace(settings, error_control=False), (), enlargement)
        return cast("FlowDiscretization", grid)
