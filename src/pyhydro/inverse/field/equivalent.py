"""Soils that are fitted to curves, with no flow: to the prior, or to a soil with two modes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pyhydro.common.checks import Floats, Mask
from pyhydro.errors import InputError
from pyhydro.inverse.intervals.bands import bands_of, curve_slopes, curves_of
from pyhydro.inverse.objective.bounded import bounded_least_squares
from pyhydro.inverse.objective.linearization import NORMAL_95
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.objective.priors import Priors
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.soils.profile import SoilProfile

# The curves are compared out to the first of these suctions in cm, or with a prior of the curves to
# the second. They are never compared more closely than these 95% widths in theta and in ln K.
_DRIEST = (1000.0, 15000.0)
_CLOSEST = np.array([[0.02], [0.2]])


# A start is good enough once a step gains less than this. A gain of 1 is one standard deviation.
_SETTLED, _MOST_STEPS = 0.1, 20
_DAMPING = 1.0
# A soil that is reported is good enough once a step promises less than this fraction.
_CLOSE, _MOST_CLOSE_STEPS = 1e-7, 100


def likeliest_soil(space: ParameterSpace, start: SoilProfile | None = None) -> SoilProfile:
    """Under the priors alone."""
    centres = {p.name: p.estimate.prior for p in space.scalars if p.estimate.prior is not None}
    best = start or space.nearest(centres)
    if not space.curve_priors:
        return best
    priors, damping = Priors(space), _DAMPING
    scores, slopes = priors.at(best)
    for _ in range(_MOST_STEPS):
        jacobian = slopes * space.slopes(best)
        normal = jacobian.T @ jacobian + damping * np.eye(len(space.names))
        try:
            profile = space.decode(space.encode(best) - np.linalg.solve(normal, scores @ jacobian))
            gain = float(scores @ scores - np.sum(priors.at(profile)[0] ** 2))
        except InputError:
            gain = -np.inf
        if gain > 0:
            best, (scores, slopes) = profile, priors.at(profile)
        if 0 < gain < _SETTLED:
            break
        damping *= 0.3 if gain > 0 else 10
    return best


def equivalent_soil(
    one_mode: BestFit, two_modes: BestFit, measured: Sequence[Floats]
) -> SoilProfile:
    """The soil of one mode that comes closest to that with two.

    It has the same ks and theta_s. Its shape follows both curves most closely at the heads where
    they are best known, so that it keeps what the run measured.
    """
    space, target = one_mode.objective.space, two_modes.profile
    layer = next(
        i
        for i, (a, b) in enumerate(zip(one_mode.profile.soils, target.soils, strict=True))
        if a.model != b.model
    )
    shape = np.array(
        [
            target.places[n][0] == layer and not n.endswith(("ks", "theta_s", "anisotropy"))
            for n in space.names
        ]
    )
    point = space.encode(one_mode.profile)
    point[~shape] = space.encode(target)[~shape]

    tested = measured[layer][measured[layer] < 0]
    heads = np.append(
        tested,
        -np.geomspace(
            max(-tested.max(initial=-np.inf), 0.5) if tested.size else 0.5,
            _DRIEST[bool(space.curve_priors)],
            12,
        ),
    )
    former = None if space.curve_priors else 0.0
    bands = bands_of(two_modes, [(1.0, two_modes)], layer, heads, measured[layer], former)
    widths = np.array(
        [
            bands.theta_upper - bands.theta_lower,
            np.log(bands.conductivity_upper / bands.conductivity_lower),
        ]
    )
    sds = np.hypot(np.nan_to_num(widths, nan=np.inf), _CLOSEST) / (2 * NORMAL_95)
    wanted = curves_of(target.soils[layer], heads)

    # The target has the prior of the curves in it already.
    priors = Priors(space.with_curve_priors({}))

    def residuals(profile: SoilProfile) -> Floats:
        differences = (curves_of(profile.soils[layer], heads) - wanted) / sds
        return np.append(differences, priors.at(profile)[0])

    def jacobian(profile: SoilProfile) -> Floats:
        slopes = curve_slopes(profile, space, layer, heads) / sds[:, :, None]
        return np.vstack([*slopes, priors.at(profile)[1] * space.slopes(profile)])

    return _nearest(space, point, shape, residuals, jacobian)


def _nearest(
    space: ParameterSpace,
    point: Floats,
    free: Mask,
    residuals: Callable[[SoilProfile], Floats],
    jacobian: Callable[[SoilProfile], Floats],
) -> SoilProfile:
    """Levenberg and Marquardt's method within the bounds, on the coordinates that are `free`."""
    best, damping, unit = space.decode(point), _DAMPING, np.eye(int(free.sum()))
    scores, slopes = residuals(best), jacobian(best)[:, free]
    for _ in range(_MOST_CLOSE_STEPS if free.any() else 0):
        system = np.vstack([slopes, np.sqrt(damping) * unit]), np.append(-scores, 0 * unit[0])
        room = (space.lower - point)[free], (space.upper - point)[free]
        moved, step = point.copy(), bounded_least_squares(*system, *room)
        moved[free] += step
        value = scores @ scores
        promised = value - np.sum((scores + slopes @ step) ** 2)
        if promised <= _CLOSE * value:
            break
        try:
            left = residuals(profile := space.decode(moved))
        except InputError:
            left = scores
        if left @ left < value:
            best, point, scores, slopes = profile, moved, left, jacobian(profile)[:, free]
        damping *= 0.3 if value - left @ left > promised / 4 else 10
    return best
