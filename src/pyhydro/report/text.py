"""Numbers and tables as plain text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence


def labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def figure(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    rounded = float(f"{value:.{digits}g}") + 0.0
    return (
        f"{rounded:.0f}" if 10 ** min(digits, 5) <= abs(rounded) < 1e6 else f"{rounded:.{digits}g}"
    )


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """The first `text_columns` are aligned left, and the rest right."""
    cells = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
