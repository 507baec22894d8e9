"""An axis of time, with dates where the project has them."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from pyhydro.units import DAY, TIME, Units, moment_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def label_time(panel: Axes, units: Units, zero: float | None) -> None:
    """After everything is drawn. `zero` is the date of time zero."""
    if zero is None:
        panel.set_xlabel(f"time ({units.time})")
        return
    dates: Any = import_module("matplotlib.dates")
    size, span = units.size(TIME), panel.get_xlim()
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    days = np.array(locator.tick_values(*(moment_at(zero + size * end) for end in span)))
    places = (days - dates.date2num(moment_at(zero))) * DAY / size
    shown, formatter = (
        (places >= span[0]) & (places <= span[1]),
        dates.ConciseDateFormatter(locator),
    )
    panel.set_xticks(places[shown], formatter.format_ticks(days[shown]))
    has_years = np.ptp(span) * size > 366 * DAY
    panel.set_xlabel("date" if has_years else formatter.get_offset() or "date")
