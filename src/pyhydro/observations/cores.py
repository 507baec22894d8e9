"""What is read of a whole core in the laboratory."""

from __future__ import annotations

from pyhydro.common.docstrings import with_keywords
from pyhydro.observations.series import CumulativeSeries, PlainSeries
from pyhydro.observations.stated_errors import ERROR_KEYWORDS


@with_keywords(ERROR_KEYWORDS)
class Outflow(CumulativeSeries):
    """The water that has left a core so far.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured volumes in cm³; or depths in cm, if the core has no radius. Leave them out to
        simulate them.
    boundary : {"bottom", "top"}, optional
        The end through which the water leaves; by default the bottom.
    offsets : array_like, default ()
        Times in s at which the record jumps by an unknown amount, which a fit estimates.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Outflow([600, 3600, 36000], [4.2, 11.0, 17.5], sd=0.1)
    <Outflow: 3 readings>
    """

    quantity = "outflow"


@with_keywords(ERROR_KEYWORDS)
class Weight(PlainSeries):
    """The weight of the water in a core: its gross weight, less the dry soil and the ring.

    Parameters
    ----------
    time : array_like
        The time of each reading, in s, on the clock of the experiment's stages.
    value : array_like, optional
        The measured weights in g, which are cm³ of water; or depths of water in cm, if the core has
        no radius. Leave them out to simulate them.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Weight([0, 86400], [104.2, 96.8], sd=0.1)
    <Weight: 2 readings>
    """

    quantity = "weight"
