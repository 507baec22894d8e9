"""Fitting a soil to the readings of an experiment."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from pyhydro.common.checks import number, under
from pyhydro.common.docstrings import with_keywords
from pyhydro.errors import InputError
from pyhydro.experiments.problems import Experiments, Observations
from pyhydro.forward.settings import SOLVER_KEYWORDS, SolverOptions
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.models import least_squares_errors
from pyhydro.inverse.field.estimate import field_estimate
from pyhydro.inverse.field.models import uncertain_parameters, with_default_priors
from pyhydro.inverse.objective.parameters import Estimate, Free
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.inverse.problem import FitOptions, InverseProblem, described
from pyhydro.inverse.result import FitResult
from pyhydro.inverse.search.descent import Candidate
from pyhydro.inverse.search.pipeline import find_best_fit
from pyhydro.inverse.starts.screening import GIVEN, Start, named_starts
from pyhydro.observations.series import hold_out
from pyhydro.soils.profile import MULTIPLIERS, SoilLike


@with_keywords(SOLVER_KEYWORDS)
def fit(
    experiment: Experiments,
    soil: SoilLike,
    observations: Observations,
    *,
    free: Free | None = None,
    method: str = FitOptions.method,
    max_iterations: int = FitOptions.max_iterations,
    screen: bool = FitOptions.screen,
    seed: int = FitOptions.seed,
    weighting: str = FitOptions.weighting,
    priors: bool = FitOptions.priors,
    known: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    hold_out_after: float | None = None,
    **solver: Unpack[SolverOptions],
) -> FitResult:
    """Find the soil that best reproduces the observations.

    Parameters
    ----------
    experiment : Experiment or list of Experiment
        The apparatus and its stages, such as a `Disc`. A list stands for several runs on one soil,
        and `observations` then has an entry for each.
    soil : Soil, list of Layer, or KsField
        The start of the free parameters, and the value of the others, in cm and seconds.
    observations : Observation or list of Observation
        The readings, with their measured values.
    free : list of str, or dict of str to Estimate, optional
        The parameters to estimate, in a dict with their bounds and priors. By default they
        are ks and the shape parameters of each layer.
    method : {"lm", "powell", "lbfgs", "fibonacci"}, default "lm"
        The optimizer: Levenberg-Marquardt, Powell's method, L-BFGS-B for very many parameters,
        or Fibonacci line searches from random starts.
    max_iterations : int, default 200
        The most iterations of each descent. With 0, the given soil is only evaluated.
    screen : bool, default True
        Whether to try other starts too, so that a poor one does not decide the answer.
    seed : int, default 0
        The seed of the random starts of "fibonacci".
    weighting : {"auto", "variance", "mean", "equal"}, default "auto"
        How sets that state no errors are weighed against each other.
    priors : bool, default False
        Whether to make the field estimate, in place of least squares. It starts from what the
        curves of soils are like, allows for macropores, and learns from the readings how far they
        depart from the model. Unless `free` is given, theta_r, theta_s and l vary too.
        In a season, so do the demand, the roots and the initial head.
    known : dict, or list of dict, optional
        For the field estimate, whatever is known of the soil, or of each layer: "texture", a USDA
        class; "sand", "silt" and "clay", in percent; "bulk_density", in g/cm³; "stones", in percent
        of the volume; "field_capacity" and "wilting_point", as volume fractions.
    hold_out_after : float, optional
        A time in s. All later readings are predicted and scored, but not fitted.
    {keywords}

    Returns
    -------
    FitResult
        The fitted soil with its intervals and warnings. Check `converged`: a search that does
        not converge raises nothing.

    Raises
    ------
    InputError
        If the arguments do not agree, or there are fewer readings than free parameters.
    SolverError
        If the flow cannot be solved for any start.

    Notes
    -----
    The objective is that of Šimůnek and van Genuchten (1996, Water Resources Research 32,
    2683-2696), equations 14, 16 and 27.

    Examples
    --------
    >>> import pyhydro as ph
    >>> disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -10), (3600, -2)])
    >>> volumes = ph.Volume([600, 1200, 1800, 2400, 3000, 3600], [174, 259, 328, 446, 549, 646])
    >>> loam = ph.typical_soil("loam")
    >>> result = ph.fit(disc, loam, volumes, free=["alpha", "ks"])
    >>> result.converged, result.rmse[0] < 5
    (True, True)
    """
    options = FitOptions(method, max_iterations, screen, seed, weighting, priors)
    if hold_out_after is not None:
        observations = copy.deepcopy(observations)
        with under("hold_out_after"):
            hold_out(_each(observations), number(hold_out_after, ()))
    problem = InverseProblem.of(experiment, soil, observations, free, solver)
    given = known if isinstance(known, Sequence) else [known or {}] * len(problem.profile.soils)
    problem = replace(problem, known=described(given, problem.profile))
    if priors and free is None:
        names = uncertain_parameters(problem.profile, problem.estimates, problem.profile.places)
        problem = with_default_priors(
            replace(problem, field_priors=dict.fromkeys(names, Estimate()))
        )
    return FitResult(solve(replace(problem, options=options)))


def _each(observations: Any) -> list[Any]:
    if not isinstance(observations, list | tuple):
        return [observations]
    return [one for own in observations for one in _each(own)]


def solve(problem: InverseProblem, refine: bool = True) -> FitOutcome:
    """With `refine`, the fit moves to a finer grid if the error of its own matters."""
    forward, options = problem.forward, problem.options
    if options.priors:
        return FitOutcome.of_field(problem, field_estimate(problem))
    if MULTIPLIERS in problem.estimates:
        if options.method != "lbfgs":
            raise InputError('free ks multipliers need method = "lbfgs"', ("fit", "method"))
        if forward.setup.own_elements is None:
            raise InputError(
                "can be fitted only on a mesh of your own, in a domain", (MULTIPLIERS,)
            )
    forward, objective = forward.for_fitting(tuning.EFFORT), problem.objective()
    errors, starts = least_squares_errors(objective), [(GIVEN, problem.profile)]

    def untried(named: Sequence[Start]) -> list[Candidate]:
        return [Candidate.untried(name, errors, profile) for name, profile in named]

    def textures() -> list[Candidate]:
        return untried(named_starts(forward, objective, True)[1:])

    if options.max_iterations and problem.estimates and not forward.has_flow:
        starts = named_starts(forward, objective, options.screens)
    best_fit, _ = find_best_fit(
        forward,
        untried(starts),
        options.minimizer,
        more_starts=textures if options.screens else None,
        follows_valley=options.screens,
        refines=refine,
    )
    return FitOutcome(problem, best_fit)
