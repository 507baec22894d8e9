"""Figures. They are drawn without pyplot, so they need no screen and share no state."""

from __future__ import annotations

import itertools
import math
import textwrap
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyhydro.analysis.mesh_study import MeshStudy
from pyhydro.experiments.drain import Drain
from pyhydro.experiments.infiltrometer import Infiltrometer
from pyhydro.experiments.observations import Discharge, Rate, TimeSeries
from pyhydro.experiments.points import Conductivity, Retention
from pyhydro.experiments.simulation import Case, Simulation
from pyhydro.inverse.point_starts import pooled
from pyhydro.inverse.result import FitResult
from pyhydro.io.files import replacing
from pyhydro.report.console import series_label
from pyhydro.report.section import draw_section
from pyhydro.soils.ground import Ground
from pyhydro.units import LENGTH, TIME, VELOCITY, Units

_MEASURED, _FITTED, _SHADE = "#222222", "#0072b2", "#e69f00"
_READINGS: dict[str, Any] = {"marker": "o", "ls": "", "ms": 3.5, "mfc": "none", "color": _MEASURED}
_CURVE_POINTS = 400
_WETTEST = 0.1


def fit_figure(result: FitResult) -> Figure:
    """Each series with its fit and its residuals, and below them the soil's two curves."""
    task, document = result._task, result.to_dict()
    timed = [i for i, item in enumerate(task.case.observations) if isinstance(item, TimeSeries)]
    figure, axes = _figure(task.title, 1 + len(timed), 2)
    _draw_soils(result, *axes[-1])
    for index, curve, (left, right) in zip(timed, _dense_curves(result, timed), axes, strict=False):
        series = document["series"][index]
        left.plot(curve["time"], curve["simulated"], color=_FITTED, label="fitted")
        left.plot(series["time"], series["observed"], label="measured", **_READINGS)
        held = task.case.observations[index].held_out
        if held.any():
            marked = np.array([series["time"], series["observed"]])[:, held]
            left.plot(*marked, "x", color=_SHADE, label="held out")
        left.set_ylabel(series_label(series), parse_math=False)
        left.legend(frameon=False)
        right.axhline(0, color=_FITTED, linewidth=0.8)
        right.plot(
            series["time"],
            np.subtract(series["observed"], series["simulated"]),
            "o",
            ms=3,
            color=_MEASURED,
        )
        right.set_ylabel("measured - fitted" + (f" ({series['unit']})" if series["unit"] else ""))
        for panel in (left, right):
            panel.set_xlabel(f"time ({task.units.label(TIME)})")
    return figure


def simulation_figure(run: Simulation) -> Figure:
    series = run.to_dict()["series"]
    figure, axes = _figure("Simulated", math.ceil(len(series) / 2), min(len(series), 2))
    for panel, entry in itertools.zip_longest(axes.flat, series):
        if entry is None:
            panel.set_axis_off()
            continue
        axis, unit = ("time", run._units.time) if "time" in entry else ("head", run._units.length)
        panel.plot(entry[axis], entry["simulated"], ".-", color=_FITTED)
        panel.set_xlabel(f"{axis} ({unit})")
        panel.set_ylabel(series_label(entry), parse_math=False)
    return figure


