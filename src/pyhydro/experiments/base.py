"""What the rest of pyhydro needs from an experiment."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from pyhydro._checks import Floats, choice, under
from pyhydro.errors import FitWarning, InputError
from pyhydro.experiments.grid import Grid
from pyhydro.experiments.observations import Observation, TimeSeries
from pyhydro.experiments.points import Conductivity, Points, Retention
from pyhydro.experiments.settings import Settings
from pyhydro.soils.ground import Ground
from pyhydro.units import Dimension, Units


class Experiment(ABC):
    kind: ClassVar[str]
    """The name in project files."""

    @property
    def _flow_dimensions(self) -> dict[str, Dimension]:
        """The quantities of the flow that can be observed."""
        return {}

    @property
    def _dimensions(self) -> dict[str, Dimension]:
        points = {kind.quantity: kind._dimension for kind in (Retention, Conductivity)}
        return self._flow_dimensions | points

    def _plan(
        self,
        ground: Ground,
        observations: Sequence[Observation],
        settings: Settings,
        free: Sequence[str] = (),
        reach: float = 1.0,
    ) -> Grid | None:
        """The flow's grid, on which `free` may vary. `reach` enlarges one that proved too small."""
        return None

    @abstractmethod
    def _to_dict(self, units: Units) -> dict[str, Any]:
        """The ``experiment`` table of a project file."""

    def _times(self, observation: Observation) -> Floats:
        """When each reading of the flow is taken."""
        assert isinstance(observation, TimeSeries)
        return observation.time

    def _refinement(self, settings: Settings, factor: float) -> Settings:
        """Settings about `factor` times as dense, as near as the experiment's mesh allows."""
        return settings.refined(factor)

    def _theta_range(self, ground: Ground, layer: int) -> tuple[float, float] | None:
        """The water contents that a layer must be able to hold, if any."""
        return None

    def _measured_heads(self, ground: Ground, settings: Settings) -> Sequence[float]:
        """Heads that span the range in which the flow has tested the soil."""
        return []

    def _with_initial_shifted(self, ground: Ground) -> tuple[Experiment, float] | None:
        """If the initial state is uncertain: a copy with another, and by how many sd it differs."""
        return None

    def _doubts(self, observations: Sequence[Observation]) -> Iterator[FitWarning]:
        """What is possible, but is more often a slip."""
        return iter(())

    def _check_observation(self, observation: Observation) -> None:
        """Raise InputError unless this reading of the flow can be taken."""
        return

    def _check_readings(self, observations: Sequence[Observation]) -> None:
        for index, observation in enumerate(observations):
            with under("observations", index):
                choice(
                    observation.quantity, self._dimensions, ("quantity",), f"{self.kind} quantity"
                )
                if not isinstance(observation, Points):
                    self._check_observation(observation)

    def _check(self, ground: Ground, observations: Sequence[Observation]) -> None:
        """Raise InputError unless the experiment, the soil and the observations agree."""
        self._check_readings(observations)
        for index, observation in enumerate(observations):
            if isinstance(observation, Points):
                with under("observations", index):
                    observation._layer_in(ground)
        if self._flow_dimensions or any(isinstance(item, Conductivity) for item in observations):
            for layer, soil in enumerate(ground.soils):
                with under(*(("soil", layer) if len(ground.soils) > 1 else ("soil",))):
                    soil._require_conductivity()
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
