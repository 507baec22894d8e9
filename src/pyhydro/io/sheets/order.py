"""Putting the stages of a field sheet into the order in which they were run."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from pyhydro.common.checks import Floats, choice
from pyhydro.io.sheets.options import SheetOptions
from pyhydro.io.sheets.roles import Roles
from pyhydro.io.sheets.shapes import trend
from pyhydro.io.tables.choices import Choice
from pyhydro.io.tables.table import Table

# One stage takes up where another ended if their readings are within this fraction of a stage's
# water. Within the second it may have, with water that went unrecorded in between.
_JOINED, _NEAR = 0.03, 0.35


def restarted_blocks(time: Floats) -> list[np.ndarray]:
    """The rows from each restart of the clock to the next."""
    return np.split(np.arange(time.size), np.flatnonzero(np.diff(time) < 0) + 1)


def gaps(levels: Sequence[Floats]) -> Floats:
    """From the end of each block of readings to the start of the next, as a fraction of the water
    of the larger block. It is positive along their trend."""
    sign = np.sign(sum(map(trend, levels))) or 1.0
    return np.array(
        [
            sign * (second[0] - first[-1]) / max(np.ptp(first), np.ptp(second), 1e-300)
            for first, second in itertools.pairwise(levels)
        ]
    )


def are_chained(levels: Sequence[Floats], within: float = _NEAR) -> bool:
    between = gaps(levels)
    return bool(np.all((between > -_JOINED) & (between < within)))


def true_order(
    table: Table, roles: Roles, options: SheetOptions, time: Floats, are_totals: bool
) -> tuple[list[int], str] | None:
    """The rows in another order, and what shows it; None if the file has them right."""
    blocks, water = restarted_blocks(time), table.numbers(roles.water)
    heads = table.numbers_if_any(roles.head)
    stated = options.stage_order and choice(
        options.stage_order, ("file", "levels", "dry-to-wet"), ("--stage-order",), "order"
    )
    levels = [water[rows][~np.isnan(water[rows])] for rows in blocks]
    if len(blocks) < 2 or heads is None or stated == "file" or min(map(len, levels)) < 3:
        return None
    heads = -np.abs(heads) if roles.is_tension else heads
    last = np.array(
        [next((h for h in heads[rows][::-1] if np.isfinite(h)), 0.0) for rows in blocks]
    )
    sign = np.sign(sum(map(trend, levels))) or 1.0
    orders = {
        "times": np.argsort([time[rows[0]] for rows in blocks], kind="stable"),
        "levels": np.argsort([sign * part[0] for part in levels], kind="stable"),
        "dry-to-wet": np.argsort(last, kind="stable"),
    }
    by_time = np.concatenate([time[blocks[k]] for k in orders["times"]])
    if not stated and np.all(np.diff(by_time) >= 0):
        stated = "times"
    elif not stated:
        stated = _by_readings(table, last, levels if are_totals else [], orders["levels"])
    if not stated:
        return None
    rows = np.concatenate([blocks[k] for k in orders[stated]]).tolist()
    how = "from dry to wet" if stated == "dry-to-wet" else f"in the order of their {stated}"
    return rows, f"the stages are taken {how}, and not as they stand in the file"


def _by_readings(
    table: Table, heads: Floats, levels: Sequence[Floats], order: np.ndarray
) -> str | None:
    if (levels and are_chained(levels)) or len(set(heads)) < heads.size:
        return None
    chained = [levels[k] for k in order] if levels else []
    if chained and are_chained(chained, _JOINED) and _is_monotone(heads[order]):
        return "levels"
    choices = [Choice({"stage_order": "file"}, f"the heads came as {_listed(heads)}")]
    if chained and are_chained(chained):
        shown = f"they came as {_listed(heads[order])}, as the readings suggest"
        choices.insert(0, Choice({"stage_order": "levels"}, shown))
    elif not _is_monotone(heads):
        dry_first = Choice({"stage_order": "dry-to-wet"}, f"they came as {_listed(np.sort(heads))}")
        choices.insert(0, dry_first)
    if len(choices) > 1:
        raise table.ambiguous("the stages seem to be out of order", choices)
    return None


def _is_monotone(heads: Floats) -> bool:
    return bool(np.all(np.diff(heads) > 0) or np.all(np.diff(heads) < 0))


def _listed(heads: Floats) -> str:
    return ", ".join(f"{head:g}" for head in heads)
