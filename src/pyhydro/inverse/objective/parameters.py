"""The parameters that a fit estimates, and the coordinates in which it searches for them."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhydro.common.checks import Floats, choice, number, positive
from pyhydro.errors import InputError
from pyhydro.forward.setup import Setup
from pyhydro.inverse.objective.curve_prior import CurvePrior
from pyhydro.pickles import Pickled
from pyhydro.soils.base import model_of
from pyhydro.soils.hysteresis import DRYING_OF
from pyhydro.soils.models.van_genuchten import ALPHA_RATIO, ALPHA_RATIO_LOG_SD
from pyhydro.soils.parameters import Spec
from pyhydro.soils.profile import MULTIPLIERS, SoilProfile
from pyhydro.soils.site import SITE
from pyhydro.units import Dimension, Units

# theta_r and theta_s stay this far from the initial water content, where the initial head has no
# finite derivative.
_THETA_MARGIN = 1e-6
# Under a prior of the curves, a field soil has at least this much air before a run. That is the
# error of a water content, and a front into less is very costly to solve.
_FIELD_MARGIN = 0.01

_AT_BOUND = 1e-3

UNITLESS = ("prior_log_sd", "prior_correlation", "prior_ratio")

_MULTIPLIER = Spec((1e-4, 1e4), above=0.0)


@dataclass(frozen=True, kw_only=True)
class Estimate(Pickled):
    """The bounds of a free parameter, and what was known of it before the experiment.

    Values are in the parameter's own unit, in cm and seconds.

    Parameters
    ----------
    min, max : float, optional
        The bounds of the search. By default they are wide physical limits.
    prior : float, optional
        The most likely value before the experiment. By default there is no prior.
    prior_sd : float, optional
        The standard deviation of a normal prior.
    prior_log_sd : float, optional
        In place of `prior_sd`, that of the natural logarithm (of n - 1, for n), for a
        log-normal prior.
    prior_correlation : dict of str to float, optional
        The correlation of this prior with those of other parameters; 0 by default.
    prior_ratio : float, optional
        For alpha_wetting, in place of `prior`: the most likely ratio to alpha. It takes
        `prior_log_sd`. In real soils 1.8 and 0.4 are usual.

    Raises
    ------
    InputError
        If `min` is not below `max`, or a prior lacks its value or its width.

    Notes
    -----
    Priors enter the objective as in equation 16 of Šimůnek and van Genuchten (1996).

    Examples
    --------
    >>> import pyhydro as ph
    >>> free = {"ks": ph.Estimate(), "n": ph.Estimate(min=1.1, prior=1.5, prior_log_sd=0.5)}
    >>> free["n"].max is None
    True
    """

    min: float | None = None
    max: float | None = None
    prior: float | None = None
    prior_sd: float | None = None
    prior_log_sd: float | None = None
    prior_correlation: Mapping[str, float] | None = None
    prior_ratio: float | None = None

    def __post_init__(self) -> None:
        for name in ("min", "max", "prior", "prior_sd", "prior_log_sd", "prior_ratio"):
            if getattr(self, name) is not None:
                (positive if "_" in name else number)(getattr(self, name), (name,))
        if self.prior_ratio is not None and (self.prior is not None or not self.prior_log_sd):
            raise InputError("stands in place of prior, and needs prior_log_sd", ("prior_ratio",))
        if self.prior_correlation is not None:
            key = ("prior_correlation",)
            if self.prior is None or not isinstance(self.prior_correlation, Mapping):
                raise InputError("needs a prior, and a value for each name: { n = 0.5 }", key)
            for name, value in self.prior_correlation.items():
                if abs(number(value, (*key, name))) >= 1:
                    raise InputError("must lie between -1 and 1", (*key, name))
        widths = (self.prior_sd is not None) + (self.prior_log_sd is not None)
        if widths != has_prior(self):
            raise InputError("a prior needs its value and one of prior_sd and prior_log_sd")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise InputError(
                "must be less than max; to fix a parameter, do not estimate it", ("min",)
            )

    def _restore(self, document: dict[str, Any]) -> None:
        """Release 2 had no prior_ratio."""
        super()._restore(document | {"prior_ratio": document.get("prior_ratio")})


def has_prior(estimate: Estimate) -> bool:
    return estimate.prior is not None or estimate.prior_ratio is not None


USUAL_RATIO = Estimate(prior_ratio=ALPHA_RATIO, prior_log_sd=ALPHA_RATIO_LOG_SD)


def estimate_to_dict(estimate: Estimate, units: Units, dimension: Dimension) -> dict[str, Any]:
    """The keys of a free parameter in a project file, but for its start."""
    values = {item.name: getattr(estimate, item.name) for item in fields(estimate)}
    return {
        key: v if key in UNITLESS else units.express(v, dimension)
        for key, v in values.items()
        if v is not None
    }


Free = Sequence[str] | Mapping[str, Estimate]


def estimates_of(free: Free | None, profile: SoilProfile) -> dict[str, Estimate]:
    """`free` as a mapping, in the order in which parameters are reported."""
    if free is None:
        free = [
            n
            for n, (i, field) in profile.soil_places.items()
            if field in model_of(profile.soils[i]).usually_free
        ]
    names = [free] if isinstance(free, str) else list(free)
    known = [*profile.places, MULTIPLIERS]
    for name in names:
        choice(name, known, ("free",), "parameter")
        if isinstance(free, Mapping) and not isinstance(free[name], Estimate):
            raise InputError("expected an Estimate", ("free", name))
    return {n: free[n] if isinstance(free, Mapping) else Estimate() for n in known if n in names}


@dataclass(frozen=True)
class Parameter:
    """A free parameter. One with an open lower limit is searched as a logarithm."""

    name: str
    spec: Spec
    estimate: Estimate
    low: float
    high: float

    def coordinate(self, value: Any) -> Any:
        above = self.spec.above
        if self.spec.is_negative:
            return -np.log(-value)
        return value / self.spec.step if above is None else np.log(value - above)

    def value(self, coordinate: Any) -> Any:
        above = self.spec.above
        if self.spec.is_negative:
            return -np.exp(-coordinate)
        return coordinate * self.spec.step if above is None else above + np.exp(coordinate)

    def slope(self, value: Any) -> Any:
        """The derivative of the value by the coordinate."""
        if self.spec.is_negative:
            return -value
        return self.spec.step if self.spec.above is None else value - self.spec.above

    def interval(self, lower: float, upper: float) -> tuple[float | None, float | None]:
        """From coordinates. An end beyond all plausible values is None."""
        least = self.coordinate(min(self.spec.search[0], self.low))
        most = self.coordinate(max(self.spec.search[1], self.high))
        return (
            float(self.value(lower)) if lower > least else None,
            float(self.value(upper)) if upper < most else None,
        )

    def prior_width(self, value: float) -> float:
        """The standard deviation of the prior in the search coordinate, near `value`."""
        return self.estimate.prior_log_sd or float(
            (self.estimate.prior_sd or math.inf) / self.slope(value)
        )

    def prior_score(self, value: Any) -> tuple[Any, Any]:
        """The distance from the prior in standard deviations, and its derivative by the value."""
        prior, sd, log_sd = self.estimate.prior, self.estimate.prior_sd, self.estimate.prior_log_sd
        if sd is not None:
            return (value - prior) / sd, 1 / sd
        distance = self.coordinate(value) - self.coordinate(prior)
        return distance / log_sd, 1 / (log_sd * self.slope(value))


class ParameterSpace:
    """Maps between soils and vectors: the scalar parameters first, then any ks multipliers."""

    def __init__(
        self,
        profile: SoilProfile,
        estimates: Mapping[str, Estimate],
        setup: Setup,
        curve_priors: Mapping[int, CurvePrior] | None = None,
        stated: Collection[str] = (),
    ) -> None:
        self.profile = profile
        self.curve_priors = dict(curve_priors or {})
        """For the layers that have one, by index."""
        self.stated = frozenset(stated)
        """Beside those, the parameters whose priors are the user's own."""
        self.scalars = [
            _scalar(name, estimate, profile, setup, self.curve_priors)
            for name, estimate in estimates.items()
            if name != MULTIPLIERS
        ]
        self.names = [parameter.name for parameter in self.scalars]
        self.field = _field(estimates[MULTIPLIERS], profile) if MULTIPLIERS in estimates else None
        self.lower = self._vector([p.low for p in self.scalars], self.field and self.field.low)
        self.upper = self._vector([p.high for p in self.scalars], self.field and self.field.high)

    def holding(self, name: str, profile: SoilProfile) -> ParameterSpace:
        """The same space around `profile`, but for one parameter that keeps its value there."""
        other, column = copy.copy(self), self.names.index(name)
        other.profile = profile
        other.scalars = [p for p in self.scalars if p.name != name]
        other.names = [p.name for p in other.scalars]
        other.lower, other.upper = np.delete(self.lower, column), np.delete(self.upper, column)
        return other

    def with_curve_priors(self, priors: Mapping[int, CurvePrior]) -> ParameterSpace:
        other = copy.copy(self)
        other.curve_priors = dict(priors)
        return other

    def around(self, profile: SoilProfile, radius: float) -> ParameterSpace:
        """With no coordinate further than `radius` from that of `profile`."""
        other, point = copy.copy(self), self.encode(profile)
        other.lower = np.maximum(self.lower, point - radius)
        other.upper = np.minimum(self.upper, point + radius)
        return other

    def distance(self, first: SoilProfile, second: SoilProfile) -> float:
        """The largest difference in a scalar coordinate."""
        difference = (self.encode(first) - self.encode(second))[: len(self.scalars)]
        return float(np.abs(difference).max(initial=0.0))

    def _vector(self, scalars: Sequence[float], multipliers: Any) -> Floats:
        head = [p.coordinate(value) for p, value in zip(self.scalars, scalars, strict=True)]
        if self.field is None or self.profile.multipliers is None:
            return np.array(head)
        return np.append(head, np.broadcast_to(np.log(multipliers), self.profile.multipliers.shape))

    def encode(self, profile: SoilProfile) -> Floats:
        """The nearest point within the bounds."""
        values = [min(max(profile.value(p.name), p.low), p.high) for p in self.scalars]
        return self._vector(values, profile.multipliers).clip(self.lower, self.upper)

    def decode(self, point: Floats) -> SoilProfile:
        """The soil at the nearest point within the bounds."""
        point = np.clip(point, self.lower, self.upper)
        values = {
            p.name: min(max(float(p.value(x)), p.low), p.high)
            for p, x in zip(self.scalars, point.tolist(), strict=False)
        }
        profile = self.profile.with_values(values)
        if self.field is None:
            return profile
        return replace(profile, multipliers=np.exp(point[len(self.scalars) :]))

    def nearest(self, values: Mapping[str, float]) -> SoilProfile:
        """The starting soil, with those of `values` that are free, moved within their bounds.

        A parameter of wetting keeps its ratio to that of drying.
        """
        values, now = dict(values), self.profile.value
        for name in self.names:
            layer, _, field = name.rpartition(".")
            drying = f"{layer}.{DRYING_OF.get(field)}".lstrip(".")
            if drying in values and drying in self.names:
                values.setdefault(name, values[drying] * now(name) / now(drying))
        free = (p for p in self.scalars if p.name in values)
        return self.profile.with_values(
            {p.name: min(max(values[p.name], p.low), p.high) for p in free}
        )

    def at_bounds(self, profile: SoilProfile) -> NDArray[np.bool_]:
        """Two rows: which coordinates rest on their lower bound, and which on their upper."""
        point = self.encode(profile)
        near = np.minimum(_AT_BOUND, 0.01 * (self.upper - self.lower))
        return np.array([point - self.lower < near, self.upper - point < near])

    def slopes(self, profile: SoilProfile) -> Floats:
        return np.array([p.slope(profile.value(p.name)) for p in self.scalars])


