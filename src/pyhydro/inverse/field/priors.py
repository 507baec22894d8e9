"""Priors on single parameters.

They serve a soil whose shape is partly fixed, and saved results of version 0.2. Beside the prior of
the curves they are weak. Their numbers lie between those of UNSODA's cores and SWIG's runs.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from pyhydro.inverse.objective.parameters import USUAL_RATIO, Estimate
from pyhydro.soils.base import Soil, SoilModel
from pyhydro.soils.description import SoilDescription
from pyhydro.soils.parameters import DERIVED_START, prior_spread
from pyhydro.soils.texture import TEXTURES, Texture


class Prior(NamedTuple):
    centre: float
    """In cm and seconds, for a soil with 40% of sand or of unknown texture."""
    spread: float
    """Of the natural logarithm (of n - 1, for n). That of l is of l itself."""
    slope: float = 0.0
    """How much that logarithm rises from no sand to pure sand."""


ONE_MODE = {
    "alpha": Prior(0.06, 1.0),
    "n": Prior(1.45, 0.8, 0.8),
    "ks": Prior(3e-3, 2.2),
    "l": Prior(0.3, 1.5),
}
TWO_MODES = {
    "alpha": Prior(0.014, 1.6),
    "n": Prior(1.6, 0.9, 0.8),
    "w2": Prior(0.2, 0.9),
    "alpha2": Prior(0.11, 1.5),
    "n2": Prior(1.7, 0.7),
    "ks": Prior(1.5e-3, 2.2),
    "l": Prior(-0.2, 1.3),
}
USUAL_THETA_S = 0.45
THETA_S_SD = {"porosity": 0.05, "texture": 0.07}
"""By what theta_s was taken from."""

_WEAKER = 2.0
_WEAK = {
    "theta_r": Estimate(prior=0.06, prior_sd=0.1),
    "theta_s": Estimate(prior=USUAL_THETA_S, prior_sd=0.5),
    "ks": Estimate(prior=1e-3, prior_log_sd=10.0),
}
_USUAL_SAND = 40.0
_USUAL_THETA_R = 0.06
# The residual water content lies between these fractions of the initial one, and at the last where
# no texture says otherwise. Its sd is a fraction of itself, which keeps it off zero.
_LEAST_RESIDUAL, _MOST_RESIDUAL, _USUAL_RESIDUAL = 0.3, 0.55, 0.4
_RESIDUAL_SD = 0.55
# theta_s lies at least this far above the initial water content.
_LEAST_ROOM = 0.03


class Knowledge(NamedTuple):
    """What is known of one soil besides the readings."""

    theta_s: float
    source: str
    """Of theta_s; a key of THETA_S_SD."""
    theta_r: float | None = None
    sand: float | None = None
    initial: tuple[float, float] | None = None
    """The least and the greatest initial water content."""

    @classmethod
    def of(cls, soil: Soil, known: SoilDescription) -> Knowledge:
        """With the water contents of `soil`, which were taken from what is `known`."""
        sand = TEXTURES[known.texture].sand if known.texture else known.sand
        source = "porosity" if known.bulk_density else "texture"
        return cls(soil.theta_s, source, soil.theta_r, sand)


def field_priors(model: SoilModel, names: Iterable[str], known: Knowledge) -> dict[str, Estimate]:
    """A prior for each of these parameters of one soil."""
    table = TWO_MODES if "w2" in model.specs else ONE_MODE
    centres = {name: _centre(name, prior, known.sand) for name, prior in table.items()}
    likeness = model.values_like(
        Texture(_USUAL_THETA_R, known.theta_s, *map(centres.__getitem__, ("alpha", "n", "ks")))
    )
    # A name means the same in another model only if that has van Genuchten's shape too.
    shared = table if {"alpha", "n", "l"} <= model.specs.keys() else {"ks": table["ks"]}
    if model.defaults.get("l") != 0.5:  # it is not Mualem's
        shared = {name: prior for name, prior in shared.items() if name != "l"}
    priors = {}
    for name in names:
        if name == "alpha_wetting":
            priors[name] = USUAL_RATIO
            continue
        if name in ("theta_s", "theta_s_wetting", "theta_m", "theta_k"):
            least = known.initial[1] + _LEAST_ROOM if known.initial else 0.0
            centre = min(max(known.theta_s, least), 0.99)
            spread = {"prior_sd": THETA_S_SD[known.source]}
        elif name == "theta_r":
            centre = _residual(known)
            spread = {"prior_sd": _RESIDUAL_SD * centre}
        elif name in shared:
            centre = centres[name]
            spread = {"prior_sd" if name == "l" else "prior_log_sd": table[name].spread}
        else:
            centre = likeness.get(name, DERIVED_START)
            spread = prior_spread(name, model.specs[name])
        widths: dict[str, Any] = {key: _rounded(value) for key, value in spread.items()}
        priors[name] = Estimate(prior=_rounded(centre), **widths)
    return priors


def weak_priors(
    model: SoilModel, names: Collection[str], shapes: Mapping[str, Sequence[float]]
) -> dict[str, Estimate]:
    """They only settle what the prior of the curves leaves open. `shapes` replaces centres and
    widths."""
    priors = field_priors(model, names, Knowledge(USUAL_THETA_S, "texture"))
    for name, own in ((name, own) for name, own in priors.items() if not own.prior_ratio):
        key = "prior_sd" if own.prior_log_sd is None else "prior_log_sd"
        centre, width = shapes.get(name, (own.prior, getattr(own, key)))
        wider: dict[str, Any] = {"prior": centre, key: _WEAKER * width}
        priors[name] = _WEAK.get(name) or Estimate(**wider)
    return priors


def uncertain_names(model: SoilModel, free: Collection[str], assumed: Collection[str]) -> list[str]:
    """The `free` parameters, and those of the `assumed` ones that are too doubtful to hold.

    Whoever fixes the shape of the curves is taken to know theta_r and l as well.
    """
    shape_is_free = any(name not in ("ks", "theta_s", "theta_r", "anisotropy") for name in free)
    doubtful = {"theta_s", "theta_r", "l"} if shape_is_free else {"theta_s"}
    return [name for name in model.specs if name in free or (name in assumed and name in doubtful)]


def second_mode_priors(first: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """From the priors of a van Genuchten soil to those of the same soil with macropores."""
    priors = dict(first)
    for name, two in TWO_MODES.items():
        if name not in ONE_MODE:
            priors[name] = Estimate(prior=two.centre, prior_log_sd=two.spread)
        elif (own := first.get(name)) is not None and own.prior is not None:
            one, origin = ONE_MODE[name], float(name == "n")
            if own.prior_log_sd is not None:
                centre = origin + (own.prior - origin) * (two.centre - origin) / (
                    one.centre - origin
                )
                priors[name] = replace(
                    own, prior=centre, prior_log_sd=own.prior_log_sd * two.spread / one.spread
                )
            elif name == "l":
                priors[name] = replace(own, prior=own.prior + two.centre - one.centre)
    return priors


def _centre(name: str, prior: Prior, sand: float | None) -> float:
    origin, shift = float(name in ("n", "n2")), 0.0 if sand is None else (sand - _USUAL_SAND) / 100
    return origin + (prior.centre - origin) * math.exp(prior.slope * shift)


def _residual(known: Knowledge) -> float:
    if known.initial is None:
        return known.theta_r or _USUAL_THETA_R
    driest = max(known.initial[0], 1e-4)
    usual = known.theta_r or _USUAL_RESIDUAL * driest
    return min(max(usual, _LEAST_RESIDUAL * driest), _MOST_RESIDUAL * driest)


def _rounded(value: float) -> float:
    """They are written to project files, for people to read."""
    return float(f"{value:.3g}")
