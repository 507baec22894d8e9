"""What all observations share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from pyhydro.common.checks import Floats, Mask, numbers
from pyhydro.common.descriptions import Check, Description, checked, number_or_numbers, or_none
from pyhydro.errors import InputError, Key
from pyhydro.observations.readings import Quantity, Readings
from pyhydro.observations.stated_errors import ERROR_KEYWORDS, StatedErrors, covariance_matrix
from pyhydro.units import NONE, Units


def _marks(value: Any, key: Key) -> Any:
    marks = np.array(value)
    if marks.dtype != bool or marks.ndim > 1:
        raise InputError("give true or false, or one of them for each reading", key)
    marks.flags.writeable = False
    return marks


class Observation(Description[Readings]):
    """The base class of all observations: a set of readings of one quantity.

    Leave out the values to simulate them. The arguments of an observation are also its
    attributes. Setting one takes effect in every later run, and leaves earlier results as they are.

    Attributes
    ----------
    quantity : str
        The name of the quantity in project files and results.
    value : ndarray or None
        The measured values, in cm and seconds.

    See Also
    --------
    Volume, Infiltration, Rate, Discharge, Outflow : Water that crosses a boundary.
    Level, Runoff, PondingTime : Water that the soil has not taken.
    Head, Theta, FinalTheta, WaterTable, Weight : The state of the soil.
    Retention, Conductivity : Points from the laboratory.

    Examples
    --------
    >>> import pyhydro as ph
    >>> volumes = ph.Volume([60, 120, 180], [8.0, 13.5, 18.0], sd=0.5)
    >>> isinstance(volumes, ph.Observation), volumes.quantity, volumes.count
    (True, 'volume', 3)
    >>> volumes.weight = [1, 0, 1]
    """

    quantity: ClassVar[Quantity]
    value: Floats | None
    accumulating_sd: float | Floats | None
    covariance: Floats | None
    weight: float | Floats | None

    _checks: ClassVar[Mapping[str, Check]] = {
        "value": or_none(numbers),
        **dict.fromkeys(("sd", "accumulating_sd", "weight"), or_none(number_or_numbers)),
        "covariance": or_none(covariance_matrix),
        "held_out": _marks,
    }

    def _describe(self, **arguments: Any) -> None:
        for name in arguments.keys() - self._checks.keys():
            raise TypeError(f"unexpected keyword argument {name!r}")
        defaults = {name: keyword.default for name, keyword in ERROR_KEYWORDS.items()}
        super()._describe(**defaults | arguments)

    @property
    def count(self) -> int:
        """The number of readings."""
        return checked(self).count

    @property
    def sd(self) -> Floats | None:
        """The standard deviation of each reading in the unit of the values, or None if unstated."""
        return None if vars(self)["sd"] is None else self._for_each("sd")

    @sd.setter
    def sd(self, value: ArrayLike | None) -> None:
        vars(self)["sd"] = value

    @property
    def held_out(self) -> Mask:
        """For each reading, whether a fit predicts and scores it without fitting it."""
        return cast("Mask", self._for_each("held_out"))

    @held_out.setter
    def held_out(self, value: ArrayLike) -> None:
        vars(self)["held_out"] = value

    def _for_each(self, name: str) -> Any:
        given = vars(self)[name]
        return given if np.size(given) > 1 else np.broadcast_to(given, self.count)

    def _common(self, count: int) -> dict[str, Any]:
        """The fields that every set of `count` readings has."""
        if self.value is not None and self.value.size != count:
            raise InputError(
                f"there are {self.value.size} values for {count} readings; give one for each",
                ("value",),
            )
        errors = StatedErrors.of(count, vars(self))
        if self.value is not None and self.quantity in ("theta", "final-theta", "retention"):
            outside = ((self.value < 0) | (self.value > 1)) & errors.trusted
            if outside.any():
                raise InputError(
                    "a water content must lie between 0 and 1; give a fraction, not a percentage",
                    ("value", int(outside.argmax())),
                )
        return {"quantity": self.quantity, "count": count, "value": self.value, "errors": errors}

    def _document(self) -> dict[str, Any]:
        return checked(self).to_dict(Units(), NONE)

    def _restore(self, document: dict[str, Any]) -> None:
        arguments = {key: value for key, value in document.items() if key not in ("quantity", "at")}
        own = next(kind for kind in type(self).__mro__ if kind.__module__.startswith("pyhydro."))
        own.__init__(self, **arguments, **document.get("at", {}))  # type: ignore[misc]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.count} readings>"


def as_readings(observations: Observation | Sequence[Observation]) -> tuple[Readings, ...]:
    """The checked form of what a user passes as `observations`."""
    items = observations if isinstance(observations, Sequence) else (observations,)
    readings = []
    for index, item in enumerate(items):
        if not isinstance(item, Observation):
            raise InputError("expected a list such as [Volume(times)]", ("observations",))
        try:
            readings.append(checked(item))
        except InputError as error:
            raise error.under("observations", index) from None
    return tuple(readings)
