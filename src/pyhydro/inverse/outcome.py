"""Everything that follows from a fit. `FitResult` and the reports both read it from here."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhydro.classical.closed_forms import ClosedForms, beside_fit, closed_forms
from pyhydro.common.checks import Floats, numbers
from pyhydro.errors import FitWarning, InputError
from pyhydro.experiments.catalogue import read_experiment
from pyhydro.forward.balance import WaterBalance
from pyhydro.inverse.branches import SENTENCES, branch_of, closed_loops, wetting_at_source
from pyhydro.inverse.diagnostics.checklist import checklist
from pyhydro.inverse.diagnostics.residual_checks import relative_misfits
from pyhydro.inverse.diagnostics.scores import Scores
from pyhydro.inverse.diagnostics.seasons import Baselines, baselines, season_warnings
from pyhydro.inverse.diagnostics.sensitivities import composite_sensitivities
from pyhydro.inverse.field.discrepancy import Discrepancy
from pyhydro.inverse.field.equivalent import equivalent_soil
from pyhydro.inverse.field.estimate import FieldEstimate, ModelFit
from pyhydro.inverse.field.notes import field_notes, plain_notes
from pyhydro.inverse.fitted_balance import fitted_balance, limits_of_balance
from pyhydro.inverse.fitted_readings import FittedReadings
from pyhydro.inverse.intervals.bands import Bands, Mixture, bands_of, measured_heads, usual_heads
from pyhydro.inverse.intervals.basis import MEASURED, basis_of, curve_bases, prior_fractions
from pyhydro.inverse.intervals.derived import Formula, SoilProperty, soil_property, usual_formulas
from pyhydro.inverse.intervals.parameters import FittedParameter, agreeing_with, fitted_parameters
from pyhydro.inverse.intervals.predictions import Predictor
from pyhydro.inverse.intervals.sorptivity import Sorptivity, sorptivities
from pyhydro.inverse.objective.linearization import r_squared
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.inverse.problem import InverseProblem
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.soils.hysteresis import on_wetting
from pyhydro.soils.profile import SoilProfile
from pyhydro.soils.site import with_entries
from pyhydro.units import Units


@dataclass(frozen=True, eq=False)
class FitOutcome:
    """`FitResult` documents the members that it has too."""

    problem: InverseProblem
    best_fit: BestFit

    field: FieldEstimate | None = None
    """In a field estimate, `best_fit` is that of its best model."""

    def to_document(self) -> dict[str, Any]:
        """For a pickle."""
        document = {"problem": self.problem.to_document()}
        if self.field is None:
            return document | {"fit": self.best_fit.to_document()}
        models = filter(None, (self.field.one_mode, self.field.two_modes))
        return document | {"models": [model.to_document() for model in models]}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> FitOutcome:
        problem = InverseProblem.from_document(document["problem"])
        if "fit" in document:
            return cls(
                problem,
                BestFit.from_document(document["fit"], problem.forward, problem.options.weighting),
            )
        first, *second = (ModelFit.from_document(model, problem) for model in document["models"])
        return cls.of_field(problem, FieldEstimate(first, second[0] if second else None))

    @classmethod
    def of_field(cls, problem: InverseProblem, estimate: FieldEstimate) -> FitOutcome:
        return cls(problem, estimate.best.fit, estimate)

    @property
    def parameter_fit(self) -> BestFit:
        """The fit in the model that the user asked for."""
        return self.best_fit if self.field is None else self.field.one_mode.fit

    @property
    def has_two_modes(self) -> bool:
        return self.parameter_fit is not self.best_fit

    @property
    def _mixture(self) -> Mixture:
        return [(1.0, self.best_fit)] if self.field is None else self.field.mixture

    @property
    def objective(self) -> Objective:
        return self.best_fit.objective

    @cached_property
    def profile(self) -> SoilProfile:
        """In the model that the user asked for."""
        if not self.has_two_modes:
            return self.best_fit.profile
        return equivalent_soil(self.parameter_fit, self.best_fit, self.layer_heads)

    @property
    def converged(self) -> bool:
        return self.best_fit.minimum.converged

    @property
    def units(self) -> Units:
        return self.problem.units

    @property
    def values(self) -> list[Floats]:
        return self.problem.forward.split(self.recorded)

    @cached_property
    def _readings(self) -> FittedReadings:
        """It documents the members that are passed on to it."""
        return FittedReadings(self.best_fit, self.field.best.discrepancies if self.field else None)

    @property
    def recorded(self) -> Floats:
        return self._readings.recorded

    @property
    def with_discrepancy(self) -> Floats:
        return self._readings.with_discrepancy

    @property
    def limits(self) -> list[Floats]:
        return self._readings.limits

    @property
    def offsets(self) -> list[Floats]:
        return self._readings.offsets

    @property
    def of_judged_state(self) -> Floats:
        return self._readings.of_judged_state

    @property
    def of_sensor_offsets(self) -> Floats:
        return self._readings.of_sensor_offsets

    @property
    def discrepancies(self) -> list[Discrepancy | None]:
        return self._readings.discrepancies

    @property
    def predictor(self) -> Predictor:
        return self._readings.predictor

    @cached_property
    def baselines(self) -> list[Baselines | None]:
        return baselines(self.problem)

    @cached_property
    def misfit(self) -> float:
        return max(relative_misfits(self.objective, self.recorded).values(), default=math.nan)

    @property
    def early_uptake(self) -> list[float]:
        return [item.uptake if item else 0.0 for item in self.discrepancies]

    @property
    def r2(self) -> float:
        objective = self.objective
        return r_squared(objective.observed, self._compared, objective.weights)

    @cached_property
    def scores(self) -> list[Scores]:
        return self._scores(self.objective.fitted)

    @cached_property
    def held_out_scores(self) -> list[Scores]:
        return self._scores(~self.objective.fitted)

    def _scores(self, chosen: Any) -> list[Scores]:
        sets = map(self.problem.forward.split, (chosen, self.objective.observed, self._compared))
        return [Scores.of(a[mask], b[mask]) for mask, a, b in zip(*sets, strict=True)]

    @cached_property
    def sensitivities(self) -> Mapping[str, float]:
        return composite_sensitivities(self.parameter_fit)

    @property
    def aicc(self) -> float:
        counts = np.array([scores.count for scores in self.scores if scores.count])
        free = self.objective.space.lower.size + self.objective.jumps.shape[1] + counts.size
        freedom = counts.sum() - free - 1
        if freedom <= 0:
            return math.nan
        # Below this a misfit is rounding, and says nothing about which model is better.
        variances = np.maximum([scores.rmse for scores in self.scores if scores.count], 1e-9) ** 2
        return float(counts @ np.log(variances) + 2 * free + 2 * free * (free + 1) / freedom)

    @property
    def _compared(self) -> Floats:
        return self.objective.compared(self.recorded)

    @property
    def numerical_error(self) -> list[float]:
        parts = self.problem.forward.split(self.best_fit.reading_errors)
        return [float(np.abs(part).max()) for part in parts]

    @cached_property
    def balance(self) -> WaterBalance | None:
        return fitted_balance(self.best_fit)

    @cached_property
    def balance_limits(self) -> tuple[WaterBalance, WaterBalance] | None:
        return limits_of_balance(self.predictor, self.balance)

    @cached_property
    def experiment(self) -> Any:
        """With the fitted numbers of its site."""
        site, runs = self.best_fit.profile.site, self.problem.forward.setup.runs
        tables = (with_entries(run.to_dict(Units()), site) for run in runs)
        found = [read_experiment(table, Units()) for table in tables]
        return found if len(found) > 1 else found[0]

    @property
    def correlation(self) -> Floats:
        fit = self.parameter_fit
        uncertainty, count = fit.uncertainty, len(fit.objective.space.names)
        return np.full((count, count), np.nan) if uncertainty is None else uncertainty.correlation

    @cached_property
    def parameters(self) -> Mapping[str, FittedParameter]:
        fit, profile = self.parameter_fit, self.profile
        entries = {
            name: FittedParameter(profile.effective(name), name in fit.objective.space.names)
            for name in profile.places
        }
        if fit.uncertainty is None:
            return entries
        entries |= fitted_parameters(profile, fit.uncertainty, [fit.profile, *fit.plausible])
        return agreeing_with(entries, profile, self._at_saturation, self._has_curve_prior)

    @cached_property
    def best_parameters(self) -> Mapping[str, FittedParameter]:
        """The free parameters of the soil behind the best estimate."""
        fit = self.best_fit
        assert fit.uncertainty is not None
        fixed = {
            name: FittedParameter(fit.profile.effective(name), False) for name in fit.profile.places
        }
        return agreeing_with(
            fixed | fitted_parameters(fit.profile, fit.uncertainty),
            fit.profile,
            self._at_saturation,
            self._has_curve_prior,
        )

    @property
    def _has_curve_prior(self) -> bool:
        """Saved results of version 0.2 have none, and keep their standard errors."""
        return bool(self.field and self.problem.known)

    @cached_property
    def _at_saturation(self) -> list[Bands]:
        return [self.bands([0.0], layer + 1) for layer in range(len(self.layer_heads))]

    @cached_property
    def applied(self) -> Bands | None:
        """The curves of the soil at a source, at the heads that it applied."""
        setup = self.problem.forward.setup
        heads, layer = setup.applied_heads, setup.source_layer(self.profile)
        return self.bands(heads, layer + 1) if heads else None

    @cached_property
    def sorptivity(self) -> list[Sorptivity]:
        return sorptivities(self.best_fit, self._mixture)

    @cached_property
    def derived(self) -> Mapping[str, SoilProperty]:
        layers = range(len(self.layer_heads))
        return {
            f"layer{layer + 1}." * (len(layers) > 1) + name: self.property_of(formula, layer + 1)
            for layer in layers
            for name, formula in usual_formulas(self.best_fit, layer).items()
        }

    def property_of(self, formula: Formula, layer: int) -> SoilProperty:
        measured = self._measured_in(layer)
        return soil_property(formula, self.best_fit, self._mixture, layer - 1, measured)

    def bases(self, heads: ArrayLike, layer: int = 1) -> dict[str, list[str]]:
        """What "theta" and "conductivity" rest on at each head."""
        measured = self._measured_in(layer)
        return curve_bases(self._mixture[-1][1], layer - 1, np.array(heads, float), measured)

    @cached_property
    def prior_fractions(self) -> Mapping[str, float]:
        """Empty unless this is a field estimate."""
        return prior_fractions(self.parameter_fit, self._mixture[-1][1]) if self.field else {}

    @cached_property
    def parameter_bases(self) -> Mapping[str, str]:
        """What each free parameter rests on. No experiment reaches theta_r."""
        fit, found = self.parameter_fit, {}
        for name in fit.objective.space.names:
            layer, field = fit.profile.places[name]
            found[name] = basis_of(field != "theta_r", self.prior_fractions.get(name, 0.0))
            if curve := {"theta_s": "theta", "ks": "conductivity"}.get(field):
                at_saturation = self.bases([0.0], layer + 1)[curve][0]
                found[name] = found[name] if at_saturation == MEASURED else at_saturation
        return found

    @cached_property
    def branch(self) -> str:
        return branch_of(self.problem.forward, self.best_fit.profile)

    @cached_property
    def notes(self) -> list[str]:
        if self.field is None:
            return plain_notes(self.best_fit)
        return field_notes(self.field, self.prior_fractions, self.applied, self.units)

    @property
    def paragraphs(self) -> list[str]:
        """The notes as a reader sees them."""
        at_source = wetting_at_source(self.problem.forward, self.profile, self.units)
        return [*self.notes, SENTENCES[self.branch] + at_source]

    @cached_property
    def warnings(self) -> list[FitWarning]:
        return [
            *self.problem.notes,
            *(self.field.warnings if self.field else ()),
            *checklist(self.best_fit, self.recorded, self.layer_heads, self.problem.units),
            *closed_loops(self.profile, self.objective.space.names),
            *self._of_season,
        ]

    @property
    def _of_season(self) -> list[FitWarning]:
        if not (self.problem.forward.setup.is_season and self.balance):
            return []
        return season_warnings(self.balance, self.parameters)

    @cached_property
    def layer_heads(self) -> list[Floats]:
        """For each layer, the heads at which it was tested, rising."""
        return measured_heads(self.best_fit)

    def _measured_in(self, layer: int) -> Floats:
        if layer not in range(1, len(self.layer_heads) + 1):
            raise InputError(f"must be from 1 to {len(self.layer_heads)}", ("layer",))
        return self.layer_heads[layer - 1]

    def bands(self, heads: ArrayLike | None = None, layer: int = 1) -> Bands:
        measured = self._measured_in(layer)
        heads = usual_heads(measured) if heads is None else numbers(heads, ("heads",))
        return bands_of(
            self.best_fit, self._mixture, layer - 1, heads, measured, self._former_drift
        )

    @property
    def _former_drift(self) -> float | None:
        """None unless this is a field estimate with the priors of version 0.2."""
        if self.field is None or self.problem.known:
            return None
        drift = max(item.drift for item in self.field.best.discrepancies)
        return drift if self.field.two_modes else 0.0

    @cached_property
    def closed_forms(self) -> ClosedForms | None:
        forward, (start, *deeper) = self.problem.forward, self.problem.profile.soils
        singles = [forward.single_run(index) for index in range(len(forward.setup.runs))]
        runs = [
            run
            for one in singles
            if (run := one.setup.infiltration_run(one.readings, self.profile))
        ]
        if not runs or deeper:
            return None
        found = closed_forms([(run, start) for run in runs], self.units)
        return beside_fit(found, on_wetting(self.best_fit.profile.soils[0]))
