"""Ks from a ponded ring, by the formulas that its users know."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from pyhydro.classical.beerkan import (
    GAMMA,
    Curve,
    best_intercept,
    best_slope,
    best_steady,
    two_terms,
)
from pyhydro.classical.estimates import PointEstimate, saturated_estimate
from pyhydro.classical.runs import InfiltrationRun, RingConditions
from pyhydro.classical.steady_rates import SteadyRate, steady_part
from pyhydro.errors import FitWarning

USUAL_ALPHA = 0.12
"""Gardner's alpha in 1/cm for most structured soils (Elrick and Reynolds, 1992)."""

# The constants of Reynolds and Elrick's shape factor.
_BY_INSERTION, _BY_RADIUS = 0.316 * math.pi, 0.184 * math.pi
# 1 / b in S² = phi (theta_s - theta_i) / b.
_SHAPE = 1.818
# BEST is for a pond and a wall of about 1 cm. Beyond these, in cm, it is not given.
_SHALLOW_POND, _SHALLOW_WALL = 2.0, 3.0

# Two heads must differ by so many cm, and a SATURO waits so many seconds after each change.
_LEAST_STEP, _SETTLING = 1.0, 120.0

_BEERKAN = {
    "best-slope": best_slope,
    "best-intercept": best_intercept,
    "best-steady": best_steady,
    "two-terms": two_terms,
}


def lateral_length(radius: float, insertion: float) -> float:
    """The steady flux exceeds Ks by the ponding and the capillary length, over this."""
    return _BY_INSERTION * insertion + _BY_RADIUS * radius


def ring_estimates(
    run: InfiltrationRun, ring: RingConditions, rates: Sequence[SteadyRate]
) -> Iterator[PointEstimate | FitWarning]:
    """`rates` are those of the stages whose head is held."""
    # Reynolds and Elrick (1990). In a double ring the lateral flow is that of the outer one.
    length = lateral_length(ring.outer_radius or run.radius, ring.insertion)
    ponded = [rate for rate in rates if rate.head >= 0 and rate.rate > 0]
    for rate in ponded:
        estimate = partial(saturated_estimate, heads=[rate.head], radius=run.radius)
        ks = rate.rate / (1 + (rate.head + 1 / USUAL_ALPHA) / length)
        yield estimate("reynolds-elrick", ks=ks, alpha=USUAL_ALPHA)
        if ring.outer_radius is not None:
            yield estimate("double-ring", ks=rate.rate)
        elif rate.head <= _SHALLOW_POND and ring.insertion <= _SHALLOW_WALL and not run.rain:
            # Bagarello, Di Prima and Iovino (2017).
            ks = rate.rate / (1 + GAMMA * _SHAPE / (run.radius * USUAL_ALPHA))
            yield estimate("steady-beerkan", ks=ks, alpha=USUAL_ALPHA)
            if run.is_cumulative and rate.head == run.heads[0] and len(rates) == 1:
                for found in _from_curve(run, ring, rate.rate):
                    if isinstance(found, FitWarning):
                        yield found
                    else:
                        yield saturated_estimate(found[0], [rate.head], run.radius, *found[1:])
    if cycle := _last_cycle(run):
        yield _of_two_heads("saturo", cycle, run.radius, length)
    elif len(ponded) > 1 and ponded[-1].head - ponded[0].head >= _LEAST_STEP:
        pair = {own.head: own.rate for own in (ponded[0], ponded[-1])}
        yield _of_two_heads("two-heads", pair, run.radius, length)


def _of_two_heads(
    method: str, rates: dict[float, float], radius: float, length: float
) -> PointEstimate | FitWarning:
    (low, slow), (high, fast) = sorted(rates.items())
    if (ks := length * (fast - slow) / (high - low)) <= 0:
        return FitWarning(
            "heads-disagree",
            "The rate is no higher under the deeper pond, so two heads give no Ks. The first stage "
            "was probably too short.",
        )
    capillary_length = length * (slow / ks - 1) - low
    alpha = 1 / capillary_length if capillary_length > 0 else math.nan
    return saturated_estimate(method, (low, high), radius, ks, alpha)


def _last_cycle(run: InfiltrationRun) -> dict[float, float] | None:
    """If the head goes up and down again, as in a SATURO: the mean rates of the last two stages, by
    their heads. The first minutes of each are left out."""
    heads = [head for head in run.heads[-3:] if head is not None and head > 0]
    steps = np.diff(heads)
    if not (len(heads) == 3 and steps[0] * steps[1] <= -(_LEAST_STEP**2) and run.is_cumulative):
        return None
    rates = {}
    for stage, head in enumerate(heads[1:], len(run.heads) - 2):
        time, depth, pieces = run.stage_readings(stage)
        first = time.searchsorted(_SETTLING)
        if first + 1 >= time.size or pieces[first] != pieces[-1]:
            return None
        rates[head] = float((depth[-1] - depth[first]) / (time[-1] - time[first]))
    return rates


def _from_curve(
    run: InfiltrationRun, ring: RingConditions, rate: float
) -> Iterator[tuple[str, float, float, float] | FitWarning]:
    """Each method's name with its Ks, alpha and S."""
    time, depth, pieces = run.stage_readings(0)
    deficit = ring.theta_s - ring.initial_theta
    if not deficit > 0 or pieces.any():
        reason = (
            "an unbroken record from the start"
            if deficit > 0
            else "the initial and the saturated water content"
        )
        yield FitWarning("best-not-applicable", f"BEST and the two-term equation need {reason}.")
        return
    late = slice(steady_part(time), None)
    curve = Curve(
        time,
        depth,
        GAMMA / (run.radius * deficit),
        rate,
        float(np.mean(depth[late] - rate * time[late])),
    )
    solutions = {method: solve(curve) for method, solve in _BEERKAN.items()}
    for method, solution in solutions.items():
        if solution is not None:
            ks, sorptivity = solution
            yield method, ks, _SHAPE * deficit * ks / sorptivity**2, sorptivity
    if failed := [method for method, solution in solutions.items() if solution is None]:
        yield FitWarning(
            "best-not-applicable",
            f"For this curve, {' and '.join(failed)} would give a negative Ks or S, or no reading "
            "is early enough. That is usual where a curve is nearly straight or lateral flow "
            "rules.",
        )
