"""What soils are like: the prior of both curves, given whatever is known of one of them.

bench/field_priors.py learns population.json. docs/explanation/field-estimate.md names the data.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.initial import STATES
from pyhydro.inverse.objective.curve_prior import IS_THETA, SUCTIONS, CurvePrior, curve_points
from pyhydro.observations.readings import THETA_SD
from pyhydro.soils.description import FIELD_CAPACITY, WILTING_POINT, SoilDescription
from pyhydro.soils.pedotransfer import typical_soil
from pyhydro.soils.texture import PARTICLE_DENSITY, class_of

DENSITIES = (0.8, 1.9)
"""In g/cm³, the range of the regression. Beyond it, theta_s follows the porosity."""

# The suctions that a field soil may have before a run, as pF, and how likely each is.
_PFS = np.linspace(0.5, 6.5, 25)
_PF_ODDS = np.exp(-(((_PFS - STATES["unknown"].pf) / STATES["unknown"].sd) ** 2) / 2)
# The error of an initial water content, with that of `retention_rows` between the points.
_OF_INITIAL = math.hypot(THETA_SD, 0.02)
# A soil is oven-dry at this pF (Campbell and Shiozawa, 1992).
_OVEN_DRY = 6.8
# Gauss and Hermite's rule for a normal law, in standard deviations.
_NODES, _NODE_WEIGHTS = np.array([-1, 0, 1]) * math.sqrt(3), np.array([1, 4, 1]) / 6


def terms(sand: Any, clay: Any, density: Any) -> Floats:
    """Those of the regression, with a row for each soil. The linear ones come first."""
    s, c, d = np.broadcast_arrays((sand - 50) / 30, (clay - 25) / 15, (density - 1.4) / 0.25)
    linear, curved = [np.ones(s.shape), s, c, d], [s * s, s * c, c * c, s * d, c * d, d * d]
    return np.stack([*linear, *curved, s**3, s * s * c, s * c * c, s**4], axis=-1)


def retention_rows(pfs: Floats) -> Floats:
    """The sums of the points that give theta at each pF, by interpolation."""
    known = np.append(np.log10(np.maximum(SUCTIONS, 0.1)), _OVEN_DRY)
    places = np.interp(pfs, known, np.arange(known.size))
    return np.asarray(
        np.maximum(1 - np.abs(places[:, None] - np.arange(IS_THETA.size)), 0) * IS_THETA
    )


@dataclass(frozen=True, eq=False)
class Population:
    coefficients: Floats
    """Of the `terms`, with a column for each point of a `CurvePrior`."""
    covariance: Floats
    """Of the points around that regression."""
    density: Sequence[float]
    """The mean and the sd of the bulk density."""
    one_mode_errors: Floats
    """How far the points of the nearest curves with one mode lie from a soil's own."""
    two_modes: Mapping[str, Sequence[float]]
    """The median of each of Durner's shape parameters, and the sd of its search coordinate."""

    def curve_prior(self, known: SoilDescription, initial: Iterable[float] = ()) -> CurvePrior:
        """`initial` has water contents that the soil had in the field."""
        prior = self._of_fine_earth(known)
        if known.texture and not known.fractions:
            prior = _with_class_means(prior, known)
        prior = _with_stones(prior, known.fine_earth)
        measured = (FIELD_CAPACITY, known.field_capacity), (WILTING_POINT, known.wilting_point)
        for head, theta in measured:
            if theta is not None:
                prior = prior.after(
                    retention_rows(np.log10([-head])) / THETA_SD, [theta / THETA_SD]
                )
        for theta in initial:
            prior = prior.given(retention_rows(_PFS), theta, _OF_INITIAL, _PF_ODDS)
        return prior

    def _of_fine_earth(self, known: SoilDescription) -> CurvePrior:
        """What is unknown of the texture and the density adds its scatter."""
        sand, clay, weights = _textures(known)
        densities, excess = np.array([known.bulk_density]), 0.0
        if known.bulk_density is None:
            densities = self.density[0] + self.density[1] * _NODES
            weights = np.outer(weights, _NODE_WEIGHTS).ravel()
        else:
            excess = (np.clip(densities[0], *DENSITIES) - densities[0]) / PARTICLE_DENSITY
        rows = terms(sand[:, None], clay[:, None], np.clip(densities, *DENSITIES))
        means = rows.reshape(weights.size, -1) @ self.coefficients
        mean = weights @ means
        scatter = (means - mean).T * weights @ (means - mean)
        # The other points go with theta_s as they do among soils, and that is all guesswork.
        beyond = excess * self.covariance[0] / self.covariance[0, 0] * IS_THETA
        guesswork = np.outer(beyond, beyond)
        guesswork[0] = guesswork[:, 0] = 0.0
        return CurvePrior(mean + beyond, self.covariance + scatter + guesswork)


@cache
def shipped_population() -> Population:
    text = files("pyhydro.inverse.field").joinpath("population.json").read_text(encoding="utf-8")
    numbers: dict[str, Any] = json.loads(text)
    numbers |= {name: np.array(own) for name, own in numbers.items() if isinstance(own, list)}
    return Population(**numbers)


def _textures(known: SoilDescription) -> tuple[Floats, Floats, Floats]:
    """The percentages of sand and clay that the soil may have, with their probabilities."""
    if fractions := known.fractions:
        return np.array(fractions[:1]), np.array(fractions[2:]), np.ones(1)
    sand, clay, classes = _triangle()
    _, index, counts = np.unique(classes, return_inverse=True, return_counts=True)
    weights = 1.0 * (classes == known.texture) if known.texture else 1 / counts[index]
    return sand, clay, weights / weights.sum()


@cache
def _triangle() -> tuple[Floats, Floats, Any]:
    """Even points of the texture triangle, with their classes. Few soils have over 70% of clay."""
    points = [(s, c) for s in range(2, 100, 4) for c in range(2, 70, 4) if s + c <= 100]
    sand, clay = np.array(points, dtype=float).T
    return sand, clay, np.array([class_of(*point) for point in points])


def _with_class_means(prior: CurvePrior, known: SoilDescription) -> CurvePrior:
    """Carsel and Parrish's mean of a class counts as much as the regression. The two differ widely,
    and the readings can move the soil towards either."""
    means = curve_points(typical_soil(known.texture, bulk_density=known.bulk_density))
    half = (means - prior.mean) / 2
    return CurvePrior(prior.mean + half, prior.covariance + np.outer(half, half))


def _with_stones(prior: CurvePrior, fine_earth: float) -> CurvePrior:
    """Stones hold no water. They obstruct the flow as spheres do (Peck and Watson, 1979)."""
    factors = np.where(IS_THETA, fine_earth, 1.0)
    shifts = ~IS_THETA * math.log(2 * fine_earth / (3 - fine_earth))
    return CurvePrior(prior.mean * factors + shifts, prior.covariance * np.outer(factors, factors))
