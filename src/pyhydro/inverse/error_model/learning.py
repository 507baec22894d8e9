"""The one learner of noise: how probable each form of a model is, and the sizes of its parts.

The covariance of a set is a form times a variance, plus patterns of unknown amounts. Those amounts
and the parameters of the fit are integrated out of the linearized model (restricted maximum
likelihood; Patterson and Thompson, 1971). So an error that the fit could absorb is still allowed
for. The sizes follow from the fixed-point iteration of MacKay (1992), for all forms at once.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse.objective.covariance import Covariance, LowRank

# A deviance is minus twice a log-probability. An iteration that gains less than this is the last.
_SETTLED = 0.02
_MOST_ITERATIONS = 40
# A form is given up if it would still lose after this many times its latest gain.
_PATIENCE = 3.0


class Form(NamedTuple):
    """One way in which the errors of reading may be related to each other."""

    covariance: Covariance
    """But for a factor, which is the square of a size between `least` and `most`."""
    least: float
    most: float = math.inf
    against: float = 0.0
    """The deviance of its prior."""


class Size(NamedTuple):
    """A standard deviation, or a factor on one."""

    least: float
    usual: float
    most: float
    against: float = 0.0
    """The deviance of its prior, for each unit by which its logarithm exceeds the usual one."""


class Pattern(NamedTuple):
    """Errors that are a random multiple of each column, with the product of `sizes` as its sd."""

    columns: Floats
    sizes: tuple[str, ...]
    largest_sd: float = math.inf
    against: float | None = None
    """The deviance of its prior, if it is optional. At most one optional pattern is present."""
    least_amount: float = -math.inf


class Learned(NamedTuple):
    """One form with its likeliest sizes."""

    form: int
    reading: float
    """The size of that form."""
    sizes: Mapping[str, float]
    option: int | None = None
    """The index of the optional pattern that is present."""
    amount: float = 0.0
    """The likeliest multiple of its last column."""
    against: float = 0.0
    deviance: float = 0.0


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The errors that one set of readings may have."""

    forms: Sequence[Form]
    patterns: Sequence[Pattern] = ()
    sizes: Mapping[str, Size] = field(default_factory=dict)

    def covariance(self, learned: Learned) -> Covariance:
        base = self.forms[learned.form].covariance.scaled(learned.reading**2)
        columns = [
            own.columns * min(math.prod(learned.sizes[n] for n in own.sizes), own.largest_sd)
            for index, own in enumerate(self.patterns)
            if own.against is None or index == learned.option
        ]
        return LowRank(base, np.hstack(columns)) if columns else base

    def learn(
        self, residuals: Floats, changes: Floats, are_free: bool, within: float = 0.0
    ) -> list[Learned]:
        """The likeliest form, and then those whose deviance is `within` so much of its own.

        The columns of `changes` are those that the fit can make to the `residuals`. Each is for one
        standard deviation of what is known besides this set, unless they `are_free`.
        """
        trials = _Trials(self, residuals, changes, are_free)
        active = np.arange(trials.deviances.size)
        for _ in range(_MOST_ITERATIONS):
            gains = trials.iterate(active)
            lag = trials.deviances[active] - trials.possible_deviances.min() - within
            active = active[(gains > _SETTLED) & (_PATIENCE * gains > lag)]
            if not active.size:
                break
        deviances = trials.possible_deviances
        order = np.argsort(deviances)[: np.sum(deviances <= deviances.min() + within)]
        return [trials.learned(row) for row in order.tolist()]


