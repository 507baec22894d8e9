"""The field estimate: the likeliest soils with one mode and two, and the choice between them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyhydro.errors import FitWarning, InputError, SolverError
from pyhydro.inverse import tuning
from pyhydro.inverse.field.discrepancy import Discrepancy
from pyhydro.inverse.field.models import one_mode_space, two_mode_space
from pyhydro.inverse.field.posterior_mode import ModeSearch
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import LocalMinimum
from pyhydro.inverse.problem import InverseProblem
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.inverse.starts.textures import GIVEN
from pyhydro.soils.catalogue import DEFAULT_MODEL
from pyhydro.soils.profile import MULTIPLIERS, SoilProfile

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
    try:
        return FieldEstimate(first, _fit_model(problem, second, {PRIORS: second.profile}))
    except SolverError:
        return FieldEstimate(first, None)


def _fit_model(
    problem: InverseProblem, space: ParameterSpace, starts: Mapping[str, SoilProfile]
) -> ModelFit:
    """Search on a draft grid, and then correct for its difference from the real one."""
    forward, limit = problem.forward.for_fitting(tuning.EFFORT), problem.options.max_iterations
    draft = forward.plain(tuning.DRAFT_DENSITY)
    search = ModeSearch(draft, Objective(forward.readings, space), limit)
    name, grid, mode = search.best_start(starts) if limit else (GIVEN, *search.start(space.profile))
    mode = search.find(grid, mode if limit else search.learned(mode))
    for _ in range(tuning.ROUNDS):
        profile = mode.trial.profile
        exact = forward.solve(profile, space.names, precise=False)[1]
        grid, mode = search.corrected(mode, exact)
        mode = search.find(grid, mode, planned=False)
        if space.distance(mode.trial.profile, profile) < tuning.FIELD_CORRECTED:
            break

    trial = mode.trial
    fit = BestFit(
        forward,
        mode.objective,
        LocalMinimum(
            trial.profile, trial.value, mode.converged, mode.history, stalled=mode.stalled
        ),
        name,
        replace(
            trial.prediction,
            work=exact.work,
            mass_balance_error=exact.mass_balance_error,
            warnings=exact.warnings,
        ),
        forward.errors_of(profile, exact),
        mode.initial,
        errors_are_learned=True,
    )
    return ModelFit(fit, [item.discrepancy for item in mode.errors], mode.deviance)
