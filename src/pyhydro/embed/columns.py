"""Many columns of soil, solved side by side in the vector lanes of each core."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pyhydro import _core
from pyhydro.common.checks import Floats, number, under
from pyhydro.common.docstrings import with_keywords
from pyhydro.common.parallel import cores
from pyhydro.embed.hosts import (
    by_vegetation,
    checked_state,
    checked_threads,
    host_step_error,
    native_soils,
    read_only,
    refuse_misnamed,
    rows_through,
    weather_rows,
)
from pyhydro.errors import InputError
from pyhydro.experiments.base import Experiment, setup_of
from pyhydro.experiments.problems import forward_document
from pyhydro.forward.balance import WaterBalance, balance_of
from pyhydro.forward.conditions import WEATHER
from pyhydro.forward.flow import FlowDiscretization
from pyhydro.forward.problem import ForwardProblem
from pyhydro.forward.settings import SOLVER_KEYWORDS, Settings, SolverOptions, is_portable
from pyhydro.forward.setup import Setup
from pyhydro.pickles import Pickled
from pyhydro.soils.profile import Layer, SoilLike, SoilProfile


@with_keywords(SOLVER_KEYWORDS)
class Columns(Pickled):
    """Columns of soil that a host program advances together, in cm and seconds.

    Each behaves as a `Stepper` does. Under weather, and over a bottom that drains freely or is
    closed, four at a time share the vector instructions of a core. Any other is solved on its own.

    Parameters
    ----------
    experiment : Experiment or list of Experiment
        A `Column`, a `Core`, or a `Domain` on a line: one for all, or one for each column. It gives
        the mesh, the initial state, the roots and the stages.
    soils : list
        For each column a Soil, or a list of Layer. One of those alone serves all columns.
    threads : int, optional
        By default one for each core. The results do not depend on it.
    {keywords}

    Raises
    ------
    InputError
        If an experiment is no column, or does not agree with its soil.

    Examples
    --------
    >>> import pyhydro as ph
    >>> column = ph.Column(depth=100, initial_head=-100, stages=[(86400, {"evaporation": 0})])
    >>> columns = ph.Columns(column, [ph.typical_soil(name) for name in ("sand", "loam")])
    >>> columns.advance(86400, {"rain": [1e-5, 2e-5]}).infiltration.round(3).tolist()
    [0.864, 1.728]
    >>> columns.theta.shape == columns.head.shape == (2, columns.depth.shape[1])
    True
    """

    def __init__(
        self,
        experiment: Experiment | Sequence[Experiment],
        soils: Sequence[SoilLike] | SoilLike,
        threads: int | None = None,
        **solver: Unpack[SolverOptions],
    ) -> None:
        self._settings, self._threads = Settings.of(solver), checked_threads(threads)
        setups, profiles = _setups(experiment), _profiles(soils, ("soils",))
        count = max(len(setups), len(profiles))
        if {len(setups), len(profiles)} - {1, count}:
            reason = f"there are {len(profiles)} soils for {len(setups)} experiments"
            raise InputError(f"{reason}; give one for all, or one for each", ("soils",))
        self._setups = setups * (count // len(setups))
        self._planned = self._profiles = profiles * (count // len(profiles))
        self._start = self._time = setups[0].start
        if any(setup.start != self._start for setup in setups):
            raise InputError("let all start at the same time", ("experiment",))

        self._grids, problems, chosen = self._plan()
        limits = [{**WEATHER, **setup.surface_limits} for setup in self._setups]
        self._limits = {n: np.array([own[n] for own in limits]) for n in ("min_head", "ponding")}
        self._vegetations = by_vegetation(self._setups)
        self._native = _core.Columns(
            problems,
            chosen,
            list(map(native_soils, self._grids, self._profiles)),
            host_step_error(self._settings),
            self._settings.linear_method,
            is_portable(),
            self._threads or cores(),
        )
        # The core lets go of the GIL, and must never be entered twice.
        self._lock = threading.RLock()

    def _plan(self) -> tuple[list[FlowDiscretization], list[_core.Problem], list[int]]:
        """The grid of each column, the problems that differ in more than their soils, and the
        index of each column's among those."""
        planned: dict[tuple[int, int], int] = {}
        indexes: dict[tuple[Any, ...], int] = {}
        grids, problems, chosen = list[FlowDiscretization](), list[_core.Problem](), list[int]()
        for column, (setup, profile) in enumerate(zip(self._setups, self._profiles, strict=True)):
            if (pair := (id(setup), id(profile))) not in planned:
                grid = _grid_of(setup, profile, self._settings, column)
                mesh = grid.network.depth.tobytes(), profile.bottoms, id(profile.multipliers)
                planned[pair] = indexes.setdefault((id(setup), *mesh), len(problems))
                if planned[pair] == len(problems):
                    grids.append(grid)
                    problems.append(grid.problem(profile))
            chosen.append(planned[pair])
        return [grids[index] for index in chosen], problems, chosen

    def __setattr__(self, name: str, value: Any) -> None:
        refuse_misnamed(name, {"soil": "soils", "heads": "head"})
        super().__setattr__(name, value)

    def __len__(self) -> int:
        return len(self._profiles)

    def __repr__(self) -> str:
        return f"<Columns: {len(self)} columns, at {self.time:g} s>"

    def _document(self) -> dict[str, Any]:
        setups = {id(setup): ForwardProblem(setup, (), self._settings) for setup in self._setups}
        described = {key: forward_document(own)["experiment"] for key, own in setups.items()}
        with self._lock:
            has_changed = self._profiles is not self._planned
            return {
                "experiments": [described[id(setup)] for setup in self._setups],
                "planned_soils": _documents(self._planned),
                "soils": _documents(self._profiles) if has_changed else None,
                "threads": self._threads,
                "solver": self._settings.to_dict(),
                "state": self.save(),
            }

    def _restore(self, document: dict[str, Any]) -> None:
        given = (document[key] for key in ("experiments", "planned_soils", "threads"))
        Columns.__init__(self, *given, **document["solver"])
        if document["soils"] is not None:
            self.soils = document["soils"]
        self.restore(document["state"])

    def advance(self, time: float, weather: Mapping[str, ArrayLike] | None = None) -> WaterBalance:
        """Run all columns on to a later time.

        Parameters
        ----------
        time : float
            The time to reach, in s. It is a moment, and not the length of a step.
        weather : dict of str to array_like, optional
            From now on, the weather on the top of each: "rain", "evaporation" and "transpiration"
            in cm/s, and "min_head" and "ponding" in cm. Each is one value, or one for each column.
            The last two are those of each experiment unless given. By default the conditions
            stay, which are at first those of the stages.

        Returns
        -------
        WaterBalance
            The totals so far in cm, with an entry for each column.

        Raises
        ------
        InputError
            If the weather or the time is not valid. Nothing has changed then.
        SolverError
            If a flow cannot be solved. The message has the index of the first such column, and
            the others have been advanced.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=100, initial_head=-100, stages=[(86400, {"evaporation": 0})])
        >>> columns = ph.Columns(column, [ph.typical_soil("loam")] * 2)
        >>> columns.advance(1e4, {"evaporation": [0, 1e-6]}).evaporation.round(6).tolist()
        [0.0, 0.01]
        """
        time = number(time, ("time",))
        rows = np.zeros(0) if weather is None else weather_rows(weather, self._limits, "columns")
        with self._lock:
            if time < self.time:
                raise InputError(f"{time:g} is before the present, {self.time:g}", ("time",))
            rows = rows_through(rows, self._vegetations, (self.time + time) / 2)
            elapsed, self._time = max(time - self._start, self._native.time()), time
            return balance_of(np.full(len(self), time), self._native.advance(elapsed, rows))

    @property
    def time(self) -> float:
        """The present time.

        Returns
        -------
        float
            In s, on the clock of the experiments' stages.
        """
        with self._lock:
            elapsed = self._native.time()
            return self._time if elapsed == self._time - self._start else self._start + elapsed

    @property
    def depth(self) -> Floats:
        """Where the nodes are.

        Returns
        -------
        ndarray
            In cm, with a row for each column. One with fewer nodes than another ends in NaN.
        """
        with self._lock:
            return read_only(self._native.depths())

    @property
    def head(self) -> Floats:
        """The pressure heads. Assign a whole array to replace them.

        Returns
        -------
        ndarray
            In cm, laid out as `depth` is. It is read-only, so change a copy.
        """
        with self._lock:
            return read_only(self._native.heads())

    @head.setter
    def head(self, values: ArrayLike) -> None:
        with self._lock, under("head"):
            self._native.set_heads(self._by_node(values))

    @property
    def theta(self) -> Floats:
        """The water contents. Assign a whole array to replace them.

        Returns
        -------
        ndarray
            Volume fractions, laid out as `depth` is. It is read-only, so change a copy.
        """
        with self._lock:
            return read_only(self._native.water_contents())

    @theta.setter
    def theta(self, values: ArrayLike) -> None:
        with self._lock, under("theta"):
            self._native.set_water_contents(self._by_node(values))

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

    def _by_node(self, values: ArrayLike) -> Floats:
        shape = self.depth.shape
        try:
            return np.broadcast_to(np.asarray(values).astype(float, casting="same_kind"), shape)
        except (TypeError, ValueError):
            raise InputError(f"expected numbers that fill an array of shape {shape}") from None

    @property
    def soils(self) -> tuple[SoilLike, ...]:
        """The soil of each column. Assign a list to replace them; the heads then stay.

        Returns
        -------
        tuple
            A Soil, or a list of Layer, for each. New ones must have the same layers.
        """
        return tuple(profile.as_given() for profile in self._profiles)

    @soils.setter
    def soils(self, soils: Sequence[SoilLike] | SoilLike) -> None:
        profiles = _profiles(soils, ("soils",))
        if len(profiles) not in (1, len(self)):
            raise InputError(f"give one, or one for each of {len(self)} columns", ("soils",))
        profiles *= len(self) // len(profiles)
        natives = []
        for column, (grid, new) in enumerate(zip(self._grids, profiles, strict=True)):
            with under("soils", column):
                natives.append(native_soils(grid, new, self._planned[column]))
        with self._lock:
            self._native.set_soils(natives)
            self._profiles = profiles

    @property
    def balance(self) -> WaterBalance:
        """Where the water has gone so far.

        Returns
        -------
        WaterBalance
            Totals in cm, with an entry for each column. The storage and the ponds include
            `added_water`.
        """
        with self._lock:
            return balance_of(np.full(len(self), self.time), self._native.balance())

    @property
    def added_water(self) -> Floats:
        """What each column has gained by being given heads, water contents or soils.

        Returns
        -------
        ndarray
            In cm. A loss is negative.
        """
        with self._lock:
            return self._native.added_water()

    @property
    def mass_balance_error(self) -> Floats:
        """How well each column has kept its water.

        Returns
        -------
        ndarray
            The gain in storage less the net inflow, as a fraction of the water that has moved.
        """
        with self._lock:
            return self._native.mass_balance_error()

    @property
    def share_in_lanes(self) -> float:
        """How much of the work so far has taken the fast way.

        Returns
        -------
        float
            The fraction of all columns' simulated time that was solved in vector lanes.
        """
        with self._lock:
            return self._native.share_in_lanes()

    def save(self) -> Floats:
        """Give the state of all columns, with their weather.

        Returns
        -------
        ndarray
            A flat array for `restore`.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=100, initial_head=-100, stages=[(86400, {"evaporation": 0})])
        >>> ph.Columns(column, [ph.typical_soil("loam")]).save().ndim
        1
        """
        with self._lock:
            return self._native.save()

    def restore(self, state: Floats) -> None:
        """Go back to a saved state. The same calls then give the same results, bit for bit.

        Parameters
        ----------
        state : ndarray
            What `save` gave, for the same experiments and soils.

        Raises
        ------
        InputError
            If the state is not one of these columns.

        Examples
        --------
        >>> import pyhydro as ph
        >>> column = ph.Column(depth=100, initial_head=-100, stages=[(86400, {"evaporation": 0})])
        >>> columns = ph.Columns(column, [ph.typical_soil("loam")])
        >>> saved = columns.save()
        >>> _ = columns.advance(600)
        >>> columns.restore(saved)
        >>> columns.time
        0.0
        """
        with self._lock:
            self._native.restore(checked_state(state))


