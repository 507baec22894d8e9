"""A project: an experiment, a soil and readings, loaded from a file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

from numpy.typing import ArrayLike

from pyhydro.analysis.design import Sensitivity, study_design
from pyhydro.analysis.mesh_study import MeshStudy, study_meshes
from pyhydro.analysis.surfaces import POINTS, Axes, Surface, map_surfaces
from pyhydro.common.docstrings import Keyword, with_keywords
from pyhydro.common.parallel import Progress
from pyhydro.experiments.problems import Experiments, forward_problem
from pyhydro.forward.settings import SOLVER_KEYWORDS, Settings, SolverOptions
from pyhydro.inverse.fit import solve
from pyhydro.inverse.fit_problem import FitProblem, as_fit_problem
from pyhydro.inverse.objective.parameters import Estimate
from pyhydro.inverse.problem import InverseProblem
from pyhydro.inverse.result import FitResult
from pyhydro.io.project.sources import Source
from pyhydro.pickles import Pickled
from pyhydro.simulation import Simulation, run_forward
from pyhydro.soils.profile import SoilLike

_OVERRIDES = {
    name: Keyword(
        None, re.sub(", default .*", ", optional", kind), f"{text} By default as in the file."
    )
    for name, (_, kind, text) in SOLVER_KEYWORDS.items()
}


@dataclass(frozen=True, eq=False, repr=False)
class Project(Pickled):
    """An experiment, a soil and readings, as `load` returns them.

    Its parts are in cm and seconds, and the documents of its results keep the units of the file.
    A change to an attribute of its experiment or of an observation takes effect in later calls.

    Examples
    --------
    >>> import pyhydro as ph
    >>> project = ph.load("examples/sahel/DISC.IN")
    >>> project.experiment.radius, list(project.free)
    (12.5, ['theta_s', 'alpha', 'n', 'ks'])
    """

    _experiment: Experiments = field(repr=False)
    _observations: Sequence[Any] = field(repr=False)
    _as_read: InverseProblem = field(repr=False)
    """The experiment and the observations may have been changed since."""
    _source: Source = field(repr=False)

    def _document(self) -> dict[str, Any]:
        return {"problem": problem_of(self).to_document(), "source": self._source.to_document()}

    def _restore(self, document: dict[str, Any]) -> None:
        saved = document["problem"]
        problem, source = (
            InverseProblem.from_document(saved),
            Source.from_document(document["source"]),
        )
        Project.__init__(self, saved["experiment"], saved["observations"], problem, source)

    def __repr__(self) -> str:
        return f"<Project: {self._source.inputs[0]}>"

    @property
    def title(self) -> str:
        """The title in the file.

        Returns
        -------
        str
            Empty if it has none.
        """
        return self._as_read.title

    @property
    def understood(self) -> list[str]:
        """How any tables, or another program's files, were read, and what had to be assumed.

        Returns
        -------
        list of str
            One remark for each line; none for a file that leaves nothing open.
        """
        return list(self._as_read.understood)

    @property
    def experiment(self) -> Any:
        """The apparatus and its stages.

        Returns
        -------
        Experiment or list of Experiment
            In cm and seconds. It is a list if the project has several runs on one soil.
        """
        return self._experiment

    @property
    def soil(self) -> SoilLike:
        """The soil, with every free parameter at its start.

        Returns
        -------
        Soil, list of Layer, or KsField
            In cm and seconds.
        """
        return self._as_read.profile.as_given()

    @property
    def observations(self) -> list[Any]:
        """The readings.

        Returns
        -------
        list of Observation
            In cm and seconds. For several runs, there is one such list for each.
        """
        return list(self._observations)

    @property
    def free(self) -> dict[str, Estimate]:
        """The parameters that a fit estimates.

        Returns
        -------
        dict of str to Estimate
            Each with its bounds and its prior, in cm and seconds.
        """
        return dict(self._as_read.estimates)

    @with_keywords(_OVERRIDES)
    def simulate(
        self,
        *,
        jacobian: Sequence[str] = (),
        adjoint: bool = False,
        fields: ArrayLike = (),
        **solver: Unpack[SolverOptions],
    ) -> Simulation:
        """Predict the readings in the starting soil, as `pyhydro.simulate` does.

        Parameters
        ----------
        jacobian : list of str, default ()
            The parameters by which to differentiate the readings.
        adjoint : bool, default False
            Whether to keep what `Simulation.gradient` needs.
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
            If the parts of the project do not agree. The message names the file.
        SolverError
            If the flow cannot be solved.

        Examples
        --------
        >>> import pyhydro as ph
        >>> project = ph.load("examples/sahel/DISC.IN")
        >>> project.simulate(accuracy="fine").values[0].size
        10
        """
        with self._source.locating():
            problem = self._with(solver)
            request = jacobian, adjoint, fields, problem.units, problem.notes
            return run_forward(problem.forward, problem.profile, *request)

    @with_keywords(_OVERRIDES)
    def fit(self, *, priors: bool | None = None, **solver: Unpack[SolverOptions]) -> FitResult:
        """Estimate the free parameters, as `pyhydro.fit` does.

        Parameters
        ----------
        priors : bool, optional
            True for the field estimate, and False for plain least squares. By default as in the
            file, which for a field sheet means True.
        {keywords}

        Returns
        -------
        FitResult
            The fitted soil with its intervals and warnings.

        Raises
        ------
        InputError
            If the parts of the project do not agree. The message names the file.
        SolverError
            If the flow cannot be solved.

        Examples
        --------
        >>> import pyhydro as ph
        >>> project = ph.load("examples/sahel/DISC.IN")
        >>> project.fit().converged
        True
        """
        with self._source.locating():
            problem = self._with(solver)
            return FitResult(solve(problem if priors is None else problem.with_priors(priors)))

    @with_keywords(_OVERRIDES)
    def problem(self, **solver: Unpack[SolverOptions]) -> FitProblem:
        """Give the fit as plain functions, for an optimizer of your own.

        Parameters
        ----------
        {keywords}

        Returns
        -------
        FitProblem
            The residuals, the objective and their derivatives.

        Raises
        ------
        InputError
            If no parameter is free, or a set of readings has no values.

        Examples
        --------
        >>> import pyhydro as ph
        >>> project = ph.load("examples/sahel/DISC.IN")
        >>> project.problem()
        <FitProblem: theta_s, alpha, n, ks>
        """
        with self._source.locating():
            return as_fit_problem(self._with(solver))

    @with_keywords(_OVERRIDES)
    def sensitivity(self, **solver: Unpack[SolverOptions]) -> Sensitivity:
        """Find what the readings would tell, as `pyhydro.sensitivity` does.

        Parameters
        ----------
        {keywords}

        Returns
        -------
        Sensitivity
            The responses in the starting soil, and the intervals that a fit would give.

        Raises
        ------
        InputError
            If the parts of the project do not agree. The message names the file.
        SolverError
            If the flow cannot be solved.

        Examples
        --------
        >>> import pyhydro as ph
        >>> project = ph.load("examples/sahel/DISC.IN")
        >>> project.sensitivity().warnings[0].code
        'errors-not-stated'
        """
        with self._source.locating():
            return study_design(self._with(solver))

    @with_keywords(_OVERRIDES)
    def surfaces(
        self,
        axes: Axes | None = None,
        *,
        points: int = POINTS,
        progress: Progress | None = None,
        **solver: Unpack[SolverOptions],
    ) -> list[Surface]:
        """Map the objective over pairs of parameters, as `pyhydro.surfaces` does.

        A project that can be fitted is fitted first, and the planes go through its best soil.

        Parameters
        ----------
        axes : dict of str to array_like or None, optional
            The parameters with their values, in cm and seconds; by default the free ones.
        points : int, default 30
            The number of values on an axis for which none are given.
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
            If the parts of the project do not agree. The message names the file.
        SolverError
            If the flow cannot be solved.

        Examples
        --------
        >>> import pyhydro as ph
        >>> project = ph.load("examples/sahel/DISC.IN")
        >>> len(project.surfaces(points=2))
        6
        """
        with self._source.locating():
            return map_surfaces(
                self._with(solver), axes, points, solver.get("accuracy") is not None, progress
            )

    def mesh_study(self) -> MeshStudy:
        """Run the project on a series of meshes, and fit it on each if it can be fitted.

        Returns
        -------
        MeshStudy
            The error, the cost and the fitted parameters for each mesh.

        Raises
        ------
        InputError
            If the parts of the project do not agree. The message names the file.
        SolverError
            If the flow cannot be solved.

        Examples
        --------
        >>> import pyhydro as ph
        >>> study = ph.load("examples/column/column.toml").mesh_study()
        >>> [level.mesh for level in study.rungs]
        ['column', 'column', 'column']
        """
        with self._source.locating():
            return study_meshes(self._with({}))

    def to_dict(self) -> dict[str, Any]:
        """Give the whole project as a JSON document, with the contents of any files that it names.

        Returns
        -------
        dict
            The tables of a project file, in the units of the file.

        Raises
        ------
        InputError
            If a part was changed, and no longer agrees with the others.

        Examples
        --------
        >>> import pyhydro as ph
        >>> project = ph.load("examples/sahel/DISC.IN")
        >>> project.to_dict()["experiment"]["radius"]
        12.5
        """
        return problem_of(self).to_dict()

    def _with(self, solver: SolverOptions) -> InverseProblem:
        problem = self._as_read
        options: Any = problem.forward.settings.to_dict() | {
            name: value for name, value in solver.items() if value is not None
        }
        forward = forward_problem(
            self._experiment, problem.profile, self._observations, Settings.of(options)
        )
        return replace(problem, forward=forward)


def problem_of(project: Project) -> InverseProblem:
    """The project as it stands now, in its checked form."""
    with project._source.locating():
        return project._with({})


def source_of(project: Project) -> Source:
    return project._source


def with_priors(project: Project, priors: bool) -> Project:
    return replace(project, _as_read=project._as_read.with_priors(priors))
