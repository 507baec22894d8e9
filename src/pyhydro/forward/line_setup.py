"""The setup of a column or a core with any condition at each end, on a mesh of its own."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, Indices, choice
from pyhydro.errors import FitWarning, InputError
from pyhydro.forward.conditions import surface_limits
from pyhydro.forward.discretization import Grids
from pyhydro.forward.flow import FOR_DETAIL, FlowDiscretization, Tolerances
from pyhydro.forward.flow_setup import FlowSetup, Schedule
from pyhydro.forward.history import History, spans_of
from pyhydro.forward.initial import Initial
from pyhydro.forward.meshes.elements import segments
from pyhydro.forward.meshes.grading import Grading
from pyhydro.forward.records import Conditions, Records, has_series, step_error
from pyhydro.forward.roots import Roots
from pyhydro.forward.settings import Density, Settings
from pyhydro.forward.setup import Picture, Setup
from pyhydro.forward.vegetation import Vegetation, has_canopy
from pyhydro.observations.readings import Inflow, Probe, Readings
from pyhydro.observations.sensors import Sensor
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, NONE, VELOCITY, Dimension

Timing = Callable[[Density], dict[str, Any]]
"""Gives the fields of a grid that concern its time steps."""

ENDS = ("top", "bottom")
# Cells per e-fold of distance at `standard`, and at least in the whole length.
_CELLS, _LEAST_CELLS = 7.0, 21.0
# Cells stop getting smaller within this many cm of the weather, and within these fractions of the
# length from any other open end and from a layer boundary.
_AT_WEATHER, _AT_END, _AT_LAYER = 0.5, 0.04, 0.04
# Steps at `standard`, as `Schedule` counts them.
_STEPS = 14.0
# A host's run has one grid and no extrapolation, so its mesh is this much denser.
_FOR_HOSTS = 1.3
# More stages than this are solved as records.
_MOST_STAGES = 60
# A plate stays saturated at any suction that a laboratory applies.
_PLATE_AIR_ENTRY = 1e6


class LineSetup(FlowSetup):
    """Depth counts along the soil from its top end."""

    gravity = 1.0
    plate: tuple[float, float] | None = None
    """The thickness and the conductivity of one below the soil."""
    area = 1.0
    """The cross-section, if outflow and weight are read as volumes."""

    def __init__(
        self,
        length: float,
        initial: Initial,
        start: float,
        stages: Conditions,
        roots: Roots | None,
        vegetation: Vegetation | None = None,
    ) -> None:
        if roots is not None and roots.depth > length:
            raise InputError("the roots reach below the soil", ("roots", "depth"))
        super().__init__(initial, start, [end for end, _ in stages])
        self.length, self._stages = length, stages
        self.surface_limits = surface_limits(c for _, own in stages for c in own)
        self._take_plants(roots, vegetation)
        in_records = has_series(stages) or len(stages) > _MOST_STAGES
        self._records = (
            Records(start, stages, roots, self.gravity, vegetation) if in_records else None
        )

    @property
    def line_length(self) -> float:
        return self.length

    @property
    def root_room(self) -> float:
        return self.length

    def history(self) -> History:
        records = self._records or Records(self.start, self._stages, self._roots)
        sizes, spans = (self.length, self.gravity), spans_of(records, self.length, self.gravity)
        return History(*sizes, self.plate, self._initial, self._roots, self.start, list(spans))

    def until(self, time: float) -> Setup:
        if not (self._has_weather and self.start < time < self.ends[-1]):
            return self
        other, count = copy.copy(self), sum(end < time for end in self.ends) + 1
        vars(other).pop("_record_stages", None)
        stages = [(min(end, time), own) for end, own in self._stages[:count]]
        given = self.length, self._initial, self.start, stages, self._roots, self.vegetation
        LineSetup.__init__(other, *given)
        return other

    @property
    def flow_dimensions(self) -> dict[str, Dimension]:
        return {"infiltration": LENGTH, "rate": VELOCITY, "head": LENGTH, "theta": NONE}

    def check(self, profile: SoilProfile, readings: Sequence[Readings]) -> None:
        profile.require_within(self.length, f"the bottom of the {self.kind}")
        super().check(profile, readings)

    def _check_flow_readings(self, item: Readings) -> None:
        super()._check_flow_readings(item)
        if isinstance(item, Inflow) and item.boundary is not None:
            choice(item.boundary, ENDS, ("boundary",), "boundary")
        if isinstance(item, Probe):
            sensor = item.sensor
            if (
                any(sensor.x)
                or sensor.depth[0] < 0
                or sensor.farthest[1] > self.length * (1 + 1e-9)
            ):
                raise InputError(
                    f"the probe lies outside the {self.kind}; give only its depth, from 0 to the "
                    "bottom",
                    ("at",),
                )

    def input_warnings(self, readings: Sequence[Readings]) -> Iterator[FitWarning]:
        transpires = any(c.transpires for _, own in self._stages for c in own)
        if self._roots and not (transpires or (self.vegetation and has_canopy(self.vegetation))):
            yield FitWarning(
                "no-transpiration",
                "There are roots, but the weather has no transpiration. Give it, or a cover.",
            )

    def measured_heads(self, profile: SoilProfile, settings: Settings) -> Sequence[float]:
        """Under weather the surface is far drier than anything that the readings see."""
        if not self._has_weather:
            return super().measured_heads(profile, settings)
        grid = self.plan(profile, (), replace(settings, error_control=False))
        times = np.linspace(self.start, self.ends[-1], 200).tolist()
        fields = grid.run(profile, precise=False, field_times=times).fields
        below = fields[0].depth > min(max(0.05 * self.length, 1.0), 0.5 * self.length)
        heads = np.array([field.head for field in fields])[:, below]
        return [float(heads.min()), min(float(heads.max()), 0.0)]

    def picture(self, profile: SoilProfile, settings: Settings, free: Sequence[str]) -> Picture:
        return Picture(density=2.0, plate_top=self.length if self.plate else None)

    def _coarsest(self, has_probes: bool) -> tuple[float, float]:
        return 0.3, 0.3

    def _grading(self, profile: SoilProfile, readings: Sequence[Readings]) -> Grading:
        interfaces, length = profile.interfaces(), self.length
        foci = [(z, _AT_LAYER * length) for z in interfaces]
        for index, end in enumerate((0.0, length)):
            kinds = {own[index].kind for _, own in self._stages}
            if "weather" in kinds:
                foci.append((end, min(_AT_WEATHER, _AT_END * length)))
            elif kinds - {"no-flow", "free-drainage"}:
                foci.append((end, _AT_END * length))
        # A probe on a node converges evenly, but nodes that are too close would waste cells.
        stops = [0.0, *interfaces, length]
        for item in (item for item in readings if isinstance(item, Probe) and item.sensor.is_point):
            depth = item.sensor.depth[0]
            if min(abs(depth - stop) for stop in stops) > 0.02 * length and len(stops) < 12:
                stops.append(depth)
        return Grading(stops, foci or [(0.0, length)], _CELLS, _CELLS * length / _LEAST_CELLS)

    @cached_property
    def _end_nodes(self) -> tuple[list[Indices], Floats]:
        """Conditions are the same on every mesh, so they are made for one of two nodes."""
        bottom = self.length + (self.plate[0] if self.plate else 0.0)
        return list(np.array([[0], [1]], np.int32)), np.array([0.0, bottom])

    @cached_property
    def _record_stages(self) -> _core.Stages:
        assert self._records is not None
        return self._records.native(*self._end_nodes)

    def _resolution(
        self, profile: SoilProfile, readings: Sequence[Readings]
    ) -> tuple[Grading, Timing]:
        grading = self._grading(profile, readings)
        if self._records:
            records = {"stages": self._record_stages, "in_records": True}
            return grading, lambda time: records | {"step_tolerance": step_error(time)}
        spans = self._spans()
        early = self._early_times(readings, spans)
        schedule = Schedule((span, soon, _STEPS) for span, soon in zip(spans, early, strict=True))
        return grading, self._planned(schedule)

    def _planned(self, schedule: Schedule, tolerances: Tolerances = FOR_DETAIL) -> Timing:
        nodes, depth = self._end_nodes
        conditions = [
            [c.native(at, depth, self.gravity) for c, at in zip(own, nodes, strict=True)]
            for _, own in self._stages
        ]
        return lambda time: {
            "stages": schedule.stages(conditions, time),
            "step_tolerance": self._trend_tolerance(time),
            "tolerances": tolerances,
        }

    def _grids(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        free: Sequence[str],
        enlargement: float,
    ) -> Grids:
        settings.require_own_mesh(self.kind)
        grading, timing = self._resolution(profile, readings)
        factors = {"outflow": -self.area, "weight": self.area * self.length}
        common = partial(
            FlowDiscretization,
            **self._scaled(readings, factors),
            settings=settings,
            start=self.start,
            reads_jumps=any(item.is_rate for item in readings),
            surface_area=float(self._has_weather or bool(self._records and self._roots)),
            gravity=self.gravity,
            apparatus=[
                _core.Soil("brooks-corey", [0.0, 0.3, ks, _PLATE_AIR_ENTRY, 1.0, 3.0])
                for _, ks in filter(None, [self.plate])
            ],
        )

        def grid_at(space: Density, time: Density) -> FlowDiscretization:
            in_soil = np.array(grading.points(space))
            materials = profile.layer_at((in_soil[:-1] + in_soil[1:]) / 2)
            depth = in_soil
            if self.plate:
                depth = np.append(depth, self.length + self.plate[0])
                materials = np.append(materials, len(profile.soils))
            lines = segments(np.arange(depth.size, dtype=np.int32))
            mesh = _core.SimplexMesh(_core.Geometry.vertical, 0 * depth, depth, lines, materials)
            return common(
                network=mesh.network,
                elements=lambda: lines,
                patches={"top": mesh.patch([0]), "bottom": mesh.patch([depth.size - 1])},
                initial=self._initial.native(mesh.network),
                gauges=[self._line_gauge(item, mesh, in_soil) for item in readings],
                **self._rooted(self._records, self._end_nodes, mesh.network, 1.0),
                **timing(time),
            )

        return grid_at

    def _line_gauge(self, item: Readings, mesh: _core.SimplexMesh, depth: Floats) -> _core.Gauge:
        """A mean over a range is exact, so that it keeps the water of the mesh."""
        if isinstance(item, Inflow):
            end = item.boundary or ENDS[item.quantity == "outflow"]
            return self._gauge(item, mesh, ENDS.index(end), None)
        if item.is_remainder or item.quantity == "ponding-time":
            return self._gauge(item, mesh, 0, None)
        top, bottom, kind = 0.0, self.length, "theta"
        if isinstance(item, Probe):
            (top, bottom), kind = item.sensor.depth, item.quantity
            if top == bottom:
                return self._gauge(item, mesh, 0, None)
        edges = np.unique(np.clip(depth, top, bottom))
        middles = (edges[:-1] + edges[1:]) / 2
        stencil = mesh.average(0 * middles, middles, np.diff(edges) / np.ptp(edges))
        return _core.Gauge(
            _core.GaugeKind.__members__[kind], stencil, self.times(item) - self.start
        )

    def _sampling_points(self, sensor: Sensor) -> tuple[Floats, Floats, Floats]:
        x, depth, weights = sensor.points(revolved=False)
        return 0 * x, np.minimum(depth, self.length * (1 - 1e-12)), weights

    def plan_for_host(self, profile: SoilProfile, settings: Settings) -> FlowDiscretization:
        denser = replace(
            settings, error_control=False, mesh_density=_FOR_HOSTS * settings.mesh_density
        )
        return cast("FlowDiscretization", self.plan(profile, (), denser))
