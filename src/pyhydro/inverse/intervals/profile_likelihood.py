"""Profile-likelihood intervals, which follow a curved valley where a linear one cannot."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhydro.common.parallel import Progress, in_threads
from pyhydro.errors import PyhydroError
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse.error_model.models import ErrorModel
from pyhydro.inverse.error_model.propagation import Uncertainty
from pyhydro.inverse.objective.linearization import NORMAL_95
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import LocalMinimum
from pyhydro.inverse.optimizers.levenberg_marquardt import levenberg_marquardt
from pyhydro.inverse.optimizers.methods import Minimizer
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.inverse.search.descent import Candidate
from pyhydro.inverse.search.polish import polish
from pyhydro.pickles import Pickled
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import Dimension, Units

_log = logging.getLogger(__name__)

_ITERATIONS = 50
_MOST_POINTS = 16
# A limit is found once the root of the deviance is this close to its target.
_CLOSE = 0.03
# In search coordinates. Longer steps could leave the other parameters behind in another valley.
_LONGEST_STEP = 1.0


@dataclass(frozen=True)
class Profile(Pickled):
    """The profile likelihood of one parameter, as `FitResult.profile` returns it.

    Values are in the parameter's own unit, in cm and seconds.

    Parameters
    ----------
    best : float
        The likeliest value. It weighs readings by their errors, so it may differ from the fit.
    lower, upper : float or None
        The 95% interval. None where the readings allow everything up to the bound.
    values : list of float
        The values at which the parameter was held.
    deviances : list of float
        At each value, twice the loss in log-likelihood with the other parameters refitted.

    Notes
    -----
    The limits lie where the deviance is 3.84 (Venzon and Moolgavkar, 1988).

    Examples
    --------
    >>> import pyhydro as ph
    >>> suctions = [3, 10, 30, 60, 100, 300, 1000, 3000, 15000]
    >>> theta = [0.425, 0.409, 0.344, 0.288, 0.241, 0.172, 0.124, 0.105, 0.088]
    >>> result = ph.fit_curves(ph.Retention(suctions, theta))
    >>> n = result.profile(["n"])["n"]
    >>> n.lower < n.best < n.upper
    True
    """

    best: float
    lower: float | None
    upper: float | None
    values: list[float]
    deviances: list[float]


def profile_to_dict(profile: Profile, units: Units, dimension: Dimension) -> dict[str, Any]:
    return {
        key: value if key == "deviances" else units.express(value, dimension)
        for key, value in vars(profile).items()
    }


def likeliest(forward: ForwardProblem, objective: Objective, profile: SoilProfile) -> LocalMinimum:
    """Its value is taken on a grid planned for it, so that it does not depend on the way there."""
    if objective.space.names:
        start = Candidate.untried("the fit", ErrorModel(objective), profile)
        return polish(start, forward, Minimizer(levenberg_marquardt, _ITERATIONS)).minimum
    run = forward.solve(profile, objective.priors.names, precise=False)[1]
    return LocalMinimum(profile, objective.value(profile, run.values), True, [])


def profiles(
    best_fit: BestFit, uncertainty: Uncertainty, names: list[str], progress: Progress | None
) -> dict[str, Profile]:
    forward, likelihood = best_fit.forward, uncertainty.likelihood()
    best = likeliest(forward, likelihood, best_fit.profile)
    widths = dict(zip(likelihood.space.names, uncertainty.half_widths, strict=True))
    sides = [(name, sign * min(widths[name], _LONGEST_STEP)) for name in names for sign in (-1, 1)]
    found = in_threads(lambda side: _follow(forward, likelihood, best, *side), sides, progress)
    result = {}
    for name, (lower, below), (upper, above) in zip(names, found[::2], found[1::2], strict=True):
        values, deviances = zip(
            *sorted([*below, (best.profile.value(name), 0.0), *above]), strict=True
        )
        result[name] = Profile(
            best.profile.value(name), lower, upper, list(values), list(deviances)
        )
    return result


def _follow(
    forward: ForwardProblem, likelihood: Objective, best: LocalMinimum, name: str, step: float
) -> tuple[float | None, list[tuple[float, float]]]:
    """The limit on the side to which `step` points, and the values and deviances on the way.

    The root of the deviance is nearly linear in the coordinate, so secants find it quickly.
    """
    space = likelihood.space
    column = space.names.index(name)
    parameter, centre = space.scalars[column], float(space.encode(best.profile)[column])
    sign = math.copysign(1.0, step)
    room = abs((space.upper if step > 0 else space.lower)[column] - centre)
    inside, outside, profile = (0.0, 0.0), None, best.profile
    points: list[tuple[float, float]] = []
    distance = min(max(abs(step), 1e-6), room)
    while len(points) < _MOST_POINTS and distance > inside[0]:
        value = min(
            max(float(parameter.value(centre + sign * distance)), parameter.low), parameter.high
        )
        try:
            held = profile.with_values({name: value})
            found = likeliest(forward, likelihood.over(space.holding(name, held)), held)
        except PyhydroError as error:
            _log.info("the profile of %s ends at %.4g: %s", name, value, error)
            break
        root = math.sqrt(max(found.value - best.value, 0.0))
        # After a stall the deviance is too high, so it cannot show that the limit is passed.
        if found.stalled and root > NORMAL_95 - _CLOSE:
            break
        points.append((value, found.value - best.value))
        if abs(root - NORMAL_95) < _CLOSE:
            return value, points
        if root < NORMAL_95:
            inside, profile = (distance, root), found.profile
        else:
            outside = (distance, root)
        if outside is None:
            ahead = distance * (NORMAL_95 / max(root, 0.2) - 1)
            distance = min(distance + min(1.05 * ahead, _LONGEST_STEP), room)
        else:
            fraction = (NORMAL_95 - inside[1]) / (outside[1] - inside[1])
            distance = inside[0] + float(np.clip(fraction, 0.1, 0.9)) * (outside[0] - inside[0])
    limit = None if outside is None else float(parameter.value(centre + sign * outside[0]))
    return limit, points
