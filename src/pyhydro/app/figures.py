"""Figures for plotly.js, from numbers that the library has given."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyhydro.io.laboratory.tables import Sample
from pyhydro.io.sheets.record import Record, supply_text
from pyhydro.observations.base import as_readings
from pyhydro.observations.readings import Points
from pyhydro.report.traces import Wetting
from pyhydro.units import LENGTH, NONE, VELOCITY, Units

Figure = dict[str, Any]
Trace = dict[str, Any]

FITTED, TRIAL, MEASURED, LEFT_OUT = "#0072b2", "#d55e00", "#263238", "#b3261e"
COLOURS = (FITTED, TRIAL, "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
# A suction of zero is drawn here, in the unit of length.
_WETTEST = 0.1


def figure(traces: Sequence[Trace], x: str, y: str, height: int = 330, **layout: Any) -> Figure:
    """The zoom is kept when the traces change."""
    common = {
        "gridcolor": "#e8ecef",
        "zeroline": False,
        "automargin": True,
        "exponentformat": "none",
    }
    axes = {
        key: common | {"title": {"text": plain(title), "standoff": 8}} | layout.pop(key, {})
        for key, title in (("xaxis", x), ("yaxis", y))
    }
    layout = (
        {
            "height": height,
            "margin": {"l": 56, "r": 12, "t": 34, "b": 42},
            "font": {"family": "Roboto, sans-serif", "size": 12, "color": MEASURED},
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "hovermode": "closest",
            "uirevision": "kept",
        }
        | axes
        | layout
    )
    buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]]
    return {
        "data": list(traces),
        "layout": layout,
        "config": {"displaylogo": False, "modeBarButtons": buttons},
    }


def plain(words: str) -> str:
    """plotly.js reads some HTML in its labels."""
    return html.escape(words, quote=False)


def line(
    x: Any, y: Any, name: str, colour: str = FITTED, dash: str = "solid", **more: Any
) -> Trace:
    style = {"color": colour, "width": 2, "dash": dash}
    return {
        "x": _listed(x),
        "y": _listed(y),
        "name": plain(name),
        "mode": "lines",
        "line": style,
        **more,
    }


def dots(
    x: Any, y: Any, name: str, colour: str = MEASURED, symbol: str = "circle-open", **more: Any
) -> Trace:
    style = {"color": colour, "size": 7, "symbol": symbol}
    return {
        "x": _listed(x),
        "y": _listed(y),
        "name": plain(name),
        "mode": "markers",
        "marker": style,
        **more,
    }


def _listed(values: Any) -> Any:
    return Units().express(np.array(values, dtype=float), NONE)


def suctions(heads: Any) -> Any:
    return np.maximum(-np.array(heads, dtype=float), _WETTEST)


def shaded(x: Any, lower: Any, upper: Any, colour: str = FITTED) -> list[Trace]:
    quiet = {"showlegend": False, "hoverinfo": "skip", "line": {"width": 0}}
    fill = {
        "fill": "tonexty",
        "fillcolor": "rgba({}, {}, {}, 0.16)".format(*bytes.fromhex(colour[1:])),
    }
    return [line(x, lower, "") | quiet, line(x, upper, "") | quiet | fill]


def band(curves: Mapping[str, Any], key: str, name: str, colour: str) -> list[Trace]:
    """`curves` is an entry of that key in a JSON result. It is solid over the measured range."""
    x, heads = suctions(curves["head"]), np.array(curves["head"])
    value = np.array(curves[key], dtype=float)
    dry, wet = curves["measured"] or (0, 0)
    return [
        *shaded(x, curves[f"{key}_lower"], curves[f"{key}_upper"], colour),
        line(x, value, name, colour, "dot", showlegend=False),
        line(x, np.where((heads >= dry) & (heads <= wet), value, np.nan), name, colour),
    ]


def curve_figure(traces: Sequence[Trace], key: str, units: Units) -> Figure:
    log = {"type": "log", "dtick": 1, "exponentformat": "power"}
    if key == "theta":
        return figure(traces, f"suction ({units.length})", "water content", xaxis=log)
    # A band may be open at one end, so the axis follows the curves and the points.
    shown = [y for trace in traces if trace.get("hoverinfo") != "skip" for y in trace["y"] if y]
    if traces and not shown:
        note = {"text": "For K, give ks or conductivity points.", "showarrow": False}
        hidden = {"visible": False}
        return figure([], "", "", annotations=[note], xaxis=hidden, yaxis=hidden)
    top = np.log10(max(shown, default=1.0))
    span = [max(np.log10(min(shown, default=1.0)), top - 9) - 0.3, top + 0.8]
    y = f"K ({units.label(VELOCITY)})"
    return figure(
        traces, f"suction ({units.length})", y, xaxis=log, yaxis=log | {"range": _listed(span)}
    )


def stage_marks(stages: Sequence[tuple[float, str]], start: float) -> dict[str, Any]:
    """Each stage has its end and a label. Every other one is shaded."""
    spans = list(zip([start, *(end for end, _ in stages)], stages, strict=False))[:40]
    shade = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "layer": "below",
        "line": {"width": 0},
    }
    label = {
        "yref": "paper",
        "y": 1,
        "yanchor": "top",
        "showarrow": False,
        "font": {"color": "#5f6b73"},
    }
    return {
        "shapes": [shade | {"x0": a, "x1": b, "fillcolor": "#f2f5f7"} for a, (b, _) in spans[1::2]],
        "annotations": [
            label | {"x": (a + b) / 2, "text": plain(name)}
            for a, (b, name) in spans
            if b - a > 0.07 * (stages[-1][0] - start)
        ],
    }


def record_figure(record: Record) -> Figure:
    stages = [(end / 60, supply_text(supply)) for end, supply in record.stages]
    y = "volume (mL)" if record.quantity == "volume" else "infiltration (cm)"
    step = 1 + record.time.size // 2000
    readings = dots(record.time[::step] / 60, record.value[::step], "readings")
    return figure([readings], "time (min)", f"cumulative {y}", 280, **stage_marks(stages, 0.0))


def sample_figures(sample: Sample) -> list[Figure]:
    units, figures = sample.units, []
    for item in map(as_readings, sample.observations):
        (points,), key = item, "theta" if item[0].quantity == "retention" else "conductivity"
        assert isinstance(points, Points) and points.value is not None
        values = points.value / (1 if key == "theta" else units.size(VELOCITY))
        figures.append(
            curve_figure([dots(suctions(points.head / units.size(LENGTH)), values, "")], key, units)
        )
    return figures


def wetting_figure(wetting: Wetting, index: int, units: Units) -> Figure:
    depth, low, high = f"depth ({units.length})", np.nanmin(wetting.theta), np.nanmax(wetting.theta)
    down = {"range": [float(wetting.depth[-1]), float(wetting.depth[0])]}
    if wetting.x is None:
        start = line(wetting.theta[0], wetting.depth, "at the start", MEASURED, "dot")
        now = line(wetting.theta[index], wetting.depth, "at that time")
        span = {"range": _listed([low - 0.01, high + 0.01])}
        return figure([start, now], "water content", depth, 400, xaxis=span, yaxis=down)
    bulb = {
        "type": "heatmap",
        "x": _listed(wetting.x),
        "y": _listed(wetting.depth),
        "z": _listed(wetting.theta[index].round(4)),
        "zmin": float(low),
        "zmax": float(high),
        "zsmooth": "best",
        "colorscale": [[0, "#f4ead9"], [0.5, "#7db8da"], [1, "#08407a"]],
        "colorbar": {"title": {"text": "water content", "side": "right"}, "thickness": 14},
        "hovertemplate": "%{z:.3f} at %{x:.3g}, depth %{y:.3g}<extra></extra>",
    }
    is_square = np.ptp(wetting.x) < 3 * np.ptp(wetting.depth)
    scale = {"scaleanchor": "x", "constrain": "domain"} if is_square else {}
    return figure(
        [bulb],
        f"distance ({units.length})",
        depth,
        400,
        xaxis={"constrain": "domain"},
        yaxis=down | scale,
    )
