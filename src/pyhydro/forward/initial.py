"""The state of the soil before an experiment."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, choice, number, numbers, under
from pyhydro.errors import InputError
from pyhydro.forward.keys import read_keys
from pyhydro.soils.base import Soil
from pyhydro.soils.hysteresis import native_curve
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, NONE, Dimension, Units

Values = float | Sequence[float] | Floats
Spatial = Values | Callable[[Floats, Floats], Floats]
"""One value, one per node or depth, or a function of arrays of x and depth."""


class State(NamedTuple):
    """An initial head that was only judged, by the logarithm to base 10 of its suction in cm."""

    pf: float
    sd: float

    @property
    def usual_heads(self) -> tuple[float, float]:
        """One standard deviation to each side."""
        return -(10 ** (self.pf - self.sd)), -(10 ** (self.pf + self.sd))


STATES = {
    "wet": State(2.0, 0.35),
    "moist": State(2.9, 0.45),
    "dry": State(4.2, 0.7),
    "unknown": State(3.5, 1.2),
}
"""Wet is as some days after heavy rain, and dry is about the wilting point."""


@dataclass(frozen=True, eq=False)
class Initial:
    """Water contents or heads: one value, one per entry of `depths`, or one per node."""

    kind: str
    values: Floats
    depths: Floats | None
    sd: float = 0.0
    """The error that all the values share."""
    state: str | None = None
    """The key in `STATES` that the one head stands for, if any."""
    branch: str | None = None
    """The main curve on which a soil with hysteresis starts; by default that of drying."""

    @classmethod
    def of(
        cls, theta: Values | None, head: Values | str | None, depth: Values | None, sd: float | None
    ) -> Initial:
        if (theta is None) == (head is None):
            raise InputError("give either the initial water content or the head", ("initial",))
        if isinstance(head, str):
            if depth is not None or sd is not None:
                raise InputError(f"{head!r} takes no depth and no sd; remove them", ("initial",))
            state = choice(head, STATES, ("initial", "head"), "state")
            return cls("head", np.array([-(10 ** STATES[state].pf)]), None, state=state)
        kind = "head" if theta is None else "theta"
        values = numbers(head if theta is None else theta, ("initial", kind))
        sd = 0.0 if sd is None else number(sd, ("initial", "sd"))
        if sd < 0 or (kind == "theta" and sd > 0.2):
            raise InputError(
                "must be zero or more, and for a water content a fraction such as 0.01",
                ("initial", "sd"),
            )
        if depth is None:
            return cls(kind, values, None, sd)
        key = ("initial", "depth")
        depths = numbers(depth, key)
        if depths.size != values.size:
            raise InputError(f"there are {depths.size} depths for {values.size} values", key)
        if np.any(np.diff(depths) <= 0):
            raise InputError("the depths must increase", key)
        return cls(kind, values, depths, sd)

    def at(self, depth: Floats) -> Floats:
        """Linear between the given depths, and constant beyond them."""
        return self.values if self.depths is None else np.interp(depth, self.depths, self.values)

    def between(self, top: float, bottom: float) -> Floats:
        """Values that include the extremes over a range of depth, the one at `top` first."""
        if self.depths is None:
            return self.values
        return self.at(np.clip([top, *self.depths], top, bottom))

    def range_in(self, profile: SoilProfile, layer: int) -> tuple[float, float] | None:
        """The least and the largest water content in a layer, if the state is given as those."""
        if self.kind != "theta":
            return None
        limits = [0.0, *profile.interfaces(), math.inf]
        values = self.between(limits[layer], limits[layer + 1])
        return float(values.min()), float(values.max())

    def head_in(self, soil: Soil, value: float) -> float:
        return value if self.kind == "head" else float(native_curve(soil, self.branch).head(value))

    def native(self, network: _core.Network) -> _core.InitialState:
        values = self.values if self.depths is None else self.at(network.depth)
        return _core.InitialState(
            _core.InitialKind.__members__[self.kind], values, self.branch == "wetting"
        )

    @property
    def dimension(self) -> Dimension:
        return LENGTH if self.kind == "head" else NONE

    def on(self, branch: str | None) -> Initial:
        return replace(self, branch=branch)

    def further_keys(self, units: Units) -> dict[str, Any]:
        """Those of a project file beside the state itself."""
        stated = {"sd": self.sd and units.express(self.sd, self.dimension), "branch": self.branch}
        return {name: own for name, own in stated.items() if own}

    def to_dict(self, units: Units) -> dict[str, Any]:
        if self.state:
            return {"head": self.state} | self.further_keys(units)
        values = units.express(self.values, self.dimension)
        if self.depths is None:
            entry = {self.kind: values[0] if len(values) == 1 else values}
        else:
            entry = {self.kind: values, "depth": units.express(self.depths, LENGTH)}
        return entry | self.further_keys(units)


def read_initial(table: Any, units: Units) -> dict[str, Any]:
    """From the ``initial`` table of a project file to the arguments of an experiment."""
    error = NONE if isinstance(table, dict) and "theta" in table else LENGTH
    head = None if isinstance(table, dict) and isinstance(table.get("head"), str) else LENGTH
    with under("initial"):
        keys = read_keys(
            table,
            units,
            {},
            {"theta": NONE, "head": head, "depth": LENGTH, "sd": error, "branch": None},
        )
    return {f"initial_{name}": value for name, value in keys.items()}
