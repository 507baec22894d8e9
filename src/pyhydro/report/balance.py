"""The water balance of a run under weather, as a picture and as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyhydro.forward.balance import WaterBalance
from pyhydro.report.text import Table, figure
from pyhydro.units import LENGTH, TIME, Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {
    "infiltration": "#0072b2",
    "runoff": "#56b4e9",
    "evaporation": "#e69f00",
    "transpiration": "#009e73",
    "drainage": "#cc79a7",
    "storage": "#222222",
    "ponded": "#d55e00",
}


def draw_balance(panel: Axes, balance: WaterBalance, units: Units) -> None:
    time, size = balance.time / units.size(TIME), units.size(LENGTH)
    for name, colour in _COLOURS.items():
        if (amounts := getattr(balance, name)).any():
            panel.plot(time, amounts / size, color=colour, label=name)
    panel.set(xlabel=f"time ({units.time})", ylabel=f"water since the start ({units.length})")
    if panel.lines:
        panel.legend(frameon=False, fontsize=8)


def balance_table(balance: WaterBalance | None, units: Units) -> Table:
    names = ["rain", *_COLOURS] if balance else []
    if balance and not balance.ponded.any():
        names.remove("ponded")
    rows = [[name, figure(units.express(getattr(balance, name)[-1], LENGTH))] for name in names]
    return Table(["water balance", units.length], rows)
