"""The solver inside a host's own time loop."""

from __future__ import annotations

import threading
from typing import Any, Unpack

import numpy as np

from pyhydro import _core
from pyhydro._checks import Floats, choice, number
from pyhydro.errors import InputError, SolverError
from pyhydro.experiments.base import Experiment
from pyhydro.experiments.conditions import Condition, Nodes, native_condition
from pyhydro.experiments.flow import FlowExperiment, FlowGrid
from pyhydro.experiments.grid import Field
from pyhydro.experiments.infiltrometer import OFF
from pyhydro.experiments.initial import Spatial
from pyhydro.experiments.settings import Settings, SolverOptions, is_portable
from pyhydro.soils.ground import Ground, SoilLike

# Of one step at `standard`; see StepperOptions::error in the core.
_ERROR = 1e-3


class Stepper:
    """An experiment that is advanced piece by piece, in cm and seconds.

    The experiment gives the mesh and the initial state. Its stages apply until `set_boundary`
    overrides them, and the last goes on for ever. The keywords are those of ``[solver]``.

    >>> from pyhydro import Column, typical_soil
    >>> column = Column(depth=50, initial_head=-100, stages=[(3600, "off")])
    >>> soil = Stepper(column, typical_soil("loam"))
    >>> soil.set_boundary("top", {"rain": 1e-4})
    >>> soil.advance(600)
    >>> round(soil.volume("top"), 6)
    0.06
    """

    def __init__(
        self, experiment: Experiment, soil: SoilLike, **solver: Unpack[SolverOptions]
    ) -> None:
        if not isinstance(experiment, FlowExperiment):
            raise InputError("expected an experiment with flow, such as Column", ("experiment",))
        ground, settings = Ground.of(soil), Settings.of(solver)
        experiment._check(ground, ())
        grid = experiment._open_grid(ground, settings)
        assert isinstance(grid, FlowGrid)
        self._arguments, self._grid = (experiment, soil, solver), grid
        self._nodes = Nodes(grid.network.x, grid.network.depth)
        error = min(max(_ERROR / settings.in_time**2, 1e-8), 1.0)
        self._native = _core.Stepper(
            grid.problem(ground), error, settings.linear_method, is_portable()
        )
        # The core lets go of the GIL, and must never be entered twice.
        self._lock = threading.RLock()
        self._margin = self._native.read(grid.sentinel.gauge) if grid.sentinel else 0.0

    def __repr__(self) -> str:
        return f"<Stepper: {self._nodes.depth.size} nodes, at {self.time:g} s>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (*self._arguments, self.save())

    @property
    def boundaries(self) -> list[str]:
        return list(self._grid.patches)

    def set_boundary(self, name: str, condition: Condition | None) -> None:
        """A condition as in `Domain`, or "off", from now on. None goes back to the stages."""
        index = self._index(name)
        with self._lock:
            if condition is None:
                self._native.release(index)
                return
            patch = self._grid.patches[name]
            closed = isinstance(condition, str) and condition == OFF
            checked = self._nodes.condition("no-flow" if closed else condition, patch, (name,))
            self._native.set_condition(
                index, native_condition(checked, self._grid.network.nodes_of(patch))
            )

    def set_sinks(self, rates: Spatial | None) -> None:
        """The water removed per volume of soil and second: one value, one for each node, or a
        function of arrays of x and depth. A negative value adds water, and None ends the sinks."""
        values = self._nodes.values(0.0 if rates is None else rates, ("rates",))
        with self._lock:
            self._native.set_sinks(values)

    def advance(self, time: float) -> None:
        """Run on to `time`, which is a moment and not a step.

        After a SolverError, the state is that of the last good step.
        """
        elapsed, sentinel = number(time, ("time",)) - self._grid.start, self._grid.sentinel
        with self._lock:
            if time < self.time:
                raise InputError(f"{time:g} is before the present, {self.time:g}", ("time",))
            self._native.advance(max(elapsed, self._native.time()))
            if (
                sentinel
                and self._native.read(sentinel.gauge) > self._margin + sentinel.allowed_rise
            ):
                raise SolverError(
                    "the wetting front has reached the edge of the mesh, which was sized for the "
                    "stages; give the experiment stages as long and as wet as the run will be"
                )

    @property
    def time(self) -> float:
        with self._lock:
            return self._grid.start + self._native.time()

    @property
    def field(self) -> Field:
        """The place, head and water content of every node."""
        with self._lock:
            state = self._native.heads(), self._native.water_contents()
            network = self._grid.network
            return Field(self.time, network.x, network.depth, self._grid.elements(), *state)

    def rate(self, name: str) -> float:
        """The inflow through a boundary at the end of the last step."""
        with self._lock:
            return self._native.rate(self._index(name))

    def volume(self, name: str) -> float:
        """The inflow through it so far."""
        with self._lock:
            return self._native.volume(self._index(name))

    @property
    def sink_volume(self) -> float:
        with self._lock:
            return self._native.sink_volume()

    @property
    def mass_balance_error(self) -> float:
        with self._lock:
            return self._native.mass_balance_error()

    def save(self) -> Floats:
        """The whole state, with the conditions and sinks, for `restore` in this same release."""
        with self._lock:
            return self._native.save()

    def restore(self, state: Floats) -> None:
        """The same calls then give the same results, bit for bit."""
        if not isinstance(state, np.ndarray) or state.dtype != np.float64 or state.ndim != 1:
            raise InputError("expected the flat array of float64 that save() gave", ("state",))
        with self._lock:
            self._native.restore(state)

    def _index(self, name: str) -> int:
        return self.boundaries.index(choice(name, self._grid.patches, (), "boundary"))


def _rebuild(
    experiment: Experiment, soil: SoilLike, solver: SolverOptions, state: Floats
) -> Stepper:
    stepper = Stepper(experiment, soil, **solver)
    stepper.restore(state)
    return stepper
