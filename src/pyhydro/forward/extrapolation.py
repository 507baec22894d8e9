"""Richardson extrapolation from two grids that are frozen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.common.parallel import side_by_side
from pyhydro.errors import FitWarning
from pyhydro.forward.balance import extrapolated
from pyhydro.forward.discretization import Discretization, Prediction
from pyhydro.soils.profile import MULTIPLIERS, SoilProfile


@dataclass(frozen=True, eq=False)
class Extrapolation(Discretization):
    """Gives fine + weights (fine - coarse).

    That is linear, so its derivatives are exact and it keeps mass as its two runs do.
    """

    coarse: Discretization
    fine: Discretization
    weights: Floats
    """One for each reading."""
    errors: Floats | None = None
    warnings: Sequence[FitWarning] = ()
    balance_weight: float = 0.0
    is_long: bool = False
    """Whether even the coarse run is worth a thread."""

    @property
    def element_count(self) -> int:
        return self.fine.element_count

    def run(self, profile: SoilProfile, jacobian: Sequence[str] = (), **request: Any) -> Prediction:
        runs = [partial(self.fine.run, profile, jacobian, **request)]
        request.pop("field_times", None)
        if not self.weights.any():
            jacobian, request = (), request | {"precise": False, "adjoint": False}
        if self.weights.any() or self.balance_weight:
            own = coarsened(profile, self.fine, self.coarse)
            runs.append(partial(self.coarse.run, own, jacobian, **request))
        found = side_by_side(lambda run: run(), runs, self.is_long)
        return self.combined(found[-1], found[0])

    def combined(self, coarse: Prediction, fine: Prediction) -> Prediction:
        own: dict[str, Any] = {"errors": self.errors, "warnings": self.warnings, "grid": self}
        if self.balance_weight and coarse.balance and fine.balance:
            own["balance"] = extrapolated(coarse.balance, fine.balance, self.balance_weight)
        if not self.weights.any():
            return replace(fine, **own)

        def gradient(weights: Floats) -> dict[str, Any]:
            assert fine.gradient is not None
            assert coarse.gradient is not None
            more, less = (
                fine.gradient(weights * (1 + self.weights)),
                coarse.gradient(weights * self.weights),
            )
            if self.coarse.element_count != self.fine.element_count:
                less[MULTIPLIERS] = averages(self.fine, self.coarse).T @ less[MULTIPLIERS]
            return {name: more[name] - less[name] for name in more}

        return replace(
            fine,
            values=fine.values + self.weights * (fine.values - coarse.values),
            jacobian=fine.jacobian + self.weights[:, None] * (fine.jacobian - coarse.jacobian),
            mass_balance_error=max(fine.mass_balance_error, coarse.mass_balance_error),
            gradient=fine.gradient and gradient,
            **own,
        )


def coarsened(profile: SoilProfile, fine: Discretization, coarse: Discretization) -> SoilProfile:
    """With any multipliers of ks carried from the elements of `fine` to those of `coarse`."""
    if profile.multipliers is None or coarse.element_count == fine.element_count:
        return profile
    return replace(profile, multipliers=averages(fine, coarse) @ profile.multipliers)


def averages(fine: Discretization, coarse: Discretization) -> Any:
    """The sparse matrix that gives each coarse element the mean of the fine ones nearest to it."""
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    many, few = fine.centres, coarse.centres
    rows = KDTree(few).query(many)[1]
    empty = np.setdiff1d(np.arange(len(few)), rows)
    rows = np.append(rows, empty)
    columns = np.append(np.arange(len(many)), KDTree(many).query(few[empty])[1])
    return csr_array((1 / np.bincount(rows)[rows], (rows, columns)), shape=(len(few), len(many)))
