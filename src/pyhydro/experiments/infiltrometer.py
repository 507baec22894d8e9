"""What discs, rings and columns share: a source on the surface, held at one head after another."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, choice, number, under
from pyhydro.common.descriptions import Check
from pyhydro.errors import FitWarning, InputError, Key
from pyhydro.experiments.base import INITIAL_CHECKS, Experiment, MeshReader, initial_by_depth
from pyhydro.forward.conditions import NO_FLOW, OFF, Checked, fixed_condition, read_condition
from pyhydro.forward.discretization import Grids
from pyhydro.forward.flow import (
    FOR_DETAIL,
    FOR_DIFFUSE_INFLOW,
    FOR_INFLOW,
    BoundaryMonitor,
    FlowDiscretization,
)
from pyhydro.forward.flow_setup import FlowSetup, Schedule, reading_scales
from pyhydro.forward.initial import Values, read_initial
from pyhydro.forward.keys import Keys, read_keys, read_tables
from pyhydro.forward.meshes.fronts import Fronts
from pyhydro.forward.meshes.sources import MeshRequirements, SourceMeshes
from pyhydro.forward.roots import read_roots
from pyhydro.forward.settings import Density, Settings
from pyhydro.observations.readings import Cumulative, Inflow, Probe, Readings, head_probe
from pyhydro.observations.sensors import Sensor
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
# The sharpness up to which a front is diffuse.
_DIFFUSE = 0.1

# A rise next to the far boundary, as a fraction of the rise at the source, that calls for more
# room.
_NOTICEABLE = 0.01
# A host may supply more than the stages say, so its mesh has this many times the room.
_HOST_ENLARGEMENT = 3.0


def supply_stages(given: Any, key: Key, takes_weather: bool = False) -> list[tuple[float, Supply]]:
    try:
        pairs = [(until, supply) for until, supply in given]
    except (TypeError, ValueError):
        raise InputError("expected pairs of an end time and a head", key) from None
    return [
        (
            number(until, (*key, index, "until")),
            fixed_condition(supply, (*key, index, "weather"))
            if takes_weather and isinstance(supply, Mapping)
            else _supply(supply, (*key, index, "head")),
        )
        for index, (until, supply) in enumerate(pairs)
    ]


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
    initial_head: Values | None
    initial_depth: Values | None
    initial_sd: float | None
    start: float

    _checks: ClassVar[Mapping[str, Check]] = {**INITIAL_CHECKS, "stages": supply_stages}
    _required: ClassVar[Keys]
    _optional: ClassVar[Keys]
    """With `_required`, the keys of the ``experiment`` table that give the geometry."""

    @property
    def stages(self) -> list[tuple[float, Any]]:
        """The end of each stage in s, with its head in cm or "off".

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
            is_word = isinstance(entry, dict) and isinstance(entry.get("head"), str)
            keys = read_keys(entry, units, {"until": TIME, "head": None if is_word else LENGTH})
            return keys["until"], keys["head"]

        required = {**cls._required, "initial": None, "stages": None}
        keys = read_keys(table, units, required, {**cls._optional, "start": TIME})
        for name in keys.keys() & {"bottom", "surface"}:
            with under(name):
                keys[name] = read_condition(keys[name], units)
        keys |= read_roots(keys, units)
        initial = read_initial(keys.pop("initial"), units)
        return keys | initial | {"stages": read_tables(keys["stages"], "stages", stage)}


