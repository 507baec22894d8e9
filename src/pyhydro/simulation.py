"""A forward run: what an experiment would read in a given soil."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pyhydro._version import FORMAT
from pyhydro.common.checks import Floats, numbers
from pyhydro.common.docstrings import with_keywords
from pyhydro.errors import FitWarning, InputError
from pyhydro.experiments.problems import (
    Experiments,
    Observations,
    forward_document,
    forward_problem,
    read_forward_document,
    with_site,
)
from pyhydro.forward.balance import WaterBalance, balance_to_dict
from pyhydro.forward.discretization import Discretization, Field, Prediction, Work, whole_balance
from pyhydro.forward.problem import ForwardProblem
from pyhydro.forward.settings import SOLVER_KEYWORDS, Settings, SolverOptions
from pyhydro.pickles import Pickled
from pyhydro.soils.profile import SoilLike, SoilProfile
from pyhydro.units import Units


@dataclass(frozen=True, eq=False)
class _PlannedOnUse(Discretization):
    forward: ForwardProblem
    profile: SoilProfile
    free: Sequence[str]
    is_precise: bool
    field_times: Sequence[float]

    @cached_property
    def _grid(self) -> Discretization:
        request = {"precise": self.is_precise, "field_times": self.field_times}
        return self.forward.solve(self.profile, self.free, **request)[0]

    def run(self, profile: SoilProfile, jacobian: Sequence[str] = (), **request: Any) -> Prediction:
        return self._grid.run(profile, jacobian, **request)

    def gradient(self, profile: SoilProfile, weights: Floats) -> dict[str, Any]:
        gradient = self.run(profile, adjoint=True).gradient
        assert gradient is not None
        return gradient(weights)


@dataclass(frozen=True, eq=False)
class Simulation(Pickled):
    """The result of a forward run, as `simulate` returns it, in cm and seconds.

    Examples
    --------
    >>> import pyhydro as ph
    >>> disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -6)])
    >>> loam = ph.typical_soil("loam")
    >>> run = ph.simulate(disc, loam, ph.Volume([600, 1800]), jacobian=["alpha", "n", "ks"])
    >>> run.jacobian.shape, run.mass_balance_error < 1e-6
    ((2, 3), True)
    """

    _forward: ForwardProblem = field(repr=False)
    _profile: SoilProfile = field(repr=False)
    _grid: Discretization = field(repr=False)
    _prediction: Prediction = field(repr=False)
    _planned_for: tuple[SoilProfile, Sequence[str]] = field(repr=False)
    _units: Units = field(default_factory=Units, repr=False)

    def _document(self) -> dict[str, Any]:
        """A grid and an adjoint live in the core, so they are made again when they are needed."""
        planned, free = self._planned_for
        return {
            "forward": forward_document(self._forward),
            "soil": self._profile.to_document(),
            "planned_soil": planned.to_document(),
            "planned_free": list(free),
            "prediction": self._prediction.to_document(),
            "adjoint": self._prediction.gradient is not None,
            "units": self._units.to_document(),
        }

    def _restore(self, document: dict[str, Any]) -> None:
        forward, profile = (
            read_forward_document(document["forward"]),
            SoilProfile.of(document["soil"]),
        )
        planned_for = SoilProfile.of(document["planned_soil"]), document["planned_free"]
        prediction = Prediction.from_document(document["prediction"])
        is_precise = bool(planned_for[1] or document["adjoint"])
        grid = _PlannedOnUse(forward, *planned_for, is_precise, [f.time for f in prediction.fields])
        if document["adjoint"]:
            prediction = replace(prediction, gradient=partial(grid.gradient, profile))
        units = Units.from_document(document["units"])
        Simulation.__init__(self, forward, profile, grid, prediction, planned_for, units)

    @property
    def values(self) -> list[Floats]:
        """The simulated readings.

        Returns
        -------
        list of ndarray
            One array for each observation, in cm and seconds.
        """
        return self._forward.split(self._prediction.values)

    @property
    def jacobian(self) -> Floats:
        """The derivatives of the readings by the parameters that were asked for.

        Returns
        -------
        ndarray
            A row for each reading of all observations in turn, and a column for each parameter,
            in cm and seconds. They are exact for the discrete equations.
        """
        return self._prediction.jacobian

    @property
    def fields(self) -> list[Field]:
        """The state of the soil at the times that were asked for.

        Returns
        -------
        list of Field
            The head in cm and the water content of every node.
        """
        return list(self._prediction.fields)

    @property
    def mass_balance_error(self) -> float:
        """How well the run kept its water.

        Returns
        -------
        float
            The gain in storage less the net inflow, as a fraction of the water that moved.
        """
        return self._prediction.mass_balance_error

    @cached_property
    def balance(self) -> WaterBalance | None:
        """Where the water has gone, for a run under weather.

        Returns
        -------
        WaterBalance or None
            Totals in cm, at the start and at the end of each record. None without weather.
            A run of over 20,000 records is solved once more for this, on first use.
        """
        return whole_balance(self._grid, self._profile, self._prediction)

    @property
    def numerical_error(self) -> list[float]:
        """How far the readings may be from those of an infinitely fine grid.

        Returns
        -------
        list of float
            For each observation, the estimated error of its worst reading, in cm and seconds.
        """
        errors = self._forward.errors_of(self._profile, self._prediction)
        return [float(np.abs(part).max()) for part in self._forward.split(errors)]

    @property
    def warnings(self) -> list[FitWarning]:
        """What to know before trusting the run.

        Returns
        -------
        list of FitWarning
            The code is "numerical-error" if the run missed its accuracy, and "unusual-heads" if a
            borehole overflowed. A project adds what was doubtful in its files.
        """
        return list(self._prediction.warnings)

    @property
    def work(self) -> Work:
        """The size and cost of the run.

        Returns
        -------
        Work
            The numbers of nodes, steps and iterations on the finest of its grids.
        """
        return self._prediction.work

    def rerun(self, soil: SoilLike, *, jacobian: Sequence[str] = ()) -> Simulation:
        """Simulate a nearby soil on the same mesh and steps, so that differences are smooth.

        Parameters
        ----------
        soil : Soil, list of Layer, or KsField
            Another soil with the same layers, in cm and seconds.
        jacobian : list of str, default ()
            The parameters by which to differentiate the readings.

        Returns
        -------
        Simulation
            The run in that soil.

        Raises
        ------
        InputError
            If the layers differ, or the soil cannot hold the initial water content.
        SolverError
            If the flow cannot be solved.

        Examples
        --------
        >>> import dataclasses
        >>> import pyhydro as ph
        >>> disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -6)])
        >>> loam = ph.typical_soil("loam")
        >>> run = ph.simulate(disc, loam, ph.Volume([1800]))
        >>> faster = run.rerun(dataclasses.replace(loam, ks=1.01 * loam.ks))
        >>> bool(faster.values[0] > run.values[0])
        True
        """
        profile, jacobian = SoilProfile.of(soil), _names_of(jacobian)
        if profile.bottoms != self._profile.bottoms:
            raise InputError("a rerun must keep the same layers", ("soil",))
        self._forward.setup.check(profile, self._forward.readings)
        profile = with_site(
            replace(profile, site=self._profile.site), self._forward.setup, jacobian
        )
        return replace(self, _profile=profile, _prediction=self._grid.run(profile, jacobian))

    def gradient(self, weights: ArrayLike) -> dict[str, Any]:
        """Differentiate a weighted sum of all readings, by the discrete adjoint.

        The cost does not grow with the number of parameters.

        Parameters
        ----------
        weights : array_like
            One for each reading of all observations in turn.

        Returns
        -------
        dict
            The derivative by each soil parameter, in cm and seconds, and under "ks_multipliers" an
            array with one for each element. A mapped mesh is built for one anisotropy, so there
            it has no entry for that.

        Raises
        ------
        InputError
            If `simulate` was not given ``adjoint=True``, or the weights are too few or too many.

        Examples
        --------
        >>> import pyhydro as ph
        >>> disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -6)])
        >>> loam = ph.typical_soil("loam")
        >>> run = ph.simulate(disc, loam, ph.Volume([600, 1800]), adjoint=True)
        >>> run.gradient([0, 1])["ks"] > 0
        True
        """
        if self._prediction.gradient is None:
            raise InputError("pass adjoint=True to simulate() to take gradients")
        values = numbers(weights, ("weights",))
        if values.size != self._prediction.values.size:
            raise InputError("give one weight for each reading", ("weights",))
        return self._prediction.gradient(values)

    def to_dict(self) -> dict[str, Any]:
        """Give the JSON document of ``pyhydro simulate``.

        Returns
        -------
        dict
            In the units of the project, or else in cm and seconds.

        Examples
        --------
        >>> import pyhydro as ph
        >>> ph.load("examples/sahel/forward.toml").simulate().to_dict()["series"][0]["unit"]
        'cm³'
        """
        forward, units = self._forward, self._units
        series = forward.series(self._prediction.values, units, observed=False)
        for entry, item, error in zip(series, forward.readings, self.numerical_error, strict=True):
            entry["numerical_error"] = units.express(error, forward.dimension(item))
        return {
            "format": FORMAT,
            "units": self._units.to_dict(),
            "series": series,
            "warnings": [warning._asdict() for warning in self.warnings],
            "mass_balance_error": self.mass_balance_error,
            "work": asdict(self.work),
        } | ({"balance": balance_to_dict(self.balance, units)} if self.balance else {})

    def __repr__(self) -> str:
        return f"<Simulation: {self._prediction.values.size} readings, {self.work}>"


@with_keywords(SOLVER_KEYWORDS)
def simulate(
    experiment: Experiments,
    soil: SoilLike,
    observations: Observations = (),
    *,
    jacobian: Sequence[str] = (),
    adjoint: bool = False,
    fields: ArrayLike = (),
    **solver: Unpack[SolverOptions],
) -> Simulation:
    """Solve Richards' equation for an experiment, and return what would be observed.

    Parameters
    ----------
    experiment : Experiment or list of Experiment
        The apparatus and its stages, such as a `Disc`. A list stands for several runs on one soil,
        and `observations` then has an entry for each.
    soil : Soil, list of Layer, or KsField
        The soil, in cm and seconds.
    observations : Observation or list of Observation, default ()
        What to read, and when. Any measured values are not used.
    jacobian : list of str, default ()
        The parameters by which to differentiate the readings, such as ``["alpha", "ks"]``.
    adjoint : bool, default False
        Whether to keep what `Simulation.gradient` needs: 9 bytes for each node and step.
    fields : array_like, default ()
        Times in s at which to keep the state of every node.
    {keywords}

    Returns
    -------
    Simulation
        The simulated readings, with any derivatives and fields.

    Raises
    ------
    InputError
        If the experiment, the soil and the observations do not agree.
    SolverError
        If the flow cannot be solved.

    Examples
    --------
    >>> import pyhydro as ph
    >>> disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -6)])
    >>> run = ph.simulate(disc, ph.typical_soil("loam"), ph.Volume([600, 1800]))
    >>> run.values[0].round(-1).tolist()
    [210.0, 400.0]
    """
    profile = SoilProfile.of(soil)
    forward = forward_problem(experiment, profile, observations, Settings.of(solver))
    return run_forward(forward, profile, jacobian, adjoint, fields, Units())


def _names_of(jacobian: Sequence[str]) -> list[str]:
    if isinstance(jacobian, bool):
        raise InputError("list the parameters by name, as in ['alpha', 'ks']", ("jacobian",))
    return [jacobian] if isinstance(jacobian, str) else list(jacobian)


def run_forward(
    forward: ForwardProblem,
    profile: SoilProfile,
    jacobian: Sequence[str],
    adjoint: bool,
    fields: ArrayLike,
    units: Units,
    notes: Sequence[FitWarning] = (),
) -> Simulation:
    """`notes` are the warnings of the files that it was read from."""
    names = _names_of(jacobian)
    profile = with_site(profile, forward.setup, [own for own in names if isinstance(own, str)])
    grid, prediction = forward.solve(
        profile,
        names,
        jacobian=names,
        precise=bool(names) or adjoint,
        adjoint=adjoint,
        field_times=numbers(fields, ("fields",)).tolist() if np.size(fields) else (),
    )
    of_soil = (own for run in forward.setup.runs for own in run.soil_warnings(profile))
    if notes := [*notes, *of_soil]:
        prediction = replace(prediction, warnings=[*notes, *prediction.warnings])
    return Simulation(forward, profile, grid, prediction, (profile, names), units)
