"""A discretized experiment, and what a run on it gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats, Indices
from pyhydro.errors import FitWarning, InputError
from pyhydro.forward.balance import WaterBalance
from pyhydro.forward.settings import Density
from pyhydro.pickles import Pickled
from pyhydro.soils.profile import MULTIPLIERS, SoilProfile


@dataclass(frozen=True)
class Work(Pickled):
    """The size and cost of one run, as in `Simulation.work`.

    Parameters
    ----------
    nodes, elements : int
        The size of the mesh.
    steps : int
        The number of time steps.
    iterations : int
        The number of Newton iterations in all steps.
    cuts : int
        How many steps failed and had to be split.
    linear_solver : str
        The method that solved the linear systems.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.load("examples/sahel/forward.toml").simulate().work.cuts
    0
    """

    nodes: int
    elements: int
    steps: int
    iterations: int
    cuts: int
    linear_solver: str


@dataclass(frozen=True, eq=False)
class Field(Pickled):
    """The state of every node of the mesh at one time, as in `Simulation.fields`.

    Parameters
    ----------
    time : float
        The time, in s.
    x, depth : ndarray
        The position of each node, in cm. Around an axis, `x` is the distance from it.
    elements : ndarray of int
        The nodes of each line, triangle or quadrilateral, with one row for each element.
    head : ndarray
        The pressure head at each node, in cm.
    theta : ndarray
        The water content at each node, as a volume fraction.

    Examples
    --------
    >>> import pyhydro as ph
    >>> column = ph.Column(depth=50, initial_head=-200, stages=[(3600, -5)])
    >>> (field,) = ph.simulate(column, ph.typical_soil("loam"), fields=[1800]).fields
    >>> field.head[[0, -1]].round().tolist()
    [-5.0, -200.0]
    """

    time: float
    x: Floats
    depth: Floats
    elements: Indices
    head: Floats
    theta: Floats


@dataclass(frozen=True, eq=False)
class Prediction:
    values: Floats
    """All readings, in the order of the observations."""
    jacobian: Floats
    """Readings by parameters."""
    work: Work
    mass_balance_error: float = 0.0
    contained: bool = True
    """False if the wetting front came near the edge of a mesh that stands for endless soil."""
    fields: Sequence[Field] = ()
    step_ends: Floats | None = None
    gradient: Callable[[Floats], dict[str, Any]] | None = None
    """Maps weights to the gradient of the weighted sum of `values`, by parameter name."""
    parts: Sequence[Prediction] = ()
    """Those of which this one is made, if any."""
    errors: Floats | None = None
    """The estimated numerical error of each value, with its sign. A plain grid has none."""
    warnings: Sequence[FitWarning] = ()
    grid: Discretization | None = None
    """The grid that error control came to."""
    balance: WaterBalance | None = None
    """Only under weather."""
    has_whole_balance: bool = True
    """If not, it leaves out most records."""
    balance_jacobian: Floats | None = None
    """On request: by the times of the balance, the parameters, and its amounts."""

    @property
    def estimated_errors(self) -> Floats:
        return np.zeros(self.values.size) if self.errors is None else self.errors

    def to_document(self) -> dict[str, Any]:
        """For a pickle."""
        kept = (
            "values",
            "jacobian",
            "work",
            "mass_balance_error",
            "contained",
            "fields",
            "errors",
            "warnings",
            "balance",
            "has_whole_balance",
        )
        return {name: getattr(self, name) for name in kept}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Prediction:
        return cls(**document)


class Discretization(ABC):
    """A mesh and time steps. Once frozen, its predictions are smooth in the parameters."""

    @property
    def element_count(self) -> int:
        return 0

    def frozen(self, prediction: Prediction) -> Discretization:
        """A grid as planned may still shorten its steps. This one keeps those of `prediction`."""
        return self

    @property
    def halves_steps(self) -> bool:
        """Whether it may, and so would follow the steps of a coarser grid."""
        return True

    def following(self, coarse: Prediction, parts: int) -> Discretization:
        """If this grid would shorten its steps: one that divides those of `coarse` instead."""
        return self

    @property
    def centres(self) -> Floats:
        """The position of each element."""
        raise NotImplementedError

    @abstractmethod
    def run(
        self,
        profile: SoilProfile,
        jacobian: Sequence[str] = (),
        *,
        precise: bool = True,
        adjoint: bool = False,
        field_times: Sequence[float] = (),
        most_iterations: int = 0,
        whole_balance: bool = False,
        balance_jacobian: bool = False,
    ) -> Prediction:
        """A run that is not `precise` is as accurate, but too rough for finite differences.

        It fails after `most_iterations`, if that is positive.
        """


Grids = Callable[[Density, Density], Discretization]
"""Gives the grid of one experiment for densities in space and in time."""


def wrong_multipliers(count: int, elements: int) -> InputError:
    reason = f"there are {count} multipliers for a mesh of {elements} elements; give one for each"
    return InputError(reason, (MULTIPLIERS,))


def whole_balance(
    grid: Discretization, profile: SoilProfile, run: Prediction
) -> WaterBalance | None:
    """That of a `run` on this frozen grid, at every record."""
    if run.has_whole_balance:
        return run.balance
    return grid.run(profile, precise=False, whole_balance=True).balance
