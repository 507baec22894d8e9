"""The state of the soil before an experiment."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhydro import _core
from pyhydro._checks import Floats, numbers
from pyhydro.errors import InputError
from pyhydro.soils.base import Soil
from pyhydro.units import LENGTH, NONE, Units

Values = float | Sequence[float] | Floats
Spatial = Values | Callable[[Floats, Floats], Floats]
"""One value, one per node or depth, or a function of arrays of x and depth."""


@dataclass(frozen=True, eq=False)
class Initial:
    """Water contents or heads: one value, one per entry of `depths`, or one per node."""

    kind: str
    values: Floats
    depths: Floats | None

    @classmethod
    def of(cls, theta: Values | None, head: Values | None, depth: Values | None) -> Initial:
        if (theta is None) == (head is None):
            raise InputError("give either the initial water content or the head", ("initial",))
        kind = "head" if theta is None else "theta"
        values = numbers(head if theta is None else theta, ("initial", kind))
        if depth is None:
            return cls(kind, values, None)
        key = ("initial", "depth")
        depths = numbers(depth, key)
        if depths.size != values.size:
            raise InputError(f"there are {depths.size} depths for {values.size} values", key)
        if np.any(np.diff(depths) <= 0):
            raise InputError("the depths must increase", key)
        return cls(kind, values, depths)

    def at(self, depth: Floats) -> Floats:
        """Linear between the given depths, and constant beyond them."""
        return self.values if self.depths is None else np.interp(depth, self.depths, self.values)

    def between(self, top: float, bottom: float) -> Floats:
        """Values that include the extremes over a range of depth, the one at `top` first."""
        if self.depths is None:
            return self.values
        return self.at(np.clip([top, *self.depths], top, bottom))

    def head_in(self, soil: Soil, value: float) -> float:
        return value if self.kind == "head" else float(soil._native.head(value))

    def native(self, network: _core.Network) -> _core.InitialState:
        values = self.values if self.depths is None else self.at(network.depth)
        return _core.InitialState(_core.InitialKind.__members__[self.kind], values)

    def to_dict(self, units: Units) -> dict[str, Any]:
        values = units.express(self.values, LENGTH if self.kind == "head" else NONE)
        if self.depths is None:
            return {self.kind: values[0] if len(values) == 1 else values}
        return {self.kind: values, "depth": units.express(self.depths, LENGTH)}
