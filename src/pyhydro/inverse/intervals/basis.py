"""What each figure of a fit rests on: the readings, the shape of the curves, or the prior."""

from __future__ import annotations

import math

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse.error_model.curve_draws import CurveDraws
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.observations.readings import Inflow

MEASURED, EXTRAPOLATED = "measured", "extrapolated"
PARTLY_PRIOR, MOSTLY_PRIOR = "partly prior", "mostly prior"

BY_READINGS, BY_PRIOR = 0.4, 0.75
"""The readings have decided a figure if they leave less than the first of these fractions of its
prior's width, and the prior has if they leave more than the second."""
# The readings always tell the order of magnitude of K. They have measured it once its sd in the
# logarithm is below this, which is a band of a factor of three.
_MEASURED_K = math.log(3) / 3.92


def draws_of(fit: BestFit, layer: int) -> tuple[CurveDraws, CurveDraws] | None:
    """After the readings and before them, if the layer has a prior of its curves."""
    if (after := fit.curve_draws.get(layer)) is None:
        return None
    return after, CurveDraws.of_prior(after.soil, fit.objective.space.curve_priors[layer])


def basis_of(is_measured: bool, fraction: float = 0.0) -> str:
    """`fraction` is what the readings leave of the prior's width."""
    if fraction > BY_PRIOR:
        return MOSTLY_PRIOR
    return EXTRAPOLATED if not is_measured else PARTLY_PRIOR if fraction > BY_READINGS else MEASURED


def are_measured(heads: Floats, measured: Floats) -> list[bool]:
    """Under a pond the soil is as it is at zero head."""
    dry, wet = np.minimum(measured[[0, -1]], 0) if measured.size else (0, -np.inf)
    return [bool(dry <= min(head, 0) <= wet) for head in heads]


def _least_of_theta(fit: BestFit) -> float:
    """An inflow alone shows the air that was filled, which need not be all the air there was."""
    is_inflow_alone = all(isinstance(item, Inflow) for item in fit.forward.readings)
    return BY_PRIOR if is_inflow_alone and fit.forward.setup.supply_heads else 0.0


def curve_bases(fit: BestFit, layer: int, heads: Floats, measured: Floats) -> dict[str, list[str]]:
    """Of "theta" and of "conductivity", at each head."""
    fractions = np.zeros((2, heads.size))
    if draws := draws_of(fit, layer):
        after, before = (own.at(heads).std(axis=1) for own in draws)
        fractions = after / (before + 1e-300)
        fractions[0] = np.maximum(fractions[0], _least_of_theta(fit))
        fractions[1] = np.maximum(fractions[1], BY_PRIOR * (after[1] > _MEASURED_K))
    return {
        curve: list(map(basis_of, are_measured(heads, measured), own))
        for curve, own in zip(("theta", "conductivity"), fractions.tolist(), strict=True)
    }


def prior_fractions(fit: BestFit, drawn: BestFit) -> dict[str, float]:
    """For each free parameter of `fit`, its standard error over that of the priors alone. Those of
    theta_s and ks are the curves' own, in `drawn`."""
    assert fit.uncertainty is not None
    space, profile = fit.objective.space, fit.profile
    slopes = fit.objective.priors.at(profile)[1] * space.slopes(profile)
    before = np.sqrt(np.diag(np.linalg.pinv(slopes.T @ slopes)))
    found = dict(zip(space.names, fit.uncertainty.std_errors / before, strict=True))
    for name in space.names:
        layer, field = profile.places[name]
        if field in ("theta_s", "ks") and (draws := draws_of(drawn, layer)):
            after, before = (own.at(np.zeros(1))[int(field == "ks")].std() for own in draws)
            found[name] = max(after / before, _least_of_theta(fit) * (field == "theta_s"))
    return {name: min(float(own), 1.0) for name, own in found.items()}
