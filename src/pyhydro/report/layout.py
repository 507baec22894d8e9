"""Margins that hold the labels of a grid of panels. All lengths are in inches.

Matplotlib's own layouts draw a figure an extra time, and measure it several times over. Here the
ticks are fixed first, so that one measurement is enough.
"""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Iterable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox, ScaledTranslation

from pyhydro.common.checks import Floats
from pyhydro.report.ticks import fix_ticks

# Around each panel with its labels, and between a label and the numbers beside it.
_BORDER, _GAP = 0.06, 0.055
# Left, bottom, right and top, for choosing the ticks before the margins are known.
_USUAL_MARGINS = np.array([0.65, 0.5, 0.1, 0.1])


def arrange(figure: Figure) -> dict[Axes, Bbox]:
    """Gives the cell that holds each panel. Panels in a row or a column share their edges."""
    width, height = figure.get_size_inches()
    for title in figure.texts:
        title.set_y(1 - _BORDER / height)
        height -= _extent(title).height + _BORDER
    panels = [panel for panel in figure.axes if panel.axison]
    specs = [spec for panel in figure.axes if (spec := panel.get_subplotspec())]
    rows, columns = specs[0].get_geometry()[:2]
    size, margins = np.array([width / columns, height / rows]), np.zeros((rows, columns, 4))
    places = {
        panel: (spec.rowspan[0], spec.colspan[0])
        for panel, spec in zip(figure.axes, specs, strict=True)
    }
    for panel in panels:
        margins[places[panel]] = _margins(panel, size)
    margins[..., ::2] = margins[..., ::2].max(axis=0, keepdims=True)
    margins[..., 1::2] = margins[..., 1::2].max(axis=1, keepdims=True)
    corners = {panel: size * [column, rows - 1 - row] for panel, (row, column) in places.items()}
    for panel, corner in corners.items():
        _place(panel, corner, size, margins[places[panel]])
    return {panel: Bbox.from_bounds(*corner, *size) for panel, corner in corners.items()}


def _margins(panel: Axes, size: Floats) -> Floats:
    """The left one comes first, since the room that it leaves decides the ticks below."""
    margins, corner = _USUAL_MARGINS.copy(), np.zeros(2)
    _place(panel, corner, size, margins)
    fix_ticks(panel.yaxis)
    frame, beside = _extent(panel.patch), _numbers(panel.yaxis)
    reach = frame.x0 - min((box.x0 for box in beside), default=frame.x0) + _GAP
    panel.yaxis.set_label_coords(0, 0.5, panel.transAxes + _shift(panel, -reach, 0))
    label = _wrapped(panel.yaxis.label, frame.height)
    inches = _figure(panel).dpi_scale_trans.inverted()
    bars = [box.transformed(inches) for bar in panel.child_axes if (box := bar.get_tightbbox())]
    around = _beyond(frame, [*beside, label, *bars])
    margins[::2] = around[::2] + _BORDER

    _place(panel, corner, size, margins)
    fix_ticks(panel.xaxis)
    frame, below = _extent(panel.patch), _apart(panel.xaxis)
    reach = frame.y0 - min((box.y0 for box in below), default=frame.y0) + _GAP
    panel.xaxis.set_label_coords(0.5, 0, panel.transAxes + _shift(panel, 0, -reach))
    label = _wrapped(panel.xaxis.label, frame.width)
    around = np.maximum(around, _beyond(frame, [*below, label]))
    # A title, or a factor on the numbers, stands above the frame.
    for text in (panel.title, _factor(panel.yaxis)):
        around[3] = max(around[3], _extent(text).height + 1.5 * _GAP if text.get_text() else 0)
    if (factor := _factor(panel.xaxis)).get_text():
        around[1] = max(around[1], reach + _extent(factor).height)
    return around + _BORDER


def _numbers(axis: Axis) -> list[Bbox]:
    return [_extent(text) for text in axis.get_ticklabels(which="both") if text.get_text()]


def _apart(axis: Axis) -> list[Bbox]:
    """The numbers of a horizontal axis, less every other one for as long as any touch."""
    texts = [text for text in axis.get_ticklabels(which="both") if text.get_text()]
    shown = sorted(((_extent(text), text) for text in texts), key=lambda pair: pair[0].x0)
    while any(a.x1 + _GAP > b.x0 for (a, _), (b, _) in itertools.pairwise(shown)):
        for _, text in shown[1::2]:
            text.set_visible(False)
        shown = shown[::2]
    return [box for box, _ in shown]


def _factor(axis: Axis) -> Text:
    axis.offsetText.set_text(axis.get_major_formatter().get_offset())
    return axis.offsetText


def _wrapped(label: Text, room: float) -> Bbox:
    box, text = _extent(label), label.get_text()
    if (length := max(box.size)) <= room:
        return box
    label.set_text(textwrap.fill(text, math.floor(0.9 * len(text) * room / length)))
    return _extent(label)


def _beyond(frame: Bbox, boxes: Iterable[Bbox]) -> Floats:
    """How far they reach to the left, the bottom, the right and the top."""
    return np.asarray(np.abs(np.subtract(Bbox.union([frame, *boxes]).extents, frame.extents)))


def _place(panel: Axes, corner: Floats, size: Floats, margins: Floats) -> None:
    box = Bbox(np.array([corner + margins[:2], corner + size - margins[2:]]))
    panel.set_position(Bbox(box.get_points() / _figure(panel).get_size_inches()))


def _shift(panel: Axes, x: float, y: float) -> ScaledTranslation:
    return ScaledTranslation(x, y, _figure(panel).dpi_scale_trans)


def _extent(artist: Artist) -> Bbox:
    return Bbox(artist.get_window_extent().get_points() / _figure(artist).dpi)


def _figure(artist: Artist) -> Figure:
    assert isinstance(artist.figure, Figure)
    return artist.figure
