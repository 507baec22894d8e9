"""Samples of the posterior, by emcee's ensemble sampler (Foreman-Mackey et al., 2013)."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.common.extras import optional
from pyhydro.common.parallel import Progress, cores
from pyhydro.errors import FitWarning, PyhydroError
from pyhydro.inverse.error_model.propagation import Uncertainty
from pyhydro.inverse.intervals.profile_likelihood import likeliest
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.pickles import Pickled
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import NONE, Units

_log = logging.getLogger(__name__)

_WALKERS_PER_PARAMETER = 4
_LEAST_WALKERS = 12
_BURN_IN = 0.25
_CHECK_EVERY = 100
# One grid serves this far around the optimum, in search coordinates, and keeps the density smooth.
_GRID_RANGE = 0.5

# Chains have converged once they are this many autocorrelation times long, and agree this well.
_TIMES = 50
_R_HAT = 1.05


@dataclass(frozen=True, eq=False)
class Posterior(Pickled):
    """Draws from the posterior of the free parameters, as `FitResult.sample` returns them.

    Parameters
    ----------
    samples : dict of str to ndarray
        The draws of each parameter after the burn-in, in cm and seconds.
    steps, walkers : int
        The length of each chain, and the number of chains.
    acceptance : float
        The fraction of the proposed moves that were accepted.
    autocorrelation_time : dict of str to float
        For each parameter, the number of steps between independent draws.
    r_hat : dict of str to float
        The statistic of Gelman and Rubin (1992), over the two halves of every chain.

    Examples
    --------
    >>> import pyhydro as ph
    >>> suctions = [3, 10, 30, 60, 100, 300, 1000, 3000, 15000]
    >>> theta = [0.425, 0.409, 0.344, 0.288, 0.241, 0.172, 0.124, 0.105, 0.088]
    >>> result = ph.fit_curves(ph.Retention(suctions, theta))
    >>> posterior = result.sample(steps=40)
    >>> posterior.converged, posterior.warnings[0].code
    (False, 'sampler-not-converged')
    """

    samples: Mapping[str, Floats] = field(repr=False)
    steps: int
    walkers: int
    acceptance: float
    autocorrelation_time: Mapping[str, float]
    r_hat: Mapping[str, float]
    _profile: SoilProfile = field(repr=False)
    _units: Units = field(repr=False)

    _nested: ClassVar[Mapping[str, Any]] = {"_profile": SoilProfile, "_units": Units}

    @property
    def converged(self) -> bool:
        """Whether the chains are long enough to trust.

        Returns
        -------
        bool
            True if they are 50 autocorrelation times long, and every `r_hat` is below 1.05.
        """
        kept = self.steps * (1 - _BURN_IN)
        long_enough = all(kept >= _TIMES * time for time in self.autocorrelation_time.values())
        return long_enough and all(value < _R_HAT for value in self.r_hat.values())

    @property
    def warnings(self) -> list[FitWarning]:
        """What a user should know about these draws.

        Returns
        -------
        list of FitWarning
            One warning if the chains have not converged.
        """
        message = (
            f"The sampler has not converged in {self.steps} steps, so its intervals are rough. "
            "Allow more steps, or fix or bound a parameter that the readings leave loose."
        )
        return [] if self.converged else [FitWarning("sampler-not-converged", message)]

    def interval(self, name: str) -> tuple[float, float]:
        """Give the central 95% of the draws of one parameter.

        Parameters
        ----------
        name : str
            A free parameter.

        Returns
        -------
        lower, upper : float
            In the parameter's own unit, in cm and seconds.

        Raises
        ------
        KeyError
            If the parameter was not free.

        Examples
        --------
        >>> import pyhydro as ph
        >>> suctions = [3, 10, 30, 60, 100, 300, 1000, 3000, 15000]
        >>> theta = [0.425, 0.409, 0.344, 0.288, 0.241, 0.172, 0.124, 0.105, 0.088]
        >>> result = ph.fit_curves(ph.Retention(suctions, theta))
        >>> posterior = result.sample(steps=40)
        >>> lower, upper = posterior.interval("n")
        >>> 1 < lower < upper < 2
        True
        """
        lower, upper = np.quantile(self.samples[name], [0.025, 0.975])
        return float(lower), float(upper)

    def to_dict(self) -> dict[str, Any]:
        """Give a summary as a JSON document, without the draws.

        Returns
        -------
        dict
            In the units of the project, or else in cm and seconds.

        Examples
        --------
        >>> import pyhydro as ph
        >>> suctions = [3, 10, 30, 60, 100, 300, 1000, 3000, 15000]
        >>> theta = [0.425, 0.409, 0.344, 0.288, 0.241, 0.172, 0.124, 0.105, 0.088]
        >>> result = ph.fit_curves(ph.Retention(suctions, theta))
        >>> posterior = result.sample(steps=40)
        >>> posterior.to_dict()["steps"]
        40
        """
        parameters = {}
        for name, draws in self.samples.items():
            time = self.autocorrelation_time[name]
            sizes = [np.median(draws), *self.interval(name)]
            figures = self._units.express(sizes, self._profile.spec(name).dimension)
            figures += self._units.express([time, draws.size / time, self.r_hat[name]], NONE)
            keys = ("median", "lower", "upper", "autocorrelation_time", "effective_size", "r_hat")
            parameters[name] = dict(zip(keys, figures, strict=True))
        return {
            "converged": self.converged,
            "steps": self.steps,
            "walkers": self.walkers,
            "acceptance": self.acceptance,
            "parameters": parameters,
        }


def draws_in_units(posterior: Posterior) -> dict[tuple[str, str], Floats]:
    """The draws of each parameter in the project's units, under its name and its unit."""
    units, dimensions = (
        posterior._units,
        {n: posterior._profile.spec(n).dimension for n in posterior.samples},
    )
    return {
        (name, units.label(dimensions[name])): draws / units.size(dimensions[name])
        for name, draws in posterior.samples.items()
    }


