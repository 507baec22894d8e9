"""The figures of a campaign, at the width of a journal's column. None depends on colour."""

from __future__ import annotations

import io
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes

from pyhydro.batch.groups.comparison import GroupComparison, Series
from pyhydro.batch.groups.contrasts import NAMES, name_of, unit_of
from pyhydro.batch.groups.drawing import (
    GREY,
    INK,
    MARKERS,
    STYLE,
    add_legend,
    label_rows,
    log_axis,
    panels,
    short,
)
from pyhydro.batch.groups.findings import verdict_of
from pyhydro.batch.groups.map import map_figure
from pyhydro.batch.groups.mixed_model import Estimate, numbered
from pyhydro.batch.groups.report import GroupReport
from pyhydro.common.checks import Floats
from pyhydro.report.canvas import NO_METADATA, ZERO_SUCTION, Canvas, any_script
from pyhydro.units import LENGTH, VELOCITY

FIGURE_NAMES = ("ratios", *NAMES, "curves", "map")
_DPI = 300
# In inches.
_RATIO_ROW, _GROUP_ROW, _AXIS, _TALLEST = 0.145, 0.4, 0.45, 9.0
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8c6d00")
_DASHES = ("-", "--", ":", "-.")
_MOST_CURVES = 6


class Drawing(NamedTuple):
    name: str
    caption: str
    svg: bytes
    png: bytes


def drawings_of(report: GroupReport, with_png: bool = True) -> list[Drawing]:
    drawings = []
    with rc_context(STYLE), any_script():  # type: ignore[arg-type]
        for name, figure, caption in _figures(report):
            _ = figure.cells
            svg, png = io.BytesIO(), io.BytesIO()
            figure.savefig(svg, format="svg", metadata=NO_METADATA)
            if with_png:
                figure.savefig(png, format="png", dpi=_DPI, pil_kwargs={"compress_level": 1})
            drawings.append(Drawing(name, caption, svg.getvalue(), png.getvalue()))
    return drawings


def _figures(report: GroupReport) -> Iterator[tuple[str, Canvas, str]]:
    found = report.found
    if any(own.ratios for own in found.series):
        yield "ratios", *_ratios_figure(found)
    for quantity in NAMES:
        if chosen := [own for own in found.series if own.quantity == quantity]:
            yield quantity, *_groups_figure(found, chosen)
    if np.isfinite(found.curves).any():
        yield "curves", *_curves_figure(found)
    if drawn := map_figure(found, report.remarks):
        yield "map", *drawn


def _bars(panel: Axes, rows: Sequence[float], estimates: Sequence[Estimate], size: float) -> Floats:
    """Gives the values, in units of that size."""
    value, lower, upper = np.exp(np.transpose([own[:3] for own in estimates]).clip(-99, 99)) / size
    ends = np.column_stack([lower, upper, np.full(value.size, np.nan)]).ravel()
    panel.plot(ends, np.repeat(rows, 3), color=INK, lw=1.1, solid_capstyle="butt")
    return np.asarray(value)


def _ratios_figure(found: GroupComparison) -> tuple[Canvas, str]:
    levels, series = short(*found.design.names), [own for own in found.series if own.ratios]
    if len(series) * len(levels) * _RATIO_ROW > _TALLEST:
        series = [next(own) for _, own in itertools.groupby(series, lambda own: own.quantity)]
    names, headings, ratios = list[str](), list[int](), dict[int, Estimate]()
    for own in sorted(series, key=lambda own: own.quantity == "conductivity"):
        if len(levels) > 2:
            headings.append(len(names))
            names.append(name_of(own, found.units))
        for group, ratio in own.ratios.items():
            ratios[len(names)] = ratio
            names.append(levels[group] if headings else name_of(own, found.units))
    figure, (panel,) = panels(1, _AXIS + _RATIO_ROW * max(len(names) + 1, 6))
    panel.axvline(1, color=GREY, lw=0.7)
    rows, estimates = np.array(list(ratios)), list(ratios.values())
    values = _bars(panel, rows.tolist(), estimates, 1.0)
    differs = np.array([verdict_of(own) in ("higher", "lower") for own in estimates])
    for chosen, face in ((differs, INK), (~differs, "white")):
        panel.plot(values[chosen], rows[chosen], "o", ms=4, mec=INK, mfc=face, mew=0.9)
    label_rows(panel, names, headings)
    subject = "ratio" if headings else f"{levels[1]}, as a ratio"
    log_axis(panel, f"{subject} to {levels[0]}")
    return figure, (
        f"The ratio of each group's geometric mean to that of {found.design.names[0]}, with its "
        "95% interval. A filled dot marks an interval that does not hold 1."
    )


