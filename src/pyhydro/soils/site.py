"""The numbers of a site that can be fitted with its soil: of its roots, its vegetation and its
initial state.

They are named as in a project file, such as ``roots.depth``. The third of a list of values is
``vegetation.cover.3``.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyhydro.soils.parameters import Spec
from pyhydro.units import LENGTH, VELOCITY

SITE = -1
"""Stands in the place of a layer's index for these."""

SITE_TABLES = ("roots", "vegetation", "initial")

NO_SEASONALITY = (1.0,) * 6
"""Factors at even steps through the year. Twelve predict the next year no better than six."""

_FACTOR = Spec((0.02, 20.0), above=0.0)
_HEAD = Spec((-1e6, -0.1), LENGTH, is_negative=True)
_DEMAND = Spec((1e-8, 1e-4), VELOCITY, above=0.0)
_SPECS = {
    "roots.depth": Spec((2.0, 1e4), LENGTH, above=0.0),
    "roots.compensation": Spec((0.02, 0.999), within=(0.0, 0.999), step=0.3),
    **{f"roots.{name}": _HEAD for name in ("h1", "h2", "h3_high", "h3_low", "h4", "h50")},
    **dict.fromkeys(("roots.high_rate", "roots.low_rate"), _DEMAND),
    "roots.exponent": Spec((1.0, 30.0), above=0.0, within=(1.0, 30.0)),
    "vegetation.cover": Spec((0.001, 1.0), within=(0.001, 1.0), step=0.3),
    "vegetation.rooting": Spec((0.05, 1.0), within=(0.0, 1.0), step=0.3),
    "vegetation.leaf_area": Spec((0.01, 15.0), above=0.0),
    "vegetation.interception": Spec((1e-4, 1.0), LENGTH, above=0.0),
    "vegetation.extinction": Spec((0.1, 2.0), above=0.0),
    **{f"vegetation.{name}_factor": _FACTOR for name in ("crop", "soil", "rain")},
    "vegetation.seasonality": _FACTOR,
    "initial.head": _HEAD,
}


def site_kind(name: str) -> str:
    """Without the place in a list."""
    return ".".join(name.split(".")[:2])


def site_spec(name: str) -> Spec:
    return _SPECS[site_kind(name)]


def site_key(name: str) -> tuple[str | int, ...]:
    """Where it stands in the table of an experiment."""
    table, key, *entry = name.split(".")
    return (table, key, *(int(number) - 1 for number in entry))


def with_entries(experiment: dict[str, Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    """The table of an experiment, with these in place of the numbers that they are named for."""
    changed = dict(experiment)
    for name, entry in entries.items():
        table, key, *place = name.split(".")
        own = changed[table] = dict(changed.get(table, {}))
        if place:
            values = enumerate(own.get(key, NO_SEASONALITY), 1)
            own[key] = [entry if k == int(place[0]) else value for k, value in values]
        else:
            own[key] = entry
    return changed
