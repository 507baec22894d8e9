"""What the figures of a campaign share."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, NullLocator

from pyhydro.batch.groups.contrasts import shortened
from pyhydro.report.canvas import Canvas, new_figure
from pyhydro.report.ticks import raised

COLUMN_WIDTH = 90 / 25.4
"""In inches."""
INK, GREY = "#000000", "#7a7a7a"
MARKERS = "osD^vPX"
# Text stays text in SVG, so that it can be edited. No label is read as a formula.
STYLE = {"font.size": 8, "axes.linewidth": 0.6, "svg.hashsalt": "pyhydro", "svg.fonttype": "none"}
STYLE |= {"xtick.major.width": 0.6, "ytick.major.width": 0.6, "text.parse_math": False}
_LONGEST_NAME = 22


def panels(count: int, height: float) -> tuple[Canvas, list[Axes]]:
    """One below the other, each so many inches high."""
    figure, axes = new_figure("", count, 1, (COLUMN_WIDTH, height))
    return figure, list(axes.flat)


def short(*names: str) -> list[str]:
    return shortened(names, _LONGEST_NAME)


def typeset(label: str) -> str:
    """With a real minus before a head, and a raised power in a unit."""
    return label.replace(" at -", " at \u2212").replace("^0.5", "⁰·⁵")


def label_rows(panel: Axes, names: Sequence[str], headings: Collection[int] = ()) -> None:
    panel.set_yticks(range(len(names)), [typeset(name) for name in names])
    panel.set_ylim(len(names) - 0.45, -0.55)
    panel.tick_params(axis="y", length=0)
    panel.spines["left"].set_visible(False)
    for row, label in enumerate(panel.get_yticklabels() if headings else ()):
        label.set_fontweight("bold" if row in headings else "normal")


def log_axis(panel: Axes, label: str) -> None:
    panel.set(xscale="log", xlabel=textwrap.fill(typeset(label), 36))
    ticks = log_ticks(*panel.get_xlim())
    panel.xaxis.set_major_locator(FixedLocator(ticks))
    panel.xaxis.set_minor_locator(NullLocator())
    panel.xaxis.set_major_formatter(lambda value, _: tick_text(value, ticks))


def log_ticks(low: float, high: float) -> list[float]:
    """Round numbers, as few as show the scale."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
        ticks = [x for d in decades for f in factors if low <= (x := float(f"{f}e{d}")) <= high]
        if len(ticks) >= 3:
            return ticks[:: 1 + len(ticks) // 8]
    return sorted({float(f"{low ** (1 - part) * high**part:.2g}") for part in (0.15, 0.5, 0.85)})


def tick_text(value: float, ticks: Sequence[float]) -> str:
    if min(ticks) >= 1e-4 and max(ticks) <= 1e5:
        return f"{value:g}"
    digits, power = f"{value:.1e}".split("e")
    return f"{float(digits):g}\u00d7" * (float(digits) != 1) + f"10{raised(str(int(power)))}"


def add_legend(panel: Axes, place: Any, corner: tuple[float, float]) -> None:
    """Of the lines that have a marker and a name."""
    lines = [own for own in panel.lines if not str(own.get_label()).startswith("_child")]
    names = [f" {own.get_label()}" for own in lines]
    look: dict[str, Any] = {
        "fancybox": False,
        "edgecolor": "#cccccc",
        "fontsize": 7,
        "labelspacing": 0.25,
        "handletextpad": 0.3,
    }
    panel.legend(lines, names, loc=place, bbox_to_anchor=corner, handlelength=2.6, **look)
