"""A mesh with its stages and gauges, and the call to the solver."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, Indices
from pyhydro.common.jobs import before_run
from pyhydro.errors import InputError
from pyhydro.forward.balance import WaterBalance, balance_of
from pyhydro.forward.discretization import (
    Discretization,
    Field,
    Prediction,
    Work,
    wrong_multipliers,
)
from pyhydro.forward.forcing import Forcing
from pyhydro.forward.rain import Onset
from pyhydro.forward.reservoir import Levels
from pyhydro.forward.settings import Settings, is_portable
from pyhydro.soils.base import native
from pyhydro.soils.hysteresis import has_hysteresis
from pyhydro.soils.profile import MULTIPLIERS, SoilProfile

_log = logging.getLogger(__name__)


class Tolerances(NamedTuple):
    """Of Newton's method; see Options::tolerance in the core."""

    ordinary: float
    precise: float

    def for_rise(self, rise: float) -> Tolerances:
        """Updates are measured against all the water that a node holds. They must be smaller where
        the water content rises by little."""
        return Tolerances(self.ordinary * min(rise / _USUAL_RISE, 1.0), self.precise)


# A longer run keeps its balance only at intervals, until the whole of it is asked for.
_MOST_BALANCES = 20_000
_LEAST_ORDINARY = 1e-6
# A soil with hysteresis remembers the errors of the iteration. They move a disc's inflow by up to
# 0.1% at the tolerance for diffuse inflow.
_WITH_HYSTERESIS = 1e-3
_USUAL_RISE = 0.03
FOR_DETAIL = Tolerances(ordinary=1e-3, precise=1e-8)
# Inflow is an integral. It allows a looser iteration than probes or the halving of steps do.
FOR_INFLOW = Tolerances(ordinary=1e-3, precise=1e-6)
FOR_DIFFUSE_INFLOW = FOR_INFLOW._replace(ordinary=2e-2)
# A discharge follows from small differences between the large heads of a saturated zone.
FOR_DISCHARGE = FOR_DETAIL._replace(ordinary=1e-5)


@dataclass(frozen=True)
class BoundaryMonitor:
    """Watches the water content next to an artificial boundary."""

    gauge: _core.Gauge
    """Reads at the start, and at the end of each stage."""
    count: int
    allowed_rise: float

    @classmethod
    def of(
        cls, nodes: Sequence[int], times: Sequence[float], allowed_rise: float
    ) -> BoundaryMonitor:
        stencil = _core.Stencil(nodes, [1 / len(nodes)] * len(nodes))
        return cls(_core.Gauge(_core.GaugeKind.theta, stencil, times), len(times), allowed_rise)


