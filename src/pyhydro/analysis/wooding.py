"""The closed-form analyses of discs, rings and boreholes, without a fit."""

from __future__ import annotations

from collections.abc import Sequence

from pyhydro.classical.closed_forms import ClosedForms, closed_forms, require_run
from pyhydro.errors import InputError
from pyhydro.experiments.base import Experiment, setup_of
from pyhydro.observations.base import Observation, as_readings
from pyhydro.soils.base import Soil
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import Units


def wooding(
    runs: Sequence[tuple[Experiment, Observation]], soil: Soil | None = None
) -> ClosedForms:
    """Find K by the classical formulas, from discs, rings or boreholes.

    Parameters
    ----------
    runs : list of (Experiment, Observation)
        Each `Disc`, `Ring` or `Borehole` with its measured `Volume`, `Infiltration` or `Rate`.
    soil : Soil, optional
        Gives van Genuchten's alpha and n to Zhang's method for a disc at one tension, and theta_s
        to BEST and the two-term equation for a ring.

    Returns
    -------
    ClosedForms
        The steady rates, the conductivities, and warnings where a formula does not apply.

    Raises
    ------
    InputError
        If a run is no disc, ring or borehole, or has no measured inflow.

    Notes
    -----
    The steady rate is q = K (1 + 4 / (pi r alpha)) (Wooding, 1968), with K exponential between two
    heads (Reynolds and Elrick, 1991) or the same under two radii (Smettem and Clothier, 1989). For
    one tension, K follows from the term in t of I = C t + S sqrt(t) (Zhang, 1997).

    A ring gets the steady formulas of Reynolds and Elrick (1990) and of Bagarello, Di Prima and
    Iovino (2017), the three variants of BEST (Lassabatere et al., 2006; Yilmaz et al., 2010;
    Bagarello, Di Prima and Iovino, 2014), and the two-term equation of Haverkamp et al. (1994).

    Examples
    --------
    >>> import pyhydro as ph
    >>> disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -10), (3600, -2)])
    >>> rates = ph.Rate([1800, 3600], [0.09, 0.14])
    >>> ph.wooding([(disc, rates)]).estimates[0].head
    -6.0
    """
    try:
        pairs = [(disc, readings) for disc, readings in runs]
    except (TypeError, ValueError):
        pairs = []
    if not pairs or not all(
        isinstance(d, Experiment) and isinstance(r, Observation) for d, r in pairs
    ):
        raise InputError("expected pairs of a Disc or Ring and its readings", ("runs",))
    found = []
    for experiment, observation in pairs:
        setup, readings = setup_of(experiment), as_readings(observation)
        setup.check_readings(readings)
        found.append(
            (
                require_run(
                    setup.infiltration_run(readings, None if soil is None else SoilProfile.of(soil))
                ),
                soil,
            )
        )
    return closed_forms(found, Units())
