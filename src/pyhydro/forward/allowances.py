"""How much numerical error each quantity is allowed, and how a result compares with that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, Mask
from pyhydro.forward.discretization import Prediction
from pyhydro.forward.levels import Level, estimated_errors
from pyhydro.observations.readings import Readings
from pyhydro.units import DAY

# Iteration and the soil's tables add this fraction of the allowance, unseen by any comparison.
_UNSEEN = 0.02
# A front may reach a probe early or late by so many tolerances of the time that it has travelled:
# by 5% at `standard`. That moves it by a millimetre in five centimetres, which is closer than a
# probe is placed. Of a longer run a day counts, since later fronts come from later water.
_OF_ARRIVAL, _LONGEST_TRAVEL = 25.0, DAY


class _Rule(NamedTuple):
    """How the error of one quantity is judged."""

    tolerances: float
    """The error that it is allowed, in multiples of the tolerance."""
    least_scale: float
    share: float = 0.0
    """If positive, errors count against its largest value, or against this share of the largest in
    any set of its quantity; so a boundary without flow asks for nothing. Else its range counts."""
    is_probe: bool = False
    """A probe is not extrapolated, which would overshoot at a front."""
    is_uneven: bool = False
    """Whether it converges unevenly, as each row of nodes drains at its own time."""


_RULES = {
    "volume": _Rule(1, 1e-6, share=0.3),
    "infiltration": _Rule(1, 1e-6, share=0.3),
    "outflow": _Rule(1, 1e-6, share=0.3),
    "weight": _Rule(1, 1e-3),
    "level": _Rule(1, 1e-3),
    "runoff": _Rule(1, 1e-6, share=0.3),
    "ponding-time": _Rule(25, 1e-3, share=1.0),
    "rate": _Rule(5, 1e-12, share=0.05),
    "discharge": _Rule(5, 1e-6, share=0.05, is_uneven=True),
    "water-table": _Rule(5, 2.0, is_uneven=True),
    "final-theta": _Rule(5, 0.1, is_probe=True),
    "theta": _Rule(4, 0.1, is_probe=True),
    "head": _Rule(4, 10.0, is_probe=True),
}


class Estimate(NamedTuple):
    errors: Floats
    """Of all that is judged, with their signs."""
    allowed: Floats
    excess: float
    """The largest error over what is allowed."""
    order: float
    """That observed in the set which has that error."""

    def excess_of(self, errors: Floats) -> float:
        return float((np.abs(errors) / self.allowed[: errors.size]).max(initial=0.0))

    def plus(self, errors: Floats) -> Estimate:
        """With further errors of the first entries, which need not cancel those that it has."""
        if not errors.size:
            return self
        own = self.errors[: errors.size]
        both = np.copysign(np.abs(own) + np.abs(errors), own + errors)
        errors = np.append(both, self.errors[errors.size :])
        return self._replace(errors=errors, excess=self.excess_of(errors) + _UNSEEN)

    def of_readings(self, count: int) -> Floats:
        own = self.errors[:count]
        return own + np.copysign(_UNSEEN * self.allowed[:count], own)


@dataclass(frozen=True, eq=False)
class Allowances:
    """It judges the readings, and after them any water balance, which is a result too."""

    readings: Sequence[Readings]
    elapsed: Sequence[Floats]
    """For each set, the time of its readings since the start."""
    tolerance: float
    rates_jump: bool = False
    """As at an outlet. Extrapolation would overshoot them."""
    origins: Sequence[Floats | float] = ()
    """For each set, what its size counts from. So runoff is judged by the water that entered."""

    def _is_extrapolated(self, item: Readings) -> bool:
        return not (_RULES[item.quantity].is_probe or (self.rates_jump and item.quantity == "rate"))

    @property
    def is_uneven(self) -> bool:
        return any(_RULES[item.quantity].is_uneven for item in self.readings)

    @cached_property
    def extrapolated(self) -> Mask:
        """The readings that extrapolation improves."""
        counts = np.array([item.count for item in self.readings], dtype=int)
        return np.repeat(np.array(list(map(self._is_extrapolated, self.readings)), bool), counts)

    def judged(self, run: Prediction) -> list[Floats]:
        """Each set of readings, and then the flows of the balance."""
        sets, start = [], 0
        for item in self.readings:
            sets.append(run.values[start : (start := start + item.count)])
        if own := run.balance:
            sets.append(np.ravel([own.runoff, own.evaporation, own.transpiration, own.drainage]))
        return sets

    def estimate(self, levels: Sequence[Level], extrapolates: bool = True) -> Estimate:
        """Of the result of the last levels."""
        levels = levels[-3:]
        sets = list(zip(*(self.judged(level.prediction) for level in levels), strict=True))
        limits = self._limits([values[-1] for values in sets], levels[-1].prediction)
        errors, allowed, order, worst = [np.zeros(0)], [np.zeros(0)], 2.0, 0.0
        for k, (values, limit) in enumerate(zip(sets, limits, strict=True)):
            item = self.readings[k] if k < len(self.readings) else None
            is_extrapolated = extrapolates and (item is None or self._is_extrapolated(item))
            own = estimated_errors(levels, values, is_extrapolated)
            errors.append(own.values)
            allowed.append(np.full(own.values.size, limit))
            if item and _RULES[item.quantity].is_probe:
                allowed[-1] += self._of_arrival(values[-2:], self.elapsed[k], own.of_step)
            if (excess := float((np.abs(own.values) / allowed[-1]).max())) > worst:
                order, worst = own.order, excess
        return Estimate(np.concatenate(errors), np.concatenate(allowed), worst + _UNSEEN, order)

    def _limits(self, sets: Sequence[Floats], run: Prediction) -> Iterator[float]:
        """On the error of a value in each set."""
        sizes, totals = [], dict[str, float]()
        for item, values, origin in zip(
            self.readings, sets, self.origins or repeat(0.0), strict=False
        ):
            sizes.append(
                np.abs(values - origin).max() if _RULES[item.quantity].share else np.ptp(values)
            )
            totals[item.quantity] = max(sizes[-1], totals.get(item.quantity, 0.0))
        for item, size in zip(self.readings, sizes, strict=True):
            rule = _RULES[item.quantity]
            scale = max(size, rule.share * totals[item.quantity], rule.least_scale)
            yield scale * rule.tolerances * self.tolerance
        if run.balance:
            scale = max(np.abs(sets[-1]).max(), run.balance.infiltration.max(), 1e-6)
            yield scale * self.tolerance

    def _of_arrival(self, pair: Sequence[Floats], time: Floats, of_step: float) -> Floats:
        """The error that each reading would be given if two grids differed only in when a front
        arrives, and the finer one had it as early or as late as it may."""
        shift = _OF_ARRIVAL * self.tolerance * np.minimum(time, _LONGEST_TRAVEL) / of_step
        moves = [np.interp(time + own, time, v) - v for v in pair for own in (shift, -shift)]
        return np.asarray(of_step * np.abs(moves).max(axis=0))