def _groups_figure(found: GroupComparison, chosen: Sequence[Series]) -> tuple[Canvas, str]:
    design, quantity = found.design, chosen[0].quantity
    size, unit = unit_of(quantity, found.units)
    height = _GROUP_ROW * max(len(design.levels), 2)
    height = max(min(height, _TALLEST / len(chosen) - _AXIS), _RATIO_ROW * len(design.levels))
    figure, axes = panels(len(chosen), _AXIS + height)
    rows = design.places.group + scatter_rows(found)
    for panel, series in zip(axes, chosen, strict=True):
        dots: dict[str, Any] = {"ms": 2.6 if len(rows) < 400 else 1.3, "mew": 0.5, "mec": GREY}
        for runs, face in ((series.is_measured, GREY), (~series.is_measured, "none")):
            panel.plot(np.exp(series.values[runs]) / size, rows[runs], "o", mfc=face, **dots)
        above = [group - 0.26 for group in series.means]
        means = _bars(panel, above, list(series.means.values()), size)
        panel.plot(means, above, "D", ms=4, color=INK)
        label_rows(panel, short(*design.names))
        borders = np.repeat(np.arange(1, len(design.levels)) - 0.5, 3)
        across = np.resize([0, 1, np.nan], borders.size)
        panel.plot(across, borders, color="#cccccc", lw=0.4, transform=panel.get_yaxis_transform())
        log_axis(panel, f"{name_of(series, found.units)} ({unit})")
    caption = {
        "conductivity": "The hydraulic conductivity K",
        "flux": "The measured flux over the last third of a stage",
        "sorptivity": "The sorptivity",
    }[quantity]
    caption += (
        ". A diamond is the geometric mean of a group, with its 95% interval. A dot is one run."
    )
    caption += f" The runs of one {design.within} lie in one line." * bool(design.within)
    is_read = any(np.any(own.has_value & ~own.is_measured) for own in chosen)
    return figure, caption + " An open dot is from a run at other heads." * is_read


def scatter_rows(found: GroupComparison) -> Floats:
    """Where each run is drawn within the row of its group: by its plot, or else by its turn."""
    group, plot, _ = found.design.places
    rows = np.zeros(group.size)
    for runs in (group == own for own in range(len(found.design.levels))):
        turns = np.arange(runs.sum()) if plot is None else numbered(plot[runs])
        rows[runs] = -0.12 + 0.5 * (turns + 0.5) / (turns.max() + 1)
    return rows


def _curves_figure(found: GroupComparison) -> tuple[Canvas, str]:
    units, levels = found.units, short(*found.design.names)[:_MOST_CURVES]
    suction = np.maximum(-found.curve_heads, ZERO_SUCTION) / units.size(LENGTH)
    theta, k = found.curves[:, 0], np.exp(found.curves[:, 1].clip(-99, 99)) / units.size(VELOCITY)
    figure, (upper, lower) = panels(2, 2.1)
    for panel, curves in ((upper, k), (lower, theta)):
        for group, level in enumerate(levels):
            colour, dash = _COLOURS[group % len(_COLOURS)], _DASHES[group % len(_DASHES)]
            mean, *limits = curves[group]
            panel.fill(
                *_outline(suction, *limits), color=colour, alpha=0.3 / (len(levels) + 1), lw=0
            )
            panel.plot(*_outline(suction, *limits, np.nan), color=colour, ls=dash, lw=0.4)
            marks: dict[str, Any] = {
                "marker": MARKERS[group % len(MARKERS)],
                "ms": 3,
                "mfc": "white",
                "mew": 0.7,
            }
            panel.plot(suction, mean, color=colour, ls=dash, lw=1.1, label=level, **marks)
        applied = [
            max(-own.head, ZERO_SUCTION) for own in found.series if own.quantity == "conductivity"
        ]
        marked = np.array(applied) / units.size(LENGTH)
        panel.plot(
            marked, 0.025 + 0 * marked, "v", ms=4, color=INK, transform=panel.get_xaxis_transform()
        )
        panel.set_xmargin(0.02)
        log_axis(panel, f"suction ({units.length})")
    top = np.nanmax(k[:, 0], initial=1e-99)
    upper.set(yscale="log", ylabel=f"K ({units.label(VELOCITY)})")
    upper.set_ylim(max(np.nanmin(k[:, 0], initial=top), top * 1e-7) / 3, top * 30)
    lower.set(ylabel="water content (cm³/cm³)", ylim=(0, None))
    if len(levels) > 1:
        add_legend(upper, "lower left", (0, 0.05))
    shown = f" Only the first {len(levels)} groups are shown." * (
        len(found.design.levels) > len(levels)
    )
    return figure, (
        "The mean conductivity and retention curves of each group, with their 95% bands. Triangles "
        "on the axis mark the applied suctions; away from them the curves rest on the prior. "
        f"Saturation is drawn at {ZERO_SUCTION} cm.{shown}"
    )


def _outline(x: Floats, lower: Floats, upper: Floats, *gap: float) -> tuple[Floats, Floats]:
    """Along the lower limits and back along the upper ones, where both are known."""
    known = np.isfinite(lower + upper)
    there, back = (np.array([x, own])[:, known] for own in (lower, upper))
    across, up = np.hstack([there, np.array([gap, gap]), back[:, ::-1]])
    return across, up
