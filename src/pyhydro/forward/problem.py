"""The forward problem: what an experiment would read, for any soil."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.discretization import Discretization, Prediction
from pyhydro.forward.points import PointDiscretization
from pyhydro.forward.refinement import PROBE_LEVEL
from pyhydro.forward.settings import LEAST_TOLERANCE, STANDARD_ERROR, Settings
from pyhydro.forward.setup import Setup
from pyhydro.observations.readings import Points, Readings, TimeSeries, has_probes
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import TIME, Dimension, Units

# Each try gives the wetting front this many times the room that was estimated.
_ENLARGEMENTS = (1.0, 3.0, 10.0)


@dataclass(frozen=True, eq=False)
class ForwardProblem:
    """A setup, its readings and the settings of the solver, ready to be run in any soil."""

    setup: Setup
    readings: tuple[Readings, ...]
    settings: Settings

    @property
    def has_flow(self) -> bool:
        return bool(self.setup.flow_dimensions)

    @property
    def has_probes(self) -> bool:
        """On a mesh of our own, whose density they decide."""
        return has_probes(self.readings) and not self.setup.own_elements

    def dimension(self, readings: Readings) -> Dimension:
        return self.setup.runs[readings.run].dimensions[readings.quantity]

    def single_run(self, index: int) -> ForwardProblem:
        """One of several runs, on its own."""
        own = tuple(replace(item, run=0) for item in self.readings if item.run == index)
        return replace(self, setup=self.setup.runs[index], readings=own)

    def to_last_fitted(self) -> ForwardProblem:
        """Without the time and the readings after the last that is fitted, if the run can end."""
        series = [item for item in self.readings if isinstance(item, TimeSeries)]
        last = max((own.time[own.errors.fitted].max(initial=0.0) for own in series), default=0.0)
        if len(series) < len(self.readings) or (setup := self.setup.until(last)) is self.setup:
            return self
        kept = (own.only(own.time <= last) for own in series if own.time[0] <= last)
        return replace(self, setup=setup, readings=tuple(kept))

    def run_key(self, readings: Readings) -> dict[str, int]:
        """The key that says in a document which run a set belongs to, if there are several."""
        return {"run": readings.run + 1} if len(self.setup.runs) > 1 else {}

    def scaled(self, factor: float) -> ForwardProblem:
        """With a mesh and steps about `factor` times as dense."""
        return replace(self, settings=self.setup.refinement(self.settings, factor))

    def finer(self, factor: float) -> ForwardProblem:
        """Denser, and with the far smaller error that extrapolation then allows, if cheap."""
        settings = self.scaled(factor).settings
        tolerance = max(self.settings.allowed_error / factor**4, LEAST_TOLERANCE)
        effort = settings.effort / factor**3
        return self._with(settings, tolerance=tolerance, effort=effort, is_thorough=False)

    def _with(self, settings: Settings, **changes: Any) -> ForwardProblem:
        return replace(self, settings=replace(settings, **changes))

    def plain(self, density: float) -> ForwardProblem:
        """On one grid of this density, without error control. A user's mesh stays as it is."""
        own_mesh = any(run.own_elements is not None for run in self.setup.runs)
        mesh_density = self.settings.mesh_density if own_mesh else density
        densities = {"mesh_density": mesh_density, "step_density": density}
        return self._with(self.settings, accuracy="standard", error_control=False, **densities)

    def paired(self, level: int) -> ForwardProblem:
        """On the two grids of `standard`, or of any coarser settings, that end at this level.
        They give no estimate of their error."""
        settings = self.settings
        if settings.error_control and settings.in_time > 1:
            settings = replace(self.plain(1.0).settings, error_control=True)
        return self._with(settings, last_level=level, estimates_error=False)

    def without_estimate(self) -> ForwardProblem:
        """The same readings from fewer runs, if the grids are fixed and need none."""
        return self._with(self.settings, estimates_error=not self.settings.last_level)

    def for_fitting(self, effort: float) -> ForwardProblem:
        """A fit judges the error by its effect on the parameters, which is far cheaper than to get
        every reading right: above all that of a probe in a front."""
        if self.settings.tolerance:
            return self
        level = PROBE_LEVEL if self.has_probes else 0
        return self._with(self.settings, last_level=level, effort=effort, is_thorough=False)

    def errors_of(self, profile: SoilProfile, prediction: Prediction) -> Floats:
        """The numerical error of each value. That of a plain grid takes another run to find."""
        if prediction.errors is not None and self.settings.error_control:
            return prediction.errors
        settings = replace(
            self.settings,
            error_control=True,
            tolerance=min(self.settings.allowed_error, STANDARD_ERROR / 4),
        )
        controlled = replace(self, settings=settings)
        better = controlled.solve(replace(profile, multipliers=None), precise=False)[1]
        if profile.multipliers is not None:
            prediction = self.solve(replace(profile, multipliers=None), precise=False)[1]
        errors = prediction.values - better.values
        return errors + np.copysign(better.estimated_errors, errors)

    def measured(self, values: Floats) -> ForwardProblem:
        """As if these had been read."""
        pairs = zip(self.readings, self.split(values), strict=True)
        return replace(self, readings=tuple(replace(item, value=part) for item, part in pairs))

    def plan(
        self, profile: SoilProfile, free: Sequence[str] = (), enlargement: float = 1.0
    ) -> Discretization:
        of_flow = [item for item in self.readings if not isinstance(item, Points)]
        grid = self.setup.plan(profile, of_flow, self.settings, free, enlargement)
        if grid is None or len(of_flow) < len(self.readings):
            return PointDiscretization(self.readings, grid)
        return grid

    def solve(
        self, profile: SoilProfile, free: Sequence[str] = (), **request: Any
    ) -> tuple[Discretization, Prediction]:
        """Plan a grid for `profile`, and enlarge it until it holds the wetting front."""
        for enlargement in _ENLARGEMENTS:
            grid = self.plan(profile, free, enlargement)
            prediction = grid.run(profile, **request)
            if prediction.contained:
                break
        return grid.frozen(prediction), prediction

    def slopes_of_balance(
        self, profile: SoilProfile, names: Sequence[str], density: float
    ) -> Prediction:
        """A run on a plain grid, with the derivatives of its readings and of its balance."""
        request = {"jacobian": names, "balance_jacobian": True, "precise": False}
        return self.plain(density).solve(profile, names, **request)[1]

    def split(self, values: Floats) -> list[Floats]:
        """Rows of all readings, by set."""
        parts, start = [], 0
        for item in self.readings:
            parts.append(values[start : start + item.count])
            start += item.count
        return parts

    def series(self, values: Floats, units: Units, observed: bool) -> list[dict[str, Any]]:
        """The ``series`` of a JSON result."""
        entries = []
        for item, simulated in zip(self.readings, self.split(values), strict=True):
            dimension = self.dimension(item)
            entry: dict[str, Any] = {"quantity": item.quantity, "unit": units.label(dimension)}
            entry |= self.run_key(item) | item.place(units)
            if not isinstance(item, Points):
                entry["time"] = units.express(self.setup.times(item), TIME)
            if observed:
                entry["observed"] = units.express(item.value, dimension)
            entries.append(entry | {"simulated": units.express(simulated, dimension)})
        return entries
