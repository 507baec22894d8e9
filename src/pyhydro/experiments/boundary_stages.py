"""Stages that give a condition for each named boundary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from pyhydro.common.checks import number, under
from pyhydro.errors import InputError, Key
from pyhydro.forward.conditions import Condition, fixed_condition, read_condition
from pyhydro.forward.keys import read_keys, read_tables
from pyhydro.units import TIME, Units

BoundaryStages = Sequence[tuple[float, Mapping[str, Condition]]]


def boundary_stages(given: Any, key: Key) -> BoundaryStages:
    """A copy that cannot be changed."""
    try:
        pairs = [(until, dict(conditions)) for until, conditions in given]
    except (TypeError, ValueError):
        raise InputError("expected pairs of an end time and a dict", key) from None
    return tuple(
        (
            number(until, (*key, index, "until")),
            MappingProxyType(
                {n: fixed_condition(c, (*key, index, "boundaries", n)) for n, c in own.items()}
            ),
        )
        for index, (until, own) in enumerate(pairs)
    )


def read_boundary_stages(tables: Any, units: Units) -> BoundaryStages:
    """From the ``stages`` of a project file."""

    def stage(entry: Any) -> tuple[float, dict[str, Any]]:
        keys = read_keys(entry, units, {"until": TIME}, {"boundaries": None})
        boundaries = keys.get("boundaries", {})
        if not isinstance(boundaries, dict):
            raise InputError(f"expected a table, not {boundaries!r:.40}", ("boundaries",))
        conditions = {}
        for name, condition in boundaries.items():
            with under("boundaries", name):
                conditions[name] = read_condition(condition, units)
        return keys["until"], conditions

    return read_tables(tables, "stages", stage)
