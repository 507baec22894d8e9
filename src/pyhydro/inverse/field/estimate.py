"""The field estimate: the likeliest soils with one mode and two, and the choice between them."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyhydro.common.log import tolerating
from pyhydro.errors import FitWarning, InputError, SolverError
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.field.discrepancy import Discrepancy, FieldErrors
from pyhydro.inverse.field.models import one_mode_space, two_mode_space
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.problem import InverseProblem
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.inverse.search.descent import Candidate
from pyhydro.inverse.search.pipeline import find_best_fit
from pyhydro.inverse.starts.screening import GIVEN, scaled_to_inflow
from pyhydro.soils.catalogue import DEFAULT_MODEL
from pyhydro.soils.profile import MULTIPLIERS, SoilProfile

_log = logging.getLogger(__name__)

PRIORS = "the priors"


@dataclass(frozen=True, eq=False)
class ModelFit:
    """One model's part of a field estimate."""

    fit: BestFit
    discrepancies: Sequence[Discrepancy]
    """One for each of the objective's sets."""
    deviance: float
    """Minus twice the log of its evidence, but for a constant."""

    def to_document(self) -> dict[str, Any]:
        """For a pickle."""
        errors = [tuple(item) for item in self.discrepancies]
        return {"fit": self.fit.to_document(), "discrepancies": errors, "deviance": self.deviance}

    @classmethod
    def from_document(cls, document: dict[str, Any], problem: InverseProblem) -> ModelFit:
        fit = BestFit.from_document(document["fit"], problem.forward, problem.options.weighting)
        return cls(
            fit, [Discrepancy(*entry) for entry in document["discrepancies"]], document["deviance"]
        )


@dataclass(frozen=True, eq=False)
class FieldEstimate:
    one_mode: ModelFit
    """In the model that the user asked for, whatever that is."""
    two_modes: ModelFit | None

    @property
    def _lead(self) -> float:
        return (
            -math.inf
            if self.two_modes is None
            else self.one_mode.deviance - self.two_modes.deviance
        )

    @property
    def _may_be_replaced(self) -> bool:
        """Van Genuchten's model is the default. Whoever chose another wants to see its own fit."""
        assert self.two_modes is not None
        pairs = zip(self.one_mode.fit.profile.soils, self.two_modes.fit.profile.soils, strict=True)
        return all(a.model in (b.model, DEFAULT_MODEL) for a, b in pairs)

    @property
    def best(self) -> ModelFit:
        is_better = self._lead > tuning.BETTER_MODEL and self._may_be_replaced
        return self.two_modes if self.two_modes and is_better else self.one_mode

    @property
    def warnings(self) -> list[FitWarning]:
        if not self.needs_two_modes or self.best is self.two_modes:
            return []
        message = (
            "This soil model does not suit the readings: Durner's fits them clearly better. So K "
            "and theta may be far off, and their intervals are widened. Try the default model."
        )
        return [FitWarning("unsuited-model", message)]

    @property
    def needs_two_modes(self) -> bool:
        return self._lead > tuning.CLEARLY_BETTER_MODEL

    @property
    def mixture(self) -> list[tuple[float, BestFit]]:
        """The models behind the bands, with their weights.

        No real soil is van Genuchten's exactly. So the second mode, which stands for all the ways
        in which it may differ, keeps at least half the weight however well one mode fits.
        """
        if self.two_modes is None:
            return [(1.0, self.one_mode.fit)]
        weight = 1 / (1 + math.exp(-max(self._lead, 0.0) / 2))
        return [(1 - weight, self.one_mode.fit), (weight, self.two_modes.fit)]


def field_estimate(problem: InverseProblem) -> FieldEstimate:
    if MULTIPLIERS in problem.estimates:
        raise InputError("have a prior of their own; remove this key", ("fit", "priors"))
    if problem.options.method != "lm":
        raise InputError(
            'the field estimate has the method "lm" alone; remove this', ("fit", "method")
        )
    space = one_mode_space(problem)
    centre = space.nearest(
        {p.name: p.estimate.prior for p in space.scalars if p.estimate.prior is not None}
    )
    starts = (
        {PRIORS: centre, GIVEN: space.profile} if problem.options.screen else {GIVEN: space.profile}
    )
    first = _fit_model(problem, space, starts)
    second = two_mode_space(space, first.fit.profile, problem.forward.setup)
    if second is None or not problem.options.max_iterations:
        return FieldEstimate(first, None)
    with tolerating(_log, "the model of two modes is left out", SolverError):
        return FieldEstimate(first, _fit_model(problem, second, {PRIORS: second.profile}))
    return FieldEstimate(first, None)


def _fit_model(
    problem: InverseProblem, space: ParameterSpace, starts: Mapping[str, SoilProfile]
) -> ModelFit:
    forward, minimizer = problem.forward.for_fitting(tuning.EFFORT), problem.options.minimizer
    draft, objective = forward.plain(tuning.DRAFT_DENSITY), Objective(forward.readings, space)
    if minimizer.max_iterations:
        start = _best_start(draft, objective, starts)
    else:
        start = _start(draft, objective, GIVEN, space.profile)[1]
    fit, errors = find_best_fit(forward, [start], minimizer)
    assert isinstance(errors, FieldErrors)
    return ModelFit(fit, errors.discrepancies, errors.deviance(fit.profile, fit.prediction))


def _best_start(
    draft: ForwardProblem, objective: Objective, starts: Mapping[str, SoilProfile]
) -> Candidate:
    """With ks scaled to the inflow. Later starts are only for where the first cannot be solved,
    or is far from the readings."""
    found, failure = [], SolverError("there is no start")
    for name, profile in starts.items():
        try:
            found.append(
                _start(draft, objective, name, scaled_to_inflow(draft, objective, profile))
            )
        except SolverError as error:
            _log.info("%s is no start: %s", name, failure := error)
        if found and found[-1][1].minimum.value < tuning.GOOD_START * objective.terms:
            break
    if not found:
        raise failure
    return min(found, key=lambda pair: pair[0])[1]


def _start(
    draft: ForwardProblem, objective: Objective, name: str, profile: SoilProfile
) -> tuple[float, Candidate]:
    """With its misfit."""
    names = objective.space.names
    grid, run = draft.solve(profile, names, jacobian=names, precise=False)
    errors = FieldErrors.first_guess(draft, objective, profile, run)
    return errors.misfit(profile, run), Candidate.untried(name, errors, profile).on(grid, run)
