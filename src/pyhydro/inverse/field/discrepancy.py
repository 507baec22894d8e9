"""How far the readings lie from the model, and in which way, learned from the run itself.

The errors of a set are those of reading, those that accumulate, and the `Patterns` of discrepancy
(Kennedy and O'Hagan, 2001).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.discretization import Prediction
from pyhydro.forward.problem import ForwardProblem
from pyhydro.forward.setup import Setup
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.initial_state import initial_response
from pyhydro.inverse.error_model.learning import Form, Learned, NoiseModel, Pattern, Size
from pyhydro.inverse.error_model.models import ErrorModel
from pyhydro.inverse.error_model.noise import FINEST, USUAL_FRACTION, unit_mean
from pyhydro.inverse.error_model.sensors import SensorModel, is_sensor
from pyhydro.inverse.field.patterns import patterns_of, taken_up
from pyhydro.inverse.objective.covariance import Accumulating, Independent, stated_covariance
from pyhydro.inverse.objective.sum_of_squares import Objective, ReadingSet
from pyhydro.soils.profile import SoilProfile

_SIZES = {
    # A fraction of the flow. The least stands for the error of the grid.
    "drift": Size(0.002, 0.125, 0.5, against=4.35),
    # A whole stage is off by this many times the drift.
    "stage": Size(1.0, 1.0, 100.0, against=1.1),
    # A fraction of the water that is sorbed. The soil is to explain that first, where it can.
    "sorption": Size(0.002, 0.05, 1.0, against=8.0),
    # In cm of water.
    "uptake": Size(0.03, 0.1, 10.0),
}
# Errors of reading are at most the first of these fractions of their set's range, and begin at the
# second. A walk's step has one of these multiples of their variance.
_MOST_READING, _FIRST_READING = 0.2, 0.003
_WALKS = (0.1, 1.0, 10.0, 100.0)
# The deviance of the prior: against any early uptake, against one that takes time, and against
# errors that accumulate.
_AGAINST_UPTAKE, _AGAINST_DELAY, _AGAINST_WALK = 4.0, 2.0, 2.0
# A factor on a lone stage cannot be told from ks, so it is kept to the usual size.
_LARGEST_STAGE_FACTOR, _LARGEST_LONE_FACTOR = 1.0, 0.05
# No soil follows its model so closely that a whole set fixes a smooth curve to less than this
# fraction of its range. Otherwise the answer would depend on how often one curve is read.
_FINEST_OF_ALL = 1e-4
# With a third of this, the band at the driest of three tensions misses K under contact sand.
_LEAST_DRIFT = 0.006
# The deviance that a further parameter must gain. It is less than Akaike's 2, since it has a prior.
_OF_PARAMETER = 1.3
# Fewer readings than this cannot show their own error.
_LEAST_READINGS = 4


class Discrepancy(NamedTuple):
    """What was learned of one set."""

    drift: float = 0.0
    """The sd of the drift within a stage, as a fraction of the flow."""
    stage_factor: float = 0.0
    """That of the factor on a whole stage."""
    uptake: float = 0.0
    """The water that went elsewhere at the start, in the unit of the readings."""
    delay: float = 0.0
    """The time constant of that uptake."""

    def taken_up(self, elapsed: Floats) -> Floats:
        return self.uptake * taken_up(elapsed, self.delay)


class _SetModel:
    """The errors that one set of readings may have, around its simulated values. Under priors on
    the parameters alone they are those of version 0.2, whose saved results need them."""

    def __init__(
        self, setup: Setup, part: ReadingSet, fitted: Floats, observed: Floats, of_curves: bool
    ) -> None:
        item, weights = part.readings, part.root_weights
        own = self._patterns = patterns_of(setup.runs[item.run], item, fitted)
        stated, even = stated_covariance(item.errors), np.ones(observed.size)
        span = float(np.ptp(observed) or np.abs(observed).max() or 1.0)
        self._first_reading = 1.0
        if stated is not None:
            forms = [Form(stated, 1.0, _MOST_READING / FINEST)]
        elif observed.size < _LEAST_READINGS:
            usual = item.usual_sd or USUAL_FRACTION * float(np.abs(observed).max() or 1.0)
            forms = [Form(Independent(even * usual**2), 1.0, 1.0)]
        else:
            self._first_reading = _FIRST_READING * span
            forms = _unstated_forms(observed.size, span, own.rises, of_curves)

        is_lone = own.stages.shape[1] == len(setup.runs) == 1
        self._largest = _LARGEST_LONE_FACTOR if is_lone else _LARGEST_STAGE_FACTOR
        patterns = [
            Pattern(weights * own.stages, ("drift", "stage"), self._largest),
            Pattern(weights * own.drifts, ("drift",)),
        ]
        # Without it, the inflow would decide theta_s.
        if of_curves and own.sorption.size:
            patterns.append(Pattern(weights * own.sorption, ("sorption",)))
        self._first_uptake = len(patterns)
        for column, delay in zip(own.uptake.T, own.delays, strict=True):
            against = _AGAINST_UPTAKE + _AGAINST_DELAY * (delay > 0)
            # A slow start may take back some of the first reading, but no water comes back out.
            least = -abs(fitted[np.argmax(fitted != 0)]) / own.uptake.max()
            patterns.append(Pattern(weights * column[:, None], ("uptake",), np.inf, against, least))
        sizes, drift = dict(_SIZES), _SIZES["drift"]
        if of_curves:
            # A few readings cannot show that the model holds.
            least = drift.usual * min(_LEAST_READINGS / observed.size, 1.0) ** 2
            sizes["drift"] = drift._replace(least=max(least, _LEAST_DRIFT))
        self.noise = NoiseModel(forms, patterns if own.stages.size else (), sizes)

    @property
    def first_guess(self) -> Learned:
        """Generous, so that the first steps are not held to a narrow valley."""
        usual = {name: size.usual for name, size in _SIZES.items()}
        return Learned(0, self._first_reading, usual, self._first_uptake)

    def discrepancy(self, learned: Learned) -> Discrepancy:
        if not self.noise.patterns:
            return Discrepancy()
        drift, own = learned.sizes["drift"], self._patterns
        found = Discrepancy(drift, min(drift * learned.sizes["stage"], self._largest))
        if learned.option is None:
            return found
        delay = float(own.delays[learned.option - self._first_uptake])
        return found._replace(uptake=learned.amount * float(own.uptake.max()), delay=delay)


def _unstated_forms(count: int, span: float, rises: Floats | None, of_curves: bool) -> list[Form]:
    """Independent errors of reading, alone and with each of the `_WALKS`."""

    def ends(walk: float) -> tuple[float, float]:
        # The floor is on the independent part, or a long record would evade it by a large walk.
        finest = _FINEST_OF_ALL * np.sqrt(count * (1 + walk)) if of_curves else FINEST
        return min(finest, _MOST_READING) * span, _MOST_READING * span

    even, steps = np.ones(count), [] if rises is None else [unit_mean(rises), unit_mean(rises**2)]
    return [Form(Independent(even), *ends(0.0))] + [
        Form(Accumulating(even / (1 + w), step * w / (1 + w)), *ends(w), _AGAINST_WALK)
        for step in steps
        for w in _WALKS
    ]


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldErrors(ErrorModel):
    """The error model of the field estimate."""

    draft: ForwardProblem
    anchor: SoilProfile
    """The soil in which `draft` gave the response to the initial states."""
    discrepancies: Sequence[Discrepancy] = ()
    """One for each of the objective's sets."""
    against: float = 0.0
    """The deviance of the prior of these errors."""
    is_settled: bool = False
    """Whether nothing more is to be learned."""

    has_discrepancy = True

    @property
    def is_rugged(self) -> bool:
        return self.draft.setup.is_season

    @classmethod
    def first_guess(
        cls, draft: ForwardProblem, objective: Objective, profile: SoilProfile, run: Prediction
    ) -> Self:
        initial = initial_response(draft, objective, profile, run.values)
        models = _set_models(draft.setup, objective, run)
        scales = [model.noise.covariance(model.first_guess) for model in models]
        return cls(objective.rescaled(scales, initial), initial, draft=draft, anchor=profile)

    def misfit(self, profile: SoilProfile, run: Prediction) -> float:
        """Minus twice the log of the posterior, but for a constant."""
        objective = self.objective
        sizes = sum(part.scale.log_determinant for part in objective.sets)
        return objective.value(profile, run.values) + sizes + objective.nuisance_log_determinant

    def deviance(self, profile: SoilProfile, run: Prediction) -> float:
        """Minus twice the log of the model's evidence, by Laplace's method. A prior of the curves
        is no density of the parameters, so with one each parameter adds a fixed amount."""
        if self.objective.space.curve_priors:
            weak = self.objective.priors.at(profile)[0][: len(self.objective.space.names)]
            return float(
                self.misfit(profile, run) - weak @ weak + self.against + _OF_PARAMETER * weak.size
            )
        widths = [p.prior_width(profile.value(p.name)) for p in self.objective.space.scalars]
        jacobian = self.objective.jacobian(profile, run) * widths
        volume = np.linalg.slogdet(jacobian.T @ jacobian)[1]
        return float(self.misfit(profile, run) + volume + self.against)

    def learned(self, profile: SoilProfile, run: Prediction) -> Self:
        """Each set's errors in turn, given the priors and all the other sets."""
        if self.is_settled:
            return self
        objective, anchor, initial = self.objective, self.anchor, self.initial
        if objective.space.distance(profile, anchor) > tuning.LONGEST_STEP:
            anchor, initial = profile, initial_response(self.draft, objective, profile)
        table, known = _linear_model(objective, profile, run, initial)
        tables = [part.root_weights * table[part.rows] for part in objective.sets]
        scales = [part.scale for part in objective.sets]
        grams = [scale.gram(own) for scale, own in zip(scales, tables, strict=True)]
        discrepancies, against = [], 0.0
        for index, model in enumerate(_set_models(self.draft.setup, objective, run)):
            rest = known + sum(gram for k, gram in enumerate(grams) if k != index)
            spread = np.linalg.inv(np.linalg.cholesky(rest[:-1, :-1])).T
            changes = tables[index][:, :-1] @ spread
            left = tables[index][:, -1] - changes @ (spread.T @ rest[:-1, -1])
            found = model.noise.learn(left, changes, are_free=False)[0]
            scales[index] = model.noise.covariance(found)
            grams[index] = scales[index].gram(tables[index])
            discrepancies.append(
                model.discrepancy(found) if isinstance(model, _SetModel) else Discrepancy()
            )
            against += found.against
        return replace(
            self,
            objective=objective.rescaled(scales, initial),
            initial=initial,
            anchor=anchor,
            discrepancies=discrepancies,
            against=against,
        )


