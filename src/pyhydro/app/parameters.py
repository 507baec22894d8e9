"""A row for each parameter of the soil: its value, whether it is fitted, and a slider."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from nicegui import ui

from pyhydro.app.layout import box, mark, named, text
from pyhydro.app.session import Session
from pyhydro.app.typed import typed_number
from pyhydro.io.project.edits import is_free
from pyhydro.report.text import figure, interval
from pyhydro.soils.parameters import Spec

# A slider goes this far each way in so many steps: a factor of 20, or two large changes.
_STEPS, _LOG_REACH, _REACH = 100, 3.0, 2.0


class ParameterRow:
    """Values are in the project's units. `on_set` is told the value, and whether it is free."""

    def __init__(
        self,
        session: Session,
        name: str,
        on_try: Callable[[], Any],
        on_set: Callable[[str, float, bool], Any],
    ) -> None:
        self._session, self._name, self._on_try, self._on_set = session, name, on_try, on_set
        self._spec = session.problem.profile.spec(name)
        self._size = session.problem.units.size(self._spec.dimension)
        self.value = self._centre = 0.0
        with box("parameter"):
            text(name, "name", "span")
            self._field = ui.input().props("dense outlined hide-bottom-space inputmode=decimal")
            self._field.props["suffix"] = session.problem.units.label(self._spec.dimension)
            self._free = ui.checkbox("fit").props("dense")
            self._slider = ui.slider(min=-_STEPS, max=_STEPS, value=0).props(
                "dense selection-color=transparent"
            )
            self._limits = text("", "hint limits")
        named(self._field, f"Value of {name}").on("change", self._typed, args=[])
        named(self._free, f"Fit {name}").on("update:model-value", self._switched)
        named(self._slider, f"Try {name}").on("update:model-value", self._slid, throttle=0.03)

    @property
    def is_moved(self) -> bool:
        return self.value != self._centre

    @property
    def internal(self) -> float:
        """In cm and seconds."""
        return self.value * self._size

    def reset(self) -> None:
        """To the last fit, or else to the project's own value."""
        problem, fit = self._session.problem, self._session.fit
        entry = fit.report.document["parameters"].get(self._name) if fit else None
        free = is_free(problem, self._name)
        own = problem.profile.effective(self._name) / self._size
        self.value = self._centre = entry["value"] if entry and free else own
        self._field.value, self._free.value, self._slider.value = figure(self.value), free, 0
        mark(self._field, "")
        self._limits.text = (
            interval(entry["lower"], entry["upper"], 3) if entry and entry["free"] else ""
        )

    def _slid(self, event: Any) -> Any:
        self.value = _moved(self._spec, self._centre * self._size, event.args / _STEPS) / self._size
        self._field.value = figure(self.value)
        return self._on_try()

    def _typed(self) -> Any:
        value = typed_number(self._field.value)
        mark(self._field, "Write a number." if value is None else "")
        return None if value is None else self._on_set(self._name, value, False)

    def _switched(self, event: Any) -> Any:
        return self._on_set(self._name, float(figure(self.value)), bool(event.args))

    def blame(self, words: str) -> None:
        mark(self._field, words.rpartition(": ")[2])


def _moved(spec: Spec, centre: float, fraction: float) -> float:
    if spec.above is None:
        value = centre + fraction * _REACH * spec.step
    else:
        value = spec.above + (centre - spec.above) * math.exp(fraction * _LOG_REACH)
    return min(max(value, min(spec.search[0], centre)), max(spec.search[1], centre))
