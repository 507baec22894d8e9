"""The plots of the readings and of the soil's curves. A click leaves a reading out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from nicegui import ui

from pyhydro.app import figures
from pyhydro.app.layout import box, text
from pyhydro.app.session import Session
from pyhydro.common.checks import Floats
from pyhydro.forward.reservoir import POURS
from pyhydro.io.project.edits import left_out
from pyhydro.report.text import labelled, series_label
from pyhydro.soils.base import missing_parameters
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, VELOCITY

Toggle = Callable[[int, int], Any]
"""Is told the index of a set, and that of a reading in it."""

_CLICKED = "event => emit(event.points[0].customdata)"
_LEAVE_OUT = """<q-checkbox dense v-model="props.selected"
:aria-label="'Leave out reading ' + (props.key + 1)" />"""
_CURVES = {"conductivity": "conductivity", "theta": "retention"}
_MOST_DOTS = 3000


class Plots:
    def __init__(self, session: Session, on_click: Toggle) -> None:
        self._session, self._on_click = session, on_click
        sets = session.document["observations"]
        self._series: dict[int, ui.plotly] = {}
        self._residuals: dict[int, ui.plotly] = {}
        for index in (index for index, table in enumerate(sets) if "time" in table):
            with box("pair wide-first" if session.can_fit else ""):
                self._series[index] = self._plot("series")
                if session.can_fit:
                    self._residuals[index] = self._plot("residuals")
        with box("pair"):
            self._curves = {key: self._plot(key) for key in _CURVES}
        text(
            "Click a reading to leave it out, or to take it back. Drag to zoom. The bands are 95% "
            "intervals. A curve is dotted beyond the heads that the experiment reached.",
            "hint",
        )

    def _plot(self, classes: str) -> ui.plotly:
        def clicked(event: Any) -> Any:
            return self._on_click(*event.args) if event.args else None

        return (
            ui.plotly(figures.figure([], "", ""))
            .classes(classes)
            .on("plotly_click", clicked, js_handler=_CLICKED)
        )

    def draw(self) -> None:
        self.draw_series(None)
        self.draw_curves(None)
        fit, units = self._session.fit, self._session.problem.units
        for index, plot in self._residuals.items():
            entry = fit.report.document["series"][index] if fit else None
            differences = np.subtract(entry["observed"], entry["simulated"]) if entry else None
            traces = self._dots(index, entry["time"], differences) if entry else []
            model = "the soil alone" if entry and "with_discrepancy" in entry else "fitted"
            y = labelled(f"measured - {model}", entry["unit"] if entry else "")
            zero = {"zeroline": True, "zerolinecolor": figures.FITTED}
            plot.update_figure(
                figures.figure(traces, f"time ({units.time})", y, showlegend=False, yaxis=zero)
            )

    def draw_series(self, trial: list[Floats] | None) -> None:
        """`trial` has the readings of a soil other than the fitted one."""
        session, units = self._session, self._session.problem.units
        for index, plot in self._series.items():
            table, forward = session.document["observations"][index], session.problem.forward
            traces = self._dots(index, table["time"], table["value"]) if "value" in table else []
            if session.fit and forward.setup.is_season:
                entry = session.fit.report.document["series"][index]
                traces += figures.shaded(entry["time"], entry["lower"], entry["upper"])
            if session.fit:
                soil, whole = session.fit.series[index], session.fit.with_discrepancy[index]
                traces.append(figures.line(*(whole or soil), "fitted", hoverinfo="skip"))
                if whole:
                    traces.append(
                        figures.line(*soil, "the soil alone", dash="dash", hoverinfo="skip")
                    )
            if trial:
                traces.append(
                    figures.line(
                        table["time"],
                        trial[index],
                        "simulated",
                        figures.TRIAL,
                        hoverinfo="skip" if session.can_fit else "x+y",
                    )
                )
            label = _label(session, index)
            plot.update_figure(
                figures.figure(
                    traces, f"time ({units.time})", label, showlegend=True, **self._stages(table)
                )
            )

    def _stages(self, table: dict[str, Any]) -> dict[str, Any]:
        experiment, unit = self._session.document["experiment"], self._session.problem.units.length
        experiment = experiment[table["run"] - 1] if "run" in table else experiment

        def label(stage: dict[str, Any]) -> str:
            for name in stage.keys() & POURS:
                return f"{name} {stage[name]:g} {unit}"
            head = stage.get("head", "")
            if isinstance(head, list):
                return f"{head[0]:.3g} to {head[-1]:.3g} {unit}"
            return head if isinstance(head, str) else f"{head:g} {unit}"

        stages = [(stage["until"], label(stage)) for stage in experiment.get("stages", [])]
        return figures.stage_marks(stages, experiment.get("start", 0.0)) if len(stages) < 40 else {}

    def draw_curves(self, trial: SoilProfile | None) -> None:
        session, units = self._session, self._session.problem.units
        for key, plot in self._curves.items():
            curves, traces = session.fit.curves if session.fit else [], []
            for layer, own in enumerate(curves):
                name = f"layer {layer + 1}" if len(curves) > 1 else "fitted"
                traces += figures.band(
                    own, key, name, figures.COLOURS[2 * layer % len(figures.COLOURS)]
                )
            heads = -np.geomspace(0.1, 1e3, 50)
            for soil in (
                soil
                for soil in (trial.soils if trial else ())
                if key == "theta" or not missing_parameters(soil)
            ):
                values = getattr(soil, key)(heads) / (1 if key == "theta" else units.size(VELOCITY))
                traces.append(
                    figures.line(-heads / units.size(LENGTH), values, "simulated", figures.TRIAL)
                )
            for index, table in enumerate(session.document["observations"]):
                if table["quantity"] == _CURVES[key] and "value" in table:
                    traces += self._dots(index, figures.suctions(table["head"]), table["value"])
            plot.update_figure(figures.curve_figure(traces, key, units))

    def _dots(self, index: int, x: Any, y: Any) -> list[figures.Trace]:
        out = left_out(self._session.document, index)
        kept = np.setdiff1d(np.arange(0, len(x), 1 + len(x) // _MOST_DOTS), out).tolist()
        is_check = np.all(self._session.document["observations"][index].get("held_out", False))
        looks = (
            (kept, "not fitted" if is_check else "measured", figures.MEASURED, "circle-open"),
            (out, "left out", figures.LEFT_OUT, "x"),
        )
        return [
            figures.dots(
                np.take(x, rows), np.take(y, rows), *look, customdata=[[index, row] for row in rows]
            )
            for rows, *look in looks
            if rows
        ]


def _label(session: Session, index: int) -> str:
    forward = session.problem.forward
    unit = session.problem.units.label(forward.dimension(forward.readings[index]))
    return series_label(session.document["observations"][index] | {"unit": unit})


def readings_tables(session: Session, on_click: Toggle) -> None:
    """The same for the keyboard: a box for each reading."""
    units = session.problem.units
    for index, table in enumerate(session.document["observations"]):
        values, axis = table.get("value", []), "time" if "time" in table else "head"
        label = _label(session, index)
        names = {"at": f"{axis} ({units.time if axis == 'time' else units.length})", "value": label}
        places = table.get(axis, [None] * len(values))
        rows = [
            {"id": n, "at": at, "value": v}
            for n, (at, v) in enumerate(zip(places, values, strict=False))
        ]
        grid = ui.table(
            rows=rows,
            columns=[{"name": key, "field": key, "label": name} for key, name in names.items()],
            selection="multiple",
            pagination=15,
        ).props("flat bordered dense")
        grid.add_slot("header-selection", "left out")
        grid.add_slot("body-selection", _LEAVE_OUT)
        grid.selected = [rows[row] for row in left_out(session.document, index) if rows]
        grid.on(
            "selection", lambda event, own=index: on_click(own, event.args["keys"][0]), ["keys"]
        )
