"""The objective over a plane of two parameters (Simunek and van Genuchten, 1996, fig. 8 to 14)."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pyhydro._version import FORMAT
from pyhydro.common import limits
from pyhydro.common.checks import Floats, choice, numbers
from pyhydro.common.docstrings import with_keywords
from pyhydro.common.parallel import Progress, in_threads
from pyhydro.errors import InputError, PyhydroError
from pyhydro.experiments.problems import Experiments, Observations
from pyhydro.forward.settings import SOLVER_KEYWORDS, SolverOptions
from pyhydro.inverse.fit import solve
from pyhydro.inverse.objective.parameters import Estimate, ParameterSpace, estimates_of
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.problem import FitOptions, InverseProblem
from pyhydro.observations.readings import has_probes
from pyhydro.pickles import Pickled
from pyhydro.soils.profile import MULTIPLIERS, SoilLike
from pyhydro.units import NONE

_log = logging.getLogger(__name__)
POINTS = 30


_FOR_DETAIL = "for more detail, map a narrower range"
# An axis that is not given reaches this far either way, in search coordinates.
_HALF_RANGE = math.log(4)

Axes = Mapping[str, ArrayLike | None]


@dataclass(frozen=True, eq=False)
class Surface(Pickled):
    """The objective over a plane of two parameters, as `surfaces` returns it.

    Parameters
    ----------
    axes : dict of str to ndarray
        The values of the two parameters, in cm and seconds.
    objective : ndarray
        With a row for each value of the first axis. NaN marks a soil that is impossible, or
        whose flow could not be solved.
    parts : list of ndarray
        Each observation's term of it. Add some of them to see what they would tell on their own.

    Examples
    --------
    >>> import pyhydro as ph
    >>> disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -10), (3600, -2)])
    >>> planned, loam = ph.Volume(range(300, 3601, 300), sd=2), ph.typical_soil("loam")
    >>> (plane,) = ph.surfaces(disc, loam, planned, {"alpha": [0.02, 0.04], "n": [1.3, 1.5, 2]})
    >>> plane.objective.shape
    (2, 3)
    """

    axes: Mapping[str, Floats]
    objective: Floats = field(repr=False)
    parts: list[Floats] = field(repr=False)
    _problem: InverseProblem = field(repr=False)

    _nested: ClassVar[Mapping[str, Any]] = {"_problem": InverseProblem}

    def to_dict(self) -> dict[str, Any]:
        """Give one entry of the JSON document of ``pyhydro surface``.

        Returns
        -------
        dict
            In the units of the project, or else in cm and seconds.

        Examples
        --------
        >>> import pyhydro as ph
        >>> disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -10), (3600, -2)])
        >>> planned, loam = ph.Volume(range(300, 3601, 300), sd=2), ph.typical_soil("loam")
        >>> (plane,) = ph.surfaces(disc, loam, planned, {"alpha": [0.02, 0.04], "n": [1.3, 2]})
        >>> plane.to_dict()["axes"][0]["unit"]
        '1/cm'
        """
        units, profile = self._problem.units, self._problem.profile
        axes = [
            {
                "parameter": name,
                "unit": units.label(profile.spec(name).dimension),
                "values": units.express(values, profile.spec(name).dimension),
                "centre": units.express(profile.value(name), profile.spec(name).dimension),
            }
            for name, values in self.axes.items()
        ]
        parts = [
            {"quantity": item.quantity, "objective": units.express(part, NONE)}
            for item, part in zip(self._problem.forward.readings, self.parts, strict=True)
        ]
        return {"axes": axes, "objective": units.express(self.objective, NONE), "parts": parts}


def surfaces_accuracy(surfaces: Sequence[Surface]) -> str:
    return surfaces[0]._problem.forward.settings.accuracy


def surfaces_document(surfaces: Sequence[Surface]) -> dict[str, Any]:
    problem = surfaces[0]._problem
    return {
        "format": FORMAT,
        "units": problem.units.to_dict(),
        "accuracy": surfaces_accuracy(surfaces),
        "surfaces": [item.to_dict() for item in surfaces],
    }


@with_keywords(SOLVER_KEYWORDS)
def surfaces(
    experiment: Experiments,
    soil: SoilLike,
    observations: Observations,
    axes: Axes,
    *,
    weighting: str = "auto",
    progress: Progress | None = None,
    **solver: Unpack[SolverOptions],
) -> list[Surface]:
    """Map the objective over each pair of some parameters, on all cores.

    Parameters
    ----------
    experiment : Experiment or list of Experiment
        The apparatus and its stages, such as a `Disc`. A list stands for several runs on one soil,
        and `observations` then has an entry for each.
    soil : Soil, list of Layer, or KsField
        The soil through which the planes go, in cm and seconds.
    observations : Observation or list of Observation
        The readings. Those without values are first simulated in `soil`.
    axes : dict of str to array_like or None
        Two or more parameters with their rising values, in cm and seconds. None stands for 30
        values within a factor of four of the soil's own.
    weighting : {"auto", "variance", "mean", "equal"}, default "auto"
        How sets that state no errors are weighed against each other.
    progress : callable, optional
        Is called with the number of pieces of work that are done, and their total.
    {keywords}

    Returns
    -------
    list of Surface
        One for each pair of axes.

    Raises
    ------
    InputError
        If the arguments do not agree, or no soil in a plane is possible.

    Notes
    -----
    These are the response surfaces of figures 8 to 14 of Šimůnek and van Genuchten (1996).

    Examples
    --------
    >>> import pyhydro as ph
    >>> disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -10), (3600, -2)])
    >>> planned, loam = ph.Volume(range(300, 3601, 300), sd=2), ph.typical_soil("loam")
    >>> axes = {"alpha": [0.02, loam.alpha, 0.05], "n": [1.3, loam.n, 1.8]}
    >>> (plane,) = ph.surfaces(disc, loam, planned, axes)
    >>> int(plane.objective.argmin())
    4
    """
    problem = InverseProblem.of(experiment, soil, observations, (), solver)
    problem = replace(problem, options=FitOptions(weighting=weighting))
    return map_surfaces(problem, axes, POINTS, "accuracy" in solver, progress)


def map_surfaces(
    problem: InverseProblem,
    axes: Axes | None,
    points: int,
    keep_accuracy: bool,
    progress: Progress | None,
) -> list[Surface]:
    """A problem that can be fitted is, and the planes go through its optimum."""
    if not 2 <= points <= limits.SURFACE_POINTS:
        raise InputError(f"must be from 2 to {limits.SURFACE_POINTS}; {_FOR_DETAIL}", ("points",))
    free = [name for name in problem.estimates if name != MULTIPLIERS]
    wanted = dict.fromkeys(free or estimates_of(None, problem.profile)) if axes is None else axes
    if not isinstance(wanted, Mapping) or len(wanted) < 2:
        raise InputError("a surface needs two parameters or more; name them", ("axes",))
    for name in wanted:
        choice(name, problem.profile.places, ("axes",), "parameter")
    problem, objective = _centred(problem, keep_accuracy)
    ticks = {name: _axis(problem, name, given, points) for name, given in wanted.items()}

    pairs = list(itertools.combinations(ticks, 2))
    soils = [
        {a: x, b: y}
        for a, b in pairs
        for x, y in itertools.product(ticks[a].tolist(), ticks[b].tolist())
    ]
    found, result = iter(in_threads(partial(_terms, problem, objective), soils, progress)), []
    for pair in pairs:
        *parts, total = np.array(
            [[next(found) for _ in ticks[pair[1]]] for _ in ticks[pair[0]]]
        ).transpose(2, 0, 1)
        if np.isnan(total).all():
            raise InputError(f"no soil is possible in these ranges of {' and '.join(pair)}")
        result.append(Surface({name: ticks[name] for name in pair}, total, parts, problem))
    return result


def _centred(problem: InverseProblem, keep_accuracy: bool) -> tuple[InverseProblem, Objective]:
    """The problem at the soil that the planes share, with a value for every reading."""
    forward, objective = problem.forward, None
    if (
        problem.estimates
        and forward.readings
        and all(o.value is not None for o in forward.readings)
    ):
        best_fit = solve(problem).parameter_fit
        problem, objective = replace(problem, profile=best_fit.profile), best_fit.objective
    # Probes get a grid so much denser that its draft is finer than a standard one without them.
    probed = has_probes(forward.readings)
    if probed and not keep_accuracy and forward.settings.accuracy == "standard":
        forward = replace(forward, settings=replace(forward.settings, accuracy="draft"))
    if not keep_accuracy and not forward.settings.tolerance:
        # Smoothness matters more than accuracy, and the soils in the corners are costly to refine.
        # One plain mapped mesh is both smoother and cheaper than three coarse ones.
        forward = forward.for_fitting(effort=0.0)
        if "mapped" in forward.setup.mesh_choices(problem.profile, ()):
            forward = replace(forward, settings=replace(forward.settings, error_control=False))
    if any(item.value is None for item in forward.readings):
        pairs = zip(
            forward.readings, forward.split(forward.solve(problem.profile)[1].values), strict=True
        )
        forward = forward.measured(
            np.concatenate([v if o.value is None else o.value for o, v in pairs])
        )
    problem = replace(problem, forward=forward)
    return problem, objective or problem.objective()


def _axis(problem: InverseProblem, name: str, given: ArrayLike | None, points: int) -> Floats:
    if given is None:
        estimate = {name: problem.estimates.get(name, Estimate())}
        space = ParameterSpace(problem.profile, estimate, problem.forward.setup)
        centre = space.encode(problem.profile)[0]
        ends = max(centre - _HALF_RANGE, space.lower[0]), min(centre + _HALF_RANGE, space.upper[0])
        return np.asarray(space.scalars[0].value(np.linspace(*ends, points)))
    values = numbers(given, ("axes", name))
    if not 2 <= values.size <= limits.SURFACE_POINTS or np.any(np.diff(values) <= 0):
        cure = f"; {_FOR_DETAIL}" * (values.size > limits.SURFACE_POINTS)
        raise InputError(
            f"give from 2 to {limits.SURFACE_POINTS} values that rise{cure}", ("axes", name)
        )
    return values


def _terms(problem: InverseProblem, objective: Objective, values: dict[str, float]) -> Floats:
    """Each observation's sum of squares, and then the whole objective."""
    forward = problem.forward
    try:
        profile = problem.profile.with_values(values)
        forward.setup.check(profile, forward.readings)
        run = forward.solve(profile, list(values), precise=False)[1]
    except PyhydroError as error:
        _log.info("the point %s is left out: %s", values, error)
        return np.full(len(forward.readings) + 1, np.nan)
    squares = objective.residuals(profile, run.values) ** 2
    return np.array([*(part.sum() for part in forward.split(squares)), squares.sum()])
