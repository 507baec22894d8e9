"""What is read during an experiment. Leave out the values to simulate them."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pyhydro._checks import Floats, number, numbers
from pyhydro.errors import InputError
from pyhydro.units import LENGTH, NONE, TIME, Dimension, Units


class Observation:
    """A set of readings of one quantity.

    `sd` is their standard deviation. Readings that are `held_out` are predicted and scored by a
    fit, but not fitted. Both take one value, or one for each reading.
    """

    quantity: ClassVar[str]
    """The name in project files and results."""
    _logarithmic: ClassVar[bool] = False
    """Whether readings are compared as their logarithms to base ten."""

    def __init__(
        self, count: int, value: ArrayLike | None, sd: ArrayLike | None, held_out: ArrayLike
    ) -> None:
        self.count = count
        marks = np.asarray(held_out)
        if marks.dtype != bool or marks.shape not in ((), (count,)):
            raise InputError("give true or false, or one of them for each reading", ("held_out",))
        self.held_out = np.broadcast_to(marks, count)
        self.value = None if value is None else numbers(value, ("value",))
        self.sd = None if sd is None else numbers(sd, ("sd",))
        if self.value is not None and self.value.size != count:
            raise InputError(
                f"there are {self.value.size} values for {count} readings; give one for each",
                ("value",),
            )
        if self.sd is not None and (self.sd.size not in (1, count) or self.sd.min() <= 0):
            raise InputError("give one positive number, or one for each reading", ("sd",))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.count} readings>"

    def _place(self, units: Units) -> dict[str, Any]:
        """The keys that tell this set from others of its quantity."""
        return {}

    def _to_dict(self, units: Units, dimension: Dimension) -> dict[str, Any]:
        entry: dict[str, Any] = {"quantity": self.quantity, **self._place(units)}
        if self.value is not None:
            entry["value"] = units.express(self.value, dimension)
        if self.sd is not None:
            entry["sd"] = units.express(self.sd, self._misfit_dimension(dimension))
        if self.held_out.any():
            entry["held_out"] = self.held_out.tolist()
        return entry

    @classmethod
    def _misfit_dimension(cls, dimension: Dimension) -> Dimension:
        return NONE if cls._logarithmic else dimension

    def _require_fractions(self) -> None:
        if self.value is None:
            return
        outside = (self.value < 0) | (self.value > 1)
        if outside.any():
            raise InputError(
                "a water content must lie between 0 and 1; give a fraction, not a percentage",
                ("value", int(outside.argmax())),
            )


class TimeSeries(Observation):
    """Readings at the given times, in seconds."""

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike | None = None,
        *,
        sd: ArrayLike | None = None,
        held_out: ArrayLike = False,
    ) -> None:
        self.time: Floats = numbers(time, ("time",))
        backwards = self.time[1:] < self.time[:-1]
        if backwards.any():
            raise InputError(
                "this time is earlier than the one before it; times must not go backwards",
                ("time", int(np.argmax(backwards)) + 1),
            )
        super().__init__(self.time.size, value, sd, held_out)

    def _at(self, time: Floats) -> Self:
        """The same quantity and place at other times, without values."""
        other = copy.copy(self)
        TimeSeries.__init__(other, time)
        return other

    def _to_dict(self, units: Units, dimension: Dimension) -> dict[str, Any]:
        return super()._to_dict(units, dimension) | {"time": units.express(self.time, TIME)}


class Inflow(TimeSeries):
    """Water entering the soil. On a `Domain`, `boundary` says where."""

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike | None = None,
        *,
        sd: ArrayLike | None = None,
        held_out: ArrayLike = False,
        boundary: str | None = None,
    ) -> None:
        super().__init__(time, value, sd=sd, held_out=held_out)
        self.boundary = boundary

    def _place(self, units: Units) -> dict[str, Any]:
        return {} if self.boundary is None else {"boundary": self.boundary}


class Volume(Inflow):
    """Cumulative volume, in cm³."""

    quantity = "volume"


class Infiltration(Inflow):
    """Cumulative volume over the source's area, in cm."""

    quantity = "infiltration"


class Rate(Inflow):
    """Flow rate, in cm³/s, or in cm/s for a column.

    At the end of a stage it is the rate just before the switch.
    """

    quantity = "rate"


class Probe(TimeSeries):
    """A sensor at `depth`, and at the radius `r` or the horizontal position `x`, in cm."""

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike | None = None,
        *,
        depth: float,
        r: float | None = None,
        x: float | None = None,
        sd: ArrayLike | None = None,
        held_out: ArrayLike = False,
    ) -> None:
        super().__init__(time, value, sd=sd, held_out=held_out)
        if r is not None and x is not None:
            raise InputError("give r or x, not both", ("at",))
        self._axis = "r" if x is None else "x"
        self.x = number((r or 0.0) if x is None else x, ("at", self._axis))
        self.depth = number(depth, ("at", "depth"))
        if self.quantity == "theta":
            self._require_fractions()

    def _place(self, units: Units) -> dict[str, Any]:
        x, depth = units.express([self.x, self.depth], LENGTH)
        return {"at": {self._axis: x, "depth": depth}}


class Head(Probe):
    """Pressure head at a point, in cm; negative under tension."""

    quantity = "head"


class Theta(Probe):
    """Water content at a point."""

    quantity = "theta"


class WaterTable(TimeSeries):
    """The depth in cm at which the pressure head is zero, at the horizontal position `x`."""

    quantity = "water-table"

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike | None = None,
        *,
        x: float,
        sd: ArrayLike | None = None,
        held_out: ArrayLike = False,
    ) -> None:
        super().__init__(time, value, sd=sd, held_out=held_out)
        self.x = number(x, ("at", "x"))

    def _place(self, units: Units) -> dict[str, Any]:
        return {"at": {"x": units.express(self.x, LENGTH)}}


class Discharge(TimeSeries):
    """The flow into a drain from both sides, per unit of its length, in cm²/s."""

    quantity = "discharge"


class FinalTheta(Observation):
    """Water content directly under the source, at the end of the last stage with a supply."""

    quantity = "final-theta"

    def __init__(
        self,
        value: ArrayLike | None = None,
        *,
        sd: ArrayLike | None = None,
        held_out: ArrayLike = False,
    ) -> None:
        super().__init__(1, value, sd, held_out)
        self._require_fractions()


def as_tuple(observations: Observation | Sequence[Observation]) -> tuple[Observation, ...]:
    items = tuple(observations) if isinstance(observations, Sequence) else (observations,)
    if not all(isinstance(item, Observation) for item in items):
        raise InputError("expected a list such as [Volume(times)]", ("observations",))
    return items
