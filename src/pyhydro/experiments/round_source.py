"""What discs and rings share: a round source on a soil without bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError, Key
from pyhydro.experiments.infiltrometer import Infiltrometer, InfiltrometerSetup
from pyhydro.forward.conditions import ONE_NODE, fixed_condition
from pyhydro.forward.flow import FlowDiscretization
from pyhydro.forward.meshes.mapped import mapped_meshes
from pyhydro.forward.meshes.ring import ring_meshes
from pyhydro.forward.meshes.sources import MeshRequirements, SourceMeshes
from pyhydro.forward.meshes.triangles import triangle_mesh
from pyhydro.forward.settings import Settings
from pyhydro.forward.setup import Picture
from pyhydro.observations.sensors import Sensor
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, NONE, VOLUME, Dimension, Units

# The mapped mesh that gives volumes is too coarse to draw at less than this density.
_DRAWN_DENSITY = 2.5


def bare_surface(value: Any, key: Key) -> Any:
    if not isinstance(value, Mapping | None):
        raise InputError('expected the weather, such as {"evaporation": 5e-6}', key)
    return fixed_condition(value, key)


class RoundSourceSetup(InfiltrometerSetup):
    outer_radius: float | None = None
    _step_tolerance = 0.0

    def __init__(
        self, experiment: Infiltrometer, radius: float, surface: Any, head_shift: float = 0.0
    ) -> None:
        if surface is not None:
            self._surface = ONE_NODE.condition({"evaporation": 0.0, **surface}, False, ("surface",))
            if self._surface.time is not None or self._surface.transpires:
                raise InputError("give one rate of rain and one of evaporation", ("surface",))
        self.radius = self.source_radius = self._width = radius
        self.source_area = math.pi * radius**2
        super().__init__(experiment, head_shift)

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

    def plan_for_host(self, profile: SoilProfile, settings: Settings) -> FlowDiscretization:
        """A host gets nodes on both sides of a wall, and at the edge of a source."""
        is_mapped = self._fits_mapping(profile, settings, ())
        return super().plan_for_host(
            profile, settings if is_mapped else replace(settings, mesh="triangles")
        )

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
        return {"radius": units.express(self.radius, LENGTH)} | super()._table(units)