class InfiltrometerSetup(FlowSetup):
    _width: float
    """The distance over which flow stops being one-dimensional."""
    source_area: float
    _boundaries: Sequence[str] = ()
    """Those that a reading may name, in the order of the patches."""
    _surface: Checked | None = None
    """The weather on the bare soil beside the source."""

    def __init__(self, experiment: Infiltrometer, head_shift: float = 0.0) -> None:
        """The soil feels heads that are `head_shift` above those of the supply."""
        initial = initial_by_depth(experiment)
        self._stages = experiment.stages
        super().__init__(initial, experiment.start, [end for end, _ in self._stages])
        self._heads = [None if isinstance(h, str) else h + head_shift for _, h in self._stages]
        supplied = [end for end, head in self._stages if head != OFF]
        self._last_supply = (supplied or self.ends)[-1]

    @property
    def supply_heads(self) -> list[float]:
        return sorted({head for head in self._heads if head is not None})

    @abstractmethod
    def _meshes(
        self, requirements: MeshRequirements, settings: Settings, free: Sequence[str]
    ) -> SourceMeshes: ...

    @abstractmethod
    def _check_sensor(self, sensor: Sensor) -> None: ...

    def times(self, item: Readings) -> Floats:
        if item.quantity == "final-theta":
            return np.array([self._last_supply])
        return super().times(item)

    def _check_flow_readings(self, item: Readings) -> None:
        super()._check_flow_readings(item)
        if isinstance(item, Probe):
            self._check_sensor(item.sensor)
        if isinstance(item, Inflow) and item.boundary is not None:
            if not self._boundaries:
                raise InputError(f"a {self.kind} has one source; remove this key", ("boundary",))
            choice(item.boundary, self._boundaries, ("boundary",), "boundary")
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

    def measured_heads(self, profile: SoilProfile, settings: Settings) -> Sequence[float]:
        return self.supply_heads

    def first_wetting(self, profile: SoilProfile) -> tuple[float, float] | None:
        supply = next((head for head in self._heads if head is not None), None)
        initial = self._initial.head_in(profile.soils[0], float(self._initial.between(0, 0)[0]))
        return None if supply is None or supply <= initial else (initial, supply)

    def input_warnings(self, readings: Sequence[Readings]) -> Iterator[FitWarning]:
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

    def theta_range(self, profile: SoilProfile, layer: int) -> tuple[float, float] | None:
        return self._initial.range_in(profile, layer)

    def _grids(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        free: Sequence[str],
        enlargement: float,
    ) -> Grids:
        spans = self._spans()
        fronts = Fronts.of(profile, self._initial, spans, self._heads)
        soon = self._early_times(readings, spans)
        early = next((t for t, h in zip(soon, self._heads, strict=True) if h is not None), soon[0])
        probes = [item.sensor.farthest for item in readings if isinstance(item, Probe)]
        mesh_at = self._meshes(
            MeshRequirements(profile, fronts, early, probes, enlargement, bool(self._surface)),
            settings,
            free,
        )

        supplies, schedules, for_inflow = [], [], FOR_DIFFUSE_INFLOW
        sharpness = fronts.sharpness(self._width)
        for index, (span, head) in enumerate(zip(spans, self._heads, strict=True)):
            if head is None:
                supply, scale, steps = NO_FLOW, span[1] - span[0], _PAUSE_STEPS
            else:
                supply = _core.Condition(_core.ConditionKind.head, [head])
                scale = max(
                    min(fronts.time_scale(index, self._width), soon[index]),
                    1e-6 * (span[1] - span[0]),
                )
                steps = self._supply_steps(sharpness[index])
                if head >= 0 or sharpness[index] > _DIFFUSE:
                    for_inflow = FOR_INFLOW
            supplies.append(supply)
            schedules.append((span, scale, steps * (_PROBE_STEP_FACTOR if probes else 1)))
        schedule, reads_rates = Schedule(schedules), any(item.is_rate for item in readings)
        scales = reading_scales(readings, [self.source_area] * len(readings))
        read = [int(getattr(item, "boundary", None) == "bottom") for item in readings]
        checks, allowed_rise = (
            [0.0, *(end for _, end in spans)],
            max(_NOTICEABLE * fronts.largest_rise, 1e-9),
        )

        needs_detail = probes or self._step_tolerance or self._surface
        tolerances = (FOR_DETAIL if needs_detail else for_inflow).for_rise(fronts.rise_at_surface)

        def grid_at(space: Density, time: Density) -> FlowDiscretization:
            mesh = mesh_at(space)
            network, sources = mesh.native.network, len(mesh.sources)
            bare, others = {}, [mesh.far_condition]
            if self._surface and mesh.bare:
                bare = {"surface": mesh.bare}
                others.append(self._surface.native(network.nodes_of(mesh.bare), network.depth))
            return FlowDiscretization(
                network=network,
                elements=mesh.elements,
                patches=dict(zip(("top", "outer"), mesh.sources, strict=False))
                | {"bottom": mesh.far_field}
                | bare,
                initial=self._initial.native(network),
                stages=schedule.stages([[supply] * sources + others for supply in supplies], time),
                gauges=[
                    self._gauge(item, mesh.native, patch, mesh.sources[0])
                    for item, patch in zip(readings, read, strict=True)
                ],
                scales=scales,
                settings=settings,
                start=self.start,
                reads_jumps=reads_rates,
                monitor=BoundaryMonitor.of(mesh.margin(), checks, allowed_rise)
                if mesh.margin and (space.level > 1 or not settings.error_control)
                else None,
                built_in_anisotropy=mesh.built_in_anisotropy,
                step_tolerance=self._trend_tolerance(time),
                tolerances=tolerances,
            )

        return grid_at

    def plan_for_host(self, profile: SoilProfile, settings: Settings) -> FlowDiscretization:
        soon = self.start + 0.01 * (self.ends[0] - self.start)
        grid = self.plan(
            profile,
            [head_probe([soon], 0.0, 0.0)],
            replace(settings, error_control=False),
            (),
            _HOST_ENLARGEMENT,
        )
        return cast("FlowDiscretization", grid)

    def _supply_steps(self, sharpness: float) -> float:
        return _SUPPLY_STEPS * (1 + 2.3 * sharpness) ** 2

    def _table(self, units: Units) -> dict[str, Any]:
        return {
            "initial": self._initial.to_dict(units),
            "start": units.express(self.start, TIME),
            "stages": [
                {
                    "until": units.express(end, TIME),
                    "head": head if head == OFF else units.express(head, LENGTH),
                }
                for end, head in self._stages
            ],
        } | ({"surface": self._surface.to_dict(units)} if self._surface else {})
