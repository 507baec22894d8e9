"""Several fits side by side, from their JSON documents."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyhydro.report.text import Table, figure, interval, labelled, percent
from pyhydro.units import LENGTH, NONE, VELOCITY, Units

Document = Mapping[str, Any]


def in_units(document: Document, units: Units) -> dict[str, Any]:
    """With its curves in those units. It is empty for anything that is no result."""
    try:
        own, curves = Units(**document["units"]), dict(document["curves"][0])
        for key in [key for key in curves if key != "model" and not key.endswith("_basis")]:
            dimension = VELOCITY if "conductivity" in key else NONE if "theta" in key else LENGTH
            if curves[key] is not None:
                scaled = np.array(curves[key], dtype=float) * own.size(dimension)
                curves[key] = units.express(scaled, dimension)
        side_by_side({"": document})
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        return {}
    return {**document, "curves": [curves]}


def side_by_side(documents: Mapping[str, Document]) -> Table:
    """A parameter is named with its unit, so fits in other units never share a row."""
    columns = [_cells(document) for document in documents.values()]
    names = dict.fromkeys(name for column in columns for name in column)
    last = ("readings", "misfit", "r²", "AICc", "warnings")
    rows = [
        [n, *(column.get(n, "") for column in columns)]
        for n in sorted(names, key=last.__contains__)
    ]
    note = "The 95% intervals are in brackets. AICc compares only fits of the same readings."
    return Table(["", *documents], rows, 1, note)


def _cells(document: Document) -> dict[str, str]:
    soil = document["project"]["soil"]
    cells = {"model": str((soil[0] if isinstance(soil, list) else soil)["model"])}
    for name, entry in document["parameters"].items():
        if entry["free"] or "anisotropy" not in name:
            limits = interval(entry["lower"], entry["upper"], 2) if entry["free"] else "fixed"
            cells[labelled(name, entry["unit"])] = f"{figure(entry['value'], 3)} ({limits})"
    return cells | {
        "readings": str(sum(series["count"] for series in document["series"])),
        "misfit": percent(document.get("misfit")),
        "r²": figure(document["r2"], 6),
        "AICc": figure(document["aicc"]),
        "warnings": ", ".join(warning["code"] for warning in document["warnings"]) or "none",
    }
