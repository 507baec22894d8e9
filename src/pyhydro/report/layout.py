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
_SHORTEST_LINE = 20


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
    # The sides come first, since the room that they leave decides the ticks below.
    for measure in (_at_sides, _all_around):
        for panel in panels:
            margins[places[panel]] = measure(panel, size, margins[places[panel]])
        margins[..., ::2] = margins[..., ::2].max(axis=0, keepdims=True)
    margins[..., 1::2] = margins[..., 1::2].max(axis=1, keepdims=True)
    corners = {panel: size * [column, rows - 1 - row] for panel, (row, column) in places.items()}
    for panel, corner in corners.items():
        _place(panel, corner, size, margins[places[panel]])
    return {panel: Bbox.from_bounds(*corner, *size) for panel, corner in corners.items()}


def _at_sides(panel: Axes, size: Floats, _: Floats) -> Floats:
    """The margins for the vertical axis and any colour bar."""
    _place(panel, np.zeros(2), size, _USUAL_MARGINS)
    fix_ticks(panel.yaxis)
    frame, beside = _extent(panel.patch), _numbers(panel.yaxis)
    reach = frame.x0 - min((box.x0 for box in beside), default=frame.x0) + _GAP
    panel.yaxis.set_label_coords(0, 0.5, panel.transAxes + _shift(panel, -reach, 0))
    inches = _figure(panel).dpi_scale_trans.inverted()
    bars = [box.transformed(inches) for bar in panel.child_axes if (box := bar.get_tightbbox())]
    return _beyond(frame, [*beside, _wrapped(panel.yaxis.label, frame.height), *bars])


def _all_around(panel: Axes, size: Floats, at_sides: Floats) -> Floats:
    """Those margins, widened for the horizontal axis and all other text."""
    _place(panel, np.zeros(2), size, at_sides)
    fix_ticks(panel.xaxis)
    frame, below = _extent(panel.patch), _apart(panel.xaxis)
    reach = frame.y0 - min((box.y0 for box in below), default=frame.y0) + _GAP
    panel.xaxis.set_label_coords(0.5, 0, panel.transAxes + _shift(panel, 0, -reach))
    boxes = [*below, _extent(panel.xaxis.label), *map(_extent, panel.texts)]
    margins = np.maximum(at_sides, _beyond(frame, boxes))
    # A title, or a factor on the numbers, stands above the frame.
    for text in (panel.title, _factor(panel.yaxis)):
        if text.get_text():
            margins[3] = max(margins[3], _extent(text).height + 1.5 * _GAP + _BORDER)
    if (factor := _factor(panel.xaxis)).get_text():
        margins[1] = max(margins[1], reach + _extent(factor).height + _BORDER)
    return margins


def _numbers(axis: Axis) -> list[Bbox]:
    return [_extent(text) for text in axis.get_ticklabels(which="both") if text.get_text()]


def _apart(axis: Axis) -> list[Bbox]:
    """The numbers of a horizontal axis, less every other one for as long as any touch."""
    texts = [text for text in axis.get_ticklabels(which="both") if text.get_text()]
    shown = sorted(((_extent(text), text) for text in texts), key=lambda pair: pair[0].x0)
    while any(a.x1 + 1.5 * _GAP > b.x0 for (a, _), (b, _) in itertools.pairwise(shown)):
        for _, text in shown[1::2]:
            text.set_visible(False)
        shown = shown[::2]
    return [box for box, _ in shown]


def _factor(axis: Axis) -> Text:
    axis.offsetText.set_text(axis.get_major_formatter().get_offset())
    return axis.offsetText


def _wrapped(label: Text, room: float) -> Bbox:
    """The name of a series may be longer than its panel is high."""
    text = label.get_text()
    width = len(text)
    while (box := _extent(label)).height > 0.95 * room and width > _SHORTEST_LINE:
        width = math.floor(0.85 * width)
        label.set_text(textwrap.fill(text, width))
    return box


def _beyond(frame: Bbox, boxes: Iterable[Bbox]) -> Floats:
    """The margins that hold them."""
    whole = Bbox.union([frame, *boxes])
    return np.asarray(np.abs(np.subtract(whole.extents, frame.extents)) + _BORDER)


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
