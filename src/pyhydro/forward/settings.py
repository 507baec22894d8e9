"""How finely, and by which method, a flow problem is solved."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypedDict

import numpy as np

from pyhydro import _core
from pyhydro.common import limits
from pyhydro.common.checks import choice, number, positive
from pyhydro.common.docstrings import Keyword
from pyhydro.errors import InputError

# Cells and steps per unit of length and time, relative to `standard`.
_DENSITY = {"draft": 0.5, "standard": 1.0, "fine": 2.2}
STANDARD_ERROR = 0.002
"""What `standard` allows in cumulative flows, as a fraction of their total."""
LEAST_TOLERANCE = 1e-6
_TOLERANCES = (LEAST_TOLERANCE, 0.1)
_LINEAR_METHODS = dict(_core.LinearMethod.__members__)


class SolverOptions(TypedDict, total=False):
    """The keyword arguments behind `Settings`, which are also the keys of ``[solver]``."""

    accuracy: str
    mesh: str
    linear_solver: str
    mesh_density: float
    step_density: float
    tolerance: float | None
    error_control: bool


SOLVER_KEYWORDS = {
    "accuracy": Keyword(
        "standard",
        '{"standard", "draft", "fine"}, default "standard"',
        "Cumulative flows are to be within 0.8%, 0.2% or 0.04% of their total.",
    ),
    "mesh": Keyword(
        "auto",
        '{"auto", "mapped", "triangles"}, default "auto"',
        "The kind of mesh under a disc or a ring.",
    ),
    "linear_solver": Keyword(
        "auto",
        '{"auto", "banded", "bicgstab", "cg"}, default "auto"',
        "The method for the linear systems.",
    ),
    "mesh_density": Keyword(
        1.0, "float, default 1", "A factor on the number of cells in each direction."
    ),
    "step_density": Keyword(1.0, "float, default 1", "A factor on the number of time steps."),
    "tolerance": Keyword(
        None,
        "float, optional",
        "The error to allow in cumulative flows, as a fraction of their total, in place of that "
        "of `accuracy`.",
    ),
    "error_control": Keyword(
        True,
        "bool, default True",
        "False gives one plain grid of the densities asked for, as for a study of convergence.",
    ),
}


@dataclass(frozen=True)
class Settings:
    accuracy: str = "standard"
    mesh: str = "auto"
    linear_solver: str = "auto"
    mesh_density: float = 1.0
    step_density: float = 1.0
    tolerance: float | None = None
    error_control: bool = True
    last_level: int = 0
    """If not zero, the pair of grids that ends there is used whatever its error."""
    estimates_error: bool = True
    """If not, only those grids of that pair are run that its result needs."""
    effort: float = 1.0
    """A factor on the work that error control may spend."""
    is_thorough: bool = True
    """Whether it looks for the direction that is short. A fit has too many runs for that."""

    def __post_init__(self) -> None:
        choice(self.accuracy, _DENSITY, ("solver", "accuracy"), "accuracy")
        choice(self.mesh, ("auto", "mapped", "triangles"), ("solver", "mesh"), "mesh")
        choice(self.linear_solver, _LINEAR_METHODS, ("solver", "linear_solver"), "linear solver")
        for name in ("mesh_density", "step_density"):
            if positive(getattr(self, name), ("solver", name)) > limits.DENSITY:
                reason = f"must be at most {limits.DENSITY}; it is a factor on the usual density"
                raise InputError(reason, ("solver", name))
        if not isinstance(self.error_control, bool):
            raise InputError("must be true or false", ("solver", "error_control"))
        (least, most), key = _TOLERANCES, ("solver", "tolerance")
        if self.tolerance is not None and not least <= number(self.tolerance, key) <= most:
            raise InputError(f"must be from {least:g} to {most:g}; 0.002 is 0.2% of the total", key)

    @classmethod
    def of(cls, options: SolverOptions) -> Settings:
        for name in options:
            choice(name, SolverOptions.__annotations__, (), "argument")
        return cls(**options)

    @property
    def in_space(self) -> float:
        return _DENSITY[self.accuracy] * self.mesh_density

    @property
    def in_time(self) -> float:
        return _DENSITY[self.accuracy] * self.step_density

    @property
    def allowed_error(self) -> float:
        """A density below one asks for less. One above it only starts from a finer grid."""
        density = _DENSITY[self.accuracy] * min(self.mesh_density, self.step_density, 1.0)
        return self.tolerance or STANDARD_ERROR / density**2

    @property
    def strictness(self) -> float:
        """How much smaller than at `standard` the error of the grid is meant to be."""
        return max(STANDARD_ERROR / self.allowed_error, min(self.in_space, self.in_time) ** 2, 1.0)

    @property
    def linear_method(self) -> _core.LinearMethod:
        return _LINEAR_METHODS[self.linear_solver]

    def require_own_mesh(self, kind: str) -> None:
        if self.mesh != "auto":
            raise InputError(f"a {kind} has only one kind of mesh; remove this", ("solver", "mesh"))

    def refined(self, factor: float) -> Settings:
        return replace(
            self,
            mesh_density=self.mesh_density * factor,
            step_density=self.step_density * factor,
            tolerance=self.tolerance and float(np.clip(self.tolerance / factor**2, *_TOLERANCES)),
        )

    def to_dict(self) -> dict[str, Any]:
        """The user's. Those that release 1 lacks are left out where they have their defaults."""
        unset = {"tolerance": None, "error_control": True}
        own = {key: getattr(self, key) for key in SolverOptions.__annotations__}
        return {key: v for key, v in own.items() if key not in unset or v != unset[key]}


class Density(NamedTuple):
    """How many cells or steps to take, beside those of a plain grid at `standard`."""

    factor: float
    level: int = 1
    """Grids that differ in this alone have counts in exact proportion."""
    columns: int = 0
    """The level across a mesh, where it differs from that down the mesh."""

    @property
    def across(self) -> Density:
        return Density(self.factor, self.columns or self.level)

    def count(self, standard: float, least: int = 2) -> int:
        return self.level * max(math.ceil(math.ceil(standard) * self.factor - 0.25), least)

    @property
    def overall(self) -> float:
        return self.factor * self.level


def is_portable() -> bool:
    """Whether the user wants the code path that every processor takes."""
    return os.environ.get("PYHYDRO_PORTABLE") == "1"
