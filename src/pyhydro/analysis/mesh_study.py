"""Running one project on a series of meshes, to see how far its answers depend on the mesh."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pyhydro._version import FORMAT
from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.forward.discretization import Prediction
from pyhydro.forward.problem import ForwardProblem
from pyhydro.forward.settings import Settings
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.models import ErrorModel
from pyhydro.inverse.fit import solve
from pyhydro.inverse.problem import InverseProblem
from pyhydro.inverse.search.descent import Candidate, descend
from pyhydro.inverse.search.polish import corrected
from pyhydro.pickles import Pickled, former_names
from pyhydro.soils.profile import SoilProfile

_MAPPED_DENSITIES = (0.5, 1.0, 2.0, 4.0)
# DISC's three meshes, and two finer ones.
_TRIANGLES = (1073, 1611, 2145, 4290, 8580)
_HALVINGS = (1.0, 2.0, 4.0)


@dataclass(frozen=True, eq=False)
class MeshLevel(Pickled):
    """One mesh of a `MeshStudy`, with its cost and its error.

    Parameters
    ----------
    mesh : str
        The kind of mesh.
    nodes, elements, steps : int
        The size of the mesh, and the number of time steps.
    seconds : float
        The CPU time of one forward run, in s.
    error : float
        The largest distance of a reading from the extrapolated limit, as a fraction of the
        largest reading of its set.
    order : float or None
        The order of convergence between this mesh and the one before.
    parameters : dict of str to float
        The free parameters as fitted on this mesh, in cm and seconds.
    converged : bool
        Whether that fit converged.

    Examples
    --------
    >>> import pyhydro as ph
    >>> study = ph.load("examples/column/column.toml").mesh_study()
    >>> study.rungs[0].error > study.rungs[-1].error
    True
    """

    mesh: str
    nodes: int
    elements: int
    steps: int
    seconds: float
    error: float
    order: float | None
    parameters: dict[str, float]
    converged: bool


@dataclass(frozen=True, eq=False)
class MeshStudy(Pickled):
    """How far a project's answers depend on the mesh, as `Project.mesh_study` returns it.

    Parameters
    ----------
    rungs : list of MeshLevel
        The meshes, each kind from coarse to fine.
    reference : MeshLevel
        The most accurate of them.

    Notes
    -----
    The limit is Richardson's extrapolation from the two finest meshes, for second order.

    Examples
    --------
    >>> import pyhydro as ph
    >>> study = ph.load("examples/column/column.toml").mesh_study()
    >>> study.reference.error < 1e-3
    True
    """

    _problem: InverseProblem
    rungs: list[MeshLevel]
    reference: MeshLevel

    _nested: ClassVar[Mapping[str, Any]] = {"_problem": InverseProblem}

    def moves(self, rung: MeshLevel) -> dict[str, float | None]:
        """Give how far one mesh moves each fitted parameter.

        Parameters
        ----------
        rung : MeshLevel
            One of `rungs`.

        Returns
        -------
        dict of str to float or None
            The difference from the value on `reference`, as a fraction of that; None where it is 0.

        Examples
        --------
        >>> import pyhydro as ph
        >>> study = ph.load("examples/column/column.toml").mesh_study()
        >>> any(study.moves(study.reference).values())
        False
        """
        best = self.reference.parameters
        return {n: v / best[n] - 1 if best[n] else None for n, v in rung.parameters.items()}

    def to_dict(self) -> dict[str, Any]:
        """Give the JSON document of ``pyhydro mesh-study``.

        Returns
        -------
        dict
            In the units of the project.

        Examples
        --------
        >>> import pyhydro as ph
        >>> study = ph.load("examples/column/column.toml").mesh_study()
        >>> len(study.to_dict()["meshes"])
        3
        """
        units, profile = self._problem.units, self._problem.profile
        entries = []
        for rung in self.rungs:
            moves = self.moves(rung)
            parameters = {
                name: {
                    "value": units.express(value, profile.spec(name).dimension),
                    "move": moves[name],
                }
                for name, value in rung.parameters.items()
            }
            entries.append(vars(rung) | {"parameters": parameters})
        return {"format": FORMAT, "units": units.to_dict(), "meshes": entries}


@dataclass(frozen=True, eq=False)
class _Run:
    forward: ForwardProblem
    prediction: Prediction
    seconds: float


def study_meshes(problem: InverseProblem) -> MeshStudy:
    """Time steps are refined along with the mesh. A project that can be fitted is studied at its
    optimum, and fitted again with each mesh's errors."""
    if not problem.forward.has_flow:
        raise InputError("curves have no flow, and so no mesh to study", ("experiment", "kind"))
    if not problem.forward.readings:
        raise InputError("a mesh study needs something to observe", ("observations",))
    fitted = bool(problem.estimates) and all(o.value is not None for o in problem.forward.readings)
    fit = solve(problem, refine=False).parameter_fit if fitted else None
    profile = fit.profile if fit else problem.profile

    series: dict[str, list[_Run]] = {}
    for name, settings in _mesh_series(problem, profile):
        forward = replace(problem.forward, settings=settings)
        begun = time.process_time()
        _, prediction = forward.solve(profile, list(problem.estimates), precise=False)
        series.setdefault(name, []).append(_Run(forward, prediction, time.process_time() - begun))

    limit = _extrapolate(*next(iter(series.values()))[-2:])
    scales = [np.full(part.size, np.abs(part).max()) for part in problem.forward.split(limit)]
    scale = np.maximum(np.concatenate(scales), 1e-300)
    levels = []
    for name, runs in series.items():
        errors = [float(np.abs((run.prediction.values - limit) / scale).max()) for run in runs]
        for index, run in enumerate(runs):
            parameters, converged = {}, True
            if fit:
                # The difference from the fit's grid is held constant, which costs no further run.
                start = Candidate.untried(name, ErrorModel(fit.objective), profile)
                start = corrected(start, fit.forward, run.prediction)
                minimum = descend(start, problem.options.minimizer, tuning.EXACT_TOLERANCE).minimum
                parameters = {
                    n: minimum.profile.value(n) for n in problem.estimates if n in profile.places
                }
                converged = minimum.converged
            work = run.prediction.work
            order = _order(runs, errors, index, scale, own_limit=name == next(iter(series)))
            levels.append(
                MeshLevel(
                    name,
                    work.nodes,
                    work.elements,
                    work.steps,
                    run.seconds,
                    errors[index],
                    order,
                    parameters,
                    converged,
                )
            )
    return MeshStudy(problem, levels, min(levels, key=lambda level: level.error))


