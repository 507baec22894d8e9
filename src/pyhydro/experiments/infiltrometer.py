"""What discs, rings and columns share: a source on the surface, held at one head after another."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyhydro import _core
from pyhydro._checks import Floats, number
from pyhydro.errors import FitWarning, InputError
from pyhydro.experiments.flow import (
    FOR_DETAIL,
    FOR_DIFFUSE_INFLOW,
    FOR_INFLOW,
    NO_FLOW,
    FlowExperiment,
    FlowGrid,
    Sentinel,
    graded_steps,
    reading_scales,
)
from pyhydro.experiments.fronts import Fronts
from pyhydro.experiments.initial import Initial, Values
from pyhydro.experiments.mesh import Indices
from pyhydro.experiments.observations import (
    Cumulative,
    FinalTheta,
    Head,
    Inflow,
    Observation,
    Probe,
)
from pyhydro.experiments.sensors import Sensor
from pyhydro.experiments.settings import Settings
from pyhydro.soils.ground import Ground
from pyhydro.units import LENGTH, TIME, Units

OFF = "off"
HELD = _core.Condition(_core.ConditionKind.initial_head, [])

Stages = Sequence[tuple[float, float | str]]

_HEADS = (-1e7, 1e5)

# Steps per e-fold of root time at `standard`. Inflow is an integral and forgives a blurred front; a
# probe sees it pass, and needs several times as many.
_SUPPLY_STEPS = 5.0
_PAUSE_STEPS = 7.0
_PROBE_STEP_FACTOR = 5.0
# The sharpness up to which a front is diffuse.
_DIFFUSE = 0.1

# A rise next to the far boundary, as a share of the rise at the source, that calls for more room.
_NOTICEABLE = 0.01
# A host may supply more than the stages say, so its mesh has this many times the room.
_OPEN_REACH = 3.0


class Needs(NamedTuple):
    """What a mesh must resolve."""

    ground: Ground
    fronts: Fronts
    early: float
    """The first time that matters, from the start of the first supply."""
    probes: Sequence[tuple[float, float]]
    density: float
    reach: float


@dataclass(frozen=True)
class SourceMesh:
    native: _core.SpheroidalMesh | _core.SimplexMesh
    elements: Callable[[], Indices]
    sources: list[_core.Patch]
    """All are held at the supply head, and the first is the one that is read."""
    far_field: _core.Patch
    far_condition: _core.Condition = HELD
    margin: _core.Stencil | None = None
    """The nodes next to an artificial far boundary, unless it is too far away to matter."""
    built_in_anisotropy: float | None = None


class Infiltrometer(FlowExperiment):
    _width: float
    """The distance over which flow stops being one-dimensional."""
    _area: float

    def __init__(
        self,
        stages: Stages,
        theta: Values | None,
        head: Values | None,
        depth: Values | None,
        sd: float | None,
        start: float,
    ) -> None:
        initial = Initial.of(theta, head, depth, sd)
        if initial.depths is None and initial.values.size > 1:
            raise InputError("a list of values needs a depth for each", ("initial", "depth"))
        try:
            pairs = [(until, supply) for until, supply in stages]
        except (TypeError, ValueError):
            raise InputError("expected pairs of an end time and a head", ("stages",)) from None
        super().__init__(initial, start, [until for until, _ in pairs])
        self._heads = [_supply(supply, index) for index, (_, supply) in enumerate(pairs)]
        self._set_heads: list[float | str] = [OFF if head is None else head for head in self._heads]
        supplied = [end for end, supply in self.stages if supply != OFF]
        self._last_supply = (supplied or self._ends)[-1]

    @property
    def stages(self) -> list[tuple[float, float | str]]:
        return list(zip(self._ends, self._set_heads, strict=True))

    @property
    def _supply_heads(self) -> list[float]:
        return sorted({head for head in self._heads if head is not None})

    @abstractmethod
    def _mesh(self, needs: Needs, settings: Settings, free: Sequence[str]) -> SourceMesh: ...

    @abstractmethod
    def _check_sensor(self, sensor: Sensor) -> None: ...

    def _times(self, observation: Observation) -> Floats:
        if isinstance(observation, FinalTheta):
            return np.array([self._last_supply])
        return super()._times(observation)

    def _check_observation(self, observation: Observation) -> None:
        super()._check_observation(observation)
        if isinstance(observation, Probe):
            self._check_sensor(observation._sensor)
        if isinstance(observation, Inflow) and observation.boundary is not None:
            raise InputError(f"a {self.kind} has one source; remove this key", ("boundary",))
        if isinstance(observation, Cumulative) and observation.value is not None:
            first, last = observation.value[[0, -1]]
            # Only a supply drier than the soil can draw water out.
            wetter = self._initial.kind == "theta" or self._initial.values.max() < min(
                self._supply_heads, default=0
            )
            if wetter and last < max(first, 0) and not observation._offsets.size:
                raise InputError(
                    "these readings fall or are negative; give the water that has entered the "
                    "soil, not what is left in the reservoir",
                    ("value",),
                )

    def _measured_heads(self, ground: Ground, settings: Settings) -> Sequence[float]:
        return self._supply_heads

    def _doubts(self, observations: Sequence[Observation]) -> Iterator[FitWarning]:
        kind, surface = self._initial.kind, self._initial.between(0, 0)[0]
        if kind == "head" and surface > 0:
            yield FitWarning(
                "unusual-heads",
                "The initial head at the surface is positive. A suction is negative.",
            )
        finals = [o.value for o in observations if isinstance(o, FinalTheta)]
        if kind == "theta" and any(v is not None and v.max() < surface for v in finals):
            yield FitWarning(
                "unusual-values",
                "The final water content is below the initial one. Are they swapped?",
            )

    def _theta_range(self, ground: Ground, layer: int) -> tuple[float, float] | None:
        if self._initial.kind != "theta":
            return None
        limits = [0.0, *ground.interfaces(), math.inf]
        values = self._initial.between(limits[layer], limits[layer + 1])
        return float(values.min()), float(values.max())

    def _plan(
        self,
        ground: Ground,
        observations: Sequence[Observation],
        settings: Settings,
        free: Sequence[str] = (),
        reach: float = 1.0,
    ) -> FlowGrid:
        spans = self._spans()
        fronts = Fronts.of(ground, self._initial, spans, self._heads)
        soon = self._early_times(observations, spans)
        early = next((t for t, h in zip(soon, self._heads, strict=True) if h is not None), soon[0])
        probes = [item._sensor.farthest for item in observations if isinstance(item, Probe)]
        mesh = self._mesh(
            Needs(ground, fronts, early, probes, settings.in_space, reach), settings, free
        )

        density = settings.in_time * (_PROBE_STEP_FACTOR if probes else 1)
        stages, for_inflow, sharpness = [], FOR_DIFFUSE_INFLOW, fronts.sharpness(self._width)
        for index, (span, head) in enumerate(zip(spans, self._heads, strict=True)):
            if head is None:
                supply, scale, steps = NO_FLOW, span[1] - span[0], _PAUSE_STEPS
            else:
                supply = _core.Condition(_core.ConditionKind.head, [head])
                scale = fronts.time_scale(index, self._width)
                scale = max(min(scale, soon[index]), 1e-6 * (span[1] - span[0]))
                steps = self._supply_steps(sharpness[index])
                if head >= 0 or sharpness[index] > _DIFFUSE:
                    for_inflow = FOR_INFLOW
            conditions = [supply] * len(mesh.sources) + [mesh.far_condition]
            stages.append(_core.Stage(conditions, graded_steps(span, scale, steps, density)))

        sentinel = None
        if mesh.margin is not None:
            checks = np.array([0.0, *(end for _, end in spans)])
            gauge = _core.Gauge(_core.GaugeKind.theta, mesh.margin, checks)
            sentinel = Sentinel(gauge, checks.size, max(_NOTICEABLE * fronts.largest_rise, 1e-9))
        network = mesh.native.network
        return FlowGrid(
            network=network,
            elements=mesh.elements,
            patches=dict(zip(("top", "outer"), mesh.sources, strict=False))
            | {"bottom": mesh.far_field},
            initial=self._initial.native(network),
            stages=stages,
            gauges=[self._gauge(item, mesh.native, 0, mesh.sources[0]) for item in observations],
            scales=reading_scales(observations, [self._area] * len(observations)),
            settings=settings,
            start=self.start,
            sentinel=sentinel,
            built_in_anisotropy=mesh.built_in_anisotropy,
            step_tolerance=self._step_tolerance,
            tolerances=FOR_DETAIL if probes or self._step_tolerance else for_inflow,
        )

    def _open_grid(self, ground: Ground, settings: Settings) -> FlowGrid:
        soon = self.start + 0.01 * (self._ends[0] - self.start)
        return self._plan(ground, [Head([soon], depth=0)], settings, reach=_OPEN_REACH)

    def _supply_steps(self, sharpness: float) -> float:
        return _SUPPLY_STEPS * (1 + 2.3 * sharpness) ** 2

    def _to_dict(self, units: Units) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "initial": self._initial.to_dict(units),
            "start": units.express(self.start, TIME),
            "stages": [
                {
                    "until": units.express(end, TIME),
                    "head": head if head == OFF else units.express(head, LENGTH),
                }
                for end, head in self.stages
            ],
        }


def _supply(head: Any, stage: int) -> float | None:
    key = ("stages", stage, "head")
    if isinstance(head, str):
        if head.lower() == OFF:
            return None
        raise InputError(f'expected a number, or "off" for no supply, not {head!r}', key)
    value = number(head, key)
    if not _HEADS[0] <= value <= _HEADS[1]:
        raise InputError("no soil can be held at this head; check the unit", key)
    return value
