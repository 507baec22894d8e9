"""Ticks that are chosen once, and are cheap to draw."""

from __future__ import annotations

import re

import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT, MarkerStyle
from matplotlib.ticker import FixedLocator, LogFormatterSciNotation, NullLocator

from pyhydro.common.checks import Floats

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def raised(power: str) -> str:
    return power.translate(_RAISED)


class _PlainPowers(LogFormatterSciNotation):
    """With the font's own raised digits. Typesetting powers takes longer than the whole figure."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos).removeprefix(r"$\mathdefault{").removesuffix("}$")
        text = re.sub(r"\^\{(.*?)\}", lambda power: raised(power[1]), text)
        return text.replace(r"\times", "\u00d7")


def fix_ticks(axis: Axis) -> None:
    """Those in view, as suit the present size of the axis."""
    if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
        axis.set_major_formatter(_PlainPowers())
    if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
        axis.set_minor_formatter(_PlainPowers(labelOnlyBase=False))
    minor = _in_view(axis, axis.get_minorticklocs())
    axis.set_major_locator(FixedLocator(_in_view(axis, axis.get_majorticklocs()).tolist()))
    if any(axis.get_minor_formatter().format_ticks(minor.tolist())):
        axis.set_minor_locator(FixedLocator(minor.tolist()))
    elif minor.size:
        axis.set_minor_locator(NullLocator())
        _mark(axis, minor)


def _in_view(axis: Axis, places: Floats) -> Floats:
    scaled = axis.get_transform().transform
    low, high = np.sort(scaled(axis.get_view_interval()))
    places = np.asarray(places, dtype=float)
    return np.asarray(places[np.abs(scaled(places) - (low + high) / 2) <= 0.500001 * (high - low)])


def _mark(axis: Axis, places: Floats) -> None:
    """One line of markers stands for the dozens of minor ticks, which have five artists each."""
    panel, zeros = axis.axes, np.zeros(places.size)
    if isinstance(axis, XAxis):
        line = Line2D(
            places, zeros, marker=MarkerStyle(TICKDOWN), transform=panel.get_xaxis_transform()
        )
    else:
        line = Line2D(
            zeros, places, marker=MarkerStyle(TICKLEFT), transform=panel.get_yaxis_transform()
        )
    line.set(linestyle="", color="black", markersize=2, markeredgewidth=0.6, clip_on=False)
    panel.add_artist(line)
