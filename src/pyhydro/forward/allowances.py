"""How much numerical error each quantity is allowed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, Mask
from pyhydro.observations.readings import Readings

# Iteration and the soil's tables add this fraction of the allowance, unseen by any comparison.
_UNSEEN = 0.02


class _Rule(NamedTuple):
    """How the error of one quantity is judged."""

    tolerances: float
    """How many of them it may err by."""
    least_scale: float
    share: float = 0.0
    """If positive, errors count against its largest value, or against this share of the largest in
    any set of its quantity; so a boundary without flow asks for nothing. Else its range counts."""
    is_probe: bool = False
    """A probe is not extrapolated: it lies at another place in the cells of each grid."""
    in_front: float = 1.0
    """How many times more a fifth of the readings may err, for those that see a front pass."""
    is_uneven: bool = False
    """Whether it converges by fits and starts, as each row of nodes drains at its own time."""


_RULES = {
    "volume": _Rule(1, 1e-6, share=0.3),
    "infiltration": _Rule(1, 1e-6, share=0.3),
    "outflow": _Rule(1, 1e-6, share=0.3),
    "weight": _Rule(1, 1e-3),
    "rate": _Rule(5, 1e-12, share=0.05),
    "discharge": _Rule(5, 1e-6, share=0.05, is_uneven=True),
    "water-table": _Rule(5, 2.0, is_uneven=True),
    "final-theta": _Rule(5, 0.1, is_probe=True),
    "theta": _Rule(4, 0.05, is_probe=True, in_front=3),
    "head": _Rule(4, 10.0, is_probe=True, in_front=math.inf),
}


@dataclass(frozen=True, eq=False)
class Allowances:
    readings: Sequence[Readings]
    tolerance: float

    @property
    def is_uneven(self) -> bool:
        return any(_RULES[item.quantity].is_uneven for item in self.readings)

    def extrapolated(self, rates_jump: bool) -> Mask:
        """The readings that extrapolation improves. It would overshoot a rate that jumps."""
        plain = [
            _RULES[o.quantity].is_probe or (rates_jump and o.quantity == "rate")
            for o in self.readings
        ]
        counts = np.array([item.count for item in self.readings], dtype=int)
        return np.repeat(np.logical_not(plain), counts)

    def excess(self, values: Floats, errors: Floats) -> float:
        """The largest error over what is allowed."""
        excess = 0.0
        for rule, rows, allowed in self._of_sets(values):
            sizes = np.abs(errors[rows])
            size = sizes.max() / rule.in_front
            if rule.in_front > 1:
                size = max(size, np.sort(sizes)[-1 - sizes.size // 5])
            excess = max(excess, float(size) / allowed + _UNSEEN)
        return excess

    def with_unseen(self, values: Floats, errors: Floats) -> Floats:
        errors = errors.copy()
        for _, rows, allowed in self._of_sets(values):
            errors[rows] += np.copysign(_UNSEEN * allowed, errors[rows])
        return errors

    def _of_sets(self, values: Floats) -> Iterator[tuple[_Rule, slice, float]]:
        """For each set: its rule, its rows, and the error that it is allowed."""
        start, sets, totals = 0, [], dict[str, float]()
        for item in self.readings:
            rule, rows = _RULES[item.quantity], slice(start, start := start + item.count)
            size = float(np.abs(values[rows]).max() if rule.share else np.ptp(values[rows]))
            totals[item.quantity] = max(size, totals.get(item.quantity, 0.0))
            sets.append((item.quantity, rule, rows, size))
        for quantity, rule, rows, size in sets:
            scale = max(size, rule.share * totals[quantity], rule.least_scale)
            yield rule, rows, scale * rule.tolerances * self.tolerance