def import_emcee() -> Any:
    return optional("emcee", "sampling", "posterior samples")


def sample(
    best_fit: BestFit,
    uncertainty: Uncertainty,
    units: Units,
    steps: int,
    seed: int,
    progress: Progress | None,
) -> Posterior:
    """A parameter without a prior is uniform in its search coordinate, within its bounds."""
    emcee = import_emcee()
    forward, likelihood = best_fit.forward, uncertainty.likelihood()
    space, best = likelihood.space, likeliest(forward, likelihood, best_fit.profile)
    centre, (grid, _) = space.encode(best.profile), forward.solve(best.profile, space.names)
    # A normal prior is a density in the value, and the walkers move in its logarithm.
    stretched = np.array(
        [p.estimate.prior_sd is not None and p.spec.is_logarithmic for p in space.scalars]
    )

    def log_density(point: Floats) -> float:
        if np.any(point < space.lower) or np.any(point > space.upper):
            return -math.inf
        try:
            profile = space.decode(point)
            if np.abs(point - centre).max() < _GRID_RANGE:
                run = grid.run(profile, precise=False)
            else:
                run = forward.solve(profile, space.names, precise=False)[1]
        except PyhydroError as error:
            _log.info("a move of the sampler is rejected: %s", error)
            return -math.inf
        return float(point[stretched].sum()) - likelihood.value(profile, run.values) / 2

    walkers = max(_WALKERS_PER_PARAMETER * centre.size, _LEAST_WALKERS)
    start = emcee.State(
        _cloud(uncertainty, centre, walkers, np.random.default_rng(seed)),
        random_state=np.random.RandomState(seed).get_state(),
    )
    with ThreadPoolExecutor(cores()) as pool, np.errstate(invalid="ignore", divide="ignore"):
        sampler = emcee.EnsembleSampler(
            walkers,
            centre.size,
            log_density,
            pool=pool if forward.has_flow else None,
            moves=[(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)],
        )
        for done, _ in enumerate(
            sampler.sample(start, iterations=steps, skip_initial_state_check=True), 1
        ):
            if progress is not None:
                progress(done, steps)
            if done % _CHECK_EVERY == 0 and _summary(sampler, best_fit, units).converged:
                break
        return _summary(sampler, best_fit, units)


def _cloud(uncertainty: Uncertainty, centre: Floats, count: int, random: Any) -> Floats:
    """Close enough to the optimum to lie in its valley, and within the bounds."""
    space = uncertainty.objective.space
    variances, axes = np.linalg.eigh(uncertainty.covariance)
    spreads = np.clip(0.5 * np.sqrt(np.abs(variances)), 1e-6, 0.1)
    points = centre + (random.normal(size=(count, centre.size)) * spreads) @ axes.T
    points = space.upper - np.abs(space.upper - (space.lower + np.abs(points - space.lower)))
    return np.asarray(np.clip(points, space.lower, space.upper))


def _summary(sampler: Any, best_fit: BestFit, units: Units) -> Posterior:
    space, dropped = best_fit.objective.space, int(_BURN_IN * sampler.iteration)
    chain = sampler.get_chain(discard=dropped)
    length = len(chain) // 2
    halves = np.hstack([chain[:length], chain[length : 2 * length]])
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    r_hat = np.sqrt((length - 1) / length + halves.mean(axis=0).var(axis=0, ddof=1) / within)
    times = sampler.get_autocorr_time(discard=dropped, tol=0)
    return Posterior(
        {p.name: p.value(chain[..., i].ravel()) for i, p in enumerate(space.scalars)},
        sampler.iteration,
        sampler.nwalkers,
        float(sampler.acceptance_fraction.mean()),
        dict(zip(space.names, times.tolist(), strict=True)),
        dict(zip(space.names, r_hat.tolist(), strict=True)),
        best_fit.profile,
        units,
    )
