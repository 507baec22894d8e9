"""How strongly the fitted readings respond to each parameter, free or fixed."""

from __future__ import annotations

import math

import numpy as np

from pyhydro.inverse.search.best_fit import BestFit


def composite_sensitivities(fit: BestFit) -> dict[str, float]:
    """The composite scaled sensitivities of Hill (1998). Fixed parameters cost one more run."""
    profile, objective = fit.profile, fit.objective
    free = objective.space.names
    fixed = [
        n
        for n in profile.places
        if n not in free and "anisotropy" not in n and math.isfinite(profile.value(n))
    ]
    matrix = fit.prediction.jacobian
    if fixed:
        run = fit.forward.without_estimate().solve(profile, free, jacobian=fixed, precise=False)[1]
        matrix = np.hstack([matrix, run.jacobian])
    weighted = objective.weigh(objective.slopes(fit.prediction.values)[:, None] * matrix)
    spreads = np.sqrt(np.mean(weighted[objective.fitted] ** 2, axis=0))
    return {n: float(s * abs(profile.value(n))) for n, s in zip(free + fixed, spreads, strict=True)}
