"""The errors of each set of readings, as far as its residuals reveal them.

A time series has errors of reading, and errors that accumulate from one reading to the next. A fit
absorbs much of the second kind, so the residuals seldom settle how large it is. Each of many
mixtures is therefore kept, with its probability.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse.error_model.learning import Form, NoiseModel
from pyhydro.inverse.objective.covariance import (
    Accumulating,
    Covariance,
    Independent,
    stated_covariance,
)
from pyhydro.inverse.objective.linearization import RESOLVED
from pyhydro.inverse.objective.sum_of_squares import ReadingSet
from pyhydro.observations.readings import Cumulative, TimeSeries

# Prior probabilities: that nothing accumulates, and that reading errors grow with the reading.
# With these, intervals keep their coverage both with a walk and without one.
_NO_WALK = 0.55
_PROPORTIONAL = 0.2
# Walks are tried from one that exceeds the reading errors only over the whole run to one that hides
# them, in steps of a factor in variance. A step is likeliest to be as large as a reading error, and
# half as likely to differ from one by the given distance in log variance.
_WALK_STEP = 4.0
_WALK_WIDTH = 2.0
# Forms that are a thousand times less probable than the likeliest are left out.
_NEGLIGIBLE = 2 * math.log(1e3)

# No reading is trusted to less than this fraction of its set's range.
FINEST = 1e-4
# For an inflow that is read too seldom to show its error.
USUAL_FRACTION = 0.02
# Residuals overrule a stated error in full once their variance is this many times larger.
_OVERRULED = 2.0


@dataclass(frozen=True, eq=False)
class Noise:
    source: str
    """"stated", "estimated" from the residuals, or "assumed"."""
    candidates: list[Covariance]
    """The likeliest first."""
    probabilities: Floats
    freedom: float = math.inf
    """The degrees of freedom behind the size of the errors."""

    @classmethod
    def known(cls, covariance: Covariance, source: str) -> Noise:
        return cls(source, [covariance], np.ones(1))

    def mean(self) -> Covariance:
        parts = [c for c in self.candidates if isinstance(c, Accumulating)]
        if len(parts) < 2:
            return self.candidates[0]
        reading = self.probabilities @ np.array([part.reading for part in parts])
        return Accumulating(reading, self.probabilities @ np.array([part.step for part in parts]))


def infer_noise(
    part: ReadingSet, misfit: Floats, columns: Floats, fitted: Floats, freedom: float
) -> Noise:
    """`columns` are the ways in which a fit can change the set's `fitted` values, and `freedom` is
    the set's fraction of the degrees of freedom."""
    item, stated = part.readings, stated_covariance(part.readings.errors)
    floor = (FINEST * float(np.ptp(fitted) or np.abs(fitted).max())) ** 2 or 1e-24
    basis = column_space(columns)
    only_sd = isinstance(stated, Independent) and item.errors.accumulating_sd is None
    enough = misfit.size - basis.shape[1] >= 3
    if isinstance(item, TimeSeries) and enough and (stated is None or only_sd):
        return _mixture(item, misfit, basis, fitted, stated, floor)
    if stated is not None:
        whitened = stated.whiten(misfit[:, None])
        excess = float(np.sum(whitened**2)) / freedom if freedom >= 3 else 0.0
        if excess > _OVERRULED:
            return Noise("estimated", [stated.scaled(excess)], np.ones(1), freedom)
        return Noise.known(stated.scaled(max(excess, 1.0)), "stated")
    if freedom >= 0.999 and misfit.size > 1:
        variance = max(float(misfit @ misfit) / freedom, floor)
        return Noise(
            "estimated", [Independent(np.full(misfit.size, variance))], np.ones(1), freedom
        )
    usual = item.usual_sd or USUAL_FRACTION * float(np.abs(fitted).max())
    return Noise.known(Independent(np.maximum(usual**2 + floor, misfit**2)), "assumed")


def column_space(columns: Floats) -> Floats:
    """Orthonormal columns with the same span, to within the accuracy of a Jacobian."""
    sizes = np.linalg.norm(columns, axis=0)
    live = sizes > 1e-9 * sizes.max(initial=0.0)
    left, singular, _ = np.linalg.svd(columns[:, live] / sizes[live], full_matrices=False)
    return np.asarray(left[:, singular > RESOLVED])


def _mixture(
    item: TimeSeries,
    misfit: Floats,
    basis: Floats,
    fitted: Floats,
    stated: Covariance | None,
    floor: float,
) -> Noise:
    # A cumulative curve is zero at its start by definition, which says nothing about errors.
    zeros = int(np.sum(np.cumsum(np.abs(fitted)) == 0)) if isinstance(item, Cumulative) else 0
    if zeros and misfit.size - zeros - basis.shape[1] >= 3:
        basis = column_space(np.hstack([basis, np.eye(misfit.size, zeros)]))
    model = NoiseModel(list(_forms(item, fitted, stated, floor)))
    found = model.learn(misfit - basis @ (basis.T @ misfit), basis, True, _NEGLIGIBLE)
    odds = np.exp([(found[0].deviance - own.deviance) / 2 for own in found])
    candidates = [model.covariance(own) for own in found]
    holds = stated is not None and found[0].reading ** 2 <= _OVERRULED
    return Noise(
        "stated" if holds and found[0].form == 0 else "estimated",
        candidates,
        odds / odds.sum(),
        math.inf if holds else misfit.size - basis.shape[1],
    )


def _forms(
    item: TimeSeries, fitted: Floats, stated: Covariance | None, floor: float
) -> Iterator[Form]:
    """The first has no walk."""
    time = item.time[item.errors.fitted]
    even = np.ones(time.size)
    readings = [(1.0, even if stated is None else stated.variances)]
    if stated is None and np.ptp(fitted):
        readings = [(1 - _PROPORTIONAL, even), (_PROPORTIONAL, unit_mean(fitted**2, 1e-4))]
    # An error may join in with time; on a cumulative curve also with each reading, with volume, as
    # a fraction of each rise, or once, when the zero of the scale is read.
    steps = [unit_mean(np.diff(time, prepend=2 * time[0] - time[1]))]
    if isinstance(item, Cumulative):
        rises = np.abs(np.diff(fitted, prepend=0.0))
        once = 1.0 * (np.cumsum(rises > 0) * (rises > 0) == 1)
        steps += [even, unit_mean(rises), unit_mean(rises**2), once]
    largest = 100.0 if stated is None else 1e4
    sizes = math.ceil(math.log(largest * time.size**2 / 10) / math.log(_WALK_STEP))
    ratios = largest / _WALK_STEP ** np.arange(sizes + 1)
    fractions = 1 / (1 + (np.log(ratios) / _WALK_WIDTH) ** 4)
    fractions[0] = 1.0  # it stands for all larger walks too
    fractions *= (1 - _NO_WALK) / (len(steps) * fractions.sum())
    walks = [(_NO_WALK, 0.0, even)] + [
        (*pair, step) for step in steps for pair in zip(fractions, ratios, strict=True)
    ]
    for prior, reading in readings:
        mean = reading.mean()
        for fraction, ratio, step in walks:
            # Unless errors are stated, the least is that between neighbouring readings.
            least = 1.0 if stated else math.sqrt(floor / (1 + ratio))
            covariance = Accumulating(reading, ratio * mean * step)
            yield Form(covariance, least, against=-2 * math.log(prior * fraction))


def unit_mean(values: Floats, least: float = 1e-3) -> Floats:
    """Scaled to a mean of one, with no entry so small that one reading would seem exact."""
    return np.maximum(values / (values.mean() or 1.0), least)
