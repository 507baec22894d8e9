"""What a fit returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pyhydro._checks import Floats
from pyhydro._version import VERSION
from pyhydro.experiments.points import Points
from pyhydro.experiments.simulation import FORMAT
from pyhydro.inverse.checklist import FitWarning, checklist
from pyhydro.inverse.objective import Objective
from pyhydro.inverse.parameters import Parameter
from pyhydro.inverse.point_starts import pooled
from pyhydro.inverse.scores import Scores
from pyhydro.inverse.search import Optimum
from pyhydro.inverse.statistics import r_squared
from pyhydro.inverse.task import Task
from pyhydro.soils.ground import MULTIPLIERS, SoilLike
from pyhydro.units import LENGTH, NONE, VELOCITY, Dimension, Units

_ROUND_SUCTIONS = (0, 1, 3, 10, 30, 60, 100, 330, 1000, 3000, 15000)


@dataclass(frozen=True)
class FittedParameter:
    """A parameter after a fit, in cm and seconds. None stands where the data give no figure."""

    value: float
    free: bool
    std_error: float | None = None
    lower: float | None = None
    upper: float | None = None
    """With `lower`, the 95% interval, widened by the numerical error."""
    numerical_error: float | None = None
    """An estimate of the value, less what an infinitely fine grid would give."""

    @property
    def t_value(self) -> float | None:
        return self.value / self.std_error if self.std_error else None


@dataclass(frozen=True, eq=False)
class FitResult:
    """The best soil, how well it fits, and how far it can be trusted, in cm and seconds."""

    _task: Task = field(repr=False)
    _objective: Objective = field(repr=False)
    _optimum: Optimum = field(repr=False)

    @property
    def soil(self) -> SoilLike:
        """The fitted soil, in the form in which the start was given."""
        return self._optimum.minimum.ground.as_given()

    @property
    def converged(self) -> bool:
        return self._optimum.minimum.converged

    @property
    def objective(self) -> float:
        return self._optimum.minimum.value

    @property
    def values(self) -> list[Floats]:
        """The fitted readings: one array for each observation."""
        return self._task.case.split(self._optimum.prediction.values)

    @property
    def r2(self) -> float:
        """The squared weighted correlation of observed and fitted readings."""
        objective = self._objective
        return r_squared(objective.observed, self._compared, objective.weights)

    @property
    def rmse(self) -> list[float]:
        """The root mean square misfit of each observation; of log10 K for conductivities."""
        return [scores.rmse for scores in self.scores]

    @cached_property
    def scores(self) -> list[Scores]:
        """For each observation, over its fitted readings; of log10 K for conductivities."""
        return self._scores(self._objective.fitted)

    @cached_property
    def held_out_scores(self) -> list[Scores]:
        """The same, over the readings that were held out."""
        return self._scores(~self._objective.fitted)

    def _scores(self, chosen: Any) -> list[Scores]:
        sets = map(self._task.case.split, (chosen, self._objective.observed, self._compared))
        return [Scores.of(a[mask], b[mask]) for mask, a, b in zip(*sets, strict=True)]

    @cached_property
    def sensitivities(self) -> Mapping[str, float]:
        """Hill's composite scaled sensitivity: the root mean square, over the fitted readings, of
        the weighted response to a relative change in a parameter. Fixed parameters have one too."""
        ground, objective, free = (
            self._optimum.minimum.ground,
            self._objective,
            self._objective.space.names,
        )
        fixed = [
            n
            for n in ground.places
            if n not in free and "anisotropy" not in n and math.isfinite(ground.value(n))
        ]
        matrix = self._optimum.prediction.jacobian
        if fixed:
            matrix = np.hstack(
                [matrix, self._optimum.case.solve(ground, free, jacobian=fixed)[1].jacobian]
            )
        weighted = objective.slopes(self._optimum.prediction.values)[:, None] * matrix
        spreads = np.sqrt(np.mean(weighted[objective.fitted] ** 2, axis=0))
        return {
            n: float(s * abs(ground.value(n))) for n, s in zip(free + fixed, spreads, strict=True)
        }

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for small samples; NaN if there are too few readings.

        Each observation has independent normal errors with a variance of its own, which counts as a
        parameter.
        """
        counts = np.array([scores.count for scores in self.scores if scores.count])
        free = self._objective.space.lower.size + counts.size
        spare = counts.sum() - free - 1
        if spare <= 0:
            return math.nan
        # Below this a misfit is rounding, and says nothing about which model is better.
        variances = np.maximum([scores.rmse for scores in self.scores if scores.count], 1e-9) ** 2
        return float(counts @ np.log(variances) + 2 * free + 2 * free * (free + 1) / spare)

    @property
    def _compared(self) -> Floats:
        return self._objective.compared(self._optimum.prediction.values)

    @property
    def numerical_error(self) -> list[float]:
        """For each observation, the estimated largest error that the grid leaves in a reading."""
        parts = self._task.case.split(self._optimum.reading_errors)
        return [float(np.abs(part).max()) for part in parts]

    @property
    def correlation(self) -> Floats:
        """Between the free parameters, in the order of `parameters`."""
        linear, count = self._optimum.linearisation, len(self._objective.space.names)
        return np.full((count, count), np.nan) if linear is None else linear.correlation

    @cached_property
    def parameters(self) -> Mapping[str, FittedParameter]:
        ground = self._optimum.minimum.ground
        fixed = {name: FittedParameter(ground.effective(name), False) for name in ground.places}
        scalars = self._objective.space.scalars
        return fixed | {p.name: self._fitted(index, p) for index, p in enumerate(scalars)}

    @cached_property
    def warnings(self) -> list[FitWarning]:
        return [*self._task.notes, *checklist(self._optimum, self._objective, self.parameters)]

    def _fitted(self, index: int, parameter: Parameter) -> FittedParameter:
        value, linear = (
            self._optimum.minimum.ground.value(parameter.name),
            self._optimum.linearisation,
        )
        if linear is None or not math.isfinite(linear.std_errors[index]):
            return FittedParameter(value, True)
        # Symmetric in the search coordinate, so that ks and alpha stay positive and n above one.
        centre, shift = parameter.coordinate(value), self._optimum.shifts[index]
        half = linear.t_quantile * linear.std_errors[index] + abs(shift)
        least = parameter.coordinate(min(parameter.spec.search[0], parameter.low))
        most = parameter.coordinate(max(parameter.spec.search[1], parameter.high))
        slope = parameter.slope(value)
        return FittedParameter(
            value,
            True,
            float(slope * linear.std_errors[index]),
            float(parameter.value(centre - half)) if centre - half >= least else None,
            float(parameter.value(centre + half)) if centre + half <= most else None,
            float(-slope * shift),
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of ``pyhydro fit``, in the project's units. `load` can run it again."""
        units, case, ground = self._task.units, self._task.case, self._optimum.minimum.ground
        parameters = {}
        for name, parameter in self.parameters.items():
            dimension = ground.spec(name).dimension
            parameters[name] = {
                key: value if key == "free" else units.express(value, dimension)
                for key, value in asdict(parameter).items()
            } | {
                "t_value": parameter.t_value,
                "unit": units.label(dimension),
                "sensitivity": units.express(self.sensitivities.get(name), NONE),
            }
        series = case.series(self._optimum.prediction.values, units, observed=True)
        for index, (item, entry) in enumerate(zip(case.observations, series, strict=True)):
            dimension = case.experiment._dimensions[item.quantity]
            misfit = item._misfit_dimension(dimension)
            entry |= _expressed(self.scores[index], units, misfit)
            entry["numerical_error"] = units.express(self.numerical_error[index], dimension)
            if item.held_out.any():
                entry["held_out"] = item.held_out.tolist()
                entry["held_out_scores"] = _expressed(self.held_out_scores[index], units, misfit)
        document = {
            "format": FORMAT,
            "version": VERSION,
            "units": units.to_dict(),
            "converged": self.converged,
            "objective": units.express(self.objective, NONE),
            "r2": units.express(self.r2, NONE),
            "aicc": units.express(self.aicc, NONE),
            "parameters": parameters,
            "correlation": {
                "parameters": self._objective.space.names,
                "matrix": units.express(self.correlation, NONE),
            },
            "series": series,
            "warnings": [asdict(warning) for warning in self.warnings],
            "search": {
                "start": self._optimum.start,
                "iterations": len(self._optimum.minimum.history) - 1,
                "grid_refined": self._optimum.refined,
            },
            "mass_balance_error": self._optimum.prediction.mass_balance_error,
            "work": asdict(self._optimum.prediction.work),
            "project": self._task.to_dict(),
        }
        if not case.has_flow:
            document |= {"model": ground.soils[0].model, "predicted": self._predicted()}
        if ground.multipliers is not None:
            document[MULTIPLIERS] = ground.multipliers.tolist()
        return document

    def _predicted(self) -> dict[str, Any]:
        """The fitted curves at the measured heads and at round ones. K is null without ks."""
        soil, units = self._optimum.minimum.ground.soils[0], self._task.units
        measured = pooled(self._task.case.observations, Points)[0]
        heads = np.union1d(measured, 0.0 - np.array(_ROUND_SUCTIONS))[::-1]
        k = np.full(heads.size, np.nan) if soil._unknown() else soil.conductivity(heads)
        return {
            "head": units.express(heads, LENGTH),
            "theta": units.express(soil.theta(heads), NONE),
            "conductivity": units.express(k, VELOCITY),
        }

    def __repr__(self) -> str:
        free = (f"{n}={p.value:.4g}" for n, p in self.parameters.items() if p.free)
        state = "converged" if self.converged else "not converged"
        return f"<FitResult: {', '.join([*free, state])}, {len(self.warnings)} warnings>"


def _expressed(scores: Scores, units: Units, dimension: Dimension) -> dict[str, Any]:
    sizes = units.express([scores.rmse, scores.max_error], dimension)
    shares = units.express([scores.efficiency, scores.mape], NONE)
    return dict(zip(asdict(scores), [scores.count, *sizes, *shares], strict=True))
