"""A minimum, with what is needed to judge it: its derivatives, its errors and its grid's."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.common.log import tolerating
from pyhydro.forward.discretization import Prediction
from pyhydro.forward.problem import ForwardProblem
from pyhydro.forward.settings import Settings
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.curve_draws import CurveDraws
from pyhydro.inverse.error_model.curve_posterior import can_be_drawn, posterior_draws
from pyhydro.inverse.error_model.initial_state import initial_response
from pyhydro.inverse.error_model.propagation import Uncertainty, infer_noises, learned_noise
from pyhydro.inverse.objective.covariance import read_covariance
from pyhydro.inverse.objective.curve_prior import CurvePrior
from pyhydro.inverse.objective.linearization import Linearization
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.optimizers.base import LocalMinimum
from pyhydro.inverse.search.continuation import highest_plausible, plausible_points
from pyhydro.inverse.search.descent import Candidate
from pyhydro.inverse.search.scatter import is_scatter
from pyhydro.soils.base import native
from pyhydro.soils.profile import SoilProfile

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class BestFit:
    forward: ForwardProblem
    """With the settings that the minimum was found at."""
    objective: Objective
    minimum: LocalMinimum
    start: str
    prediction: Prediction
    reading_errors: Floats
    """The estimated discretization error of each simulated reading."""
    initial_response: Floats | None
    """How the compared readings change with one sd of the initial state."""
    other_minima: Sequence[SoilProfile] = ()
    """Those that the search also came to."""
    refined: bool = False
    errors_are_learned: bool = False
    """Whether the objective's weights are the errors themselves, as in a field estimate."""
    mode: tuple[SoilProfile, Prediction] | None = None
    """The likeliest soil with its run, if this one was moved to the mean of the draws."""
    is_drawn: bool = True
    """False where the draws of another fit stand for all that this model cannot follow."""

    def to_document(self) -> dict[str, Any]:
        """For a pickle. It holds the runs, so that reading it solves no flow."""
        space, minimum = self.objective.space, self.minimum
        return {
            "solver": dict(vars(self.forward.settings)),
            "given_soil": space.profile.to_document(),
            "free": {p.name: p.estimate for p in (*space.scalars, space.field) if p},
            "curve_priors": {i: own.to_document() for i, own in space.curve_priors.items()},
            "stated": sorted(space.stated),
            "weights": [part.scale.to_document() for part in self.objective.sets],
            "soil": self.profile.to_document(),
            "objective": minimum.value,
            "converged": minimum.converged,
            "stalled": minimum.stalled,
            "history": [(value, profile.to_document()) for value, profile in minimum.history],
            "start": self.start,
            "prediction": self.prediction.to_document(),
            "numerical_errors": self.reading_errors,
            "initial_response": self.initial_response,
            "other_minima": [profile.to_document() for profile in self.other_minima],
            "grid_refined": self.refined,
            "errors_are_learned": self.errors_are_learned,
            "is_drawn": self.is_drawn,
            "mode": self.mode and [own.to_document() for own in self.mode],
        }

    @classmethod
    def from_document(
        cls, document: dict[str, Any], forward: ForwardProblem, weighting: str
    ) -> BestFit:
        curves = {i: CurvePrior(**own) for i, own in document.get("curve_priors", {}).items()}
        given = SoilProfile.of(document["given_soil"])
        space = ParameterSpace(
            given, document["free"], forward.setup, curves, document.get("stated", ())
        )
        initial, learned = document["initial_response"], document["errors_are_learned"]
        scales = [read_covariance(entry) for entry in document["weights"]]
        # Release 2 had no is_thorough. There, an effort of one or more stands for it.
        solver = {"is_thorough": document["solver"].get("effort", 1) >= 1} | document["solver"]
        return cls(
            replace(forward, settings=Settings(**solver)),
            Objective(forward.readings, space, weighting).rescaled(
                scales, initial if learned else None
            ),
            LocalMinimum(
                SoilProfile.of(document["soil"]),
                document["objective"],
                document["converged"],
                [(value, SoilProfile.of(soil)) for value, soil in document["history"]],
                stalled=document["stalled"],
            ),
            document["start"],
            Prediction.from_document(document["prediction"]),
            document["numerical_errors"],
            initial,
            [SoilProfile.of(soil) for soil in document["other_minima"]],
            document["grid_refined"],
            learned,
            (mode := document.get("mode"))
            and (SoilProfile.of(mode[0]), Prediction.from_document(mode[1])),
            document.get("is_drawn", True),
        )

    @classmethod
    def of(
        cls, forward: ForwardProblem, best: Candidate, found: Sequence[Candidate] = ()
    ) -> BestFit:
        """`best` has its run on the grid of `forward`. The search has `found` it, among others."""
        objective, profile, initial = best.objective, best.profile, best.errors.initial
        if objective.space.field is None and not best.errors.has_discrepancy:
            initial = initial_response(forward.plain(tuning.DRAFT_DENSITY), objective, profile)
        return cls(
            forward,
            objective,
            best.minimum,
            best.start,
            best.run,
            forward.errors_of(profile, best.run),
            initial,
            [own.profile for own in found if own is not best and own.minimum.converged],
            errors_are_learned=best.errors.has_discrepancy,
        )

    @cached_property
    def uncertainty(self) -> Uncertainty | None:
        """None when ks multipliers are free: no Jacobian is formed for so many parameters."""
        objective, profile, prediction = self.objective, self.profile, self.prediction
        if objective.space.field is not None:
            return None
        jacobian = objective.jacobian(profile, prediction)
        linear = Linearization.of(jacobian)
        # Parameters at a bound stay there.
        inside = ~objective.space.at_bounds(profile).any(axis=0)
        shifts = np.zeros(inside.size)
        change = objective.weigh(self.compared_errors)
        shifts[inside] = Linearization.of(jacobian[:, inside]).inverse[:, : change.size] @ change
        if self.errors_are_learned:
            noises = [learned_noise(part, linear) for part in objective.sets]
        else:
            noises = infer_noises(objective, profile, prediction, linear)
        return Uncertainty(objective, linear, noises, self.initial_response, shifts)

    @property
    def profile(self) -> SoilProfile:
        return self.minimum.profile

    @property
    def compared_errors(self) -> Floats:
        """The `reading_errors` in the form in which readings are compared."""
        return self.objective.slopes(self.prediction.values) * self.reading_errors

    @cached_property
    def curve_draws(self) -> dict[int, CurveDraws]:
        """For each layer that has a prior of its curves. They depend somewhat on the soil at
        which the flow is known, so those at the `mode` count too."""
        known = [(self.profile, self.prediction), *filter(None, [self.mode])]
        return {
            layer: CurveDraws.pooled(
                [posterior_draws(self.forward, self.objective, *own, layer) for own in known]
            )
            for layer in self.objective.space.curve_priors
            if self.is_drawn and can_be_drawn(self.forward, self.profile)
        }

    @cached_property
    def plausible(self) -> list[SoilProfile]:
        """Soils that fit within the 95% limit, where the linear intervals may not reach."""
        if self.uncertainty is None or self.errors_are_learned or not self.objective.space.names:
            return []
        likelihood, profile, soils = self.uncertainty.likelihood(), self.profile, []
        for point in plausible_points(self.forward, likelihood, profile, self.prediction):
            with tolerating(_log, "a point of the valley is left out"):
                soils.append(likelihood.space.decode(point))
        return soils + self.equal_minima

    @cached_property
    def equal_minima(self) -> list[SoilProfile]:
        """The other minima that the readings cannot tell from this one."""
        if self.uncertainty is None or not self.other_minima:
            return []
        likelihood, names, equal = self.uncertainty.likelihood(), self.objective.space.names, []
        limit = likelihood.value(self.profile, self.prediction.values)
        limit += highest_plausible(self.forward, likelihood, self.profile, self.prediction)
        for other in self.other_minima:
            with tolerating(_log, "another minimum is left out"):
                if not _same_curves(other, self.profile):
                    run = self.forward.solve(other, names, precise=False)[1]
                    equal += [other] * (likelihood.value(other, run.values) < limit)
        return equal

    @property
    def grid_matters(self) -> bool:
        return self._shifted(tuning.SERIOUS_SHIFT)

    @property
    def needs_finer_grid(self) -> bool:
        """Probes are read on a fixed pair of grids, whose error is not controlled."""
        return self._shifted(0.0 if self.forward.has_probes else tuning.NOTICEABLE_SHIFT)

    @property
    def is_within_grid_error(self) -> bool:
        """Whether the readings are so exact that the grid's error may be most of the misfit."""
        objective, values = self.objective, self.prediction.values
        error = objective.weigh(self.compared_errors)
        is_large = error @ error > tuning.EXACT_READINGS * self.minimum.value
        return bool(is_large) and not is_scatter(objective.residuals(self.profile, values))

    def _shifted(self, distance: float) -> bool:
        if self.uncertainty is None:
            return False
        allowed = np.fmax(tuning.GRID_ERROR_FRACTION * self.uncertainty.std_errors, distance)
        return bool(np.any(np.abs(self.uncertainty.shifts) > allowed))


def _same_curves(first: SoilProfile, second: SoilProfile) -> bool:
    """As when two pore systems swap their names."""
    heads = -np.geomspace(0.1, 1e4, 16)
    return all(
        np.allclose(native(a).theta(heads), native(b).theta(heads), rtol=0, atol=0.003)
        and np.allclose(native(a).conductivity(heads), native(b).conductivity(heads), 0.05, 0)
        for a, b in zip(first.soils, second.soils, strict=True)
    )
