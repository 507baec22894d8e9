"""The water balance of a run under weather, as a picture and as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyhydro.forward.balance import WaterBalance
from pyhydro.report.text import Table, figure, interval
from pyhydro.report.time_axis import label_time
from pyhydro.units import LENGTH, TIME, Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Limits = tuple[WaterBalance, WaterBalance] | None

_COLOURS = {
    "interception": "#999999",
    "infiltration": "#0072b2",
    "runoff": "#56b4e9",
    "evaporation": "#e69f00",
    "transpiration": "#009e73",
    "drainage": "#cc79a7",
    "storage": "#222222",
    "ponded": "#d55e00",
}
_LABELS = {"storage": "change in storage"}
_MOST_POINTS = 1000


def draw_balance(
    panel: Axes, balance: WaterBalance, units: Units, zero: float | None, limits: Limits = None
) -> None:
    """`zero` is the date of time zero."""
    time, size = balance.time / units.size(TIME), units.size(LENGTH)
    rows = slice(None, None, 1 + time.size // _MOST_POINTS)
    for name, colour in _COLOURS.items():
        if (amounts := getattr(balance, name)).any():
            panel.plot(time, amounts / size, color=colour, label=_LABELS.get(name, name))
            if limits:
                lower, upper = (getattr(own, name)[rows] / size for own in limits)
                panel.fill_between(time[rows], lower, upper, color=colour, alpha=0.15, lw=0)
    panel.set_ylabel(f"water since the start ({units.length})")
    label_time(panel, units, zero)
    if panel.lines:
        panel.legend(frameon=False, fontsize=8, loc="upper left")


def balance_table(balance: WaterBalance | None, units: Units, limits: Limits = None) -> Table:
    rows = []
    for name in ("rain", *_COLOURS) if balance else ():
        if name not in ("ponded", "interception") or getattr(balance, name).any():
            value, *ends = (
                units.express(getattr(own, name)[-1], LENGTH) for own in (balance, *(limits or ()))
            )
            span = [interval(ends[0], ends[1], 3)] if ends else []
            rows.append([_LABELS.get(name, name), figure(value), *span])
    return Table(["water balance", units.length, *["95% interval"] * bool(limits)], rows)
