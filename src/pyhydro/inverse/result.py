"""What a fit returns."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from pyhydro.classical.closed_forms import ClosedForms
from pyhydro.common.checks import Floats, choice, number
from pyhydro.common.parallel import Progress
from pyhydro.errors import FitWarning, InputError
from pyhydro.experiments.problems import Experiments, Observations
from pyhydro.forward.balance import WaterBalance
from pyhydro.inverse.diagnostics.scores import Scores
from pyhydro.inverse.document import fit_document
from pyhydro.inverse.error_model.propagation import Uncertainty
from pyhydro.inverse.forecast import Forecast, forecast
from pyhydro.inverse.intervals.bands import Bands
from pyhydro.inverse.intervals.derived import SoilProperty, conducting_porosity
from pyhydro.inverse.intervals.parameters import FittedParameter
from pyhydro.inverse.intervals.posterior import Posterior, sample
from pyhydro.inverse.intervals.profile_likelihood import Profile, profiles
from pyhydro.inverse.intervals.sorptivity import Sorptivity
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.pickles import Pickled
from pyhydro.soils.base import require_conductivity
from pyhydro.soils.profile import SoilLike

# The reports are built on results, so a result reaches them only by this name.
_HTML = "pyhydro.report.html:outcome_html"


@dataclass(frozen=True, eq=False)
class FitResult(Pickled):
    """The best soil, how well it fits, and how far it can be trusted, as `fit` returns it.

    Everything is in cm and seconds, except for `to_dict` and `to_html`.

    Examples
    --------
    >>> import pyhydro as ph
    >>> result = ph.load("examples/sahel/DISC.IN").fit()
    >>> result.converged, round(result.soil.alpha, 3)
    (True, 0.045)
    """

    _outcome: FitOutcome = field(repr=False)

    _nested: ClassVar[Mapping[str, Any]] = {"_outcome": FitOutcome}

    @property
    def soil(self) -> SoilLike:
        """The fitted soil.

        Returns
        -------
        Soil, list of Layer, or KsField
            In the form in which the start was given, in cm and seconds.
        """
        return self._outcome.profile.as_given()

    @property
    def best_soil(self) -> SoilLike:
        """The soil behind `bands` and `values`.

        Returns
        -------
        Soil, list of Layer, or KsField
            The same as `soil`, unless a field estimate has found that the readings call for
            macropores. It is then a `Durner` soil, and `soil` is the nearest van Genuchten one.
        """
        return self._outcome.best_fit.profile.as_given()

    @property
    def sorptivity(self) -> list[Sorptivity]:
        """The sorptivity at the first head that was applied, with its interval.

        Returns
        -------
        list of Sorptivity
            One for each run with a disc, a ring or a column, in cm/s^0.5.
        """
        return self._outcome.sorptivity

    @property
    def branch(self) -> str:
        """Which branch of the retention curve the fitted soil describes.

        Returns
        -------
        str
            "drying" or "wetting"; "mixed" if one curve was fitted to both; or "both" for a soil
            with hysteresis, whose plain parameters and bands are those of drying.
        """
        return self._outcome.branch

    @property
    def derived(self) -> Mapping[str, SoilProperty]:
        """What follows from the curves, with 95% intervals.

        Returns
        -------
        dict of str to SoilProperty
            "field_capacity" (at -330 cm), "wilting_point" (at -15,000 cm), "available_water" and
            "drainable_porosity", as volume fractions. With a K, also "capillary_length" at the
            wettest applied head, in cm, and the "conducting_porosity" between the applied heads.
            In a layered soil the names are such as "layer2.field_capacity".
        """
        return self._outcome.derived

    def conducting_porosity(self, dry: float, wet: float = 0.0, *, layer: int = 1) -> SoilProperty:
        """Find the volume of the pores that conduct between two heads.

        Parameters
        ----------
        dry : float
            The drier pressure head, in cm.
        wet : float, default 0
            The wetter one, which is not above zero.
        layer : int, default 1
            The layer, counting from the top.

        Returns
        -------
        SoilProperty
            As a fraction of the soil's volume.

        Raises
        ------
        InputError
            If the heads are not in that order, or the soil has no ks.

        Notes
        -----
        The pores are taken as straight tubes with laminar flow, after Bodhinayake, Si and Xiao
        (2004, Soil Science Society of America Journal 68, 760-769).

        Examples
        --------
        >>> import pyhydro as ph
        >>> result = ph.load("examples/sahel/DISC.IN").fit()
        >>> result.conducting_porosity(-9, -3).value < 1e-3
        True
        """
        if not -1e7 <= number(dry, ("dry",)) < number(wet, ("wet",)) <= 0:
            raise InputError("give two heads from -1e7 cm to zero, the drier first", ("dry",))
        for soil in self._outcome.profile.soils:
            require_conductivity(soil)
        return self._outcome.property_of(conducting_porosity(dry, wet), layer)

    @property
    def misfit(self) -> float:
        """How far the soil misses the readings.

        Returns
        -------
        float
            The root mean square residual over the range of the readings, in the set where that
            is largest. NaN unless a set has three readings or more.
        """
        return self._outcome.misfit

    @property
    def notes(self) -> list[str]:
        """What the readings decided, and what came from priors or was taken as exact.

        Returns
        -------
        list of str
            A few sentences. Unlike `warnings`, they call for no action.
        """
        return self._outcome.notes

    @property
    def early_uptake(self) -> list[float]:
        """The water that went into sand, cracks or litter at the start, by a field estimate.

        Returns
        -------
        list of float
            For each observation, in the unit of its values. It is part of `values`.
        """
        return self._outcome.early_uptake

    @property
    def parameters(self) -> Mapping[str, FittedParameter]:
        """The free and the fixed parameters, with their intervals.

        Returns
        -------
        dict of str to FittedParameter
            By name, such as "ks", or "layer2.ks" in a layered soil.
        """
        return self._outcome.parameters

    @property
    def converged(self) -> bool:
        """Whether the search ended at a minimum.

        Returns
        -------
        bool
            False if it ran out of iterations or stalled. `warnings` then says which.
        """
        return self._outcome.converged

    @property
    def warnings(self) -> list[FitWarning]:
        """What a user should know before trusting the fit.

        Returns
        -------
        list of FitWarning
            Likely errors in the input come first.
        """
        return self._outcome.warnings

    @property
    def objective(self) -> float:
        """The objective at the fitted soil.

        Returns
        -------
        float
            The weighted sum of squared residuals, with those of any priors (equations 14 and
            16 of Šimůnek and van Genuchten, 1996).
        """
        return self._outcome.best_fit.minimum.value

    @property
    def values(self) -> list[Floats]:
        """The fitted readings, with any offsets.

        Returns
        -------
        list of ndarray
            One array for each observation, in cm and seconds.
        """
        return self._outcome.values

    @property
    def lower(self) -> list[Floats]:
        """The lower 95% limit of each reading, with all its errors. Held-out ones have it too.

        Returns
        -------
        list of ndarray
            One array for each observation, in cm and seconds.
        """
        return [ends[0] for ends in self._outcome.limits]

    @property
    def upper(self) -> list[Floats]:
        """The upper limit that goes with `lower`.

        Returns
        -------
        list of ndarray
            One array for each observation, in cm and seconds.
        """
        return [ends[1] for ends in self._outcome.limits]

    @property
    def offsets(self) -> list[Floats]:
        """The fitted jumps in cumulative readings.

        Returns
        -------
        list of ndarray
            For each observation, the jump at each of its `offsets`, in the unit of its values.
        """
        return self._outcome.offsets

    @property
    def r2(self) -> float:
        """The squared weighted correlation of the measured and the fitted readings.

        Returns
        -------
        float
            From 0 to 1, by equation 10 of the DISC manual (Šimůnek and van Genuchten, 2000).
        """
        return self._outcome.r2

    @property
    def rmse(self) -> list[float]:
        """The root mean square residual of each observation.

        Returns
        -------
        list of float
            In the unit of its values, or in log10 K for conductivities.
        """
        return [scores.rmse for scores in self.scores]

    @property
    def scores(self) -> list[Scores]:
        """How well the fitted readings are matched.

        Returns
        -------
        list of Scores
            One for each observation.
        """
        return self._outcome.scores

    @property
    def held_out_scores(self) -> list[Scores]:
        """How well the readings that were not fitted are predicted.

        Returns
        -------
        list of Scores
            One for each observation, over its readings that are held out or have weight 0.
        """
        return self._outcome.held_out_scores

    @property
    def sensitivities(self) -> Mapping[str, float]:
        """The composite scaled sensitivity of each parameter (Hill, 1998).

        Returns
        -------
        dict of str to float
            The root mean square, over the fitted readings, of the weighted response to a
            relative change in the parameter. Fixed parameters have one too.
        """
        return self._outcome.sensitivities

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for small samples (Hurvich and Tsai, 1989).

        Returns
        -------
        float
            Lower is better; NaN with too few readings. Each observation has independent normal
            errors with a variance of its own, which counts as a parameter.
        """
        return self._outcome.aicc

    @property
    def numerical_error(self) -> list[float]:
        """The error that the grid leaves in the fitted readings.

        Returns
        -------
        list of float
            For each observation, an estimate of the largest, in the unit of its values.
        """
        return self._outcome.numerical_error

    @property
    def correlation(self) -> Floats:
        """The correlations between the free parameters.

        Returns
        -------
        ndarray
            A square matrix in the order of `parameters`, with NaN where there is no figure.
        """
        return self._outcome.correlation

    @property
    def balance(self) -> WaterBalance | None:
        """Where the water has gone in the fitted soil, for a run under weather.

        Returns
        -------
        WaterBalance or None
            In cm, at the end of each record. None if there is no weather.
        """
        return self._outcome.balance

    @property
    def balance_lower(self) -> WaterBalance | None:
        """The lower 95% limit of each amount of `balance`.

        Returns
        -------
        WaterBalance or None
            In cm. Each limit stands alone, so these do not add up.
        """
        return (self._outcome.balance_limits or (None, None))[0]

    @property
    def balance_upper(self) -> WaterBalance | None:
        """The upper limit that goes with `balance_lower`.

        Returns
        -------
        WaterBalance or None
            In cm.
        """
        return (self._outcome.balance_limits or (None, None))[1]

    @property
    def experiment(self) -> Any:
        """The experiment, with the fitted numbers of its roots, vegetation and initial state.

        Returns
        -------
        Experiment or list of Experiment
            In cm and seconds. In `best_soil` it gives `values`, but for their offsets.
        """
        return self._outcome.experiment

    def predict(
        self, experiment: Experiments, observations: Observations | None = None
    ) -> Forecast:
        """Run the fitted soil in another experiment, such as under other weather, with 95% limits.

        Parameters
        ----------
        experiment : Experiment
            Numbers of its roots and its vegetation that are as in the experiment that was fitted
            take their fitted values. Keep the clock of that one, or move it by whole years, so
            that the plants keep their seasons.
        observations : Observation or list of Observation, optional
            What to read. By default, the sensors of a fitted season are read once a day.

        Returns
        -------
        Forecast
            The readings and the water balance, each with its limits, in cm and seconds.

        Raises
        ------
        InputError
            If the experiment does not suit the soil or the observations.

        Notes
        -----
        The limits are of first order. They are rough for a soil that a run has left very open.

        Examples
        --------
        >>> import pyhydro as ph
        >>> project = ph.load("examples/sahel/DISC.IN")
        >>> forecast = project.fit().predict(project.experiment, ph.Volume([600]))
        >>> bool(forecast.lower[0] < forecast.values[0] < forecast.upper[0])
        True
        """
        return forecast(self._outcome, experiment, observations, self._outcome.problem.time_zero)

    @property
    def closed_forms(self) -> ClosedForms | None:
        """K by the classical formulas for discs and rings, beside the fitted K.

        Returns
        -------
        ClosedForms or None
            None unless the experiment is a disc or a ring on uniform soil.
        """
        return self._outcome.closed_forms

    def bands(self, heads: ArrayLike | None = None, *, layer: int = 1) -> Bands:
        """Give the water content and the conductivity at some heads, with their 95% limits.

        Parameters
        ----------
        heads : array_like, optional
            Pressure heads in cm, negative under tension. By default they are the heads of the
            experiment, and round ones from 0 to -15,000 cm.
        layer : int, default 1
            The layer, counting from one.

        Returns
        -------
        Bands
            The curves and their limits.

        Raises
        ------
        InputError
            If there is no such layer, or a head is not a finite number.

        Examples
        --------
        >>> import pyhydro as ph
        >>> result = ph.load("examples/sahel/DISC.IN").fit()
        >>> result.bands([-3, -9]).theta.round(2).tolist()
        [0.27, 0.26]
        """
        return self._outcome.bands(heads, layer)

    def profile(
        self, names: Sequence[str] | None = None, *, progress: Progress | None = None
    ) -> dict[str, Profile]:
        """Find profile-likelihood intervals, at the cost of a few fits for each parameter.

        Parameters
        ----------
        names : list of str, optional
            The parameters; by default all that are free. They are those of `best_soil`.
        progress : callable, optional
            Is called with the number of pieces of work that are done, and their total.

        Returns
        -------
        dict of str to Profile
            The profile and the 95% interval of each.

        Raises
        ------
        InputError
            If a parameter is not free, or ks multipliers are.

        Examples
        --------
        >>> import pyhydro as ph
        >>> suctions = [3, 10, 30, 60, 100, 300, 1000, 3000, 15000]
        >>> theta = [0.425, 0.409, 0.344, 0.288, 0.241, 0.172, 0.124, 0.105, 0.088]
        >>> result = ph.fit_curves(ph.Retention(suctions, theta))
        >>> round(result.profile(["n"])["n"].best, 1)
        1.6
        """
        free = self._outcome.objective.space.names
        wanted = free if names is None else [names] if isinstance(names, str) else names
        wanted = [choice(name, free, ("names",), "free parameter") for name in wanted]
        return profiles(self._outcome.best_fit, self._uncertainty(), wanted, progress)

    def sample(
        self, steps: int = 3000, *, seed: int = 0, progress: Progress | None = None
    ) -> Posterior:
        """Draw from the posterior, until the chains converge or have taken `steps`.

        Parameters
        ----------
        steps : int, default 3000
            The most steps that each chain takes; 20 or more.
        seed : int, default 0
            The seed of the random numbers.
        progress : callable, optional
            Is called with the number of pieces of work that are done, and their total.

        Returns
        -------
        Posterior
            The draws of the parameters of `best_soil`, and their diagnostics.

        Raises
        ------
        InputError
            If the extra "sampling" is not installed, no parameter is free, or ks multipliers are.

        Notes
        -----
        The sampler is emcee (Foreman-Mackey, Hogg, Lang and Goodman, 2013).

        Examples
        --------
        >>> import pyhydro as ph
        >>> suctions = [3, 10, 30, 60, 100, 300, 1000, 3000, 15000]
        >>> theta = [0.425, 0.409, 0.344, 0.288, 0.241, 0.172, 0.124, 0.105, 0.088]
        >>> result = ph.fit_curves(ph.Retention(suctions, theta))
        >>> sorted(result.sample(steps=20).samples)
        ['alpha', 'n', 'theta_r', 'theta_s']
        """
        for name, value, least in (("steps", steps, 20), ("seed", seed, 0)):
            if not isinstance(value, Integral) or not least <= value < 2**31:
                raise InputError(
                    f"must be a whole number, {least} or more and below 2**31", (name,)
                )
        best_fit, units = self._outcome.best_fit, self._outcome.units
        return sample(best_fit, self._uncertainty(), units, steps, seed, progress)

    def _uncertainty(self) -> Uncertainty:
        uncertainty = self._outcome.best_fit.uncertainty
        if uncertainty is None or not self._outcome.objective.space.names:
            raise InputError("this needs free parameters, and no free ks multipliers")
        return uncertainty

    def to_dict(self) -> dict[str, Any]:
        """Give the JSON document of ``pyhydro fit``. Once it is saved, `load` can run it again.

        Returns
        -------
        dict
            In the units of the project, or else in cm and seconds.

        Examples
        --------
        >>> import pyhydro as ph
        >>> result = ph.load("examples/sahel/DISC.IN").fit()
        >>> result.to_dict()["parameters"]["ks"]["unit"]
        'cm/s'
        """
        return fit_document(self._outcome)

    def to_html(self) -> str:
        """Give the page that ``pyhydro fit`` saves as report.html.

        Returns
        -------
        str
            A whole HTML page, which needs no other file.

        Examples
        --------
        >>> import pyhydro as ph
        >>> suctions = [3, 10, 30, 60, 100, 300, 1000, 3000, 15000]
        >>> theta = [0.425, 0.409, 0.344, 0.288, 0.241, 0.172, 0.124, 0.105, 0.088]
        >>> result = ph.fit_curves(ph.Retention(suctions, theta))
        >>> "<title>" in result.to_html()
        True
        """
        return str(pkgutil.resolve_name(_HTML)(self._outcome, whole_page=True))

    def _repr_html_(self) -> str:
        return str(pkgutil.resolve_name(_HTML)(self._outcome, whole_page=False))

    def __repr__(self) -> str:
        free = (f"{n}={p.value:.4g}" for n, p in self.parameters.items() if p.free)
        state = "converged" if self.converged else "not converged"
        return f"<FitResult: {', '.join([*free, state])}, {len(self.warnings)} warnings>"


def outcome_of(result: FitResult) -> FitOutcome:
    """What the reports and the studies read."""
    return result._outcome
