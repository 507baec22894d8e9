"""The borehole permeameter: Guelph, Aardvark and Amoozemeter, and the inverse auger hole."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pyhydro.classical.runs import HoleConditions
from pyhydro.common.checks import extent, number, under
from pyhydro.common.descriptions import Check, at_key, or_none
from pyhydro.common.log import tolerating
from pyhydro.errors import FitWarning, InputError, SolverError
from pyhydro.experiments.base import MeshReader, initial_by_depth
from pyhydro.experiments.infiltrometer import Infiltrometer, Stages, depth_or_zero, supply_stages
from pyhydro.experiments.round_source import RoundSourceSetup
from pyhydro.forward.flow import FlowDiscretization
from pyhydro.forward.head_course import is_course
from pyhydro.forward.initial import Initial, Values
from pyhydro.forward.keys import Keys, read_keys
from pyhydro.forward.meshes.hole import Hole, hole_meshes
from pyhydro.forward.meshes.sources import MeshRequirements, SourceMeshes
from pyhydro.forward.reservoir import Reservoir, is_pour
from pyhydro.forward.settings import Settings
from pyhydro.forward.setup import Picture, Setup
from pyhydro.observations.readings import Readings, TimeSeries
from pyhydro.observations.sensors import Sensor
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, Dimension, Units

_log = logging.getLogger(__name__)

# In cm: the soil is at rest above a water table, and below it to beyond any mesh.
_DEEP = 1e9
# A level that is read or simulated may pass the rim by this fraction of the depth.
_SLACK = 0.02


class Borehole(Infiltrometer):
    """A hole in a soil without bounds, in which water is held at a level, or falls.

    Water enters through the floor, and through the wall below the level. The wall above the level
    is a seepage face. `Volume` and `Rate` are those of the water that enters the soil, and `Level`
    is the depth of water in the hole. Nothing spills over the rim: where pours add up to more than
    the hole holds, a simulation or a fit warns.

    Parameters
    ----------
    radius : float
        The radius of the hole, in cm.
    depth : float
        The depth of its floor below the surface, in cm.
    stages : list of (float, float or "off" or dict)
        For each stage, the time in s at which it ends, and the depth of water in the hole, in cm.
        It is "off" while the hole is empty and closed. ``{"pour": d}`` adds a depth of water in
        cm, whose level then falls by itself, and ``{"fill": d}`` makes the depth that much.
        ``{"time": t, "head": h}`` is a level that is linear between these times.
    casing : float, default 0
        The depth below the surface to which the wall is closed, in cm. If that is `depth`, water
        enters through the floor alone.
    initial_theta : float or array_like, optional
        The water content before the run, as a volume fraction. Give this, `initial_head` or
        `initial_water_table`.
    initial_head : float, array_like or str, optional
        The pressure head before the run, in cm.
        Or an uncertain state: "dry", "moist", "wet" or "unknown".
    initial_water_table : float, optional
        The depth of a water table, in cm, with which the soil is at rest.
    initial_depth : array_like, optional
        With a list of initial values, the depth of each, in cm. The state is linear between
        these depths, and constant beyond them.
    initial_sd : float, optional
        The standard deviation of the initial state, in its unit, which intervals allow for. By
        default the state is taken as exact.
    start : float, default 0
        The time at which the first stage begins, in s.
    initial_branch : {"drying", "wetting"}, optional
        The main curve on which a soil with hysteresis starts; by default that of drying.

    Raises
    ------
    InputError
        If a value is not possible, or the water would stand above the rim.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Borehole(radius=3, depth=40, initial_theta=0.2, stages=[(1800, 5), (3600, 10)])
    <Borehole: radius 3 cm, 40 cm deep, 2 stages>
    """

    kind = "borehole"
    radius: float
    depth: float
    casing: float
    initial_water_table: float | None

    _checks: ClassVar[Mapping[str, Check]] = {
        **Infiltrometer._checks,
        "radius": extent,
        "depth": extent,
        "casing": depth_or_zero,
        "initial_water_table": or_none(at_key(number, "initial", "water_table")),
        "stages": partial(supply_stages, may_vary=True),
    }
    _required: ClassVar[Keys] = {"radius": LENGTH, "depth": LENGTH}
    _optional: ClassVar[Keys] = {"casing": LENGTH}

    def __init__(
        self,
        *,
        radius: float,
        depth: float,
        stages: Stages,
        casing: float = 0.0,
        initial_theta: Values | None = None,
        initial_head: Values | str | None = None,
        initial_water_table: float | None = None,
        initial_depth: Values | None = None,
        initial_sd: float | None = None,
        start: float = 0.0,
        initial_branch: str | None = None,
    ) -> None:
        self._describe(
            radius=radius,
            depth=depth,
            stages=stages,
            casing=casing,
            initial_theta=initial_theta,
            initial_head=initial_head,
            initial_water_table=initial_water_table,
            initial_depth=initial_depth,
            initial_sd=initial_sd,
            initial_branch=initial_branch,
            start=start,
        )

    @classmethod
    def _arguments(
        cls, table: dict[str, Any], units: Units, read_mesh: MeshReader | None
    ) -> dict[str, Any]:
        if not (isinstance(initial := table.get("initial"), dict) and "water_table" in initial):
            return super()._arguments(table, units, read_mesh)
        with under("initial"):
            keys = read_keys(
                initial, units, {"water_table": LENGTH}, {"sd": LENGTH, "branch": None}
            )
        others = super()._arguments(table | {"initial": {}}, units, read_mesh)
        return others | {f"initial_{name}": value for name, value in keys.items()}

    def __repr__(self) -> str:
        sizes = f"radius {self.radius:g} cm, {self.depth:g} cm deep"
        return f"<Borehole: {sizes}, {len(self.stages)} stages>"

    def _setup(self) -> Setup:
        return _BoreholeSetup(self)


def _initial_of(borehole: Borehole) -> Initial:
    if (table := borehole.initial_water_table) is None:
        return initial_by_depth(borehole)
    others = borehole.initial_theta, borehole.initial_head, borehole.initial_depth
    if table < 0 or any(own is not None for own in others):
        reason = "is a depth below the surface, and gives the whole initial state; give it alone"
        raise InputError(reason, ("initial", "water_table"))
    return Initial.of(None, [-table, _DEEP - table], [0.0, _DEEP], borehole.initial_sd).on(
        borehole.initial_branch
    )


class _BoreholeSetup(RoundSourceSetup):
    def __init__(self, borehole: Borehole) -> None:
        radius, depth, stages = borehole.radius, borehole.depth, borehole.stages
        if borehole.casing > depth:
            raise InputError("a casing cannot reach below the floor of the hole", ("casing",))
        self._take_reservoir(Reservoir.of(stages, borehole.start, math.pi * radius**2))
        held, passed = list[float](), list[float]()
        for index, (_, supply) in enumerate(stages):
            if isinstance(supply, float):
                held += (own := [supply])
            elif is_pour(supply):
                passed += (own := [0.0, self._reservoir.pours[index].depth])  # type: ignore[union-attr]
            else:
                passed += (own := list(supply["head"]) if is_course(supply) else [])
            if own and not 0 <= min(own) <= max(own) <= depth:
                raise InputError(
                    f"the water in the hole must be from 0 to {depth:g} cm deep, or it would stand "
                    "above the rim; correct this, or the depth",
                    ("stages", index, next(iter(supply)) if is_pour(supply) else "head"),
                )
        self._hole = Hole(
            radius, depth, borehole.casing, held, passed and (min(passed), max(passed))
        )
        self._water_table = borehole.initial_water_table
        self._source_depths = depth - self._hole.wetted_height, depth
        super().__init__(borehole, radius, None, initial=_initial_of(borehole))
        self.source_area += 2 * math.pi * radius * self._hole.wetted_height

    @property
    def flow_dimensions(self) -> dict[str, Dimension]:
        kept = {
            name: own for name, own in super().flow_dimensions.items() if name != "infiltration"
        }
        return kept | {"level": LENGTH}

    def _check_sensor(self, sensor: Sensor) -> None:
        super()._check_sensor(sensor)
        x, depth, _ = self._sampling_points(sensor)
        if np.any((x < self.radius) & (depth < self._hole.depth)):
            raise InputError("the probe lies in the hole; move it into the soil", ("at",))

    def _check_inflow(self, item: Readings) -> None:
        """Below a water table, water may come into the hole."""
        if self._initial.kind == "theta" or self._initial.between(0, self._hole.depth).max() <= 0:
            super()._check_inflow(item)

    def input_warnings(self, readings: Sequence[Readings]) -> Iterator[FitWarning]:
        yield from super().input_warnings(readings)
        run = self.infiltration_run(readings, None) if self._reservoir else None
        if run and run.levels is not None and not run.record.offsets.size:
            yield from self._overflow(run.levels[np.append(True, run.record.errors.trusted)].max())

    def soil_warnings(self, profile: SoilProfile) -> Iterator[FitWarning]:
        """What is left of one pour when the next is added depends on the soil."""
        if not (reservoir := self._reservoir) or profile.multipliers is not None:
            return
        # Of two readings at the moment of a pour, the second comes after it.
        added = [k for k, own in enumerate(reservoir.pours) if own and own.adds]
        times = np.repeat([self.ends[stage - 1] for stage in added], 2)
        if added and reservoir.poured(times - self.start).max() > self._hole.depth:
            grid = self.plan(profile, [TimeSeries.planned("level", times)], Settings("draft"))
            with tolerating(_log, "it is not known whether the hole overflows", SolverError):
                yield from self._overflow(grid.run(profile, precise=False).values.max())

    def _overflow(self, level: float) -> Iterator[FitWarning]:
        if level > (1 + _SLACK) * self._hole.depth:
            yield FitWarning(
                "unusual-heads",
                f"The pours raise the water to {level:.3g} cm, above the rim of a hole that is "
                f"{self._hole.depth:g} cm deep, and none is taken to spill. Check the pours: "
                '"pour" adds a depth, and "fill" sets it.',
            )

    def _fits_mapping(self, profile: SoilProfile, settings: Settings, free: Sequence[str]) -> bool:
        return False

    def _meshes(
        self, requirements: MeshRequirements, settings: Settings, free: Sequence[str]
    ) -> SourceMeshes:
        settings.require_own_mesh(self.kind)
        is_saturated = self._initial.kind == "head" and self._initial.values.max() >= 0
        return hole_meshes(self._hole, requirements, bool(is_saturated))

    def plan_for_host(self, profile: SoilProfile, settings: Settings) -> FlowDiscretization:
        return self._plan_for_probes(profile, settings, self._HOST_ENLARGEMENT)

    def _coarsest(self, has_probes: bool) -> tuple[float, float]:
        return 0.25, 0.4

    def mesh_choices(self, profile: SoilProfile, free: Sequence[str]) -> list[str]:
        return []

    def picture(self, profile: SoilProfile, settings: Settings, free: Sequence[str]) -> Picture:
        return Picture(self.radius, density=1.5, hole=self._source_depths)

    def _conditions(
        self, readings: Sequence[Readings], profile: SoilProfile | None
    ) -> HoleConditions:
        is_in_groundwater = self._water_table is not None and self._water_table < self._hole.depth
        return HoleConditions(self._hole.depth - self._hole.casing, is_in_groundwater)

    def _table(self, units: Units) -> dict[str, Any]:
        sizes = {"radius": self.radius, "depth": self._hole.depth, "casing": self._hole.casing}
        table = {name: units.express(size, LENGTH) for name, size in sizes.items()}
        table |= super()._table(units)
        if self._water_table is not None:
            table["initial"] = {"water_table": units.express(self._water_table, LENGTH)}
            table["initial"] |= self._initial.further_keys(units)
        return table
