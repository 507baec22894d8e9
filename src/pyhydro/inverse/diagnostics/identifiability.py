"""The part of the checklist that says which parameters the readings do not determine."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import FitWarning
from pyhydro.forward.discretization import Prediction
from pyhydro.inverse import tuning
from pyhydro.inverse.diagnostics.lone_points import listed_values
from pyhydro.inverse.error_model.propagation import Uncertainty
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, Units

# An interval this wide in search coordinates spans a factor of three, or 0.11 in water content.
_LOOSE = math.log(3)
_TIED = 0.95
# A parameter has no effect if a large change in it alone moves the residuals by less than this
# fraction of what the strongest does.
_NO_EFFECT = 1e-4


# ks is extrapolated if it is this many times K at the wettest head, and theta_s if it is this much
# more than theta there.
_FAR_KS = 3.0
_FAR_THETA = 0.04


def loose_parameters(
    uncertainty: Uncertainty,
    profile: SoilProfile,
    prediction: Prediction,
    plausible: Sequence[SoilProfile] = (),
) -> Iterator[FitWarning]:
    """Those with a wide interval, and those that trade off against one that is not fixed."""
    objective, space = uncertainty.objective, uncertainty.objective.space
    lower, upper = uncertainty.limits(profile, plausible)
    names = np.array(space.names)
    effects = np.linalg.norm(objective.jacobian(profile, prediction), axis=0)
    resting = space.at_bounds(profile).any(axis=0)
    wide = ~(upper - lower < _LOOSE)
    idle = wide & (effects <= _NO_EFFECT * effects.max(initial=0.0))
    for name in names[idle]:
        yield FitWarning(
            "no-effect",
            f"{name} has next to no effect on these readings, so its value means nothing. Fix it "
            "from another measurement, or add readings that depend on it.",
        )
    yield from _inseparable(objective, profile, prediction)

    ties = np.nan_to_num(np.abs(uncertainty.correlation)) - np.eye(names.size)
    tied = (ties[:, resting | wide] > _TIED).any(axis=1) & (upper - lower > _LOOSE / 4)
    loose = (wide | tied) & ~resting & ~idle
    if not loose.any():
        return
    trade = ""
    first, second = np.unravel_index(np.argmax(ties * loose[:, None]), ties.shape)
    if ties[first, second] > _TIED:
        trade = (
            f" {names[first]} trades off against {names[second]}, with a correlation of "
            f"{uncertainty.correlation[first, second]:.3f}."
        )
    yield FitWarning(
        "not-identifiable",
        f"The readings do not determine {', '.join(names[loose])}: very different values fit "
        f"about as well.{trade} Add readings at other heads or of other quantities, or fix a "
        "parameter.",
    )


def _inseparable(
    objective: Objective, profile: SoilProfile, prediction: Prediction
) -> Iterator[FitWarning]:
    """Flow depends on theta_s - theta_r. Only a water content tells the two apart."""
    names, matrix = objective.space.names, prediction.jacobian[objective.fitted]
    for dry in (name for name in names if name.endswith("theta_r")):
        wet = dry.replace("theta_r", "theta_s")
        if wet not in names:
            continue
        first, second = (matrix[:, names.index(name)] for name in (dry, wet))
        if np.abs(first + second).max() <= 1e-6 * np.abs(second).max():
            yield FitWarning(
                "only-difference",
                f"These readings see only {wet} - {dry}, which is "
                f"{profile.value(wet) - profile.value(dry):.4f}, and never the two apart. Fix one "
                "of them, or add a measured water content.",
            )


def second_minimum(
    best_fit: BestFit, uncertainty: Uncertainty, units: Units
) -> Iterator[FitWarning]:
    """The first minimum outside the linear intervals that the readings cannot tell from the fit."""
    space, profile = best_fit.objective.space, best_fit.profile
    lower, upper = uncertainty.limits(profile)
    for other in best_fit.equal_minima:
        point = space.encode(other)
        outside = (point < lower) | (point > upper)
        if np.any(outside & (np.abs(point - space.encode(profile)) > tuning.DISTINCT_DISTANCE)):
            listed = listed_values(other, space.names, units)
            yield FitWarning(
                "several-minima",
                f"Quite another soil fits as well: {listed}. The intervals hold both. Choose "
                "between them with bounds or a prior, or add readings of another quantity.",
            )
            return


def extrapolations(
    space: ParameterSpace, profile: SoilProfile, measured: Sequence[Floats], units: Units
) -> Iterator[FitWarning]:
    for name in space.names:
        layer, field = profile.places[name]
        if field not in ("ks", "theta_s") or not measured[layer].size:
            continue
        soil, wettest = profile.soils[layer], float(measured[layer][-1])
        where = f"the wettest head, {units.express(wettest, LENGTH):.3g} {units.length}"
        if field == "theta_s" and (gap := soil.theta_s - soil.theta(wettest)) > _FAR_THETA:
            yield FitWarning(
                "extrapolated",
                f"{name} is an extrapolation: it is {gap:.2f} above the water content at {where}. "
                "Fix it from the bulk density, or measure nearer to saturation.",
            )
        if field == "ks" and (ratio := soil.ks / (soil.conductivity(wettest) + 1e-300)) > _FAR_KS:
            yield FitWarning(
                "extrapolated",
                f"{name} is an extrapolation: it is {float(f'{ratio:.2g}'):g} times K at {where}. "
                "Report K at the measured heads instead, or measure at zero head.",
            )
