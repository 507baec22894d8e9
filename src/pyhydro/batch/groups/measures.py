"""What a comparison needs of each run, in cm and seconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pyhydro.batch.entries import ENDS, SIZES, Entry
from pyhydro.common.checks import Floats
from pyhydro.inverse.error_model.curve_draws import WETTEST
from pyhydro.inverse.intervals.sorptivity import sorptivity_unit
from pyhydro.units import LENGTH, VELOCITY, Units

SAME_HEAD = 0.1
"""Two heads are the same within this fraction, or within this many cm."""


class Apparatus(NamedTuple):
    kind: str = ""
    radius: float = 0.0
    insertion: float = 0.0
    outer_radius: float = 0.0


@dataclass(frozen=True, eq=False)
class Measures:
    """A run that failed or did not converge has no figures."""

    name: str
    labels: dict[str, str]
    status: str
    error: str | None = None
    warnings: dict[str, str] = field(default_factory=dict)
    """The messages, by their codes."""
    units: Units | None = None
    apparatus: Apparatus = field(default_factory=Apparatus)
    is_field_estimate: bool = False
    initial_theta: float | None = None
    known: Sequence[str] = ()
    """What its prior was told of the soil, in words."""
    model: str = ""
    heads: Sequence[float] = ()
    """The applied ones, or else the wettest that was measured."""
    curves: Floats | None = None
    """Rows for the rising heads, for theta and its two limits, and for ln K and its limits."""
    fluxes: dict[float, float] = field(default_factory=dict)
    """By head, the final rate of inflow."""
    sorptivity: Sequence[float] = ()
    """Its head, its logarithm, and the limits of that."""
    closed_forms: Sequence[str] = ()
    is_falling: bool = False
    """Its mean head then depends on how fast it ran, so all its figures count as at zero head."""

    def has_head(self, head: float) -> bool:
        """Under a pond the soil is as it is at zero head."""
        return any(is_same_head(min(own, 0), min(head, 0)) for own in self.heads)

    def curves_at(self, heads: Floats) -> Floats:
        """Theta and ln K, each with its limits. They are NaN beyond the heads that it has."""
        if self.curves is None:
            return np.full((2, 3, heads.size), np.nan)
        wanted, known = (-np.log(WETTEST - np.minimum(own, 0)) for own in (heads, self.curves[0]))
        rows = [np.interp(wanted, known, row, np.nan, np.nan) for row in self.curves[1:]]
        return np.reshape(rows, (2, 3, -1))


def is_same_head(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=SAME_HEAD, abs_tol=SAME_HEAD)


def measures_of(entry: Entry) -> Measures:
    """The entries of earlier releases have only the curves at the applied heads."""
    warnings = {own["code"]: own["message"] for own in entry.get("warnings", [])}
    described = entry["name"], entry["labels"], entry["status"], entry.get("error"), warnings
    if entry["status"] != "converged":
        return Measures(*described)
    units, sizes = Units(**entry["units"]), entry.get("apparatus") or {}
    length, speed = units.size(LENGTH), units.size(VELOCITY)
    wettest = {key: [own] for key, own in (entry["wettest"] or {}).items()}
    applied, forms = entry.get("applied") or wettest, entry.get("closed_forms") or {}
    is_falling = sizes.get("falling_head", False)
    of_head = 0.0 if is_falling else length
    curves, sorptivity = entry.get("curves") or applied, ()
    for own in (entry.get("sorptivity") or [])[:1]:
        root = sorptivity_unit(units)[0]
        sorptivity = (
            own["head"] * of_head,
            *_logs([own["value"], own["lower"], own["upper"]], root),
        )
    return Measures(
        *described,
        units,
        Apparatus(
            sizes.get("kind", ""),
            *(round(length * sizes.get(key, 0.0), 2) for key in SIZES),
        ),
        bool(entry.get("field_estimate")),
        sizes.get("initial_theta"),
        _in_words(entry.get("known")),
        entry.get("model", ""),
        [head * of_head for head in applied.get("head", ())],
        _curves(curves, length, speed) if curves else None,
        {own["head"] * of_head: own["rate"] * speed for own in forms.get("rates", ())},
        sorptivity,
        [own["method"] for own in forms.get("estimates", ())],
        is_falling,
    )


def _in_words(known: Any) -> list[str]:
    """Of the top layer."""
    own = (known[0] if isinstance(known, list) else known) or {}
    names = dict.fromkeys(("sand", "silt", "clay"), "the particle sizes")
    names["texture"] = f"the texture {own.get('texture')}"
    return list(dict.fromkeys(names.get(key, f"the {key.replace('_', ' ')}") for key in own))


def _logs(values: Any, size: float) -> Floats:
    array = np.array(values, dtype=float) * size
    return np.log(np.where(array > 0, array, np.nan))


def _curves(bands: dict[str, Any], length: float, speed: float) -> Floats:
    heads = np.array(bands["head"]) * length
    theta = np.array([bands[f"theta{end}"] for end in ENDS], dtype=float)
    table = np.vstack([heads, theta, _logs([bands[f"conductivity{end}"] for end in ENDS], speed)])
    return np.asarray(table[:, np.unique(np.minimum(heads, 0), return_index=True)[1]])
