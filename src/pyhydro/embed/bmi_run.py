"""The state behind the Basic Model Interface: a stepper, its clock, and the arrays of a host."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, choice, numbers
from pyhydro.embed.bmi_grids import MESH, SCALAR, Array
from pyhydro.embed.stepper import Stepper
from pyhydro.errors import InputError
from pyhydro.io.project.project import Project, problem_of


class Variable(NamedTuple):
    units: str
    grid: int


_RAIN = "atmosphere_water__rainfall_volume_flux"
_SUPPLY = "soil_surface_water__pressure_head"
_SINK = "soil_water__sink_volume_rate"
_WEATHER = {
    _RAIN: "rain",
    "soil_surface_water__potential_evaporation_volume_flux": "evaporation",
    "vegetation_canopy_water__potential_transpiration_volume_flux": "transpiration",
}
_RATE = Variable("cm s-1", SCALAR)
INPUTS = {_RAIN: _RATE, _SUPPLY: Variable("cm", SCALAR), _SINK: Variable("s-1", MESH)}
INPUTS |= dict.fromkeys(_WEATHER, _RATE)

_FLOWS = {
    "infiltration": "soil_surface_water",
    "drainage": "soil_profile_bottom_water",
    "runoff": "soil_surface_water",
    "evaporation": "soil_surface_water",
    "transpiration": "vegetation_canopy_water",
}
OUTPUTS = {
    "soil_water__pressure_head": Variable("cm", MESH),
    "soil_water__volume_fraction": Variable("1", MESH),
} | {
    f"{owner}__{prefix}{flow}_volume_flux": variable
    for flow, owner in _FLOWS.items()
    for prefix, variable in (("", _RATE), ("time_integral_of_", Variable("cm", SCALAR)))
}
OUTPUTS["soil_surface_water__depth"] = Variable("cm", SCALAR)

_STEPS = 100
# A step that ends within this fraction of itself before the end time goes on to it.
_ROUNDING = 1e-6


class BmiRun:
    """An input that is not in force is NaN, so any number that a host writes there is a change."""

    def __init__(self, project: Project, time_step: float | None) -> None:
        forward = problem_of(project).forward
        self.stepper = Stepper(project.experiment, project.soil, **forward.settings.to_dict())
        top, self._bottom = (
            next((name for name in names if name in self.stepper.boundaries), None)
            for names in (("top", "surface"), ("bottom", "drain"))
        )
        if top is None:
            raise InputError("name one of the mesh's boundaries 'top', for the rain to fall on")
        self._top = top
        self.start, self.end = forward.setup.start, forward.setup.end(forward.readings)
        self.time_step = time_step or (self.end - self.start) / _STEPS
        self._counted_from, self._steps = self.start, 0
        sizes = {MESH: self.stepper.field.depth.size, SCALAR: 1}
        self.values = {n: np.full(sizes[v.grid], np.nan) for n, v in (INPUTS | OUTPUTS).items()}
        self.values[_SINK][:] = 0.0
        self._applied = {name: self.values[name].copy() for name in INPUTS}
        self._read()

    def step(self) -> None:
        """Times are counted and not summed, so that rounding does not add up."""
        time = self._counted_from + (self._steps + 1) * self.time_step
        if self.stepper.time < self.end < time + _ROUNDING * self.time_step:
            self.advance(self.end)
            return
        counted = self._counted_from, self._steps + 1
        self.advance(time)
        self._counted_from, self._steps = counted

    def advance(self, time: float) -> None:
        written = {
            name: self.values[name].copy()
            for name in (_SINK, *_WEATHER, _SUPPLY)
            if not np.array_equal(self.values[name], self._applied[name], equal_nan=True)
        }
        for name, values in written.items():
            self.set(name, values)
        try:
            self.stepper.advance(time)
        finally:
            self._counted_from, self._steps = self.stepper.time, 0
            self._read()

    def set(self, name: str, given: Array) -> None:
        key = (choice(name, INPUTS, (), "input"),)
        array = np.ravel(given)
        is_unset = name != _SINK and array.dtype.kind == "f" and bool(np.isnan(array).all())
        values = array if is_unset else numbers(given, key)
        if values.size != self.values[name].size:
            raise InputError(f"expected {self.values[name].size} values", key)
        changes: dict[str, Floats] = {name: values}
        if name == _SINK:
            self.stepper.set_sinks(values)
        else:
            displaced = () if is_unset else _WEATHER if name == _SUPPLY else (_SUPPLY,)
            changes |= dict.fromkeys(displaced, np.full(1, np.nan))
            self._set_surface(self._applied | changes)
        for changed, new in changes.items():
            self.values[changed][:] = self._applied[changed][:] = new

    def _set_surface(self, inputs: dict[str, Floats]) -> None:
        keys = {**_WEATHER, _SUPPLY: "head"}
        condition = {key: inputs[n].item() for n, key in keys.items() if not np.isnan(inputs[n][0])}
        self.stepper.set_boundary(self._top, condition or None)

    def _read(self) -> None:
        stepper = self.stepper
        field, area = stepper.field, stepper._grid.patches[self._top].areas.sum()
        rates, totals = vars(stepper.balance_rates), vars(stepper.balance)
        flows = {flow: [rates[flow], totals[flow]] for flow in _FLOWS}
        for flow, boundary, sign in (
            ("infiltration", self._top, 1),
            ("drainage", self._bottom, -1),
        ):
            net = (stepper.rate(boundary), stepper.volume(boundary)) if boundary else (0.0, 0.0)
            flows[flow] = [sign * value / area + 0.0 for value in net]
        # What has evaporated had entered first.
        flows["infiltration"] = list(np.add(flows["infiltration"], flows["evaporation"]))
        in_order = [field.head, field.theta, *(value for pair in flows.values() for value in pair)]
        for name, value in zip(OUTPUTS, [*in_order, totals["ponded"]], strict=True):
            self.values[name][:] = value
