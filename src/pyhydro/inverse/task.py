"""Everything that defines a fit, which is also what a project file holds."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from pyhydro._checks import choice
from pyhydro.errors import InputError
from pyhydro.experiments.simulation import FORMAT, Case
from pyhydro.inverse.optimizers import METHODS
from pyhydro.inverse.parameters import Estimate
from pyhydro.soils.ground import MULTIPLIERS, Ground
from pyhydro.units import NONE, Units


@dataclass(frozen=True)
class FitOptions:
    """The keys of ``[fit]``."""

    method: str = "lm"
    max_iterations: int = 200
    screen: bool = True

    def __post_init__(self) -> None:
        choice(self.method, METHODS, ("fit", "method"), "method")
        if not isinstance(self.max_iterations, int) or self.max_iterations < 0:
            raise InputError("must be a whole number, zero or more", ("fit", "max_iterations"))


@dataclass(frozen=True, eq=False)
class Task:
    case: Case
    ground: Ground
    estimates: dict[str, Estimate]
    options: FitOptions
    units: Units = field(default_factory=Units)
    title: str = ""

    def to_dict(self) -> dict[str, Any]:
        """As a project file."""
        units, experiment, ground = self.units, self.case.experiment, self.ground
        tables = {
            name: estimate._to_dict(
                units, NONE if name == MULTIPLIERS else ground.spec(name).dimension
            )
            for name, estimate in self.estimates.items()
        }
        document = {
            "format": FORMAT,
            "title": self.title,
            "units": units.to_dict(),
            "experiment": experiment._to_dict(units),
            "soil": ground.to_dict(units, tables),
            "observations": [
                item._to_dict(units, experiment._dimensions[item.quantity])
                for item in self.case.observations
            ],
            "fit": asdict(self.options),
            "solver": self.case.settings.to_dict(),
        }
        if ground.multipliers is not None:
            values = ground.multipliers.tolist()
            free = MULTIPLIERS in tables
            document[MULTIPLIERS] = {"start": values, **tables[MULTIPLIERS]} if free else values
        return document
