"""What is read under a sprinkler or a rainfall simulator."""

from __future__ import annotations

from pyhydro.common.docstrings import with_keywords
from pyhydro.observations.series import PlainSeries, SingleReading
from pyhydro.observations.stated_errors import ERROR_KEYWORDS


@with_keywords(ERROR_KEYWORDS)
class Runoff(PlainSeries):
    """The depth of rain that has run off a ring or a plot so far.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured totals, in cm. Leave them out to simulate them.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Runoff([300, 600, 900], [0.4, 2.1, 4.0])
    <Runoff: 3 readings>
    """

    quantity = "runoff"


@with_keywords(ERROR_KEYWORDS)
class PondingTime(SingleReading):
    """The time at which the soil first fails to take all the rain.

    Parameters
    ----------
    value : float, optional
        The time that was seen, in s, on the clock of the experiment's stages. Leave it out to
        simulate it. If nothing runs off, the simulated time is the end of the rain.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.PondingTime(140, sd=30)
    <PondingTime: 1 readings>
    """

    quantity = "ponding-time"
