"""The units of a file. Inside pyhydro, lengths are in cm and times in seconds."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import choice

_CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0}
DAY = 86400.0
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY}
_POWERS = {1: "", 2: "²", 3: "³"}


class Dimension(NamedTuple):
    """Powers of length and time."""

    length: int = 0
    time: int = 0

    @property
    def squared(self) -> Dimension:
        return Dimension(2 * self.length, 2 * self.time)


NONE = Dimension()
LENGTH = Dimension(length=1)
VOLUME = Dimension(length=3)
TIME = Dimension(time=1)
PER_LENGTH = Dimension(length=-1)
VELOCITY = Dimension(length=1, time=-1)


@dataclass(frozen=True)
class Units:
    """A length unit and a time unit."""

    length: str = "cm"
    time: str = "s"

    def __post_init__(self) -> None:
        choice(self.length, _CENTIMETRES, ("length",), "unit")
        choice(self.time, _SECONDS, ("time",), "unit")

    def size(self, dimension: Dimension) -> float:
        """One of these units, in cm and seconds."""
        return _CENTIMETRES[self.length] ** dimension.length * _SECONDS[self.time] ** dimension.time

    def internal(self, value: Any, dimension: Dimension) -> Any:
        """A number or list in cm and seconds. None and words pass through."""
        if value is None or isinstance(value, str):
            return value
        size = self.size(dimension)
        return np.multiply(value, size) if isinstance(value, list) else value * size

    def express(self, value: Any, dimension: Dimension) -> Any:
        """A number or array in these units, as JSON: floats, with None for what is not finite."""
        if value is None:
            return None
        array = np.asarray(value, dtype=float)
        size = self.size(dimension)
        if size != 1:
            # Fifteen digits undo the rounding of the conversion, so 0.1 min comes back as 0.1.
            rounded = [float(f"{item:.15g}") for item in (array / size).flat]
            array = np.reshape(rounded, array.shape)
        finite = np.isfinite(array)
        return (array if finite.all() else np.where(finite, array.astype(object), None)).tolist()  # type: ignore[call-overload]

    def label(self, dimension: Dimension) -> str:
        """Such as ``cm³/s``; empty for a pure number."""
        pairs = ((self.length, dimension.length), (self.time, dimension.time))
        above = " ".join(name + _POWERS[power] for name, power in pairs if power > 0)
        below = " ".join(name + _POWERS[-power] for name, power in pairs if power < 0)
        return f"{above or 1}/{below}" if below else above

    def to_dict(self) -> dict[str, str]:
        return {"length": self.length, "time": self.time}

    to_document = to_dict

    @classmethod
    def from_document(cls, document: dict[str, str]) -> Units:
        return cls(**document)


def moment_at(seconds: float) -> datetime.datetime:
    """For seconds since the start of the calendar."""
    return datetime.datetime.min + datetime.timedelta(seconds=round(seconds - DAY))