class _Trials:
    """A row for each form with each optional pattern, or with none. Sizes are logarithms."""

    def __init__(
        self, model: NoiseModel, residuals: Floats, changes: Floats, are_free: bool
    ) -> None:
        forms, patterns, self._model = model.forms, model.patterns, model
        table = np.column_stack([*(own.columns for own in patterns), changes, residuals])
        self._grams = np.array([own.covariance.gram(table) for own in forms])
        self._count = residuals.size

        optional = [k for k, own in enumerate(patterns) if own.against is not None]
        self._form = np.repeat(np.arange(len(forms)), 1 + len(optional))
        self._option = np.tile([-1, *optional], len(forms))
        owner = np.repeat(np.arange(len(patterns)), [own.columns.shape[1] for own in patterns])
        self._present = ~np.isin(owner, optional) | (owner == self._option[:, None])
        self._last_column = np.append(owner.searchsorted(range(len(patterns)), "right") - 1, 0)
        members = [[name in own.sizes for name in model.sizes] for own in patterns]
        self._members = np.array(members, float).reshape(len(patterns), len(model.sizes))[owner]
        self._largest = np.log([own.largest_sd for own in patterns])[owner]
        self._precisions = np.ones(table.shape[1])
        self._precisions[owner.size : -1] = not are_free

        of_forms = np.array([(f.covariance.log_determinant, *f[1:]) for f in forms])[self._form].T
        self._determinants, self._reading_range = of_forms[0], np.log(of_forms[1:3])
        of_options = np.array([*((p.against or 0, p.least_amount) for p in patterns), (0, -np.inf)])
        self._against = of_forms[3] + of_options[self._option, 0]
        self._least_amounts = of_options[self._option, 1]
        of_sizes = np.array(list(model.sizes.values())).reshape(-1, 4).T
        (self._least, self._usual, self._most), self._slopes = np.log(of_sizes[:3]), of_sizes[3]

        # Begin as if the fit and the patterns explained all but a tenth.
        start = np.log(self._grams[self._form, -1, -1] / (100 * self._count) + 1e-300) / 2
        self._reading = np.clip(start, *self._reading_range)
        self._sizes = np.tile(self._usual, (self._form.size, 1))
        self._next = self._reading.copy(), self._sizes.copy()
        self._amounts = np.zeros(self._form.size)
        self.deviances = np.full(self._form.size, np.inf)

    @property
    def possible_deviances(self) -> Floats:
        return np.where(self._amounts < self._least_amounts, np.inf, self.deviances)

    def _priors(self, rows: Any) -> Any:
        return self._against[rows] + np.maximum(self._sizes[rows] - self._usual, 0) @ self._slopes

    def learned(self, row: int) -> Learned:
        return Learned(
            int(self._form[row]),
            math.exp(self._reading[row]),
            {
                name: math.exp(own)
                for name, own in zip(self._model.sizes, self._sizes[row], strict=True)
            },
            None if self._option[row] < 0 else int(self._option[row]),
            float(self._amounts[row]),
            float(self._priors(row)),
            float(self.deviances[row]),
        )

    def iterate(self, rows: Any) -> Floats:
        """Moves these rows to their next sizes, and returns what that gained."""
        reading = self._reading[rows] = self._next[0][rows]
        sizes = self._sizes[rows] = self._next[1][rows]
        count, sds = self._largest.size, sizes @ self._members.T
        scales = np.ones((rows.size, self._precisions.size))
        scales[:, :count] = np.exp(np.minimum(sds, self._largest)) * self._present[rows]
        factors = self._factors(rows, scales / np.exp(reading)[:, None])
        pivots, inverses = factors.diagonal(0, 1, 2), np.linalg.inv(factors)
        amounts, squares = -inverses[:, -1, :-1] * pivots[:, -1:], pivots[:, -1] ** 2 - 1
        logarithms = self._count * reading + np.log(pivots[:, :-1]).sum(axis=1)
        deviances = 2 * logarithms + squares + self._determinants[rows] + self._priors(rows)
        gains, self.deviances[rows] = np.abs(self.deviances[rows] - deviances), deviances
        chosen = np.arange(rows.size), self._last_column[self._option[rows]]
        if count:
            self._amounts[rows] = amounts[chosen] * scales[chosen] * (self._option[rows] >= 0)

        # A variance becomes the sum of its squared amounts, over the degrees of freedom they use.
        used = 1 - (inverses[:, :-1, :-1] ** 2).sum(axis=1) * self._precisions[:-1]
        left = squares - amounts**2 @ self._precisions[:-1]
        moved = reading + _half_log(left, self._count - used.sum(axis=1))
        self._next[0][rows] = np.clip(moved, *self._reading_range[:, rows])
        if count:
            is_free = sds < self._largest
            sums, shares = ((v[:, :count] * is_free) @ self._members for v in (amounts**2, used))
            ends = (sizes + _half_log(sums, shares + own) for own in (self._slopes / 2, 0.0))
            self._next[1][rows] = np.clip(np.clip(self._usual, *ends), self._least, self._most)
        return np.asarray(gains)

    def _factors(self, rows: Any, scales: Floats) -> Floats:
        """Of the normal equations, bordered by the residuals."""
        matrices = self._grams[self._form[rows]] * scales[:, :, None] * scales[:, None, :]
        # Rounding must not make them indefinite where the readings are nearly exact.
        diagonals = np.einsum("kii->ki", matrices)
        diagonals += 1e-12 * diagonals + self._precisions
        return np.asarray(np.linalg.cholesky(matrices))


def _half_log(numerator: Floats, denominator: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(numerator, 1e-12) / np.maximum(denominator, 1e-12)) / 2)