@dataclass(frozen=True, eq=False)
class FlowDiscretization(Discretization):
    network: _core.Network
    elements: Callable[[], Indices]
    """Lists the nodes of each element, which only fields need."""
    patches: dict[str, _core.Patch]
    initial: _core.InitialState
    stages: _core.Stages
    gauges: list[_core.Gauge]
    scales: Floats
    settings: Settings
    start: float
    monitor: BoundaryMonitor | None = None
    built_in_anisotropy: float | None = None
    """The only anisotropy that a mapped mesh can take."""

    step_tolerance: float = 0.0
    """If positive, steps are halved where the flow leaves its trend by more than this fraction.
    No plan can foresee when a front reaches an outlet."""
    tolerances: Tolerances = FOR_DETAIL
    reads_jumps: bool = False
    """Whether a rate is read that jumps as a front reaches an outlet. That happens at another time
    on each grid, so each must halve its own steps there."""

    in_records: bool = False
    """If so, `step_tolerance` is the error by which the steps are chosen."""
    surface_area: float = 0.0
    """If positive, the water balance is kept, for each unit of this area."""
    roots: _core.Roots | None = None
    gravity: float = 1.0
    """The part of it that acts along a column which leans."""
    apparatus: Sequence[_core.Soil] = ()
    """Materials after those of the soil, such as a porous plate."""
    forcing: Forcing | None = None
    """Under weather, it makes the stages and the roots anew for other numbers of the site."""
    reservoir_area: float = 0.0
    """If positive, the first patch has a reservoir."""
    levels: Levels | None = None
    onset: Onset | None = None
    wall: _core.Wall | None = None

    def frozen(self, prediction: Prediction) -> Discretization:
        if not (self.step_tolerance or prediction.work.cuts):
            return self
        return self._with_steps(prediction, 1, 0.0)

    @property
    def halves_steps(self) -> bool:
        """Records choose their own. Most need one step on any grid, and not a share of one."""
        return bool(self.step_tolerance) and not self.in_records

    def following(self, coarse: Prediction, parts: int) -> Discretization:
        if not self.halves_steps:
            return self
        return self._with_steps(coarse, parts, self.step_tolerance * self.reads_jumps)

    def _with_steps(
        self, prediction: Prediction, parts: int, step_tolerance: float
    ) -> Discretization:
        assert prediction.step_ends is not None
        stages = _core.divided_stages(self.stages, prediction.step_ends, parts)
        return replace(self, stages=stages, step_tolerance=step_tolerance)

    @property
    def centres(self) -> Floats:
        points = np.column_stack([self.network.x, self.network.depth])
        return np.asarray(points[self.elements()].mean(axis=1))

    @property
    def element_count(self) -> int:
        return self.network.elements

    def problem(self, profile: SoilProfile) -> _core.Problem:
        if profile.multipliers is not None and profile.multipliers.size != self.network.elements:
            raise wrong_multipliers(profile.multipliers.size, self.network.elements)
        soils, patches = [native(soil) for soil in profile.soils], list(self.patches.values())
        initial, stages, roots = self.initial, self.stages, self.roots
        if self.forcing and (site := profile.site):
            stages, roots = self.forcing.stages(stages, site), self.forcing.native_roots(site)
            if "initial.head" in site:
                initial = initial.with_heads([site["initial.head"]])
        return _core.Problem(
            self.network,
            [*soils, *self.apparatus],
            patches,
            initial,
            stages,
            profile.multipliers,
            roots,
            self.gravity,
            self.reservoir_area,
            self.wall,
        )

    @property
    def _all_gauges(self) -> list[_core.Gauge]:
        origins = [self.levels.origins] if self.levels else []
        return self.gauges + origins + [own.gauge for own in (self.onset, self.monitor) if own]

    @property
    def _of_onset(self) -> slice:
        """Its gauges among all."""
        first = self.scales.size + (self.levels.rows.size if self.levels else 0)
        return slice(first, first + (self.onset.times.size if self.onset else 0))

    def _readings(self, gauged: Floats) -> Floats:
        """The part of them that is linear in the gauges. The first axis is that of the gauges."""
        count = self.scales.size
        own = gauged[:count]
        if self.levels:
            own[self.levels.rows] -= gauged[count : count + self.levels.rows.size]
        return np.asarray((own.T * self.scales).T)

    def run(
        self,
        profile: SoilProfile,
        jacobian: Sequence[str] = (),
        *,
        precise: bool = True,
        adjoint: bool = False,
        field_times: Sequence[float] = (),
        most_iterations: int = 0,
        whole_balance: bool = False,
        balance_jacobian: bool = False,
    ) -> Prediction:
        before_run()
        if self.built_in_anisotropy is not None and (
            "anisotropy" in jacobian or profile.soils[0].anisotropy != self.built_in_anisotropy
        ):
            raise InputError("cannot vary on a mapped mesh; use mesh='triangles'", ("anisotropy",))
        times = [time - self.start for time in field_times]
        if times and not (times == sorted(times) and 0 <= times[0] <= times[-1] <= self.stages.end):
            raise InputError(
                "the times must rise, from the start to the end of the run", ("fields",)
            )
        ordinary = (FOR_DETAIL if times else self.tolerances).ordinary
        if any(map(has_hysteresis, profile.soils)):
            ordinary = min(ordinary, _WITH_HYSTERESIS)
        ordinary = max(ordinary / self.settings.strictness, _LEAST_ORDINARY)
        interval = 1 if whole_balance else -(-self.stages.records // _MOST_BALANCES)
        # The core gives the columns of the site last, and its adjoint does not follow them.
        of_site = [name for name in profile.site if adjoint or name in jacobian]
        names = [*(name for name in jacobian if name not in of_site), *of_site]
        columns = [names.index(name) for name in jacobian] if of_site else slice(None)
        solution = _core.simulate(
            self.problem(profile),
            self._all_gauges,
            [profile.column(name) for name in names if name not in of_site],
            times,
            adjoint,
            min(self.tolerances.precise, ordinary) if precise else ordinary,
            self.settings.linear_method,
            self.step_tolerance and max(self.step_tolerance, 0.0 if self.in_records else ordinary),
            is_portable(),
            most_iterations,
            interval * (self.surface_area > 0),
            [self.forcing.change(profile.site, name) for name in of_site if self.forcing],
            balance_jacobian,
        )
        gauged, steps = solution.values, solution.steps
        _log.log(
            logging.INFO if solution.cuts else logging.DEBUG,
            "a run on %d nodes took %d steps and %d iterations; %d steps failed and were split",
            *(self.network.nodes, steps.size, solution.iterations, solution.cuts),
        )
        values, watched = (
            self._readings(gauged),
            gauged[-self.monitor.count if self.monitor else 0 :],
        )
        if self.levels:
            values[self.levels.rows] += self.levels.poured
        of_gauges, by_inflow = solution.jacobian.reshape(gauged.size, len(names)), np.zeros(0)
        slopes = self._readings(of_gauges)
        if self.onset:
            time, by_inflow = self.onset.find(gauged[self._of_onset])
            values[self.onset.rows] = self.start + time
            slopes[self.onset.rows] = by_inflow @ of_gauges[self._of_onset]
        by_site = {name: slopes[:, names.index(name)] for name in of_site}
        of_balance = solution.balance_jacobian if balance_jacobian else None
        return Prediction(
            values + 0.0,  # no negative zeros
            slopes[:, columns],
            Work(
                self.network.nodes,
                self.network.elements,
                steps.size,
                solution.iterations,
                solution.cuts,
                solution.linear_method.name,
            ),
            solution.mass_balance_error,
            self.monitor is None or watched.max() - watched[0] <= self.monitor.allowed_rise,
            [
                Field(time, self.network.x, self.network.depth, self.elements(), f.head, f.theta)
                for time, f in zip(field_times, solution.fields, strict=True)
            ],
            steps,
            partial(self._gradient, profile, solution, by_site, by_inflow) if adjoint else None,
            balance=self._balance(solution, interval) if self.surface_area else None,
            has_whole_balance=interval == 1,
            balance_jacobian=None
            if of_balance is None
            else of_balance.reshape(-1, len(names), of_balance.shape[1])[:, columns]
            / self.surface_area,
        )

    def _balance(self, solution: _core.Solution, interval: int) -> WaterBalance:
        time = self.start + np.append(0.0, self.stages.record_ends(interval))
        return balance_of(time, solution.balances / self.surface_area)

    def _gradient(
        self,
        profile: SoilProfile,
        solution: _core.Solution,
        by_site: dict[str, Floats],
        by_inflow: Floats,
        weights: Floats,
    ) -> dict[str, Any]:
        of_site = {name: float(weights @ own) for name, own in by_site.items()}
        unwatched = np.zeros(self.monitor.count if self.monitor else 0)
        of_onset = by_inflow * weights[self.onset.rows if self.onset else []].sum()
        weights = weights * self.scales
        of_origins = -weights[self.levels.rows if self.levels else []]
        soils, multipliers = solution.gradient(
            np.concatenate([weights, of_origins, of_onset, unwatched])
        )
        columns = {name: profile.column(name) for name in profile.soil_places}
        gradient: dict[str, Any] = {name: soils[i][j] for name, (i, j) in columns.items()}
        if self.built_in_anisotropy is not None:
            del gradient["anisotropy"]
        return gradient | of_site | {MULTIPLIERS: multipliers}