def _bounds(spec: Spec, estimate: Estimate, least: float, most: float) -> tuple[float, float]:
    """The user's bounds within what is possible, and the defaults widened to hold the start."""
    for name in ("min", "max"):
        bound = getattr(estimate, name)
        if bound is not None and (least < bound if name == "min" else most > bound):
            side = "below" if name == "min" else "above"
            raise InputError(f"the start is {side} {name}; move the start between the bounds")
    is_suction = spec.is_negative and (estimate.prior or 0) < 0
    if (
        estimate.prior_log_sd is not None
        and not (is_suction or estimate.prior_ratio)
        and (spec.above is None or (estimate.prior or 0) <= spec.above)
    ):
        raise InputError(
            "a log-normal prior needs a parameter and a prior that are positive; use prior_sd"
        )
    low, high = min(spec.search[0], least), max(spec.search[1], most)
    if estimate.min is not None and (spec.above is None or estimate.min > spec.above):
        low = max(estimate.min, spec.within[0])
    if estimate.max is not None and not (spec.is_negative and estimate.max >= 0):
        high = min(estimate.max, spec.within[1])
    return low, high


def _scalar(
    name: str, estimate: Estimate, profile: SoilProfile, setup: Setup, of_curves: Collection[int]
) -> Parameter:
    start, spec = profile.value(name), profile.spec(name)
    layer, field = profile.places[name]
    if math.isnan(start):
        raise InputError("a free parameter needs a starting value", profile.key(name))
    if not setup.flow_dimensions:
        spec = replace(spec, search=spec.wide_search())
    if field == "w2" and estimate.prior_log_sd is not None:
        # A fraction with a log-normal prior is searched as a logarithm.
        spec = replace(spec, search=(1e-4, 0.99), above=0.0)
    try:
        low, high = _bounds(spec, estimate, start, start)
    except InputError as error:
        raise error.under(*profile.key(name)) from None
    if estimate.prior_ratio is not None and field != "alpha_wetting":
        raise InputError(
            "only alpha_wetting takes it; give prior", (*profile.key(name), "prior_ratio")
        )
    if name == "roots.depth":
        high = min(high, setup.root_room)
    held = None if layer == SITE else setup.theta_range(profile, layer)
    driest, wettest = held or (math.inf, -math.inf)
    if field == "theta_r" and not model_of(profile.soils[layer]).dries_fully:
        high = min(high, driest - _THETA_MARGIN)
    if field == "theta_s_wetting" and setup.initial_branch == "wetting":
        low = max(low, wettest + _THETA_MARGIN)
    if field == "theta_s":
        has_room = layer in of_curves and setup.source_radius and wettest + _FIELD_MARGIN < high
        low = max(low, wettest + (_FIELD_MARGIN if has_room else _THETA_MARGIN))
    if low >= high:
        raise InputError(
            "its bounds and the initial water content leave it no room to vary; hold it fixed",
            profile.key(name),
        )
    return Parameter(name, spec, estimate, low, high)


def _field(estimate: Estimate, profile: SoilProfile) -> Parameter:
    if profile.multipliers is None:
        raise InputError("give their starting values as KsField(soil, multipliers)", (MULTIPLIERS,))
    try:
        bounds = _bounds(
            _MULTIPLIER, estimate, profile.multipliers.min(), profile.multipliers.max()
        )
    except InputError as error:
        raise error.under(MULTIPLIERS) from None
    return Parameter(MULTIPLIERS, _MULTIPLIER, estimate, *bounds)
