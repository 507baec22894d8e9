"""Saturated and unsaturated flow to parallel drains."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, cast

import numpy as np

from pyhydro.common.checks import Floats, choice, extent, number, under
from pyhydro.common.descriptions import Check, at_key, or_none
from pyhydro.errors import InputError, Key
from pyhydro.experiments.base import INITIAL_CHECKS, Experiment, MeshReader
from pyhydro.forward.conditions import (
    CLOSED,
    DIMENSIONS,
    ONE_NODE,
    WEATHER,
    Checked,
    fixed_condition,
    surface_limits,
)
from pyhydro.forward.discretization import Discretization, Grids
from pyhydro.forward.flow import FOR_DISCHARGE, FlowDiscretization
from pyhydro.forward.flow_setup import FlowSetup, Schedule
from pyhydro.forward.initial import Initial
from pyhydro.forward.keys import read_keys, read_tables
from pyhydro.forward.meshes.drain import Section, drain_mesh
from pyhydro.forward.records import Records, step_error
from pyhydro.forward.roots import Roots, checked_roots, read_roots
from pyhydro.forward.settings import Density, Settings
from pyhydro.forward.setup import Picture, Setup
from pyhydro.forward.vegetation import Vegetation, checked_vegetation, read_vegetation
from pyhydro.forward.water_table import with_water_tables
from pyhydro.observations.readings import Probe, Readings, TimeSeries, Well
from pyhydro.observations.sensors import Sensor
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import DAY, LENGTH, NONE, TIME, VELOCITY, Dimension, Units

_SURFACE_CONDITIONS = {"recharge": VELOCITY, "head": LENGTH}

_SIZES = ("spacing", "depth", "drain_depth", "drain_radius")
_ENDLESS = 1e29

# Steps at `standard`, as `Schedule` counts them.
_STEPS = 11.0
# Rows across the fall of the water table. The flow has a kink as each drains, and extrapolation
# needs those to be small.
_PLAIN_ROWS, _EXTRAPOLATED_ROWS = 20, 55


DrainStages = Sequence[tuple[float, Mapping[str, Any]]]


def _stages(given: Any, key: Key) -> DrainStages:
    try:
        entries = [(until, dict(surface)) for until, surface in given]
    except (TypeError, ValueError):
        entries = []
    if not entries or not all(surface for _, surface in entries):
        raise InputError("each stage needs its end, and a recharge or a head", key)
    return tuple(
        (number(until, (*key, index, "until")), fixed_condition(surface, (*key, index)))
        for index, (until, surface) in enumerate(entries)
    )


def _surface(given: Mapping[str, Any], key: Key) -> Checked:
    if given.keys() & {*WEATHER, "rain"}:
        return ONE_NODE.condition({"evaporation": 0.0, **given}, False, (*key, "weather"))
    if len(given) > 1:
        raise InputError("each stage needs its end, and a recharge or a head", key[:1])
    ((kind, value),) = given.items()
    choice(kind, _SURFACE_CONDITIONS, key, "condition")
    value = number(value, (*key, kind))
    return Checked("head" if kind == "head" else "rain" if value > 0 else "flux", np.array([value]))


class Drain(Experiment):
    """Parallel drains above a tight layer.

    The soil starts at rest about its water table, and the drains open at `start`. Horizontal
    positions count from a drain.

    Parameters
    ----------
    spacing : float
        The distance between two drains, in cm.
    depth : float
        The depth of the tight layer, in cm.
    drain_depth : float
        The depth of the centre of a drain, in cm.
    drain_radius : float
        The effective radius of a drain, in cm.
    initial_water_table : float
        The depth of the water table at the start, in cm.
    recharge : float, optional
        A steady inflow at the surface, in cm/s; none by default. What the soil cannot take
        runs off.
    stages : list of (float, dict), optional
        In place of `recharge`: for each stage the time in s at which it ends, and either
        ``{"recharge": q}`` in cm/s, ``{"head": h}`` in cm, or the weather, as for a `Column`.
    drain_level : float, optional
        The depth in cm up to which water stands in the drain; by default its centre.
    initial_sd : float, optional
        The standard deviation of `initial_water_table`, in cm, which intervals allow for. By
        default it is taken as exact.
    start : float, default 0
        The time at which the drains open, in s.
    roots : Roots, optional
        They take up the transpiration of the weather. By default there are none.
    vegetation : Vegetation, optional
        What plants make of the weather. By default the weather applies as it is.
    initial_branch : {"drying", "wetting"}, optional
        The main curve on which a soil with hysteresis starts; by default that of drying.

    Raises
    ------
    InputError
        If the drain does not lie within the soil, or a stage ends before it begins.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Drain(spacing=1000, depth=200, drain_depth=120, drain_radius=5, initial_water_table=10)
    <Drain: 120 cm deep, 1000 cm apart>
    """

    kind = "drain"
    spacing: float
    depth: float
    drain_depth: float
    drain_radius: float
    initial_water_table: float
    recharge: float | None
    stages: DrainStages | None
    initial_sd: float | None
    initial_branch: str | None
    start: float
    roots: Roots | None = None
    vegetation: Vegetation | None = None

    _checks: ClassVar[Mapping[str, Check]] = {
        **dict.fromkeys(_SIZES, extent),
        "initial_water_table": at_key(number, "initial", "water_table"),
        "recharge": or_none(number),
        "stages": or_none(_stages),
        "drain_level": or_none(number),
        **{name: INITIAL_CHECKS[name] for name in ("initial_sd", "initial_branch")},
        "start": number,
        "roots": checked_roots,
        "vegetation": checked_vegetation,
    }

    def __init__(
        self,
        *,
        spacing: float,
        depth: float,
        drain_depth: float,
        drain_radius: float,
        initial_water_table: float,
        recharge: float | None = None,
        stages: DrainStages | None = None,
        drain_level: float | None = None,
        initial_sd: float | None = None,
        start: float = 0.0,
        roots: Roots | None = None,
        vegetation: Vegetation | None = None,
        initial_branch: str | None = None,
    ) -> None:
        self._describe(
            spacing=spacing,
            depth=depth,
            drain_depth=drain_depth,
            drain_radius=drain_radius,
            initial_water_table=initial_water_table,
            recharge=recharge,
            stages=stages,
            drain_level=drain_level,
            initial_sd=initial_sd,
            initial_branch=initial_branch,
            start=start,
            roots=roots,
            vegetation=vegetation,
        )

    @property
    def drain_level(self) -> float:
        """The depth in cm up to which water stands in the drain. Unless set, it is its centre."""
        level = vars(self)["drain_level"]
        return self.drain_depth if level is None else float(level)

    @drain_level.setter
    def drain_level(self, level: float | None) -> None:
        vars(self)["drain_level"] = level

    def __repr__(self) -> str:
        return f"<Drain: {self.drain_depth:g} cm deep, {self.spacing:g} cm apart>"

    def _setup(self) -> Setup:
        return DrainSetup(self)

    @classmethod
    def _arguments(
        cls, table: dict[str, Any], units: Units, read_mesh: MeshReader | None
    ) -> dict[str, Any]:
        def stage(entry: Any) -> tuple[float, dict[str, float]]:
            surface = read_keys(
                entry, units, {"until": TIME}, {**_SURFACE_CONDITIONS, "weather": None}
            )
            with under("weather"):
                surface |= read_keys(surface.pop("weather", {}), units, {}, DIMENSIONS)
            return surface.pop("until"), surface or {"recharge": 0.0}

        optional: dict[str, Any] = {"drain_level": LENGTH, "start": TIME, "recharge": VELOCITY}
        optional |= dict.fromkeys(("stages", "roots", "vegetation"))
        keys = read_keys(table, units, {**dict.fromkeys(_SIZES, LENGTH), "initial": None}, optional)
        with under("initial"):
            initial = read_keys(
                keys.pop("initial"), units, {"water_table": LENGTH}, {"sd": LENGTH, "branch": None}
            )
        keys |= read_roots(keys, units) | read_vegetation(keys, units)
        if "stages" in keys:
            keys["stages"] = read_tables(keys["stages"], "stages", stage)
        return keys | {f"initial_{name}": value for name, value in initial.items()}


class DrainSetup(FlowSetup):
    # The discharge has a small kink whenever a row of nodes drains, which needs no short steps.
    _step_tolerance = 0.02

    def __init__(self, drain: Drain) -> None:
        self.spacing, self.depth = drain.spacing, drain.depth
        self.drain_depth, self.drain_radius = drain.drain_depth, drain.drain_radius
        self.drain_level, self.initial_water_table = drain.drain_level, drain.initial_water_table
        self._check_geometry()
        self.mesh_of = drain_mesh
        if drain.stages is not None and drain.recharge is not None:
            raise InputError("give a steady recharge, or stages, but not both", ("recharge",))
        stages = drain.stages or [(_ENDLESS, {"recharge": drain.recharge or 0.0})]
        self._surfaces = [_surface(own, ("stages", i)) for i, (_, own) in enumerate(stages)]
        depths = np.array([0.0, self.depth])
        initial = Initial.of(None, depths - self.initial_water_table, depths, drain.initial_sd).on(
            drain.initial_branch
        )
        super().__init__(initial, drain.start, [end for end, _ in stages])
        self.surface_limits = surface_limits(self._surfaces)
        self._take_plants(drain.roots, drain.vegetation)
        # A fault in a series should show at once.
        self._records(CLOSED)

    def _records(self, outlet: Checked) -> Records:
        pairs = zip(self.ends, self._surfaces, strict=True)
        stages = [(end, [outlet, own]) for end, own in pairs]
        return Records(self.start, stages, self._roots, vegetation=self.vegetation)

    @property
    def root_room(self) -> float:
        return self.depth

    def end(self, readings: Sequence[Readings]) -> float:
        """Under a steady recharge: the last reading, or else one day after the start."""
        if self.ends[-1] != _ENDLESS:
            return self.ends[-1]
        last = [float(item.time[-1]) for item in readings if isinstance(item, TimeSeries)]
        return max(last, default=self.start + DAY)

    def picture(self, profile: SoilProfile, settings: Settings, free: Sequence[str]) -> Picture:
        return Picture(drain=(self.drain_depth, self.drain_radius))

    def _check_geometry(self) -> None:
        centre, radius = self.drain_depth, self.drain_radius
        faults = {
            "drain_depth": (
                centre > self.depth,
                "the drain lies below the tight layer; `depth` is that of the layer, and both "
                "count down from the surface",
            ),
            "drain_radius": (
                centre != self.depth and centre + radius > self.depth * (1 + 1e-12),
                "the drain reaches into the tight layer; raise it, or set its centre on the layer",
            ),
            "spacing": (self.spacing < 4 * radius, "the drains nearly touch; check the units"),
            "drain_level": (
                not 0 <= self.drain_level <= centre + radius,
                "give a depth between the surface and the bottom of the drain",
            ),
        }
        for name, (wrong, reason) in faults.items():
            if wrong:
                raise InputError(reason, (name,))
        if centre < 1.1 * radius:
            raise InputError(
                "the drain reaches the surface; give its depth to the centre", ("drain_depth",)
            )
        if self.initial_water_table < 0:
            raise InputError(
                "give its depth, positive below the surface", ("initial", "water_table")
            )

    @property
    def flow_dimensions(self) -> dict[str, Dimension]:
        return {"water-table": LENGTH, "head": LENGTH, "theta": NONE, "discharge": Dimension(2, -1)}

    def _from_drain(self, x: Any) -> Any:
        return np.minimum(x, self.spacing - x)

    def _sampling_points(self, sensor: Sensor) -> tuple[Floats, Floats, Floats]:
        x, depth, weights = sensor.points(revolved=False)
        return np.abs(self._from_drain(x)), depth, weights

    def branches(self, profile: SoilProfile, settings: Settings) -> set[str]:
        is_supplied = any(own.values is not None and own.values.any() for own in self._surfaces)
        is_held = any(own.kind == "head" for own in self._surfaces)
        return {"drying", "wetting"} if is_supplied or is_held else {"drying"}

    def measured_heads(self, profile: SoilProfile, settings: Settings) -> Sequence[float]:
        return [-max(self.drain_level, self.initial_water_table), 0.0]

    def check(self, profile: SoilProfile, readings: Sequence[Readings]) -> None:
        profile.require_within(self.depth, "the tight layer")
        super().check(profile, readings)

    def _check_flow_readings(self, item: Readings) -> None:
        super()._check_flow_readings(item)
        places = [*item.sensor.x] if isinstance(item, Probe) else []
        places += [item.x] if isinstance(item, Well) else []
        if not all(0 <= x <= self.spacing for x in places):
            raise InputError("x counts from one drain, and cannot pass the next", ("at", "x"))
        if isinstance(item, Well) and item.trusted_values.size and item.trusted_values.max() < 0:
            raise InputError("give depths, positive below the surface", ("value",))
        if isinstance(item, Probe):
            x, depth, _ = self._sampling_points(item.sensor)
            in_drain = np.hypot(x, depth - self.drain_depth) < 1.03 * self.drain_radius
            if item.sensor.depth[0] < 0 or np.any(in_drain | (depth > self.depth)):
                raise InputError(
                    "the probe must lie in the soil: above the tight layer and outside the drain",
                    ("at",),
                )

    def _coarsest(self, has_probes: bool) -> tuple[float, float]:
        return 0.17, 0.5

    def _grids(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        free: Sequence[str],
        enlargement: float,
    ) -> Grids:
        settings.require_own_mesh("drain")
        spans = self._spans()
        if self.ends[-1] == _ENDLESS:
            last = max((self.times(item)[-1] - self.start for item in readings), default=0.0)
            if last <= 0:
                raise InputError(
                    "a drain runs to its last reading; give one after the start", ("observations",)
                )
            spans = [(0.0, float(last))]
        return partial(self._grid, profile, readings, settings, spans)

    def _grid(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        spans: Sequence[tuple[float, float]],
        space: Density,
        time: Density,
    ) -> Discretization:
        recharged = any(surface.kind != "flux" for surface in self._surfaces)
        fall = self.drain_depth - (0.0 if recharged else self.initial_water_table)
        aspect = math.sqrt(profile.soils[int(profile.layer_at(self.drain_depth))].anisotropy)
        sizes = (self.spacing / 2, self.depth, self.drain_depth, self.drain_radius)
        section = Section(
            *sizes, profile.interfaces(), aspect, self.initial_water_table, fall, self._has_weather
        )
        count = _PLAIN_ROWS if not settings.error_control else _EXTRAPOLATED_ROWS
        mesh, rows = self.mesh_of(section, space, count)
        native, patches = mesh.native_for(profile)

        patches = {name: patches[name] for name in ("drain", "surface")}
        nodes = [native.network.nodes_of(patch) for patch in patches.values()]
        outlet = Checked("seepage", np.maximum(mesh.depth - self.drain_level, 0))
        if records := self._records(outlet) if self._has_weather else None:
            stages, tolerance = records.native(nodes, mesh.depth), step_error(time)
        else:
            early, drain = self._early_times(readings, spans), outlet.native(nodes[0], mesh.depth)
            schedule = Schedule(
                (span, soon, _STEPS) for span, soon in zip(spans, early, strict=True)
            )
            conditions = [[drain, own.native(nodes[1], mesh.depth)] for own in self._surfaces]
            stages, tolerance = schedule.stages(conditions, time), self._trend_tolerance(time)

        def vertical(x: float) -> tuple[float, Floats]:
            clear = (
                np.hypot(self._from_drain(x), rows - self.drain_depth) > 1.03 * self.drain_radius
            )
            return x, rows[clear]

        def plan(readings: Sequence[Readings]) -> Grids:
            # The mesh is half of one drain's catchment, and the core counts inflow.
            scales = [-2.0 if item.quantity == "discharge" else 1.0 for item in readings]
            return lambda *_: FlowDiscretization(
                network=native.network,
                elements=lambda: mesh.elements,
                patches=patches,
                initial=self._initial.native(native.network),
                stages=stages,
                gauges=[self._gauge(item, native, 0, None) for item in readings],
                scales=np.repeat(scales, [item.count for item in readings]),
                settings=settings,
                start=self.start,
                step_tolerance=tolerance,
                tolerances=FOR_DISCHARGE,
                in_records=self._has_weather,
                surface_area=section.half_spacing * self._has_weather,
                **self._rooted(records, (nodes, mesh.depth), native.network, section.half_spacing),
            )

        return with_water_tables(readings, vertical, plan)(space, time)

    def plan_for_host(self, profile: SoilProfile, settings: Settings) -> FlowDiscretization:
        soon = TimeSeries.planned("discharge", min(self.ends[0], self.start + 1))
        return cast(
            "FlowDiscretization",
            self.plan(profile, [soon], replace(settings, error_control=False)),
        )

    def _table(self, units: Units) -> dict[str, Any]:
        entry = {n: units.express(getattr(self, n), LENGTH) for n in (*_SIZES, "drain_level")}
        level = units.express(self.initial_water_table, LENGTH)
        entry["initial"] = {"water_table": level, **self._initial.further_keys(units)}
        entry["start"] = units.express(self.start, TIME)
        entry |= self._plants_table(units)
        surfaces = [
            {"weather": own.to_dict(units)}
            if own.weather
            else {"head" if own.kind == "head" else "recharge": own.to_dict(units)[own.kind]}
            for own in self._surfaces
        ]
        if self.ends[-1] == _ENDLESS:
            return entry | surfaces[0]
        pairs = zip(units.express(self.ends, TIME), surfaces, strict=True)
        return entry | {"stages": [{"until": end} | surface for end, surface in pairs]}
