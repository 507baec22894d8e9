"""The setup of a flow on a given mesh, under conditions that change by stage."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from pyhydro import _core
from pyhydro.common import limits
from pyhydro.common.checks import Floats, Indices, choice
from pyhydro.errors import InputError
from pyhydro.forward.conditions import (
    CLOSED,
    Checked,
    surface_limits,
)
from pyhydro.forward.discretization import Discretization, Grids
from pyhydro.forward.error_control import ErrorControl
from pyhydro.forward.flow import FlowDiscretization
from pyhydro.forward.flow_setup import FlowSetup, Schedule, reading_scales
from pyhydro.forward.initial import Initial
from pyhydro.forward.meshes.elements import ElementMesh
from pyhydro.forward.records import Records, has_series, step_error, top_area
from pyhydro.forward.roots import Roots
from pyhydro.forward.settings import Density, Settings
from pyhydro.forward.setup import Setup
from pyhydro.forward.split import SplitDiscretization
from pyhydro.forward.vegetation import Vegetation
from pyhydro.forward.water_table import with_water_tables
from pyhydro.observations.readings import Inflow, Readings, Well
from pyhydro.observations.sensors import Sensor
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, NONE, TIME, Dimension, Units

_VOLUME_POWER = {"vertical": 1, "planar": 2, "axisymmetric": 3}

# Steps at `standard`, as `Schedule` counts them. The flow is not known, so this is generous.
_STEPS = 25.0
_IN_RECORDS = 0.5


class DomainSetup(FlowSetup):
    kind = "domain"
    _halved: tuple[object, DomainSetup] | None = None
    """The last that `_split` made, since a long series takes as long to copy as to solve."""

    def __init__(
        self,
        mesh: ElementMesh,
        initial: Initial,
        start: float,
        stages: Sequence[tuple[float, Mapping[str, Checked]]],
        roots: Roots | None = None,
        vegetation: Vegetation | None = None,
    ) -> None:
        super().__init__(initial, start, [end for end, _ in stages])
        self.mesh, self.own_elements = mesh, len(mesh.elements)
        self._conditions = [conditions for _, conditions in stages]
        by_patch = [(end, [own.get(name, CLOSED) for name in mesh.patches]) for end, own in stages]
        self._by_patch = by_patch
        self.surface_limits = surface_limits(c for _, own in by_patch for c in own)
        self._take_plants(roots, vegetation)
        self._records = (
            Records(start, by_patch, roots, vegetation=vegetation) if has_series(by_patch) else None
        )

    @property
    def root_room(self) -> float:
        return float(np.ptp(self.mesh.depth))

    @property
    def flow_dimensions(self) -> dict[str, Dimension]:
        power = _VOLUME_POWER[self.mesh.geometry]
        return {
            "volume": Dimension(power),
            "infiltration": LENGTH,
            "rate": Dimension(power, -1),
            "head": LENGTH,
            "theta": NONE,
            "water-table": LENGTH,
        }

    def _sampling_points(self, sensor: Sensor) -> tuple[Floats, Floats, Floats]:
        x, depth, weights = sensor.points(revolved=self.mesh.geometry == "axisymmetric")
        return (
            np.full(x.size, sensor.x[0]) if self.mesh.geometry == "vertical" else x,
            depth,
            weights,
        )

    def _check_flow_readings(self, item: Readings) -> None:
        super()._check_flow_readings(item)
        if isinstance(item, Inflow):
            name = choice(item.boundary, self.mesh.boundaries, ("boundary",), "boundary")
            if not self.mesh.patches[name].areas.any():
                raise InputError("this boundary lies on the axis, and has no area", ("boundary",))
            return
        if isinstance(item, Well):
            self._vertical(item.x)
            return
        try:
            self._gauge(item, self.mesh.native, 0, None)
        except InputError as error:
            raise error.under("at") from None

    def check(self, profile: SoilProfile, readings: Sequence[Readings]) -> None:
        used = np.bincount(self.mesh.materials_for(profile), minlength=len(profile.soils))
        if not used.all():
            raise InputError(
                "no element lies in this soil; put nodes at its top and bottom, or remove it",
                ("soil", int(used.argmin())),
            )
        super().check(profile, readings)

    def theta_range(self, profile: SoilProfile, layer: int) -> tuple[float, float] | None:
        nodes = self.mesh.elements[self.mesh.materials_for(profile) == layer]
        if self._initial.kind != "theta" or not nodes.size:
            return None
        values = np.broadcast_to(self._initial.at(self.mesh.depth), self.mesh.depth.shape)[nodes]
        return float(values.min()), float(values.max())

    def refinement(self, settings: Settings, factor: float) -> Settings:
        if factor < 1:
            return replace(settings, step_density=settings.step_density * factor)
        return settings.refined(2.0 ** math.ceil(math.log2(factor)))

    def plan(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        free: Sequence[str] = (),
        enlargement: float = 1.0,
    ) -> Discretization:
        settings.require_own_mesh("domain")
        splits = math.log2(settings.mesh_density)
        if splits < 0 or not splits.is_integer():
            raise InputError(
                "a domain's mesh is refined by halving, so use 1, 2, 4 and so on",
                ("solver", "mesh_density"),
            )
        if splits:
            coarser = replace(settings, mesh_density=settings.mesh_density / 2)
            finer = self._split(profile).plan(profile, readings, coarser)
            return SplitDiscretization(finer, len(self.mesh.elements), self._children)

        grid = super().plan(profile, readings, settings, free, enlargement)
        if not isinstance(grid, ErrorControl):
            return grid
        if self.mesh.depth.size > limits.NODES_TO_HALVE or not readings:
            return replace(grid, refines_mesh=False)

        def halved(space: Density, time: Density) -> Discretization:
            finer = self._split(profile, by_depth=True)._grids(
                profile, readings, settings, free, enlargement
            )
            return SplitDiscretization(finer(space, time), len(self.mesh.elements), self._children)

        return replace(grid, refines_mesh=False, halved=halved)

    @property
    def _children(self) -> int:
        return 2 if self.mesh.geometry == "vertical" else 4

    def _coarsest(self, has_probes: bool) -> tuple[float, float]:
        return 1.0, _IN_RECORDS if self._records else 0.25 if has_probes else 0.12

    def _grids(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        free: Sequence[str],
        enlargement: float,
    ) -> Grids:
        return with_water_tables(
            readings, self._vertical, partial(self._flow_grids, profile, settings=settings)
        )

    def plan_for_host(self, profile: SoilProfile, settings: Settings) -> FlowDiscretization:
        if settings.mesh_density != 1:
            raise InputError(
                "a stepper runs on the domain's own mesh; refine that", ("mesh_density",)
            )
        return cast(
            "FlowDiscretization", self.plan(profile, (), replace(settings, error_control=False))
        )

    def halved_for_host(
        self, profile: SoilProfile, settings: Settings
    ) -> tuple[Setup, SoilProfile, Settings]:
        return self._split(profile, by_depth=True), profile, settings

    def _vertical(self, x: float) -> tuple[float, Floats]:
        """Where the vertical at `x` crosses the edges of the mesh."""
        ends = (
            self.mesh.elements[:, [0, 1]]
            if self.mesh.geometry == "vertical"
            else self.mesh.elements[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        )
        (x0, x1), (z0, z1) = self.mesh.x[ends].T, self.mesh.depth[ends].T
        cut = (x0 - x) * (x1 - x) < 0
        crossings = z0[cut] + (x - x0[cut]) / (x1 - x0)[cut] * (z1 - z0)[cut]
        depths = np.union1d(crossings.round(9), self.mesh.depth[self.mesh.x == x])
        if depths.size < 2:
            raise InputError("this position lies outside the mesh", ("at", "x"))
        return x, depths

    def _flow_grids(
        self, profile: SoilProfile, readings: Sequence[Readings], settings: Settings
    ) -> Grids:
        mesh, patches = self.mesh.native_for(profile)
        names = list(patches)
        area = self._records.surface_area(patches) if self._records else top_area(patches)
        sources = [getattr(item, "boundary", None) for item in readings]
        grid = partial(
            FlowDiscretization,
            network=mesh.network,
            elements=lambda: self.mesh.elements,
            patches=patches,
            initial=self._initial.native(mesh.network),
            gauges=[
                self._gauge(item, mesh, names.index(name) if name else 0, None)
                for item, name in zip(readings, sources, strict=True)
            ],
            scales=reading_scales(
                readings, [patches[name].areas.sum() if name else 1.0 for name in sources]
            ),
            settings=settings,
            start=self.start,
            reads_jumps=any(item.is_rate for item in readings),
            **self._rooted(self._records, (self._nodes, self.mesh.depth), mesh.network, area),
            in_records=self._records is not None,
            surface_area=area * self._has_weather,
        )
        if self._records:
            return lambda _, time: grid(stages=self._record_stages, step_tolerance=step_error(time))
        spans, depth = self._spans(), self.mesh.depth
        conditions = [
            [condition.native(at, depth) for condition, at in zip(own, self._nodes, strict=True)]
            for _, own in self._by_patch
        ]
        early = self._early_times(readings, spans)
        schedule = Schedule((span, soon, _STEPS) for span, soon in zip(spans, early, strict=True))
        return lambda _, time: grid(
            stages=schedule.stages(conditions, time),
            step_tolerance=self._trend_tolerance(time),
        )

    @cached_property
    def _nodes(self) -> list[Indices]:
        """Of each patch's faces."""
        return [self.mesh.native.network.nodes_of(patch) for patch in self.mesh.patches.values()]

    @cached_property
    def _record_stages(self) -> _core.Stages:
        assert self._records is not None
        return self._records.native(self._nodes, self.mesh.depth)

    def _split(self, profile: SoilProfile, by_depth: bool = False) -> DomainSetup:
        """The same problem with every edge of the mesh halved."""
        materials = self.mesh.materials_for(profile)
        kind = (by_depth, materials.tobytes())
        if self._halved is None or self._halved[0] != kind:
            self._halved = kind, self._with_mesh(*self.mesh.split(materials, by_depth))
        return self._halved[1]

    def with_initial_shifted(self, profile: SoilProfile) -> tuple[Setup, float] | None:
        self._halved = None
        return super().with_initial_shifted(profile)

    def _with_mesh(self, mesh: ElementMesh, parents: Any) -> DomainSetup:
        def carried(values: Floats) -> Floats:
            return values if values.size == 1 else values[parents].mean(axis=1)

        def condition(own: Checked) -> Checked:
            # The values of a series are by time, and those of deep drainage are its parameters.
            if own.values is None or own.time is not None or own.kind == "deep_drainage":
                return own
            return own._replace(values=carried(own.values))

        initial = self._initial
        values = carried(initial.values) if initial.depths is None else initial.values
        stages = [
            (end, {name: condition(own) for name, own in conditions.items()})
            for end, conditions in zip(self.ends, self._conditions, strict=True)
        ]
        return DomainSetup(
            mesh, replace(initial, values=values), self.start, stages, self._roots, self.vegetation
        )

    def _table(self, units: Units) -> dict[str, Any]:
        return {
            "geometry": self.mesh.geometry,
            "mesh": self.mesh.to_dict(units),
            "initial": self._initial.to_dict(units),
            "start": units.express(self.start, TIME),
            "stages": [
                {
                    "until": units.express(end, TIME),
                    "boundaries": {name: own.to_dict(units) for name, own in conditions.items()},
                }
                for end, conditions in zip(self.ends, self._conditions, strict=True)
            ],
        } | self._plants_table(units)
