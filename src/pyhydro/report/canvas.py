"""What all figures share. They do without pyplot, so they need no screen and share no state."""

from __future__ import annotations

import textwrap
import warnings
from pathlib import Path
from typing import IO, Any

from matplotlib.figure import Figure

from pyhydro.io.files import replacing

MEASURED, FITTED, SHADE = "#222222", "#0072b2", "#e69f00"
READINGS: dict[str, Any] = {"marker": "o", "ls": "", "ms": 3.5, "mfc": "none", "color": MEASURED}


def new_figure(
    title: str, rows: int, columns: int, panel: tuple[float, float] = (4.8, 3.2)
) -> tuple[Figure, Any]:
    figure = Figure((panel[0] * columns, panel[1] * rows), layout="constrained")
    if title:
        figure.suptitle(textwrap.shorten(title, 9 * round(panel[0] * columns)), parse_math=False)
    axes = figure.subplots(rows, columns, squeeze=False)
    for item in axes.flat:
        item.spines[["top", "right"]].set_visible(False)
    return figure, axes


def render(figure: Figure, target: Path | IO[bytes], **options: Any) -> None:
    with warnings.catch_warnings():
        # A title may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(target, **options)


def save(figure: Figure | None, path: Path) -> None:
    """With no figure, an earlier run's is removed, so that it cannot pass for this one's."""
    if figure is None:
        path.unlink(missing_ok=True)
        return
    with replacing(path) as temporary:
        render(figure, temporary, dpi=120)
