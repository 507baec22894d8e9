"""What follows from the fitted curves, such as the field capacity, with its interval."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse.error_model.curve_draws import limits_of
from pyhydro.inverse.intervals.bands import Mixture, curve_slopes, curves_of, mixed_limits
from pyhydro.inverse.intervals.basis import are_measured, basis_of, draws_of
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.pickles import Pickled
from pyhydro.soils.base import missing_parameters
from pyhydro.soils.description import FIELD_CAPACITY, WILTING_POINT
from pyhydro.units import LENGTH, NONE, Dimension, Units

# For water at 20 °C: the radius of a pore times the suction that drains it, in cm², and eight
# times the kinematic viscosity over gravity, in cm s.
_CAPILLARY_RISE, _POISEUILLE = 0.1487, 8 * 0.01004 / 981
_USUAL_TENSIONS = (-15.0, 0.0)
_NODES, _STEP = 60, 1e-5


@dataclass(frozen=True)
class SoilProperty(Pickled):
    """A figure that follows from the fitted curves, as in `FitResult.derived`.

    Water contents and porosities are volume fractions, and lengths are in cm.

    Parameters
    ----------
    value : float
        The best estimate.
    lower, upper : float or None
        Its 95% interval. None where the data give no figure.
    basis : str
        What it rests on: "measured", "extrapolated", "partly prior" or "mostly prior".
    heads : tuple of float
        The head at which it is taken, or the two between which, in cm.

    Examples
    --------
    >>> import pyhydro as ph
    >>> found = ph.load("examples/sahel/DISC.IN").fit().derived["field_capacity"]
    >>> found.heads, found.basis
    ((-330.0,), 'extrapolated')
    """

    value: float
    lower: float | None
    upper: float | None
    basis: str
    heads: tuple[float, ...]


class Formula(NamedTuple):
    heads: tuple[float, ...]
    nodes: Floats
    of: Callable[[Floats, Floats], Any]
    """Takes theta and ln K at the nodes, which are the last axis."""
    is_logarithm: bool = False
    dimension: Dimension = NONE


def _content(*heads: float) -> Formula:
    """Theta at the last head, less that at any other."""
    return Formula(
        heads, np.array(heads), lambda theta, _: theta[..., -1] - theta[..., :-1].sum(-1)
    )


def _between(dry: float, wet: float) -> Floats:
    return np.asarray(0.01 - np.geomspace(0.01 - dry, 0.01 - wet, _NODES))


def _capillary_length(head: float) -> Formula:
    """White and Sully's (1987): the integral of K up to the head, over K there."""
    nodes = _between(WILTING_POINT, head)

    def logarithm(_: Floats, log_k: Floats) -> Any:
        return np.log(np.trapezoid(np.exp(log_k - log_k[..., -1:]), nodes))

    return Formula((head,), nodes, logarithm, True, LENGTH)


def conducting_porosity(dry: float, wet: float) -> Formula:
    """The volume of the tubes that would carry the rise of K (Bodhinayake, Si and Xiao, 2004)."""
    nodes = _between(dry, wet)
    volumes = _POISEUILLE * ((nodes[1:] + nodes[:-1]) / (2 * _CAPILLARY_RISE)) ** 2

    def logarithm(_: Floats, log_k: Floats) -> Any:
        return np.log(np.maximum(np.diff(np.exp(log_k)) @ volumes, 1e-30))

    return Formula((dry, wet), nodes, logarithm, True)


def usual_formulas(best_fit: BestFit, layer: int) -> dict[str, Formula]:
    formulas = {
        "field_capacity": _content(FIELD_CAPACITY),
        "wilting_point": _content(WILTING_POINT),
        "available_water": _content(WILTING_POINT, FIELD_CAPACITY),
        "drainable_porosity": _content(FIELD_CAPACITY, 0.0),
    }
    if missing_parameters(best_fit.profile.soils[layer]):
        return formulas
    applied = sorted(
        {max(min(h, 0.0), FIELD_CAPACITY) for h in best_fit.forward.setup.supply_heads}
    )
    tensions = (applied[0], applied[-1]) if len(applied) > 1 else _USUAL_TENSIONS
    return formulas | {
        "capillary_length": _capillary_length(max(applied, default=0.0)),
        "conducting_porosity": conducting_porosity(*tensions),
    }


def soil_property(
    formula: Formula, best_fit: BestFit, mixture: Mixture, layer: int, measured: Floats
) -> SoilProperty:
    centre = formula.of(*curves_of(best_fit.profile.soils[layer], formula.nodes))
    limits = np.array([_limits(formula, fit, layer) for _, fit in mixture])[:, :, None]
    weights, fraction = np.array([weight for weight, _ in mixture]), 0.0
    figures = np.append(centre, mixed_limits(weights, limits, np.array([centre])))
    if formula.is_logarithm:
        figures = np.exp(np.where(np.abs(figures - centre) < 30, figures, np.nan))
    if formula.dimension == NONE:
        figures = np.where(np.isfinite(figures), figures.clip(0, 1), np.nan)
    if draws := draws_of(mixture[-1][1], layer):
        after, before = (formula.of(*own.at(formula.nodes)).std() for own in draws)
        fraction = after / before
    lower, upper = (None if math.isnan(end) else end for end in figures[1:].tolist())
    basis = basis_of(all(are_measured(np.array(formula.heads), measured)), fraction)
    return SoilProperty(float(figures[0]), lower, upper, basis, formula.heads)


def _limits(formula: Formula, fit: BestFit, layer: int) -> Sequence[float]:
    if draws := fit.curve_draws.get(layer):
        return list(limits_of(formula.of(*draws.at(formula.nodes))))
    if fit.uncertainty is None:
        return -math.inf, math.inf
    curves = curves_of(fit.profile.soils[layer], formula.nodes)
    centre = formula.of(*curves)
    slopes = curve_slopes(fit.profile, fit.objective.space, layer, formula.nodes)
    gradient = (formula.of(*(curves[:, None] + _STEP * slopes.swapaxes(1, 2))) - centre) / _STEP
    width = fit.uncertainty.of(gradient[None])[1][0]
    others = [formula.of(*curves_of(own.soils[layer], formula.nodes)) for own in fit.plausible]
    return min([centre - width, *others]), max([centre + width, *others])


def property_to_dict(name: str, item: SoilProperty, units: Units) -> dict[str, Any]:
    dimension = LENGTH if name.endswith("length") else NONE
    entry = {
        key: units.express(getattr(item, key), dimension) for key in ("value", "lower", "upper")
    }
    heads = units.express(item.heads, LENGTH)
    return entry | {"unit": units.label(dimension), "basis": item.basis, "heads": heads}
