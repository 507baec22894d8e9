"""The solver inside a host's own time loop."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Unpack

import numpy as np

from pyhydro import _core, pickles
from pyhydro.common.checks import Floats, choice, number, under
from pyhydro.common.docstrings import with_keywords
from pyhydro.embed.finer_mesh import Transfer
from pyhydro.embed.hosts import (
    checked_state,
    host_step_error,
    native_soils,
    read_only,
    refuse_misnamed,
    through_vegetation,
)
from pyhydro.errors import InputError, SolverError
from pyhydro.experiments.base import Experiment, setup_of
from pyhydro.experiments.problems import forward_document
from pyhydro.forward.balance import WaterBalance, balance_of
from pyhydro.forward.conditions import OFF, WEATHER, Condition, Nodes
from pyhydro.forward.discretization import Field
from pyhydro.forward.error_control import OF_HALVING
from pyhydro.forward.flow import FlowDiscretization
from pyhydro.forward.initial import Spatial
from pyhydro.forward.problem import ForwardProblem
from pyhydro.forward.records import top_area
from pyhydro.forward.roots import Roots, checked_roots, native_roots
from pyhydro.forward.settings import SOLVER_KEYWORDS, Settings, SolverOptions, is_portable
from pyhydro.forward.setup import Setup
from pyhydro.pickles import Pickled, former_names
from pyhydro.soils.profile import SoilLike, SoilProfile

_MISNAMED = {"soils": "soil", "heads": "head"}

_log = logging.getLogger(__name__)


@with_keywords(SOLVER_KEYWORDS)
class Stepper(Pickled):
    """An experiment that a host program advances piece by piece, in cm and seconds.

    It chooses its own time steps. The stages of the experiment apply until `set_boundary`
    overrides them, and the last stage goes on for ever.

    Parameters
    ----------
    experiment : Experiment
        Gives the mesh, the initial state and the stages.
    soil : Soil, list of Layer, or KsField
        The soil, in cm and seconds.
    check_mesh : bool, default False
        Whether to repeat every call on a mesh with cells of half the size, which gives
        `mesh_error`. A column then takes three times as long, and a plane about ten times.
    {keywords}

    Raises
    ------
    InputError
        If the experiment has no flow, or does not agree with the soil.

    Examples
    --------
    >>> import pyhydro as ph
    >>> column = ph.Column(depth=50, initial_head=-100, stages=[(3600, -5)])
    >>> stepper = ph.Stepper(column, ph.typical_soil("loam"))
    >>> stepper.set_boundary("top", {"rain": 1e-4})
    >>> stepper.advance(600)
    >>> round(stepper.volume("top"), 6)
    0.06
    """

    _finer: Stepper | None

    def __init__(
        self,
        experiment: Experiment,
        soil: SoilLike,
        *,
        check_mesh: bool = False,
        **solver: Unpack[SolverOptions],
    ) -> None:
        setup, profile, settings = setup_of(experiment), SoilProfile.of(soil), Settings.of(solver)
        if not setup.flow_dimensions:
            raise InputError("expected an experiment with flow, such as Column", ("experiment",))
        setup.check(profile, ())
        self._begin(setup, profile, settings)
        if check_mesh:
            if profile.multipliers is not None:
                raise InputError("multipliers of ks belong to one mesh", ("check_mesh",))
            self._finer = Stepper.__new__(Stepper)
            self._finer._begin(*setup.halved_for_host(profile, settings))
            self._to_finer = Transfer(self._grid.network, self._finer._grid.network)

    def _begin(self, setup: Setup, profile: SoilProfile, settings: Settings) -> None:
        self._forward, self._finer = ForwardProblem(setup, (), settings), None
        self._planned = self._profile = profile
        self._take(setup.plan_for_host(profile, settings))
        grid = self._grid
        self._native = self._native_on(grid)
        self._area = grid.surface_area or top_area(grid.patches)
        self._limits = setup.surface_limits
        self._weather = {"rain": 0.0, **WEATHER, **self._limits}
        """What a host leaves out of the weather."""
        self._indexes = {name: index for index, name in enumerate(grid.patches)}
        self._asked = (0.0, grid.start)
        """The last time that was asked for, as the core counts it and as the host does."""
        # The core lets go of the GIL, and must never be entered twice.
        self._lock = threading.RLock()
        self._margin = self._native.read(grid.monitor.gauge) if grid.monitor else 0.0

    def _take(self, grid: FlowDiscretization) -> None:
        self._grid, self._nodes = grid, Nodes(grid.network.x, grid.network.depth)

    def _native_on(self, grid: FlowDiscretization) -> _core.Stepper:
        settings = self._forward.settings
        problem, error = grid.problem(self._planned), host_step_error(settings)
        native = _core.Stepper(problem, error, settings.linear_method, is_portable())
        if self._profile is not self._planned:
            native.set_soils(native_soils(grid, self._profile))
        return native

    def __setattr__(self, name: str, value: Any) -> None:
        refuse_misnamed(name, _MISNAMED)
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<Stepper: {self._nodes.depth.size} nodes, at {self.time:g} s>"

    def _document(self) -> dict[str, Any]:
        own = {"soil": self._planned.to_document(), "state": self.save()}
        if self._profile is not self._planned:
            own["later_soil"] = self._profile.to_document()
        return forward_document(self._forward) | own | {"check_mesh": self._finer is not None}

    def _restore(self, document: dict[str, Any]) -> None:
        given, checks = (
            (document["experiment"], document["soil"]),
            document.get("check_mesh", False),
        )
        Stepper.__init__(self, *given, check_mesh=checks, **document["solver"])
        if "later_soil" in document:
            self.soil = document["later_soil"]
        self.restore(document["state"])

    @property
    def boundaries(self) -> list[str]:
        """The parts of the boundary that take a condition.

        Returns
        -------
        list of str
            Their names, such as "top" and "bottom".
        """
        return list(self._grid.patches)

    def set_boundary(self, name: str, condition: Condition | None) -> None:
        """Set the condition on a boundary, from now on.

        Parameters
        ----------
        name : str
            One of `boundaries`.
        condition : str, dict or None
            A condition as in `Domain`, in cm and seconds, or "off". None goes back to the stages.
            Weather keeps the "min_head" and the "ponding" of the experiment, unless it gives them.

        Raises
        ------
        InputError
            If the name or the condition is not valid. Nothing has changed then.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=50, initial_head=-100, stages=[(3600, -5)])
        >>> stepper = ph.Stepper(column, ph.typical_soil("loam"))
        >>> stepper.set_boundary("top", {"head": 2})
        """
        index = self._index(name)
        with self._lock:
            if condition is None:
                self._native.release(index)
            else:
                self._native.set_condition(index, self._condition(name, condition))
            if self._finer:
                self._finer.set_boundary(name, self._to_finer(condition))

    def _condition(self, name: str, condition: Any) -> _core.Condition:
        # A host sets the weather at every step, so plain numbers take a short way.
        vegetation = self._forward.setup.vegetation
        if type(condition) is dict and "evaporation" in condition and not vegetation:
            weather = {**self._weather, **condition}
            if len(weather) == 1 + len(WEATHER) and all(
                isinstance(v, float | int) for v in weather.values()
            ):
                rain, *rest = weather.values()
                if (
                    min(rain, *rest[:2], rest[3]) >= 0
                    and max(rest[:2]) < 1e-4
                    and -1e7 <= rest[2] < 0
                ):
                    return _core.Condition([rain], *rest)
        patch, nodes = self._grid.patches[name], self._nodes
        closed = isinstance(condition, str) and condition == OFF
        faces_down = bool(patch.floor_areas.any())
        if isinstance(condition, Mapping) and condition.keys() & self._weather.keys():
            condition = {**self._limits, **condition}
            condition = {"evaporation": 0.0, **condition} if vegetation else condition
        checked = nodes.condition("no-flow" if closed else condition, faces_down, (name,))
        if checked.time is not None:
            raise InputError("a series belongs in the stages of the experiment", (name, "time"))
        if vegetation and checked.weather:
            given = number(condition.get("rain", 0.0), (name, "rain")), *checked.weather.values()
            rain, *rest = through_vegetation(np.array([given]), vegetation, self.time)[0].tolist()
            return _core.Condition([rain], *rest)
        return checked.native(self._grid.network.nodes_of(patch), nodes.depth, self._grid.gravity)

    def set_roots(self, roots: Roots) -> None:
        """Put other roots in place of those of the experiment, as when they grow.

        Parameters
        ----------
        roots : Roots
            From now on they take up the transpiration of the weather.

        Raises
        ------
        InputError
            If they reach below the soil.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=50, initial_head=-100, stages=[(3600, {"evaporation": 0})])
        >>> stepper = ph.Stepper(column, ph.typical_soil("loam"))
        >>> stepper.set_roots(ph.Roots(depth=20))
        >>> stepper.set_boundary("top", {"evaporation": 0, "transpiration": 1e-6})
        >>> stepper.advance(1000)
        >>> round(float(stepper.balance.transpiration), 6)
        0.001
        """
        grow = bool(self._grid.forcing and self._grid.forcing.roots_grow)
        native = native_roots(
            checked_roots(roots, ("roots",)), self._grid.network, self._area, grow
        )
        if native is None:
            raise InputError("expected Roots, such as Roots(depth=50)", ("roots",))
        with self._lock:
            self._native.set_roots(native)
            if self._finer:
                self._finer.set_roots(roots)

    def set_sinks(self, rates: Spatial | None) -> None:
        """Set the rate at which water is removed within the soil, from now on.

        Parameters
        ----------
        rates : float, array_like, callable or None
            In cm³ of water for each cm³ of soil and second: one value, one for each node, or a
            function of arrays of x and depth. A negative value adds water. None ends the sinks.

        Raises
        ------
        InputError
            If the values are not finite, or too few or too many.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=50, initial_head=-100, stages=[(3600, -5)])
        >>> stepper = ph.Stepper(column, ph.typical_soil("loam"))
        >>> stepper.set_sinks(1e-7)
        >>> stepper.advance(1000)
        >>> round(stepper.sink_volume, 6)
        0.005
        """
        values = self._nodes.values(0.0 if rates is None else rates, ("rates",))
        with self._lock:
            self._native.set_sinks(values)
            if self._finer:
                self._finer.set_sinks(self._to_finer(rates))

    def advance(self, time: float) -> None:
        """Run on to a later time.

        Parameters
        ----------
        time : float
            The time to reach, in s. It is a moment, and not the length of a step.

        Raises
        ------
        InputError
            If `time` is before the present.
        SolverError
            If the flow cannot be solved, or has outgrown its mesh. The state is then that of
            the last good step.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=50, initial_head=-100, stages=[(3600, -5)])
        >>> stepper = ph.Stepper(column, ph.typical_soil("loam"))
        >>> stepper.advance(600)
        >>> stepper.time
        600.0
        """
        with self._lock:
            elapsed, cuts = self._elapsed(number(time, ("time",))), self._native.cuts()
            self._native.advance(elapsed)
            if cuts := self._native.cuts() - cuts:
                _log.info("%d steps before %g s failed, and were shortened", cuts, time)
            self._check_margin()
            if self._finer:
                self._finer.advance(time)

    def _elapsed(self, time: float) -> float:
        """Since the start. `time` is kept, so that the present reads exactly as it was given."""
        if time < self.time:
            raise InputError(f"{time:g} is before the present, {self.time:g}", ("time",))
        self._asked = max(time - self._grid.start, self._native.time()), time
        return self._asked[0]

    def _check_margin(self) -> None:
        monitor = self._grid.monitor
        if monitor and self._native.read(monitor.gauge) > self._margin + monitor.allowed_rise:
            raise SolverError(
                "the wetting front has reached the edge of the mesh, which was sized for the "
                "stages; give the experiment stages as long and as wet as the run will be"
            )

    @property
    def time(self) -> float:
        """The present time.

        Returns
        -------
        float
            In s, on the clock of the experiment's stages.
        """
        with self._lock:
            elapsed = self._native.time()
            return self._asked[1] if elapsed == self._asked[0] else self._grid.start + elapsed

    @property
    def field(self) -> Field:
        """The present state of the soil.

        Returns
        -------
        Field
            The position, the head in cm and the water content of every node.
        """
        with self._lock:
            state = self._native.heads(), self._native.water_contents()
            network = self._grid.network
            return Field(self.time, network.x, network.depth, self._grid.elements(), *state)

    @property
    def head(self) -> Floats:
        """The pressure head of each node. Assign one value, or one for each, to replace them.

        Returns
        -------
        ndarray
            In cm, in the order of `field`. It is read-only, so change a copy.
        """
        with self._lock:
            return read_only(self._native.heads())

    @head.setter
    def head(self, values: Spatial) -> None:
        self._set_state("head", self._native.set_heads, values)

    @property
    def theta(self) -> Floats:
        """The water content of each node. Assign one value, or one for each, to replace them.

        Returns
        -------
        ndarray
            Volume fractions, in the order of `field`. It is read-only, so change a copy.
        """
        with self._lock:
            return read_only(self._native.water_contents())

    @theta.setter
    def theta(self, values: Spatial) -> None:
        self._set_state("theta", self._native.set_water_contents, values)

    @property
    def theta_limits(self) -> tuple[Floats, Floats]:
        """The water contents that `theta` can be given: from oven-dry soil to saturation.

        Returns
        -------
        lower, upper : ndarray
            Volume fractions, laid out as `theta` is. A node on a layer boundary has the mean of
            both soils.
        """
        with self._lock:
            return self._native.theta_limits()

    def _set_state(self, name: str, put: Callable[[Floats], None], given: Spatial) -> None:
        values = np.broadcast_to(self._nodes.values(given, (name,)), self._nodes.depth.shape)
        with self._lock, under(name), self._keeping_margin():
            before = self._native.heads()
            put(values)
            if self._finer:
                is_changed = self._to_finer(1.0 * (self.head != before)) > 0
                self._finer.head = np.where(is_changed, self._to_finer(self.head), self._finer.head)

    @contextmanager
    def _keeping_margin(self) -> Iterator[None]:
        """Water that a host puts near the edge of the mesh is no wetting front."""
        monitor = self._grid.monitor
        before = self._native.read(monitor.gauge) if monitor else 0.0
        yield
        self._margin += self._native.read(monitor.gauge) - before if monitor else 0.0

    @property
    def soil(self) -> SoilLike:
        """The soil. Assign another with the same layers to replace it; the heads then stay.

        Returns
        -------
        Soil, list of Layer, or KsField
            In cm and seconds.
        """
        return self._profile.as_given()

    @soil.setter
    def soil(self, soil: SoilLike) -> None:
        profile = SoilProfile.of(soil)
        with self._lock, under("soil"), self._keeping_margin():
            self._native.set_soils(native_soils(self._grid, profile, self._planned))
            self._profile = profile
            if self._finer:
                self._finer.soil = soil

    @property
    def added_water(self) -> float:
        """What the soil has gained by being given heads, water contents or another soil.

        Returns
        -------
        float
            In the unit of `volume`. It is in the storage or the pond of `balance`, and in no flow.
        """
        with self._lock:
            return self._native.added_water()

    @property
    def mesh_error(self) -> dict[str, float]:
        """How far the mesh has put the flows off so far. It needs ``check_mesh=True``.

        Returns
        -------
        dict of str to float
            For each of `boundaries` the estimated error of its `volume`, and for "transpiration"
            that of the roots' uptake, in the same unit. Too much has a positive error.

        Raises
        ------
        InputError
            If the stepper was made without ``check_mesh=True``.
        """
        if self._finer is None:
            raise InputError("pass check_mesh=True to Stepper() to have its mesh checked")

        def flows(own: Stepper) -> dict[str, float]:
            uptake = float(own.balance.transpiration) * own._area
            return {name: own.volume(name) for name in own.boundaries} | {"transpiration": uptake}

        with self._lock:
            own, finer = flows(self), flows(self._finer)
        return {name: OF_HALVING * (own[name] - finer[name]) for name in own}

    def rate(self, name: str) -> float:
        """Give the inflow through a boundary at the end of the last step.

        Parameters
        ----------
        name : str
            One of `boundaries`.

        Returns
        -------
        float
            In cm³/s around an axis, cm²/s in a plane, and cm/s in a column.

        Raises
        ------
        InputError
            If there is no such boundary.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=50, initial_head=-100, stages=[(3600, -5)])
        >>> stepper = ph.Stepper(column, ph.typical_soil("loam"))
        >>> stepper.advance(600)
        >>> stepper.rate("top") > 0 > stepper.rate("bottom")
        True
        """
        with self._lock:
            return self._native.rate(self._index(name))

    def volume(self, name: str) -> float:
        """Give the water that has entered through a boundary so far.

        Parameters
        ----------
        name : str
            One of `boundaries`.

        Returns
        -------
        float
            In cm³ around an axis, cm² in a plane, and cm in a column.

        Raises
        ------
        InputError
            If there is no such boundary.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=50, initial_head=-100, stages=[(3600, -5)])
        >>> stepper = ph.Stepper(column, ph.typical_soil("loam"))
        >>> stepper.volume("top")
        0.0
        """
        with self._lock:
            return self._native.volume(self._index(name))

    @property
    def sink_volume(self) -> float:
        """The water that the sinks have removed so far.

        Returns
        -------
        float
            In the unit of `volume`.
        """
        with self._lock:
            return self._native.sink_volume()

    @property
    def balance(self) -> WaterBalance:
        """Where the water has gone so far.

        Returns
        -------
        WaterBalance
            Totals in cm over the surface, as plain numbers. What the sinks of `set_sinks` took is
            missing from the storage, and is in none of the flows.
        """
        with self._lock:
            return balance_of(self.time, self._native.balance()[0] / self._area)

    @property
    def balance_rates(self) -> WaterBalance:
        """The actual flows at the end of the last step.

        Returns
        -------
        WaterBalance
            Rates in cm/s over the surface, as plain numbers.
        """
        with self._lock:
            return balance_of(self.time, self._native.balance()[1] / self._area)

    @property
    def mass_balance_error(self) -> float:
        """How well the run has kept its water.

        Returns
        -------
        float
            The gain in storage less the net inflow, as a fraction of the water that has moved.
        """
        with self._lock:
            return self._native.mass_balance_error()

    def save(self) -> Floats:
        """Give the whole state, with the conditions and the sinks.

        Returns
        -------
        ndarray
            A flat array for `restore`.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=50, initial_head=-100, stages=[(3600, -5)])
        >>> stepper = ph.Stepper(column, ph.typical_soil("loam"))
        >>> stepper.save().ndim
        1
        """
        with self._lock:
            own = self._native.save()
            return np.concatenate([[-own.size], own, self._finer.save()]) if self._finer else own

    def restore(self, state: Floats) -> None:
        """Go back to a saved state. The same calls then give the same results, bit for bit.

        Parameters
        ----------
        state : ndarray
            What `save` gave, for the same experiment and soil. It may come from another
            machine or from an earlier release.

        Raises
        ------
        InputError
            If the state is not one of this stepper.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=50, initial_head=-100, stages=[(3600, -5)])
        >>> stepper = ph.Stepper(column, ph.typical_soil("loam"))
        >>> saved = stepper.save()
        >>> stepper.advance(600)
        >>> stepper.restore(saved)
        >>> stepper.time
        0.0
        """
        state = checked_state(state)
        # That of a stepper which checks its mesh begins with the negative length of its own part.
        count = -int(state[0]) if state.size and -state.size < state[0] < 0 else 0
        if self._finer and not count:
            raise InputError("this was saved without check_mesh=True", ("state",))
        with self._lock:
            if self._finer:
                self._finer.restore(state[1 + count :])
            state = state[1 : 1 + count] if count else state
            try:
                self._native.restore(state)
            except InputError:
                if not self._restore_on_another_mesh(state):
                    raise

    def _restore_on_another_mesh(self, state: Floats) -> bool:
        """A state goes on where it was saved, also if its release made other meshes."""
        setup = self._forward.setup
        former = pickles.migrations.former_setups(setup)
        for other in [*former, setup] if former else ():
            grid = other.plan_for_host(self._planned, self._forward.settings)
            native = self._native_on(grid)
            try:
                native.restore(state)
            except InputError:
                continue
            _log.info("the state is one of a mesh of %d nodes", grid.network.nodes)
            self._native.swap(native)
            self._take(grid)
            return True
        return False

    def _index(self, name: str) -> int:
        if not isinstance(name, str) or name not in self._indexes:
            choice(name, self._indexes, (), "boundary")
        return self._indexes[name]


# Pickles of release 1 look for a function here.
__getattr__ = former_names(__name__)