def section_figure(case: Case, ground: Ground, units: Units) -> Figure | None:
    """For a drain, the soil at the middle reading and at the last."""
    drain = case.experiment
    times = [item.time for item in case.observations if isinstance(item, TimeSeries)]
    if not isinstance(drain, Drain) or not times:
        return None
    distinct = np.unique(np.concatenate(times))
    shown = sorted({float(distinct[distinct.size // 2 - 1]), float(distinct[-1])})
    figure, axes = _figure("", len(shown), 1, (9.6, 3.4))
    fields = case.solve(ground, field_times=shown, precise=False)[1].fields
    for panel, field in zip(axes.flat, fields, strict=True):
        draw_section(panel, drain, ground, field, units)
    return figure


def mesh_study_figure(study: MeshStudy) -> Figure:
    figure, ((panel,),) = _figure(study._task.title, 1, 1, (6.5, 4.5))
    for mesh in dict.fromkeys(rung.mesh for rung in study.rungs):
        rungs = [rung for rung in study.rungs if rung.mesh == mesh]
        points = [(max(1000 * r.seconds, 1e-3), max(100 * r.error, 1e-12)) for r in rungs]
        panel.loglog(*zip(*points, strict=True), "o-", label=mesh)
        for rung, point in zip(rungs, points, strict=True):
            panel.annotate(f"{rung.nodes}", point, (5, 4), textcoords="offset points", fontsize=8)
    panel.set(xlabel="CPU time of one run (ms)", ylabel="error (%)")
    panel.legend(title="labelled by nodes", frameon=False)
    return figure


def save(figure: Figure | None, path: Path) -> None:
    if figure is None:
        return
    with replacing(path) as temporary, warnings.catch_warnings():
        # A title may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(temporary, dpi=120)


def _figure(
    title: str, rows: int, columns: int, panel: tuple[float, float] = (4.8, 3.2)
) -> tuple[Figure, Any]:
    figure = Figure((panel[0] * columns, panel[1] * rows), layout="constrained")
    figure.suptitle(textwrap.shorten(title, 18 * round(panel[0] * columns) // 2), parse_math=False)
    axes = figure.subplots(rows, columns, squeeze=False)
    for item in axes.flat:
        item.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _dense_curves(result: FitResult, indices: list[int]) -> list[dict[str, Any]]:
    """The fitted series between the readings too, since stages bend them there."""
    if not indices:
        return []
    case, ground = result._optimum.case, result._optimum.minimum.ground
    dense = []
    for index in indices:
        item = case.observations[index]
        time = case.experiment._times(item)
        first = (
            time[0]
            if isinstance(item, Rate | Discharge)
            else getattr(case.experiment, "start", time[0])
        )
        assert isinstance(item, TimeSeries)
        dense.append(item._at(np.union1d(time, np.linspace(first, time[-1], _CURVE_POINTS))))
    case = replace(case, observations=tuple(dense))
    values = case.solve(ground, result._objective.space.names, precise=False)[1].values
    return case.series(values, result._task.units, observed=False)


def _draw_soils(result: FitResult, retention: Axes, conductivity: Axes) -> None:
    """The curves, with any measured points. A suction of zero is drawn at the axis's wet end."""
    units, case = result._task.units, result._task.case
    supplies = case.experiment._supply_heads if isinstance(case.experiment, Infiltrometer) else []
    applied = [max(-head, _WETTEST) for head in supplies]
    points = [pooled(case.observations, kind) for kind in (Retention, Conductivity)]
    driest = max([1e3, *applied, *(-1.5 * heads.min(initial=0) for heads, _ in points)])
    suction = np.geomspace(_WETTEST, driest, _CURVE_POINTS)
    shown, k_unit = suction / units.size(LENGTH), units.size(VELOCITY)

    soils = result._optimum.minimum.ground.soils
    for index, soil in enumerate(soils, 1):
        style: dict[str, Any] = (
            {"label": f"layer {index}"} if len(soils) > 1 else {"color": _FITTED}
        )
        retention.semilogx(shown, soil.theta(-suction), **style)
        if not soil._unknown():
            conductivity.loglog(
                shown, np.maximum(soil.conductivity(-suction), 1e-300) / k_unit, **style
            )
    for panel, (heads, values), size in zip(
        (retention, conductivity), points, (1, k_unit), strict=True
    ):
        panel.plot(np.maximum(-heads, _WETTEST) / units.size(LENGTH), values / size, **_READINGS)
        panel.set_xlabel(f"suction ({units.length})")
        if applied:
            span = units.express([min(applied), max(applied)], LENGTH)
            panel.axvspan(*span, color=_SHADE, alpha=0.2, label="applied heads")
    retention.set_ylabel("water content")
    conductivity.set_ylabel(f"K ({units.label(VELOCITY)})")
    if soils[0]._unknown():
        conductivity.set_axis_off()
        conductivity.text(
            0.5,
            0.5,
            f"K needs {', '.join(soils[0]._unknown())}",
            ha="center",
            transform=conductivity.transAxes,
        )
        return

    most = max([soil.ks for soil in soils] + points[1][1].tolist())
    reach = max([1.0, *applied]) if applied else driest
    least = max(1e-3 * min(float(soil.conductivity(-reach)) for soil in soils), 1e-10 * most)
    conductivity.set_ylim(min([least, *(points[1][1] / 3)]) / k_unit, 3 * most / k_unit)
    if applied or len(soils) > 1:
        conductivity.legend(frameon=False)
