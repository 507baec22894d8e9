"""What the rest of pyhydro needs from an experiment."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from pyhydro._checks import Floats, choice
from pyhydro.errors import InputError
from pyhydro.experiments.mesh import Indices
from pyhydro.experiments.observations import Observation
from pyhydro.experiments.settings import Settings
from pyhydro.soils.ground import Ground
from pyhydro.units import Dimension, Units


@dataclass(frozen=True)
class Work:
    """The size and cost of one run."""

    nodes: int
    elements: int
    steps: int
    iterations: int
    cuts: int
    """How many steps had to be split."""
    linear_solver: str


@dataclass(frozen=True, eq=False)
class Field:
    """The state of every node at one time, in cm and seconds."""

    time: float
    x: Floats
    depth: Floats
    elements: Indices
    """The nodes of each line, triangle or quadrilateral."""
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
    gradient: Callable[[Floats], dict[str, Any]] | None = None
    """Maps weights to the gradient of the weighted sum of `values`, by parameter name."""


class Grid(ABC):
    """A frozen mesh and time steps. On it, predictions are smooth functions of the parameters."""

    @property
    def element_count(self) -> int:
        return 0

    @abstractmethod
    def run(
        self,
        ground: Ground,
        jacobian: Sequence[str] = (),
        *,
        precise: bool = True,
        adjoint: bool = False,
        field_times: Sequence[float] = (),
    ) -> Prediction:
        """A run that is not `precise` is as accurate, but too rough for finite differences."""


class Experiment(ABC):
    kind: ClassVar[str]
    """The name in project files."""

    @property
    @abstractmethod
    def _dimensions(self) -> dict[str, Dimension]:
        """The quantities that can be observed."""

    @abstractmethod
    def _plan(
        self,
        ground: Ground,
        observations: Sequence[Observation],
        settings: Settings,
        free: Sequence[str] = (),
        reach: float = 1.0,
    ) -> Grid:
        """A grid on which `free` may vary. `reach` enlarges a mesh that proved too small."""

    @abstractmethod
    def _to_dict(self, units: Units) -> dict[str, Any]:
        """The ``experiment`` table of a project file."""

    @abstractmethod
    def _times(self, observation: Observation) -> Floats:
        """When each reading is taken."""

    def _refinement(self, settings: Settings, factor: float) -> Settings:
        """Settings about `factor` times as dense, as near as the experiment's mesh allows."""
        return settings.refined(factor)

    def _theta_range(self, ground: Ground, layer: int) -> tuple[float, float] | None:
        """The water contents that a layer must be able to hold, if any."""
        return None

    def _check_observation(self, observation: Observation) -> None:
        choice(observation.quantity, self._dimensions, ("quantity",), f"{self.kind} quantity")

    def _check(self, ground: Ground, observations: Sequence[Observation]) -> None:
        """Raise InputError unless the experiment, the soil and the observations agree."""
        for index, observation in enumerate(observations):
            try:
                self._check_observation(observation)
            except InputError as error:
                raise error.under("observations", index) from None
        for layer, soil in enumerate(ground.soils):
            for theta in self._theta_range(ground, layer) or ():
                if not soil.theta_r <= theta <= soil.theta_s:
                    which = f"layer {layer + 1}" if len(ground.soils) > 1 else "the soil"
                    raise InputError(
                        f"the initial water content {theta:g} is outside what {which} can hold, "
                        f"from theta_r = {soil.theta_r:g} to theta_s = {soil.theta_s:g}; "
                        "correct it or those parameters",
                        ("experiment", "initial", "theta"),
                    )
