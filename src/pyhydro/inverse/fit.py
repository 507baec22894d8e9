"""Fitting a soil to the readings of an experiment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

from pyhydro._checks import Floats
from pyhydro.errors import InputError
from pyhydro.experiments.base import Experiment
from pyhydro.experiments.grid import Grid, Prediction
from pyhydro.experiments.observations import Observation
from pyhydro.experiments.settings import Settings, SolverOptions
from pyhydro.experiments.simulation import Case
from pyhydro.inverse.objective import Objective
from pyhydro.inverse.optimizers import Minimum
from pyhydro.inverse.parameters import Free, Space, estimates_of
from pyhydro.inverse.result import FitResult
from pyhydro.inverse.search import Search
from pyhydro.inverse.task import FitOptions, Task
from pyhydro.soils.ground import MULTIPLIERS, Ground, SoilLike


def fit(
    experiment: Experiment,
    soil: SoilLike,
    observations: Observation | Sequence[Observation],
    *,
    free: Free | None = None,
    method: str = FitOptions.method,
    max_iterations: int = FitOptions.max_iterations,
    screen: bool = FitOptions.screen,
    seed: int = FitOptions.seed,
    **solver: Unpack[SolverOptions],
) -> FitResult:
    """Find the soil that best reproduces the observations, starting from `soil`.

    `free` lists the parameters to estimate, or maps each to an `Estimate` with its bounds; the
    default is ks and the shape parameters. `method` is "lm", "powell", "lbfgs" for many parameters,
    or "fibonacci", whose random starts follow `seed`. With `screen`, other starts are tried too.
    The remaining keywords are those of ``[solver]``, such as ``accuracy="fine"``.
    """
    ground = Ground.of(soil)
    case = Case.checked(experiment, ground, observations, Settings.of(solver))
    options = FitOptions(method, max_iterations, screen, seed)
    return fit_task(Task(case, ground, estimates_of(free, ground), options))


def fit_task(task: Task, refine: bool = True) -> FitResult:
    """With `refine`, the fit moves to a finer grid if the error of its own matters."""
    search = _search(task)
    return FitResult(task, search.objective, search.run(task.options.screens, refine))


def refit_matching(task: Task, values: Floats) -> Minimum:
    """The nearest minimum of another model, which predicts `values` in the task's soil.

    Its difference from the task's own grid is held constant, which costs no further run of it.
    """
    search = _search(task)
    grid, own = task.case.solve(task.ground, search.objective.space.names, precise=False)
    shifted = _ShiftedGrid(grid, values - own.values)
    return search.optimizer(search.objective, shifted, task.ground, search.max_iterations, 1e-7)


@dataclass(frozen=True, eq=False)
class _ShiftedGrid(Grid):
    grid: Grid
    shift: Floats

    def run(self, ground: Ground, jacobian: Sequence[str] = (), **request: Any) -> Prediction:
        prediction = self.grid.run(ground, jacobian, **request)
        return replace(prediction, values=prediction.values + self.shift)


def _search(task: Task) -> Search:
    case, options = task.case, task.options
    if MULTIPLIERS in task.estimates:
        if options.method != "lbfgs":
            raise InputError('free ks multipliers need method = "lbfgs"', ("fit", "method"))
        if case.experiment.kind != "domain":
            raise InputError(
                "can be fitted only on a mesh of your own, in a domain", (MULTIPLIERS,)
            )
    objective = Objective(case.observations, Space(task.ground, task.estimates, case.experiment))
    return Search(case, objective, options.optimizer, options.max_iterations)