def _setups(experiment: Any) -> list[Setup]:
    """The same experiment gives the same setup, so that its columns share their stages."""
    experiment = experiment if isinstance(experiment, Sequence) else [experiment]
    if not (experiment and all(isinstance(own, Experiment) for own in experiment)):
        raise InputError("expected a Column, or a list of them, before the soils", ("experiment",))
    distinct = {key: setup_of(own) for key, own in {id(e): e for e in experiment}.items()}
    return [distinct[id(own)] for own in experiment]


def _profiles(soils: Any, key: tuple[str]) -> list[SoilProfile]:
    is_list = isinstance(soils, Sequence | np.ndarray) and not isinstance(soils, str)
    if is_list and not len(soils):
        raise InputError("give at least one", key)
    given = list(soils) if is_list and not any(isinstance(s, Layer) for s in soils) else [soils]
    distinct: dict[int, SoilProfile] = {}
    for index, soil in enumerate(given):
        if id(soil) not in distinct:
            try:
                distinct[id(soil)] = SoilProfile.of(soil)
            except InputError as error:
                raise InputError(error.reason, (*key, index)) from None
    return [distinct[id(soil)] for soil in given]


def _documents(profiles: Sequence[SoilProfile]) -> list[SoilLike]:
    distinct = {id(profile): profile.to_document() for profile in profiles}
    return [distinct[id(profile)] for profile in profiles]


def _grid_of(
    setup: Setup, profile: SoilProfile, settings: Settings, column: int
) -> FlowDiscretization:
    try:
        setup.check(profile, ())
        grid = setup.plan_for_host(profile, settings) if setup.flow_dimensions else None
    except InputError as error:
        raise InputError(f"in column {column}, {error.reason}", error.key) from None
    if grid is None or grid.network.elements != grid.network.nodes - 1:
        reason = "expected a Column, a Core, or a Domain on a line; use advance_all for others"
        raise InputError(reason, ("experiment",))
    return grid
