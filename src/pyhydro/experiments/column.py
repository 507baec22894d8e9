"""A vertical column under a supply or under weather, which is also a model of a double ring."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, cast

import numpy as np

from pyhydro import _core
from pyhydro.classical.runs import Conditions, CoreConditions, PlotConditions
from pyhydro.common.checks import Floats, choice, extent
from pyhydro.common.descriptions import Check
from pyhydro.errors import InputError, Key
from pyhydro.experiments.base import initial_by_depth
from pyhydro.experiments.infiltrometer import (
    SPRINKLER,
    Infiltrometer,
    Stages,
    SupplySetup,
    supply_entry,
    supply_stages,
)
from pyhydro.forward.conditions import (
    CLOSED,
    OFF,
    ONE_NODE,
    Checked,
    Condition,
    fixed_condition,
)
from pyhydro.forward.flow import FOR_DETAIL, FlowDiscretization
from pyhydro.forward.initial import Values
from pyhydro.forward.keys import Keys
from pyhydro.forward.line_setup import LineSetup, Timing
from pyhydro.forward.meshes.grading import Grading
from pyhydro.forward.rain import Rain
from pyhydro.forward.reservoir import Reservoir
from pyhydro.forward.roots import Roots, checked_roots
from pyhydro.forward.settings import Settings
from pyhydro.forward.setup import Setup
from pyhydro.forward.vegetation import Vegetation, checked_vegetation
from pyhydro.observations.readings import Probe, Readings, has_probes
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, NONE, TIME, Dimension, Units

_BOTTOMS = ("free-drainage", "seepage", "no-flow", "initial-head")

# Cells per e-fold of depth at `standard`. The front passes through every cell in turn, and nothing
# averages that out as the width of a disc does.
_CELLS, _CELLS_FOR_PROBES = 13.0, 60.0
_STEP_FACTOR = 1.3


def _bottom(value: Any, key: Key) -> Any:
    if isinstance(value, Mapping):
        return fixed_condition(value, key)
    return choice(value, _BOTTOMS, key, "condition")


class Column(Infiltrometer):
    """A vertical column, under a supply on its whole surface or under weather.

    Its readings are for each unit of area: `Infiltration` in cm, and `Rate` in cm/s. They are
    those of the top, unless their `boundary` is "bottom".

    Parameters
    ----------
    depth : float
        The length of the column, in cm.
    stages : list of (float, float or "off" or dict)
        For each stage, the time in s at which it ends, and the supply head in cm, which is
        negative under tension. The head is "off" while there is no supply. In its place may stand
        the weather, ``{"rain": q, "evaporation": e, "min_head": h}`` in cm/s and cm, with
        "transpiration" and "ponding" if wanted. With a key "time" the rates are a series, as
        `read_weather` gives. ``{"pour": d}`` adds a depth of water, whose level then falls by
        itself, and ``{"fill": d}`` makes the depth that much. ``{"time": t, "head": h}`` is a
        head that is linear between these times. ``{"sprinkler": q}`` is the rain of a rainfall
        simulator in cm/s, for `Runoff` and `PondingTime`.
    bottom : str or dict, default "free-drainage"
        The condition at the bottom: "free-drainage", "seepage", "no-flow", or "initial-head", which
        holds the head that it has at the start. A dict gives a "head" or the depth of a
        "water_table" in cm, or with "time" a series of them.
    initial_theta : float or array_like, optional
        The water content before the run, as a volume fraction. Give this or `initial_head`.
    initial_head : float, array_like or str, optional
        The pressure head before the run, in cm.
        Or an uncertain state: "dry", "moist", "wet" or "unknown".
    initial_depth : array_like, optional
        With a list of initial values, the depth of each, in cm. The state is linear between
        these depths, and constant beyond them.
    initial_sd : float, optional
        The standard deviation of the initial state, in its unit, which intervals allow for. By
        default the state is taken as exact.
    start : float, default 0
        The time at which the first stage begins, in s.
    roots : Roots, optional
        They take up the transpiration of the weather. By default there are none.
    vegetation : Vegetation, optional
        What plants make of the weather. By default the weather applies as it is.
    initial_branch : {"drying", "wetting"}, optional
        The main curve on which a soil with hysteresis starts; by default that of drying.

    Raises
    ------
    InputError
        If a value is not possible, or a stage ends before it begins.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Column(depth=100, initial_head=-300, stages=[(3600, 2)], bottom="seepage")
    <Column: 100 cm deep, 1 stages>
    """

    kind = "column"
    depth: float
    bottom: Condition
    roots: Roots | None = None
    vegetation: Vegetation | None = None

    _checks: ClassVar[Mapping[str, Check]] = {
        **Infiltrometer._checks,
        "depth": extent,
        "stages": partial(supply_stages, may_vary=True, takes_weather=True, rain=SPRINKLER),
        "bottom": _bottom,
        "roots": checked_roots,
        "vegetation": checked_vegetation,
    }
    _required: ClassVar[Keys] = {"depth": LENGTH}
    _optional: ClassVar[Keys] = {"bottom": None, "roots": None, "vegetation": None}
    _rain_key: ClassVar[str] = SPRINKLER

    def __init__(
        self,
        *,
        depth: float,
        stages: Stages,
        bottom: Condition = "free-drainage",
        initial_theta: Values | None = None,
        initial_head: Values | str | None = None,
        initial_depth: Values | None = None,
        initial_sd: float | None = None,
        start: float = 0.0,
        roots: Roots | None = None,
        vegetation: Vegetation | None = None,
        initial_branch: str | None = None,
    ) -> None:
        self._describe(
            depth=depth,
            stages=stages,
            bottom=bottom,
            initial_theta=initial_theta,
            initial_head=initial_head,
            initial_depth=initial_depth,
            initial_sd=initial_sd,
            initial_branch=initial_branch,
            start=start,
            roots=roots,
            vegetation=vegetation,
        )

    def __repr__(self) -> str:
        return f"<Column: {self.depth:g} cm deep, {len(self.stages)} stages>"

    def _setup(self) -> Setup:
        return _ColumnSetup(self)


class _ColumnSetup(SupplySetup, LineSetup):
    """Where one wetting front is all that happens, its estimate gives the mesh and the steps."""

    source_area = 1.0

    def __init__(self, column: Column) -> None:
        self._supplies = column.stages
        self._reservoir = Reservoir.of(self._supplies, column.start, 1.0)
        self._rain = Rain.of(self._supplies, SPRINKLER, column.start, 1.0)

        def top(index: int, supply: Any) -> Checked:
            if ready := self._varying(index, supply, column.start):
                return Checked("supply", ready=ready)
            if self._rain or not isinstance(supply, Mapping):
                return (
                    CLOSED if self._rain or supply == OFF else Checked("head", np.array([supply]))
                )
            return ONE_NODE.condition(
                {"evaporation": 0, **supply}, False, ("stages", index, "weather")
            )

        self._bottom = ONE_NODE.condition(column.bottom, True, ("bottom",))
        stages = [(end, [top(i, own), self._bottom]) for i, (end, own) in enumerate(column.stages)]
        super().__init__(
            column.depth,
            initial_by_depth(column),
            column.start,
            stages,
            column.roots,
            column.vegetation,
        )
        self._take_supplies(column.stages)
        self._width = column.depth
        if self._has_weather and any(self._vary):
            raise InputError("a head cannot vary in a run with weather; give rain", ("stages",))
        if self._has_weather:
            # The weather then decides which heads the soil meets.
            self._heads = [None] * len(stages)
        self._follows_front = isinstance(column.bottom, str) and not (
            self._has_weather or column.roots
        )

    @property
    def flow_dimensions(self) -> dict[str, Dimension]:
        return super().flow_dimensions | {"final-theta": NONE, "level": LENGTH} | self._of_rain

    def _check_flow_readings(self, item: Readings) -> None:
        super()._check_flow_readings(item)
        if self._follows_front:
            self._check_inflow(item)

    def _conditions(
        self, readings: Sequence[Readings], profile: SoilProfile | None
    ) -> Conditions | None:
        if self._rain:
            return PlotConditions()
        if self._is_saturated_core:
            return CoreConditions(self.length, float(cast("Floats", self._bottom.values)[0]))
        return None

    @property
    def _is_saturated_core(self) -> bool:
        """Under a falling head, with its outflow at one level."""
        is_saturated = self._initial.kind == "head" and self._initial.values.min() >= 0
        bottom = self._bottom
        is_held = (
            bottom.kind == "head"
            and bottom.time is None
            and np.all(cast("Floats", bottom.values) >= 0)
        )
        return bool(is_saturated and is_held and any(self._vary))

    def measured_heads(self, profile: SoilProfile, settings: Settings) -> Sequence[float]:
        if self._follows_front or self._is_saturated_core:
            return self.supply_heads
        return super().measured_heads(profile, settings)

    def _coarsest(self, has_probes: bool) -> tuple[float, float]:
        return (0.5, 0.75) if self._follows_front else super()._coarsest(has_probes)

    def _supply_steps(self, sharpness: float) -> float:
        return _STEP_FACTOR * super()._supply_steps(0.5 * sharpness)

    def _resolution(
        self, profile: SoilProfile, readings: Sequence[Readings]
    ) -> tuple[Grading, Timing]:
        if not self._follows_front:
            return super()._resolution(profile, readings)
        fronts, early, _, schedule = self._stepping(profile, readings)
        interfaces, depth = profile.interfaces(), self.length
        scale = min([max(fronts.early_depth(early), 1e-6 * depth), 0.2 * depth, *interfaces])
        # Water backs up from a layer boundary or an outlet, over about a capillary length.
        fringe = min(max(fronts.capillary_length, 0.01 * depth), depth)
        ends = [] if self._bottom.kind == "free-drainage" else [depth]
        foci = [(0.0, scale), *((z, fringe) for z in interfaces + ends)]
        cells = _CELLS * (1 + max(fronts.sharpness(math.inf)))
        if has_probes(readings):
            cells = _CELLS_FOR_PROBES
        timing = self._planned(schedule, FOR_DETAIL.for_rise(fronts.rise_at_surface))
        return Grading([0.0, *interfaces, depth], foci, cells), timing

    def _line_gauge(self, item: Readings, mesh: _core.SimplexMesh, depth: Floats) -> _core.Gauge:
        if item.quantity == "final-theta" or (self._follows_front and isinstance(item, Probe)):
            return self._gauge(item, mesh, 0, mesh.patch([0]))
        return super()._line_gauge(item, mesh, depth)

    def plan_for_host(self, profile: SoilProfile, settings: Settings) -> FlowDiscretization:
        if self._follows_front:
            return self._plan_for_probes(profile, settings, 1.0)
        return super().plan_for_host(profile, settings)

    def _table(self, units: Units) -> dict[str, Any]:
        def entry(top: Checked, supply: Any) -> dict[str, Any]:
            return {"weather": top.to_dict(units)} if top.weather else supply_entry(supply, units)

        is_plain = self._bottom.kind == "seepage" and not np.any(self._bottom.values)
        return {
            "depth": units.express(self.length, LENGTH),
            "bottom": "seepage" if is_plain else self._bottom.to_dict(units),
            **self._plants_table(units),
            "initial": self._initial.to_dict(units),
            "start": units.express(self.start, TIME),
            "stages": [
                {"until": units.express(end, TIME)} | entry(top, supply)
                for (end, (top, _)), (_, supply) in zip(self._stages, self._supplies, strict=True)
            ],
        }
