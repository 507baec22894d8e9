"""Fitting soil models to laboratory points without starting values, and ranking the models."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyhydro._checks import choice
from pyhydro.errors import InputError
from pyhydro.experiments.curves import Curves
from pyhydro.experiments.observations import Observation, as_tuple
from pyhydro.experiments.points import Conductivity
from pyhydro.experiments.settings import Settings
from pyhydro.experiments.simulation import Case
from pyhydro.inverse.fit import fit_task
from pyhydro.inverse.parameters import Estimate, estimates_of
from pyhydro.inverse.result import FitResult
from pyhydro.inverse.soil_draft import SoilDraft
from pyhydro.inverse.task import FitOptions, Task
from pyhydro.soils import MODELS
from pyhydro.soils.ground import Ground


def fit_curves(
    observations: Observation | Sequence[Observation],
    model: str = "van-genuchten",
    *,
    fixed: Mapping[str, Any] | None = None,
    method: str = "lm",
    seed: int = 0,
) -> FitResult:
    """Fit a model to `Retention` points, and to `Conductivity` points if there are any.

    Every parameter that the points can tell is estimated, except those in `fixed`. With retention
    alone, a fixed ks gives a soil that predicts K. `seed` is for the method "fibonacci".
    """
    points, kind = as_tuple(observations), MODELS[choice(model, MODELS, ("model",), "model")]
    specs = kind._specs()
    values = {name.rstrip("_"): value for name, value in (fixed or {}).items()}
    for name in values:
        choice(name, [*specs, *kind._option_names()], ("fixed",), f"{model} parameter")
    draft = SoilDraft(kind, values)
    if any(isinstance(item, Conductivity) for item in points):
        draft.estimates = {
            n: Estimate() for n, s in specs.items() if s.conductive and n not in values
        }
    soil, estimates = draft.complete(points)
    ground = Ground.of(soil)
    case = Case.checked(Curves(), ground, points, Settings())
    return fit_task(
        Task(case, ground, estimates_of(estimates, ground), FitOptions(method, seed=seed))
    )


def rank_models(
    observations: Observation | Sequence[Observation],
    *,
    fixed: Mapping[str, Any] | None = None,
    method: str = "lm",
    seed: int = 0,
) -> list[FitResult]:
    """Fit every model as `fit_curves` does, and sort the results by AICc, best first.

    A value in `fixed` applies to the models that have that parameter. Models that cannot take the
    points or those values are left out, and those with too few points for an AICc come last.
    """
    keys = {model: {*kind._specs(), *kind._option_names()} for model, kind in MODELS.items()}
    values = {name.rstrip("_"): value for name, value in (fixed or {}).items()}
    for name in values:
        choice(name, sorted(set().union(*keys.values())), ("fixed",), "parameter")
    results, refusals = [], []
    for model in MODELS:
        own = {name: value for name, value in values.items() if name in keys[model]}
        try:
            results.append(fit_curves(observations, model, fixed=own, method=method, seed=seed))
        except InputError as error:
            refusals.append(error)
    if not results:
        raise refusals[0]
    return sorted(results, key=lambda r: (math.inf if math.isnan(r.aicc) else r.aicc, r.objective))


def relabelled(result: FitResult, **changes: Any) -> FitResult:
    """The result with the title, units or notes of the file that its points came from."""
    return replace(result, _task=replace(result._task, **changes))
