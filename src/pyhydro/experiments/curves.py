"""Laboratory curves: an experiment with no flow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pyhydro.errors import InputError
from pyhydro.experiments.base import Experiment
from pyhydro.experiments.observations import Observation
from pyhydro.soils.ground import Ground
from pyhydro.units import Units


class Curves(Experiment):
    """The experiment for `Retention` and `Conductivity` points on their own."""

    kind = "curves"

    def __repr__(self) -> str:
        return "<Curves>"

    def _check(self, ground: Ground, observations: Sequence[Observation]) -> None:
        if len(ground.soils) > 1 or ground.multipliers is not None:
            raise InputError("curves belong to one soil; fit each layer on its own", ("soil",))
        if not observations:
            raise InputError("give retention or conductivity points", ("observations",))
        super()._check(ground, observations)

    def _to_dict(self, units: Units) -> dict[str, Any]:
        return {"kind": self.kind}
