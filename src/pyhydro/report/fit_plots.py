"""The panels that show a fit: the soil's curves, and the readings with their residuals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyhydro.common.checks import Floats
from pyhydro.inverse.intervals.bands import Bands
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.observations.readings import Points, Quantity, TimeSeries, fitted_points
from pyhydro.report.canvas import (
    FITTED,
    MEASURED,
    READINGS,
    SHADE,
    ZERO_SUCTION,
    Canvas,
    new_figure,
)
from pyhydro.report.text import series_label
from pyhydro.report.time_axis import label_time
from pyhydro.report.traces import curve_with_discrepancy, fitted_curve, thinned
from pyhydro.soils.base import missing_parameters
from pyhydro.soils.hysteresis import has_hysteresis, on_wetting
from pyhydro.units import LENGTH, VELOCITY

# For the many readings of a season, and for a legend above them.
_DENSE: dict[str, Any] = {"marker": "o", "ms": 1.2}
_IN_A_ROW: dict[str, Any] = {"loc": "upper center", "ncols": 4, "fontsize": 8, "columnspacing": 1}


def fit_figure(outcome: FitOutcome, document: Mapping[str, Any]) -> Canvas:
    timed = timed_sets(outcome)
    figure = curves_figure(outcome, 1 + len(timed))
    for index, left, right in zip(timed, figure.axes[2::2], figure.axes[3::2], strict=True):
        draw_series(left, outcome, index, document["series"][index])
        draw_residuals(right, outcome, document["series"][index])
    return figure


def curves_figure(outcome: FitOutcome, rows: int = 1) -> Canvas:
    """With the two curves in the first of its rows."""
    figure, axes = new_figure(outcome.problem.title, rows, 2)
    tested = np.maximum(-np.concatenate(outcome.layer_heads), ZERO_SUCTION)
    suction = np.union1d(
        np.geomspace(ZERO_SUCTION, max(1e3, 1.5 * tested.max(initial=0)), 120), tested
    )
    layers = [outcome.bands(-suction, layer + 1) for layer in range(len(outcome.layer_heads))]
    _draw_conductivity(axes[0][0], outcome, layers)
    _draw_retention(axes[0][1], outcome, layers)
    return figure


def timed_sets(outcome: FitOutcome) -> list[int]:
    return [i for i, o in enumerate(outcome.problem.forward.readings) if isinstance(o, TimeSeries)]


def draw_series(panel: Axes, outcome: FitOutcome, index: int, series: Mapping[str, Any]) -> None:
    points = np.array([series["time"], series["observed"]])
    is_season = outcome.problem.forward.setup.is_season
    held_out = np.array(series.get("held_out", [False] * points.shape[1]))
    if is_season:
        band = thinned(np.array([series[key] for key in ("time", "lower", "upper")], float))
        panel.fill_between(*band, color=FITTED, alpha=0.2, lw=0, label="95% limits")
    style = READINGS | _DENSE if is_season else READINGS
    panel.plot(*thinned(points[:, ~(held_out & is_season)]), label="measured", **style)
    curve = fitted_curve(outcome, index)
    if whole := curve_with_discrepancy(outcome, index, curve):
        panel.plot(*whole, color=FITTED, label="fitted, with its discrepancy")
        panel.plot(*curve, "--", lw=1, color=FITTED, label="the soil alone")
    else:
        panel.plot(*curve, color=FITTED, label="fitted", lw=1.0 if is_season else 1.5)
    if held_out.any():
        style = _DENSE if is_season else {"marker": "x"}
        panel.plot(*thinned(points[:, held_out]), ls="", color=SHADE, label="held out", **style)
    label_time(panel, outcome.units, outcome.problem.time_zero)
    panel.set_ylabel(series_label(series), parse_math=False)
    panel.legend(frameon=False, **_IN_A_ROW if is_season else {})
    if is_season:
        low, high = panel.get_ylim()
        panel.set_ylim(low, high + 0.1 * (high - low))


def draw_residuals(panel: Axes, outcome: FitOutcome, series: Mapping[str, Any]) -> None:
    points = np.array([series["time"], np.subtract(series["observed"], series["simulated"])])
    if "with_discrepancy" in series:
        learned = np.array(series["with_discrepancy"], float) - series["simulated"]
        panel.plot(*thinned(np.array([points[0], learned])), color=FITTED, label="discrepancy")
        panel.legend(frameon=False)
    panel.axhline(0, color=FITTED, linewidth=0.8, ls="--" if "with_discrepancy" in series else "-")
    size = _DENSE["ms"] if outcome.problem.forward.setup.is_season else 3
    panel.plot(*thinned(points), "o", ms=size, color=MEASURED)
    label_time(panel, outcome.units, outcome.problem.time_zero)
    panel.set_ylabel("measured - fitted" + (f" ({series['unit']})" if series["unit"] else ""))


def _draw_retention(panel: Axes, outcome: FitOutcome, layers: Sequence[Bands]) -> None:
    points = fitted_points(outcome.problem.forward.readings, "retention")
    _draw_curve(panel, outcome, layers, "theta", 1.0, points)
    _mark_wetting(panel, outcome, "retention", 1.0)
    if _draw_held_out(panel, outcome, "retention", 1.0) or outcome.branch == "both":
        panel.legend(frameon=False, fontsize=9)
    panel.set_ylabel("water content")
    wettest = max(soil.theta_s for soil in outcome.profile.soils)
    panel.set_ylim(0, min(1.3 * wettest, 1.0))


def _draw_conductivity(panel: Axes, outcome: FitOutcome, layers: Sequence[Bands]) -> None:
    soils, units = outcome.profile.soils, outcome.units
    if missing_parameters(soils[0]):
        panel.set_axis_off()
        note = f"K needs {', '.join(missing_parameters(soils[0]))}"
        panel.text(0.5, 0.5, note, ha="center", transform=panel.transAxes)
        return
    size, points = (
        units.size(VELOCITY),
        fitted_points(outcome.problem.forward.readings, "conductivity"),
    )
    panel.set(yscale="log", ylabel=f"K ({units.label(VELOCITY)})")
    _draw_curve(panel, outcome, layers, "conductivity", size, points)
    _mark_wetting(panel, outcome, "conductivity", size)
    _draw_held_out(panel, outcome, "conductivity", size)
    if outcome.closed_forms and outcome.closed_forms.estimates:
        heads, values = np.array(
            [(e.head, e.conductivity) for e in outcome.closed_forms.estimates]
        ).T
        suctions = _suctions(outcome, heads)
        panel.plot(suctions, values / size, "D", ms=4, color="#d55e00", label="closed form")
    most = max([soil.ks for soil in soils] + points[1].tolist())
    driest = min(heads.min(initial=-1.0) for heads in outcome.layer_heads)
    least = max(1e-2 * min(float(soil.conductivity(driest)) for soil in soils), 1e-10 * most)
    panel.set_ylim(min([least, *(points[1] / 3)]) / size, 5 * most / size)
    panel.legend(frameon=False, fontsize=9)


def _suctions(outcome: FitOutcome, heads: Floats) -> Floats:
    """Where points lie on the logarithmic axis."""
    return np.maximum(-heads, ZERO_SUCTION) / outcome.units.size(LENGTH)


def _mark_wetting(panel: Axes, outcome: FitOutcome, quantity: Quantity, size: float) -> None:
    """Fills the markers of wetting points, where there are others to tell them from."""
    readings = outcome.problem.forward.readings
    wetting = [own for own in readings if isinstance(own, Points) and own.branch == "wetting"]
    heads, values = fitted_points(wetting, quantity)
    if heads.size and outcome.branch == "both":
        filled: dict[str, Any] = READINGS | {"mfc": MEASURED, "label": "points on wetting"}
        panel.plot(_suctions(outcome, heads), values / size, **filled)


def _draw_held_out(panel: Axes, outcome: FitOutcome, quantity: str, size: float) -> bool:
    sets = [
        (item.head[item.errors.held_out], item.value[item.errors.held_out])
        for item in outcome.problem.forward.readings
        if isinstance(item, Points) and item.quantity == quantity and item.value is not None
    ]
    heads, values = np.hstack([np.zeros((2, 0)), *sets])
    if heads.size:
        suctions = _suctions(outcome, heads)
        panel.plot(suctions, values / size, "x", ms=4, color=MEASURED, label="points, not fitted")
    return bool(heads.size)


def _draw_curve(
    panel: Axes,
    outcome: FitOutcome,
    layers: Sequence[Bands],
    curve: str,
    size: float,
    points: tuple[Floats, Floats],
) -> None:
    """Solid over the measured range, and dashed where it is extrapolated."""
    length, measured = outcome.units.size(LENGTH), np.concatenate(outcome.layer_heads)
    tested = np.maximum(-measured, ZERO_SUCTION)
    for layer, bands in enumerate(layers, 1):
        suction, colour = -bands.head, FITTED if len(layers) == 1 else f"C{layer}"
        value, lower, upper = (getattr(bands, curve + end) for end in ("", "_lower", "_upper"))
        dry, wet = (max(-head, ZERO_SUCTION) for head in bands.measured or (0, 0))
        inside = np.where((suction >= wet) & (suction <= dry), value, np.nan)
        name = "on drying" if outcome.branch == "both" else "fitted"
        name = name if len(layers) == 1 else f"layer {layer}"
        panel.semilogx(suction / length, np.maximum(value, 1e-300) / size, "--", lw=1, color=colour)
        panel.plot(suction / length, inside / size, color=colour, lw=2, label=name)
        shade: dict[str, Any] = {"color": colour, "alpha": 0.2, "lw": 0}
        label = "95% band" if layer == 1 else None
        panel.fill_between(suction / length, lower / size, upper / size, label=label, **shade)
        if has_hysteresis(soil := outcome.profile.soils[layer - 1]):
            wetting = np.maximum(getattr(on_wetting(soil), curve)(bands.head), 1e-300) / size
            label = "on wetting" if layer == 1 else None
            panel.plot(suction / length, wetting, "-.", lw=1.5, color=colour, label=label)
    if tested.size:
        span = tested.min() / 1.02 / length, tested.max() * 1.02 / length
        panel.axvspan(*span, color=SHADE, alpha=0.2, label="measured range")
    panel.plot(_suctions(outcome, points[0]), points[1] / size, **READINGS)
    panel.set_xlabel(f"suction ({outcome.units.length})")
