"""What discs, rings and boreholes share: a round source on a soil without bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pyhydro import _core
from pyhydro.common.checks import Floats
from pyhydro.errors import InputError, Key
from pyhydro.experiments.base import initial_by_depth
from pyhydro.experiments.infiltrometer import Infiltrometer, SupplySetup, supply_entry
from pyhydro.forward.conditions import (
    INITIAL_HEAD,
    NO_FLOW,
    ONE_NODE,
    Checked,
    fixed_condition,
)
from pyhydro.forward.discretization import Grids
from pyhydro.forward.flow import (
    FOR_DETAIL,
    FOR_DIFFUSE_INFLOW,
    FOR_INFLOW,
    BoundaryMonitor,
    FlowDiscretization,
)
from pyhydro.forward.initial import Initial
from pyhydro.forward.meshes.mapped import mapped_meshes
from pyhydro.forward.meshes.ring import ring_meshes
from pyhydro.forward.meshes.sources import MeshRequirements, SourceMeshes
from pyhydro.forward.meshes.triangles import triangle_mesh
from pyhydro.forward.settings import Density, Settings
from pyhydro.forward.setup import Picture
from pyhydro.observations.readings import Inflow, Probe, Readings
from pyhydro.observations.sensors import Sensor
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, NONE, TIME, VOLUME, Dimension, Units

# The mapped mesh that gives volumes is too coarse to draw at less than this density.
_DRAWN_DENSITY = 2.5
# The sharpness up to which a front is diffuse.
_DIFFUSE = 0.1
# A rise next to the far boundary, as a fraction of the rise at the source, that calls for more
# room.
_NOTICEABLE = 0.01


def bare_surface(value: Any, key: Key) -> Any:
    if not isinstance(value, Mapping | None):
        raise InputError('expected the weather, such as {"evaporation": 5e-6}', key)
    return fixed_condition(value, key)


class RoundSourceSetup(SupplySetup):
    insertion = 0.0
    """The depth of any walls."""
    outer_radius: float | None = None
    _step_tolerance = 0.0
    _surface: Checked | None = None
    """The weather on the bare soil beside the source."""
    _HOST_ENLARGEMENT = 3.0
    """A host may supply more than the stages say, so its mesh has this many times the room."""

    def __init__(
        self,
        experiment: Infiltrometer,
        radius: float,
        surface: Any,
        head_shift: float = 0.0,
        initial: Initial | None = None,
    ) -> None:
        if surface is not None:
            self._surface = ONE_NODE.condition({"evaporation": 0.0, **surface}, False, ("surface",))
            if self._surface.time is not None or self._surface.transpires:
                raise InputError("give one rate of rain and one of evaporation", ("surface",))
        self.radius = self.source_radius = self._width = radius
        self.source_area = math.pi * radius**2
        stages = experiment.stages
        ends = [end for end, _ in stages]
        super().__init__(initial or initial_by_depth(experiment), experiment.start, ends)
        self._take_supplies(stages, head_shift)

    @property
    def flow_dimensions(self) -> dict[str, Dimension]:
        return {
            "volume": VOLUME,
            "infiltration": LENGTH,
            "rate": Dimension(3, -1),
            "final-theta": NONE,
            "head": LENGTH,
            "theta": NONE,
        }

    def _sampling_points(self, sensor: Sensor) -> tuple[Floats, Floats, Floats]:
        return sensor.points(revolved=True)

    def _check_flow_readings(self, item: Readings) -> None:
        super()._check_flow_readings(item)
        if isinstance(item, Probe):
            self._check_sensor(item.sensor)
        if isinstance(item, Inflow) and item.boundary is not None:
            raise InputError(f"a {self.kind} has one source; remove this key", ("boundary",))
        self._check_inflow(item)

    def _check_sensor(self, sensor: Sensor) -> None:
        if min(sensor.x[0], sensor.depth[0]) < 0 or max(sensor.farthest) > 1e4 * self.radius:
            raise InputError(
                "the probe lies outside the soil: r and depth must be from 0 to 10,000 radii, "
                "with depth positive downward",
                ("at",),
            )

    def _fits_mapping(self, profile: SoilProfile, settings: Settings, free: Sequence[str]) -> bool:
        plain = not self.insertion and self.outer_radius is None and not self._surface
        possible = plain and len(profile.soils) == 1 and "anisotropy" not in free
        if settings.mesh == "mapped" and not possible:
            raise InputError(
                "the mapped mesh cannot follow walls, layers, weather or a varying anisotropy; use "
                "'triangles'",
                ("solver", "mesh"),
            )
        return possible and settings.mesh != "triangles"

    def _meshes(
        self, requirements: MeshRequirements, settings: Settings, free: Sequence[str]
    ) -> SourceMeshes:
        if self._fits_mapping(requirements.profile, settings, free):
            return mapped_meshes(self.radius, requirements)
        radii = [self.radius] if self.outer_radius is None else [self.radius, self.outer_radius]
        if settings.mesh == "triangles":
            return partial(triangle_mesh, radii, self.insertion, requirements)
        return ring_meshes(radii, self.insertion, requirements)

    def _grids(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        free: Sequence[str],
        enlargement: float,
    ) -> Grids:
        fronts, early, sharpness, schedule = self._stepping(profile, readings)
        probes = [item.sensor.farthest for item in readings if isinstance(item, Probe)]
        mesh_at = self._meshes(
            MeshRequirements(profile, fronts, early, probes, enlargement, bool(self._surface)),
            settings,
            free,
        )
        supplies = [
            NO_FLOW if head is None else _core.Condition(_core.ConditionKind.head, [head])
            for head in self._heads
        ]
        for stage, (_, supply) in enumerate(self._supplies):
            supplies[stage] = self._varying(stage, supply, self.start) or supplies[stage]
        supplied = [(h, s) for h, s in zip(self._heads, sharpness, strict=True) if h is not None]
        is_diffuse = all(head < 0 and sharp <= _DIFFUSE for head, sharp in supplied)
        for_inflow = FOR_DIFFUSE_INFLOW if is_diffuse else FOR_INFLOW
        tolerances = FOR_DETAIL if probes or self._surface else for_inflow
        checks = [0.0, *(end - self.start for end in self.ends)]
        allowed_rise = max(_NOTICEABLE * fronts.largest_rise, 1e-9)
        common = partial(
            FlowDiscretization,
            **self._scaled(readings, {"infiltration": 1 / self.source_area}),
            settings=settings,
            start=self.start,
            reads_jumps=any(item.is_rate for item in readings),
            tolerances=tolerances.for_rise(fronts.rise_at_surface),
        )

        def grid_at(space: Density, time: Density) -> FlowDiscretization:
            mesh = mesh_at(space)
            network, sources = mesh.native.network, len(mesh.sources)
            bare, others = {}, [INITIAL_HEAD]
            if self._surface and mesh.bare:
                bare = {"surface": mesh.bare}
                others.append(self._surface.native(network.nodes_of(mesh.bare), network.depth))
            own = self._with_true_area(supplies, mesh.sources[0]) if self._rain else supplies
            return common(
                network=network,
                elements=mesh.elements,
                patches=dict(zip(("top", "outer"), mesh.sources, strict=False))
                | {"bottom": mesh.far_field}
                | bare,
                initial=self._initial.native(network),
                stages=schedule.stages([[supply] * sources + others for supply in own], time),
                gauges=[self._gauge(item, mesh.native, 0, mesh.sources[0]) for item in readings],
                monitor=BoundaryMonitor.of(mesh.margin(), checks, allowed_rise)
                if mesh.margin
                and (max(space.level, space.columns) > 1 or not settings.error_control)
                else None,
                step_tolerance=self._trend_tolerance(time),
                built_in_anisotropy=mesh.built_in_anisotropy,
                wall=mesh.wall,
            )

        return grid_at

    def _with_true_area(
        self, supplies: Sequence[_core.Condition], source: _core.Patch
    ) -> list[_core.Condition]:
        """Without a wall, a grid's source is a little smaller, but it gets all the rain."""
        assert self._rain is not None
        factor, kind = self._rain.area / source.areas.sum(), _core.ConditionKind.rain
        pairs = zip(self._rain.rates, supplies, strict=True)
        return [_core.Condition(kind, [factor * rate]) if rate else own for rate, own in pairs]

    def measured_heads(self, profile: SoilProfile, settings: Settings) -> Sequence[float]:
        return self.supply_heads

    def plan_for_host(self, profile: SoilProfile, settings: Settings) -> FlowDiscretization:
        """A host gets nodes on both sides of a wall, and at the edge of a source."""
        is_mapped = self._fits_mapping(profile, settings, ())
        settings = settings if is_mapped else replace(settings, mesh="triangles")
        return self._plan_for_probes(profile, settings, self._HOST_ENLARGEMENT)

    def _coarsest(self, has_probes: bool) -> tuple[float, float]:
        is_ponded = max(self.supply_heads, default=-1) >= 0
        return 0.25 if self.insertion or has_probes else 0.19, 0.4 if is_ponded else 0.25

    def mesh_choices(self, profile: SoilProfile, free: Sequence[str]) -> list[str]:
        return ["mapped"] * self._fits_mapping(profile, Settings(), free) + ["triangles"]

    def picture(self, profile: SoilProfile, settings: Settings, free: Sequence[str]) -> Picture:
        return Picture(
            self.radius,
            density=_DRAWN_DENSITY if self._fits_mapping(profile, settings, free) else 1.0,
        )

    def _table(self, units: Units) -> dict[str, Any]:
        return {
            "radius": units.express(self.radius, LENGTH),
            "initial": self._initial.to_dict(units),
            "start": units.express(self.start, TIME),
            "stages": [
                {"until": units.express(end, TIME)} | supply_entry(supply, units)
                for end, supply in self._supplies
            ],
        } | ({"surface": self._surface.to_dict(units)} if self._surface else {})
