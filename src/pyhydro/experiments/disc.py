"""The tension disc and the ring infiltrometer: round sources on a soil without bounds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pyhydro._checks import Floats, extent, number
from pyhydro.errors import FitWarning, InputError
from pyhydro.experiments.infiltrometer import Infiltrometer, Needs, SourceMesh, Stages
from pyhydro.experiments.initial import Values
from pyhydro.experiments.mapped_mesh import mapped_mesh
from pyhydro.experiments.observations import Observation
from pyhydro.experiments.ring_mesh import ring_mesh
from pyhydro.experiments.sensors import Sensor
from pyhydro.experiments.settings import Settings
from pyhydro.soils.ground import Ground
from pyhydro.units import LENGTH, NONE, Dimension, Units

# A tension disc is seldom outside these, in cm.
_MOST_PONDING, _MOST_TENSION, _RADII = 5.0, 60.0, (0.5, 40.0)
_MOST_SAND = 5


class RoundSource(Infiltrometer):
    radius: float
    outer_radius: float | None = None
    insertion = 0.0
    _step_tolerance = 0.0

    def _set_radius(self, radius: float) -> None:
        self.radius = self._width = extent(radius, ("radius",))
        self._area = math.pi * self.radius**2

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: radius {self.radius:g} cm, {len(self._ends)} stages>"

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

    def _sampling_points(self, sensor: Sensor) -> tuple[Floats, Floats, Floats]:
        return sensor.points(revolved=True)

    def _check_sensor(self, sensor: Sensor) -> None:
        if min(sensor.x[0], sensor.depth[0]) < 0 or max(sensor.farthest) > 1e4 * self.radius:
            raise InputError(
                "the probe lies outside the soil: r and depth must be from 0 to 10,000 radii, "
                "with depth positive downward",
                ("at",),
            )

    def _fits_mapping(self, ground: Ground, settings: Settings, free: Sequence[str]) -> bool:
        plain = not self.insertion and self.outer_radius is None
        possible = plain and len(ground.soils) == 1 and "anisotropy" not in free
        if settings.mesh == "mapped" and not possible:
            raise InputError(
                "the mapped mesh cannot follow walls, layers or a varying anisotropy; use "
                "'triangles'",
                ("solver", "mesh"),
            )
        return possible and settings.mesh != "triangles"

    def _mesh(self, needs: Needs, settings: Settings, free: Sequence[str]) -> SourceMesh:
        if self._fits_mapping(needs.ground, settings, free):
            return mapped_mesh(self.radius, needs)
        radii = [self.radius] if self.outer_radius is None else [self.radius, self.outer_radius]
        return ring_mesh(radii, self.insertion, needs)

    def _to_dict(self, units: Units) -> dict[str, Any]:
        first = {"kind": self.kind, "radius": units.express(self.radius, LENGTH)}
        return first | super()._to_dict(units)


class Disc(RoundSource):
    """A tension disc of `radius`, in cm and seconds.

    Each stage is a pair: the time at which it ends, and the supply head, or "off" while the disc is
    lifted. The initial state is `initial_theta` or `initial_head`: one number, or a list with a
    value for each entry of `initial_depth`. `initial_sd` is its error, which intervals allow for.
    Under `contact_sand` of some thickness, the soil feels a head that much higher.

    >>> Disc(radius=12.5, initial_theta=0.149, stages=[(840, -11.5), (1080, "off"), (2250, -9)])
    <Disc: radius 12.5 cm, 3 stages>
    """

    kind = "disc"

    def __init__(
        self,
        *,
        radius: float,
        stages: Stages,
        contact_sand: float = 0.0,
        initial_theta: Values | None = None,
        initial_head: Values | None = None,
        initial_depth: Values | None = None,
        initial_sd: float | None = None,
        start: float = 0.0,
    ) -> None:
        self._set_radius(radius)
        self.contact_sand = number(contact_sand, ("contact_sand",))
        if not 0 <= self.contact_sand <= _MOST_SAND:
            raise InputError(f"is a thickness, from 0 to {_MOST_SAND} cm", ("contact_sand",))
        super().__init__(stages, initial_theta, initial_head, initial_depth, initial_sd, start)
        self._heads = [None if head is None else head + self.contact_sand for head in self._heads]

    def _to_dict(self, units: Units) -> dict[str, Any]:
        sand = (
            {"contact_sand": units.express(self.contact_sand, LENGTH)} if self.contact_sand else {}
        )
        return super()._to_dict(units) | sand

    def _doubts(self, observations: Sequence[Observation]) -> Iterator[FitWarning]:
        if max(self._supply_heads, default=0) > _MOST_PONDING:
            yield FitWarning(
                "unusual-heads",
                'A supply head is well above zero. A tension is negative; a lifted disc is "off".',
            )
        if (tension := -min(self._supply_heads, default=0)) > _MOST_TENSION:
            yield FitWarning(
                "unusual-heads",
                f"A tension of {tension:g} cm would draw air through most membranes. Check that "
                "the heads are not in mm.",
            )
        if not _RADII[0] <= self.radius <= _RADII[1]:
            yield FitWarning(
                "unusual-values",
                f"Few discs have a radius of {self.radius:g} cm. Check that it is not in m or mm.",
            )
        yield from super()._doubts(observations)


class Ring(RoundSource):
    """A ring of `radius`, inside one of `outer_radius` if that is given, in cm and seconds.

    The walls reach down to the depth `insertion`. Both rings are held at the same head, and
    readings are those of the inner one. The rest is as for `Disc`.
    """

    kind = "ring"

    def __init__(
        self,
        *,
        radius: float,
        stages: Stages,
        insertion: float = 0.0,
        outer_radius: float | None = None,
        initial_theta: Values | None = None,
        initial_head: Values | None = None,
        initial_depth: Values | None = None,
        initial_sd: float | None = None,
        start: float = 0.0,
    ) -> None:
        self._set_radius(radius)
        if number(insertion, ("insertion",)) < 0:
            raise InputError("is a depth below the surface, and cannot be negative", ("insertion",))
        self.insertion = extent(insertion, ("insertion",)) if insertion else 0.0
        if outer_radius is not None:
            self.outer_radius = extent(outer_radius, ("outer_radius",))
            if self.outer_radius < 1.01 * self.radius:
                raise InputError(
                    "the outer ring must lie outside the inner one; give a radius larger than "
                    "`radius`, or none for a single ring",
                    ("outer_radius",),
                )
        super().__init__(stages, initial_theta, initial_head, initial_depth, initial_sd, start)

    def _to_dict(self, units: Units) -> dict[str, Any]:
        sizes = {"insertion": self.insertion, "outer_radius": self.outer_radius}
        given = {
            key: units.express(size, LENGTH) for key, size in sizes.items() if size is not None
        }
        return super()._to_dict(units) | given