def _mesh_series(problem: InverseProblem, profile: SoilProfile) -> list[tuple[str, Settings]]:
    """The most accurate family comes first."""
    base = Settings(linear_solver=problem.forward.settings.linear_solver, error_control=False)
    setup = problem.forward.setup
    choices = setup.mesh_choices(profile, list(problem.estimates))
    if not choices:
        return [(setup.kind, base.refined(factor)) for factor in _HALVINGS]
    series = []
    if "mapped" in choices:
        series = [("mapped", replace(base.refined(d), mesh="mapped")) for d in _MAPPED_DENSITIES]
    # These meshes are coarse for triangles. With steps as coarse, the two errors would cancel.
    triangles = replace(base, mesh="triangles", step_density=3.0)
    for count in _TRIANGLES:
        series.append(("triangles", _with_elements(problem.forward, profile, triangles, count)))
    return series


def _with_elements(
    forward: ForwardProblem, profile: SoilProfile, settings: Settings, count: int
) -> Settings:
    """The density at which the mesh has nearest to `count` elements."""
    tried = []
    density = 0.5
    for _ in range(6):
        candidate = settings.refined(density)
        elements = replace(forward, settings=candidate).plan(profile).element_count
        tried.append((abs(elements - count), density))
        density *= (count / elements) ** (0.5 if len(tried) < 3 else 0.3)
    return settings.refined(min(tried)[1])


def _ratio(coarse: _Run, fine: _Run) -> float:
    return fine.forward.settings.mesh_density / coarse.forward.settings.mesh_density


def _extrapolate(coarse: _Run, fine: _Run) -> Floats:
    """Richardson's limit, for second order."""
    change = fine.prediction.values - coarse.prediction.values
    return fine.prediction.values + change / (_ratio(coarse, fine) ** 2 - 1)


def _order(
    runs: list[_Run], errors: list[float], index: int, scale: Floats, own_limit: bool
) -> float | None:
    """From errors against the limit. The mesh that set the limit would only echo the order that was
    assumed, so there it comes from the differences between the last three meshes."""
    before, after = errors[index - 1], errors[index]
    if own_limit and index == len(runs) - 1:
        values = np.array([run.prediction.values / scale for run in runs[-3:]])
        before, after = np.abs(np.diff(values, axis=0)).max(axis=1)
    if index == 0 or min(before, after) < 1e-12 or _ratio(runs[index - 1], runs[index]) <= 1:
        return None
    return math.log(before / after) / math.log(_ratio(runs[index - 1], runs[index]))


# Pickles of release 1 look for the former name of MeshLevel here.
__getattr__ = former_names(__name__)
