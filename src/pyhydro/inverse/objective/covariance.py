"""Covariance matrices V of a set of readings, in the forms that are cheap to work with.

Each factors as V = C C'. `whiten` applies the inverse of C to the rows of a matrix, which leaves
errors independent and of unit variance.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse.objective.tridiagonal import cholesky_factor, solve_factor
from pyhydro.observations.stated_errors import StatedErrors


class Covariance(ABC):
    def to_document(self) -> dict[str, Any]:
        """For a pickle. The names of the parts tell the form."""
        parts = {name: getattr(self, name) for name in getattr(self, "__dataclass_fields__", ())}
        return {
            name: v.to_document() if isinstance(v, Covariance) else v for name, v in parts.items()
        }

    @property
    @abstractmethod
    def variances(self) -> Floats: ...

    @property
    @abstractmethod
    def log_determinant(self) -> float: ...

    @abstractmethod
    def scaled(self, factor: float) -> Covariance: ...

    @abstractmethod
    def whiten(self, rows: Floats, transposed: bool = False) -> Floats: ...

    def gram(self, rows: Floats) -> Floats:
        """The products of the whitened columns."""
        whitened = self.whiten(rows)
        return whitened.T @ whitened

    @abstractmethod
    def through(self, rows: Floats) -> Floats:
        """The covariance of the sums that the columns of `rows` make of the errors."""


@dataclass(frozen=True, eq=False)
class Independent(Covariance):
    reading: Floats

    @property
    def variances(self) -> Floats:
        return self.reading

    def scaled(self, factor: float) -> Covariance:
        return Independent(factor * self.reading)

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.reading).sum())

    def whiten(self, rows: Floats, transposed: bool = False) -> Floats:
        return rows / np.sqrt(self.reading)[:, None]

    def through(self, rows: Floats) -> Floats:
        return (rows.T * self.reading) @ rows


@dataclass(frozen=True, eq=False)
class Accumulating(Covariance):
    """Reading errors on top of a random walk. The differences between neighbouring readings have a
    tridiagonal covariance, so the work grows only as fast as their number."""

    reading: Floats
    step: Floats

    @property
    def variances(self) -> Floats:
        return self.reading + np.cumsum(self.step)

    def scaled(self, factor: float) -> Covariance:
        return Accumulating(factor * self.reading, factor * self.step)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self._factor[0]).sum())

    @cached_property
    def _factor(self) -> Floats:
        diagonal = self.reading + self.step
        diagonal[1:] += self.reading[:-1]
        return cholesky_factor(diagonal, -self.reading)

    def whiten(self, rows: Floats, transposed: bool = False) -> Floats:
        if not rows.size:
            return rows
        if transposed:
            return -np.diff(solve_factor(self._factor, rows, transposed), axis=0, append=0.0)
        differences = np.array(rows, order="F")
        differences[1:] -= rows[:-1]
        return solve_factor(self._factor, differences)

    def through(self, rows: Floats) -> Floats:
        tails = np.cumsum(rows[::-1], axis=0)[::-1]
        return np.asarray((rows.T * self.reading) @ rows + (tails.T * self.step) @ tails)


@dataclass(frozen=True, eq=False)
class Fading(Covariance):
    """Reading errors on top of an error with memory, which is an Ornstein-Uhlenbeck process. Each
    reading less what is kept of the one before has a tridiagonal covariance."""

    sd: Floats
    """Of both together."""
    kept: Floats
    """The correlation of the memory with that at the reading before."""
    white: float
    """The share of the reading errors in the variance."""

    @classmethod
    def of(cls, sd: Floats, time: Floats, memory: float, white: float) -> Fading:
        """The correlation falls by a factor e in the time `memory`."""
        return cls(sd, np.exp(-np.diff(time, prepend=-np.inf) / memory), white)

    @property
    def variances(self) -> Floats:
        return self.sd**2

    def scaled(self, factor: float) -> Covariance:
        return Fading(math.sqrt(factor) * self.sd, self.kept, self.white)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self._factor[0] * self.sd).sum())

    @cached_property
    def _factor(self) -> Floats:
        diagonal = 1 + (2 * self.white - 1) * self.kept**2
        return cholesky_factor(diagonal, -self.white * np.roll(self.kept, -1))

    def whiten(self, rows: Floats, transposed: bool = False) -> Floats:
        if not rows.size:
            return rows
        sd, kept = self.sd[:, None], self.kept[1:, None]
        if transposed:
            solved = solve_factor(self._factor, rows, transposed)
            solved[:-1] -= kept * solved[1:]
            return solved / sd
        differences = np.asfortranarray(rows / sd)
        differences[1:] -= kept * differences[:-1]
        return solve_factor(self._factor, differences)

    def through(self, rows: Floats) -> Floats:
        rows, steps = rows * self.sd[:, None], (1 - self.white) * (1 - self.kept**2)
        memory = np.array([np.ones(self.kept.size), -np.roll(self.kept, -1)])
        tails = solve_factor(memory, rows, transposed=True)
        return np.asarray(self.white * rows.T @ rows + (tails.T * steps) @ tails)


@dataclass(frozen=True, eq=False)
class Full(Covariance):
    matrix: Floats

    @property
    def variances(self) -> Floats:
        return np.diag(self.matrix)

    def scaled(self, factor: float) -> Covariance:
        return Full(factor * self.matrix)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(np.diag(self._factor)).sum())

    @cached_property
    def _factor(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.matrix))

    def whiten(self, rows: Floats, transposed: bool = False) -> Floats:
        from scipy.linalg import solve_triangular

        return np.asarray(
            solve_triangular(self._factor, rows, int(transposed), lower=True, check_finite=False)
        )

    def through(self, rows: Floats) -> Floats:
        return rows.T @ self.matrix @ rows


def stated_covariance(errors: StatedErrors) -> Covariance | None:
    """Of the readings that are fitted."""
    errors = errors.only(errors.fitted)
    if errors.covariance is not None:
        return Full(errors.covariance)
    reading = np.zeros(errors.held_out.size) if errors.sd is None else errors.sd**2
    if errors.accumulating_sd is not None and errors.accumulating_sd.any():
        return Accumulating(reading, errors.accumulating_sd**2)
    return None if errors.sd is None else Independent(reading)


@dataclass(frozen=True, eq=False)
class LowRank(Covariance):
    """Errors `base`, plus a few patterns that each have an unknown size of unit variance."""

    base: Covariance
    patterns: Floats
    """A column for each."""

    @property
    def variances(self) -> Floats:
        return np.asarray(self.base.variances + np.sum(self.patterns**2, axis=1))

    def scaled(self, factor: float) -> Covariance:
        return LowRank(self.base.scaled(factor), math.sqrt(factor) * self.patterns)

    @cached_property
    def _shrinking(self) -> tuple[Floats, Floats]:
        """The whitened patterns' axes, and how much of what lies along each is taken away."""
        axes, sizes, _ = np.linalg.svd(self.base.whiten(self.patterns), full_matrices=False)
        return axes, axes * (1 - 1 / np.hypot(1, sizes))

    def whiten(self, rows: Floats, transposed: bool = False) -> Floats:
        axes, shrunk = self._shrinking
        rows = rows if transposed else self.base.whiten(rows)
        rows = rows - shrunk @ (axes.T @ rows)
        return self.base.whiten(rows, transposed=True) if transposed else rows

    def through(self, rows: Floats) -> Floats:
        along = self.patterns.T @ rows
        return self.base.through(rows) + along.T @ along

    @property
    def log_determinant(self) -> float:
        axes, shrunk = self._shrinking
        return self.base.log_determinant - 2 * float(np.log1p(-np.sum(axes * shrunk, axis=0)).sum())


def read_covariance(document: dict[str, Any]) -> Covariance:
    if "base" in document:
        return LowRank(read_covariance(document["base"]), document["patterns"])
    forms: dict[str, Any] = {"matrix": Full, "step": Accumulating, "kept": Fading}
    form: Any = next((forms[key] for key in document if key in forms), Independent)
    return cast("Covariance", form(**document))
