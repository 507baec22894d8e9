"""The fitted parameters, with their standard errors and intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyhydro.inverse.error_model.propagation import Uncertainty
from pyhydro.inverse.intervals.bands import Bands
from pyhydro.inverse.objective.linearization import NORMAL_95
from pyhydro.pickles import Pickled
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import Dimension, Units


@dataclass(frozen=True)
class FittedParameter(Pickled):
    """A parameter after a fit, as in `FitResult.parameters`.

    All figures are in the parameter's own unit, in cm and seconds. None stands where the data give
    no figure.

    Parameters
    ----------
    value : float
        The fitted or the fixed value.
    free : bool
        Whether it was estimated.
    std_error : float, optional
        Its standard error.
    lower, upper : float, optional
        Its 95% interval, which allows for the error of the grid too. None for an open end.
    numerical_error : float, optional
        An estimate of the value, less the one that an infinitely fine grid would give.

    Examples
    --------
    >>> import pyhydro as ph
    >>> result = ph.load("examples/sahel/DISC.IN").fit()
    >>> alpha = result.parameters["alpha"]
    >>> alpha.lower < alpha.value < alpha.upper
    True
    """

    value: float
    free: bool
    std_error: float | None = None
    lower: float | None = None
    upper: float | None = None
    numerical_error: float | None = None

    @property
    def t_value(self) -> float | None:
        """The value over its standard error.

        Returns
        -------
        float or None
            A pure number, or None without a standard error.
        """
        return self.value / self.std_error if self.std_error else None


def fitted_parameters(
    profile: SoilProfile, uncertainty: Uncertainty, plausible: Sequence[SoilProfile] = ()
) -> dict[str, FittedParameter]:
    """The free ones."""
    entries, (lower, upper) = {}, uncertainty.limits(profile, plausible)
    for index, parameter in enumerate(uncertainty.objective.space.scalars):
        value, error = profile.value(parameter.name), uncertainty.std_errors[index]
        entries[parameter.name] = FittedParameter(value, True)
        if math.isfinite(error):
            entries[parameter.name] = FittedParameter(
                value,
                True,
                float(parameter.slope(value) * error),
                *parameter.interval(lower[index], upper[index]),
                float(-parameter.slope(value) * uncertainty.shifts[index]) + 0.0,
            )
    return entries


def parameter_entry(
    parameter: FittedParameter, units: Units, dimension: Dimension
) -> dict[str, Any]:
    return {
        key: value if key == "free" else units.express(value, dimension)
        for key, value in vars(parameter).items()
    } | {"t_value": parameter.t_value, "unit": units.label(dimension)}


def agreeing_with(
    parameters: dict[str, FittedParameter],
    profile: SoilProfile,
    at_saturation: Sequence[Bands],
    with_errors: bool,
) -> dict[str, FittedParameter]:
    """The intervals of a free ks and theta_s are the bands of their layer at zero head.
    `with_errors`, their standard errors follow, since those bands are not of first order."""
    found = dict(parameters)
    for name, (layer, field) in profile.places.items():
        curve = {"ks": "conductivity", "theta_s": "theta"}.get(field)
        if curve is None or not (old := parameters[name]).free:
            continue
        lower, upper = (
            float(getattr(at_saturation[layer], curve + end)[0]) for end in ("_lower", "_upper")
        )
        least, most = profile.spec(name).search
        error = old.std_error
        if with_errors and error is not None and 0 < lower < upper < math.inf:
            width = old.value * math.log(upper / lower) if field == "ks" else upper - lower
            error = width / (2 * NORMAL_95)
        found[name] = replace(
            old,
            std_error=error,
            lower=lower if lower > least or (old.lower is not None and lower > 0) else None,
            upper=upper if upper < most or (old.upper is not None and upper > 0) else None,
        )
    return found