def _set_models(
    setup: Setup, objective: Objective, run: Prediction
) -> list[_SetModel | SensorModel]:
    fitted, observed = objective.compared(run.values), objective.observed
    of_curves = bool(objective.space.curve_priors)
    return [
        SensorModel(setup.runs[own.readings.run], own, fitted[own.rows], observed[own.rows])
        if is_sensor(own.readings)
        else _SetModel(setup, own, fitted[own.rows], observed[own.rows], of_curves)
        for own in objective.sets
    ]


def _linear_model(
    objective: Objective, profile: SoilProfile, run: Prediction, initial: Floats | None
) -> tuple[Floats, Floats]:
    """How each unknown changes the readings, with the residuals as a last column; and the Gram
    matrix of the same for the priors."""
    # Offsets and initial states are unknowns too. An offset may be as large as its readings.
    jumps, observed = objective.jumps, objective.observed
    others = [jumps * np.abs(observed[:, None] * jumps).max(axis=0, initial=0.0)]
    others += [] if initial is None else [initial]
    residuals = observed - objective.compared(run.values)
    table = np.column_stack([objective.responses(profile, run), *others, residuals])
    size, width = len(objective.space.names), table.shape[1]
    scores, slopes = objective.priors.at(profile)
    of_priors = np.zeros((scores.size, width))
    of_priors[:, :size], of_priors[:, -1] = slopes * objective.space.slopes(profile), -scores
    known = np.vstack([of_priors, np.eye(width - 1, width)[size:]])
    return table, known.T @ known
