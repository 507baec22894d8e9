"""The tension disc infiltrometer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyhydro import _core
from pyhydro._checks import Floats, number, positive
from pyhydro.errors import InputError
from pyhydro.experiments.disc_mesh import mapped_mesh, triangle_mesh
from pyhydro.experiments.flow import (
    NO_FLOW,
    PROBE_STEP_FACTOR,
    FlowExperiment,
    FlowGrid,
    Sentinel,
    graded_steps,
    reading_scales,
)
from pyhydro.experiments.fronts import Fronts
from pyhydro.experiments.initial import Initial, Values
from pyhydro.experiments.observations import (
    FinalTheta,
    Infiltration,
    Inflow,
    Observation,
    Probe,
    Volume,
)
from pyhydro.experiments.settings import Settings
from pyhydro.soils.ground import Ground
from pyhydro.units import LENGTH, NONE, TIME, Dimension, Units

OFF = "off"

_HELD = _core.Condition(_core.ConditionKind.initial_head, [])
_RADII = (0.01, 1e5)
_MOST_PONDING = 5.0
_HEADS = (-1e7, 1e5)

# Steps per e-fold of root time at `standard`.
_SUPPLY_STEPS = 5.0
_PAUSE_STEPS = 7.0

# A rise next to the far boundary, as a share of the rise under the disc, that calls for more room.
_NOTICEABLE = 0.01


class Disc(FlowExperiment):
    """A disc of `radius` on the surface of a soil without bounds, in cm and seconds.

    Each stage is a pair: the time at which it ends, and the supply head, or "off" while the disc is
    lifted. The initial state is `initial_theta` or `initial_head`: one number, or a list with a
    value for each entry of `initial_depth`.

    >>> Disc(radius=12.5, initial_theta=0.149, stages=[(840, -11.5), (1080, "off"), (2250, -9)])
    <Disc: radius 12.5 cm, 3 stages>
    """

    kind = "disc"

    def __init__(
        self,
        *,
        radius: float,
        stages: Sequence[tuple[float, float | str]],
        initial_theta: Values | None = None,
        initial_head: Values | None = None,
        initial_depth: Values | None = None,
        start: float = 0.0,
    ) -> None:
        self.radius = positive(radius, ("radius",))
        if not _RADII[0] <= self.radius <= _RADII[1]:
            raise InputError("must lie between 0.1 mm and 1 km; check the unit", ("radius",))
        initial = Initial.of(initial_theta, initial_head, initial_depth)
        if initial.depths is None and initial.values.size > 1:
            raise InputError("a list of values needs a depth for each", ("initial", "depth"))
        try:
            pairs = [(until, head) for until, head in stages]
        except (TypeError, ValueError):
            raise InputError("expected pairs of an end time and a head", ("stages",)) from None
        super().__init__(initial, start, [until for until, _ in pairs])
        self._heads = [_supply(head, index) for index, (_, head) in enumerate(pairs)]
        if all(head is None for head in self._heads):
            self._last_supply = self._ends[-1]
        else:
            self._last_supply = max(end for end, head in self.stages if head != OFF)

    @property
    def stages(self) -> list[tuple[float, float | str]]:
        return [
            (end, OFF if h is None else h) for end, h in zip(self._ends, self._heads, strict=True)
        ]

    def __repr__(self) -> str:
        return f"<Disc: radius {self.radius:g} cm, {len(self._ends)} stages>"

    @property
    def _flow_dimensions(self) -> dict[str, Dimension]:
        return {
            "volume": Dimension(3),
            "infiltration": LENGTH,
            "rate": Dimension(3, -1),
            "final-theta": NONE,
            "head": LENGTH,
            "theta": NONE,
        }

    def _times(self, observation: Observation) -> Floats:
        if isinstance(observation, FinalTheta):
            return np.array([self._last_supply])
        return super()._times(observation)

    def _check_observation(self, observation: Observation) -> None:
        super()._check_observation(observation)
        if isinstance(observation, Inflow) and observation.boundary is not None:
            raise InputError("a disc has one source; remove this key", ("boundary",))
        if isinstance(observation, Volume | Infiltration) and observation.value is not None:
            first, last = observation.value[[0, -1]]
            if (last < first or last < 0) and self._initial_is_drier():
                raise InputError(
                    "these readings fall or are negative; give the water that has entered the "
                    "soil, not what is left in the reservoir",
                    ("value",),
                )
        if isinstance(observation, Probe) and not (
            min(observation.x, observation.depth) >= 0
            and max(observation.x, observation.depth) <= 1e4 * self.radius
        ):
            raise InputError(
                "the probe lies outside the soil: r and depth must be from 0 to 10,000 radii, "
                "with depth positive downward",
                ("at",),
            )

    def _initial_is_drier(self) -> bool:
        """Whether water must flow in. An initial water content is taken to be that dry."""
        supplies = [head for head in self._heads if head is not None]
        return self._initial.kind == "theta" or self._initial.values.max() < min(
            supplies, default=0
        )

    def _doubts(self) -> list[str]:
        doubts = []
        if any(head is not None and head > _MOST_PONDING for head in self._heads):
            doubts.append(
                "A supply head is well above zero. A tension is a negative head, and a lifted "
                'disc is "off".'
            )
        if self._initial.kind == "head" and self._initial.between(0, 0)[0] > 0:
            doubts.append("The initial head at the surface is positive. A suction is negative.")
        return doubts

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
        supplied = [span for span, h in zip(spans, self._heads, strict=True) if h is not None]
        early = self._early_time(observations, (supplied or spans)[0])
        probes = [(item.x, item.depth) for item in observations if isinstance(item, Probe)]
        build = mapped_mesh if self._fits_mapping(ground, settings, free) else triangle_mesh
        mesh = build(self.radius, ground, fronts, early, probes, settings.in_space, reach)

        density = settings.in_time * (PROBE_STEP_FACTOR if probes else 1)
        stages = [
            self._stage(index, span, observations, fronts, density)
            for index, span in enumerate(spans)
        ]
        sentinel = None
        if mesh.margin is not None:
            checks = np.array([0.0, *(end for _, end in spans)])
            gauge = _core.Gauge(_core.GaugeKind.theta, mesh.margin, checks)
            sentinel = Sentinel(gauge, checks.size, max(_NOTICEABLE * fronts.largest_rise, 1e-9))
        network = mesh.native.network
        return FlowGrid(
            network=network,
            elements=mesh.elements,
            patches=[mesh.disc, mesh.far_field],
            initial=self._initial.native(network),
            stages=stages,
            gauges=[self._gauge(item, mesh.native, 0, mesh.disc) for item in observations],
            scales=reading_scales(observations, [math.pi * self.radius**2] * len(observations)),
            settings=settings,
            start=self.start,
            sentinel=sentinel,
            built_in_anisotropy=ground.soils[0].anisotropy if build is mapped_mesh else None,
        )

    def _stage(
        self,
        index: int,
        span: tuple[float, float],
        observations: Sequence[Observation],
        fronts: Fronts,
        density: float,
    ) -> _core.Stage:
        head = self._heads[index]
        if head is None:
            steps = graded_steps(span, span[1] - span[0], _PAUSE_STEPS, density)
            return _core.Stage([NO_FLOW, _HELD], steps)
        scale = self._early_time(observations, span, fronts.time_scale(index, self.radius))
        per_fold = _SUPPLY_STEPS * (1 + 2.3 * fronts.sharpness(self.radius, index)) ** 2
        supply = _core.Condition(_core.ConditionKind.head, [head])
        return _core.Stage([supply, _HELD], graded_steps(span, scale, per_fold, density))

    @staticmethod
    def _fits_mapping(ground: Ground, settings: Settings, free: Sequence[str]) -> bool:
        possible = len(ground.soils) == 1 and "anisotropy" not in free
        if settings.mesh == "mapped" and not possible:
            raise InputError(
                "the mapped mesh cannot follow layers or a varying anisotropy; use 'triangles'",
                ("solver", "mesh"),
            )
        return possible and settings.mesh != "triangles"

    def _to_dict(self, units: Units) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "radius": units.express(self.radius, LENGTH),
            "initial": self._initial.to_dict(units),
            "start": units.express(self.start, TIME),
            "stages": [
                {
                    "until": units.express(end, TIME),
                    "head": OFF if head is None else units.express(head, LENGTH),
                }
                for end, head in zip(self._ends, self._heads, strict=True)
            ],
        }


def _supply(head: Any, stage: int) -> float | None:
    key = ("stages", stage, "head")
    if isinstance(head, str):
        if head.lower() == OFF:
            return None
        raise InputError(f'expected a number, or "off" for a lifted disc, not {head!r}', key)
    value = number(head, key)
    if not _HEADS[0] <= value <= _HEADS[1]:
        raise InputError("no soil can be held at this head; check the unit", key)
    return value
