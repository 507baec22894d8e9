"""Fitting soil models to laboratory points without starting values, and ranking the models."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pyhydro.analysis.partial_soil import PartialSoil
from pyhydro.common.checks import choice
from pyhydro.errors import InputError
from pyhydro.experiments.curves import Curves
from pyhydro.experiments.problems import forward_problem
from pyhydro.forward.settings import Settings
from pyhydro.inverse.fit import solve
from pyhydro.inverse.objective.parameters import Estimate, estimates_of
from pyhydro.inverse.problem import FitOptions, InverseProblem
from pyhydro.inverse.result import FitResult
from pyhydro.observations.base import Observation, as_readings
from pyhydro.observations.readings import fitted_points
from pyhydro.soils.catalogue import MODELS, model_named
from pyhydro.soils.profile import SoilProfile


def fit_curves(
    observations: Observation | Sequence[Observation],
    model: str = "van-genuchten",
    *,
    fixed: Mapping[str, Any] | None = None,
    method: str = "lm",
    seed: int = 0,
) -> FitResult:
    """Fit a soil model to laboratory points, without starting values.

    Every parameter that the points can determine is estimated.

    Parameters
    ----------
    observations : Observation or list of Observation
        `Retention` points, `Conductivity` points, or both.
    model : str, default "van-genuchten"
        The name of the soil model.
    fixed : dict of str to float, optional
        Parameters to hold, in cm and seconds; none by default. With retention points
        alone, a fixed ks gives a soil that predicts K.
    method : {"lm", "powell", "lbfgs", "fibonacci"}, default "lm"
        The optimizer, as for `fit`.
    seed : int, default 0
        The seed of the random starts of "fibonacci".

    Returns
    -------
    FitResult
        The fitted soil with its intervals and warnings.

    Raises
    ------
    InputError
        If the points are too few or have no shape to fit, or a name is not known.

    Examples
    --------
    >>> import pyhydro as ph
    >>> suctions = [3, 10, 30, 60, 100, 300, 1000, 3000, 15000]
    >>> theta = [0.425, 0.409, 0.344, 0.288, 0.241, 0.172, 0.124, 0.105, 0.088]
    >>> result = ph.fit_curves(ph.Retention(suctions, theta))
    >>> round(result.soil.alpha, 2), round(result.soil.n, 1)
    (0.04, 1.6)
    """
    points, kind = as_readings(observations), model_named(model)
    specs = kind.specs
    values = {name.rstrip("_"): value for name, value in (fixed or {}).items()}
    for name in values:
        choice(name, [*specs, *kind.options], ("fixed",), f"{model} parameter")
    partial_soil = PartialSoil(kind, values)
    if fitted_points(points, "conductivity")[0].size:
        partial_soil.estimates = {
            n: Estimate()
            for n, s in specs.items()
            if s.conductive and not (s.is_customary or n in values)
        }
    soil, estimates = partial_soil.complete(points)
    profile = SoilProfile.of(soil)
    forward = forward_problem(Curves(), profile, observations, Settings())
    options = FitOptions(method, seed=seed)
    return FitResult(
        solve(InverseProblem(forward, profile, estimates_of(estimates, profile), options))
    )


def rank_models(
    observations: Observation | Sequence[Observation],
    *,
    fixed: Mapping[str, Any] | None = None,
    method: str = "lm",
    seed: int = 0,
) -> list[FitResult]:
    """Fit every soil model as `fit_curves` does, and sort the results by AICc.

    Parameters
    ----------
    observations : Observation or list of Observation
        `Retention` points, `Conductivity` points, or both.
    fixed : dict of str to float, optional
        Parameters to hold, in cm and seconds; none by default. A value applies to the
        models that have that parameter.
    method : {"lm", "powell", "lbfgs", "fibonacci"}, default "lm"
        The optimizer, as for `fit`.
    seed : int, default 0
        The seed of the random starts of "fibonacci".

    Returns
    -------
    list of FitResult
        The best first. Models that cannot take the points or the fixed values are left out,
        and those with too few points for an AICc come last.

    Raises
    ------
    InputError
        If no model can take the points.

    Examples
    --------
    >>> import pyhydro as ph
    >>> suctions = [3, 10, 30, 60, 100, 300, 1000, 3000, 15000]
    >>> theta = [0.425, 0.409, 0.344, 0.288, 0.241, 0.172, 0.124, 0.105, 0.088]
    >>> best = ph.rank_models(ph.Retention(suctions, theta))[0]
    >>> best.rmse[0] < 0.002
    True
    """
    keys = {model: {*kind.specs, *kind.options} for model, kind in MODELS.items()}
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
