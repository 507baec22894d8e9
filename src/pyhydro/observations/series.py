"""What is read during a flow experiment."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pyhydro.common.checks import Floats, number, numbers, positive
from pyhydro.common.descriptions import Check, as_given, at_key, or_none
from pyhydro.common.docstrings import with_keywords
from pyhydro.errors import InputError, Key
from pyhydro.observations.base import Observation
from pyhydro.observations.readings import Cumulative, Inflow, Probe, Readings, TimeSeries, Well
from pyhydro.observations.sensors import Sensor, position
from pyhydro.observations.stated_errors import ERROR_KEYWORDS, ErrorOptions
from pyhydro.units import DAY


def _times(values: Any, key: Key) -> Floats:
    time = numbers(values, key)
    backwards = time[1:] < time[:-1]
    if backwards.any():
        raise InputError(
            "this time is earlier than the one before it; times must not go backwards",
            (*key, int(np.argmax(backwards)) + 1),
        )
    return time


class Series(Observation):
    time: Floats

    _checks: ClassVar[Mapping[str, Check]] = {**Observation._checks, "time": _times}

    def _timed(self) -> dict[str, Any]:
        return self._common(self.time.size) | {"time": self.time}


def hold_out(observations: Iterable[Observation], after: float) -> None:
    """Marks every reading that is later than this time, in s."""
    series = [own for own in observations if isinstance(own, Series)]
    lasts, firsts = ([own.time[end] for own in series] for end in (-1, 0))
    if not min(firsts, default=np.inf) <= after < max(lasts, default=0):
        days = (own / DAY for own in (after, min(firsts, default=0), max(lasts, default=0)))
        raise InputError(
            "this is {:.4g} days after time zero, but the readings are from {:.4g} to {:.4g} days; "
            "give a time among them".format(*days)
        )
    for own in series:
        own.held_out = np.asarray(own.held_out) | (own.time > after)


class PlainSeries(Series):
    """One that needs no place and no boundary."""

    def __init__(
        self, time: ArrayLike, value: ArrayLike | None = None, **accuracy: Unpack[ErrorOptions]
    ) -> None:
        self._describe(time=time, value=value, **accuracy)

    def _build(self) -> Readings:
        return TimeSeries(**self._timed())


class SingleReading(Observation):
    """Its experiment says when it is taken."""

    def __init__(self, value: ArrayLike | None = None, **accuracy: Unpack[ErrorOptions]) -> None:
        self._describe(value=value, **accuracy)

    def _build(self) -> Readings:
        return Readings(**self._common(1))


class CumulativeSeries(Series):
    boundary: str | None
    offsets: Floats

    _checks: ClassVar[Mapping[str, Check]] = {
        **Series._checks,
        "boundary": as_given,
        "offsets": lambda value, key: numbers(value, key) if np.size(value) else np.zeros(0),
    }

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike | None = None,
        *,
        boundary: str | None = None,
        offsets: ArrayLike = (),
        **accuracy: Unpack[ErrorOptions],
    ) -> None:
        self._describe(time=time, value=value, boundary=boundary, offsets=offsets, **accuracy)

    def _build(self) -> Readings:
        readings = Cumulative(**self._timed(), boundary=self.boundary, offsets=self.offsets)
        if self.offsets.size:
            pieces = readings.pieces[readings.errors.fitted]
            rising = np.all(np.diff(self.offsets) > 0)
            if not rising or np.unique(pieces[pieces > 0]).size < self.offsets.size:
                raise InputError(
                    "the times must rise, with a fitted reading after each and before the next",
                    ("offsets",),
                )
        return readings


@with_keywords(ERROR_KEYWORDS)
class Volume(CumulativeSeries):
    """The volume of water that has entered the soil so far.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured volumes, in cm³. Leave them out to simulate them.
    boundary : str, optional
        On a `Domain`, the name of the boundary through which the water enters.
    offsets : array_like, default ()
        Times in s at which the record jumps by an unknown amount, which a fit estimates.
        Contact sand takes up water at the start, or water enters while nobody reads the scale.
        A reading at that very time comes before the jump, unless it is the last of several.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Notes
    -----
    On a planar `Domain` the unit is cm², and on a vertical one cm.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Volume([60, 120, 180], [8.0, 13.5, 18.0], sd=0.5)
    <Volume: 3 readings>
    """

    quantity = "volume"


@with_keywords(ERROR_KEYWORDS)
class Infiltration(CumulativeSeries):
    """Cumulative infiltration: the volume that has entered, over the area of the source.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured depths of water, in cm. Leave them out to simulate them.
    boundary : str, optional
        On a `Domain`, the name of the boundary through which the water enters.
    offsets : array_like, default ()
        Times in s at which the record jumps by an unknown amount, which a fit estimates.
        Contact sand takes up water at the start, or water enters while nobody reads the scale.
        A reading at that very time comes before the jump, unless it is the last of several.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Infiltration([60, 120, 180], [0.31, 0.45, 0.56], offsets=[0])
    <Infiltration: 3 readings>
    """

    quantity = "infiltration"


@with_keywords(ERROR_KEYWORDS)
class Rate(Series):
    """The rate of inflow. At the end of a stage it is the rate just before the switch.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured rates, in cm³/s, or in cm/s for a column. Leave them out to simulate them.
    boundary : str, optional
        On a `Domain`, the name of the boundary through which the water enters.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Rate([600, 1200], [0.21, 0.18])
    <Rate: 2 readings>
    """

    quantity = "rate"
    boundary: str | None

    _checks: ClassVar[Mapping[str, Check]] = {**Series._checks, "boundary": as_given}

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike | None = None,
        *,
        boundary: str | None = None,
        **accuracy: Unpack[ErrorOptions],
    ) -> None:
        self._describe(time=time, value=value, boundary=boundary, **accuracy)

    def _build(self) -> Readings:
        return Inflow(**self._timed(), boundary=self.boundary)


@with_keywords(ERROR_KEYWORDS)
class Level(PlainSeries):
    """The depth of water that stands on the soil after a pour, or in a standpipe above it.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages. A reading at the
        moment of a further pour comes before it, unless it is the last of several.
    value : array_like, optional
        The measured levels, in cm above the soil. Leave them out to simulate them.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Level([0, 60, 300], [15.0, 14.2, 12.6])
    <Level: 3 readings>
    """

    quantity = "level"


class _ProbeSeries(Series):
    depth: float | tuple[float, float]
    r: float | tuple[float, float] | None
    x: float | tuple[float, float] | None
    radius: float | None

    _checks: ClassVar[Mapping[str, Check]] = {
        **Series._checks,
        "depth": position,
        "r": or_none(position),
        "x": or_none(position),
        "radius": or_none(at_key(positive, "at", "radius")),
    }

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike | None = None,
        *,
        depth: ArrayLike,
        r: ArrayLike | None = None,
        x: ArrayLike | None = None,
        radius: float | None = None,
        **accuracy: Unpack[ErrorOptions],
    ) -> None:
        self._describe(time=time, value=value, depth=depth, r=r, x=x, radius=radius, **accuracy)

    def _build(self) -> Readings:
        return Probe(**self._timed(), sensor=Sensor.of(self.r, self.x, self.depth, self.radius))


@with_keywords(ERROR_KEYWORDS)
class Head(_ProbeSeries):
    """The pressure head at a tensiometer.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured heads, in cm, negative under tension. Leave them out to simulate them.
    depth : float or pair of float
        The depth of the sensor, in cm. A pair is a range over which it averages, as a rod does.
    r : float or pair of float, optional
        Its distance from the axis, in cm; 0 by default. With two pairs the sensor is a block.
    x : float or pair of float, optional
        Its horizontal position, in cm, in place of `r`.
    radius : float, optional
        The radius in cm of a ball around a point, or of a cylinder around a rod, over which it
        averages; none by default.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Notes
    -----
    The average is equation 24 of Šimůnek and van Genuchten (1996).

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Head([600, 1200], [-310, -42], r=10, depth=5, sd=2)
    <Head: 2 readings>
    """

    quantity = "head"


@with_keywords(ERROR_KEYWORDS)
class Theta(_ProbeSeries):
    """The water content at a probe.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured water contents, as volume fractions. Leave them out to simulate them.
    depth : float or pair of float
        The depth of the sensor, in cm. A pair is a range over which it averages, as a rod does.
    r : float or pair of float, optional
        Its distance from the axis, in cm; 0 by default. With two pairs the sensor is a block.
    x : float or pair of float, optional
        Its horizontal position, in cm, in place of `r`.
    radius : float, optional
        The radius in cm of a ball around a point, or of a cylinder around a rod, over which it
        averages; none by default.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Notes
    -----
    The average is equation 24 of Šimůnek and van Genuchten (1996).

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Theta([600, 1200], [0.18, 0.31], r=4, depth=(0, 10))
    <Theta: 2 readings>
    """

    quantity = "theta"


@with_keywords(ERROR_KEYWORDS)
class WaterTable(Series):
    """The depth of the water table: the highest place where the pressure head is zero.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured depths, in cm below the surface. Leave them out to simulate them.
    x : float
        The horizontal position of the well, in cm. For a `Drain` it counts from a drain.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.WaterTable([3600, 86400], [12.0, 47.5], x=500)
    <WaterTable: 2 readings>
    """

    quantity = "water-table"
    x: float

    _checks: ClassVar[Mapping[str, Check]] = {**Series._checks, "x": at_key(number, "at", "x")}

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike | None = None,
        *,
        x: float,
        **accuracy: Unpack[ErrorOptions],
    ) -> None:
        self._describe(time=time, value=value, x=x, **accuracy)

    def _build(self) -> Readings:
        return Well(**self._timed(), x=self.x)


@with_keywords(ERROR_KEYWORDS)
class Discharge(PlainSeries):
    """The flow into a drain from both sides, for each unit of its length.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured discharges, in cm²/s. Leave them out to simulate them.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Discharge([3600, 86400], [0.031, 0.012])
    <Discharge: 2 readings>
    """

    quantity = "discharge"


@with_keywords(ERROR_KEYWORDS)
class FinalTheta(SingleReading):
    """The water content directly under the source, at the end of the last stage with a supply.

    Parameters
    ----------
    value : float, optional
        The measured water content, as a volume fraction. Leave it out to simulate it.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.FinalTheta(0.41, sd=0.02)
    <FinalTheta: 1 readings>
    """

    quantity = "final-theta"
