"""A fitted soil in another experiment, such as under other weather."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyhydro._version import FORMAT
from pyhydro.common.checks import Floats
from pyhydro.errors import FitWarning, InputError
from pyhydro.experiments.problems import Experiments, Observations, forward_problem
from pyhydro.forward.balance import WaterBalance
from pyhydro.forward.discretization import whole_balance
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.document import balance_entries
from pyhydro.inverse.error_model.sensors import is_sensor
from pyhydro.inverse.field.site_priors import site_prior
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.observations.readings import TimeSeries
from pyhydro.pickles import Pickled
from pyhydro.units import DAY, moment_at

_INITIAL = "initial.head"


@dataclass(frozen=True, eq=False)
class Forecast(Pickled):
    """What a fitted soil does in another experiment, as `FitResult.predict` returns it.

    Parameters
    ----------
    time : list of ndarray
        For each observation, the times of its readings, in s.
    values, lower, upper : list of ndarray
        The predicted readings and their 95% limits, in cm and seconds.
    balance, balance_lower, balance_upper : WaterBalance or None
        Under weather, where the water goes, and the 95% limits of each amount, in cm.
    warnings : list of FitWarning
        Those of the fit, and of this run.

    Examples
    --------
    >>> import pyhydro as ph
    >>> result = ph.load("examples/sahel/DISC.IN").fit()
    >>> storm = ph.Column(depth=50, initial_head=-300, stages=[(3600, {"rain": 0.02})])
    >>> forecast = result.predict(storm)
    >>> bool(forecast.balance_lower.runoff[-1] < forecast.balance.runoff[-1])
    True
    """

    time: list[Floats] = field(repr=False)
    values: list[Floats] = field(repr=False)
    lower: list[Floats] = field(repr=False)
    upper: list[Floats] = field(repr=False)
    balance: WaterBalance | None = field(repr=False)
    balance_lower: WaterBalance | None = field(repr=False)
    balance_upper: WaterBalance | None = field(repr=False)
    warnings: list[FitWarning]
    _json: dict[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Give the JSON document of ``pyhydro predict``.

        Returns
        -------
        dict
            In the units of the project, or else in cm and seconds.

        Examples
        --------
        >>> import pyhydro as ph
        >>> project = ph.load("examples/sahel/DISC.IN")
        >>> forecast = project.fit().predict(project.experiment, ph.Volume([600]))
        >>> len(forecast.to_dict()["series"][0]["upper"])
        1
        """
        return dict(self._json)


def balance_limits(found: Forecast) -> tuple[WaterBalance, WaterBalance] | None:
    lower, upper = found.balance_lower, found.balance_upper
    return (lower, upper) if lower and upper else None


def forecast(
    outcome: FitOutcome,
    experiment: Experiments,
    observations: Observations | None,
    zero: float | None,
    notes: Sequence[FitWarning] = (),
) -> Forecast:
    """`zero` is the date of time zero, if there is one. `notes` are from reading the weather."""
    fit, predictor, units = outcome.best_fit, outcome.predictor, outcome.units
    space, soils = fit.objective.space, replace(fit.profile, site={})
    if fit.uncertainty is None:
        raise InputError("ks multipliers belong to one mesh; simulate with the fitted soil instead")
    forward = forward_problem(experiment, soils, observations or (), fit.forward.settings)
    if observations is None:
        forward = _with_daily_sensors(forward, fit.forward)
    # A number that the user has changed is that of another site. An initial state always is.
    own, before = forward.setup.site, fit.forward.setup.site
    site = {n: v for n, v in fit.profile.site.items() if own.get(n) == before[n] and n != _INITIAL}
    if "roots.depth" in site:
        site["roots.depth"] = min(site["roots.depth"], forward.setup.root_room)
    kept = [name for name in space.names if name in site or name not in before]
    initial = {_INITIAL: own[_INITIAL]} if _INITIAL in own and _INITIAL in space.names else {}
    profile = replace(soils, site=site | initial)
    grid, run = forward.solve(profile, kept, precise=False)
    rough = forward.slopes_of_balance(profile, [*kept, *initial], tuning.DRAFT_DENSITY)

    # These take derivatives by values to those by the coordinates, and by one sd of the start.
    to_fit = np.eye(len(space.names))[[space.names.index(n) for n in kept]] * space.slopes(
        fit.profile
    )
    to_start = [abs(v) * (site_prior(n, v).prior_log_sd or 0.0) for n, v in initial.items()]
    is_log = np.repeat(
        [i.logarithmic for i in forward.readings], [i.count for i in forward.readings]
    )
    by_value = rough.jacobian / np.where(is_log, np.log(10) * run.values + 1e-300, 1.0)[:, None]
    others = np.hypot(by_value[:, len(kept) :] @ to_start, run.estimated_errors)
    values = run.values + predictor.offsets(forward.readings)
    limits = predictor.limits(forward, values, by_value[:, : len(kept)] @ to_fit, others)
    balance, of_balance = whole_balance(grid, profile, run), None
    if balance and rough.balance and rough.balance_jacobian is not None:
        by_fit, by_start = np.split(rough.balance_jacobian.swapaxes(1, 2), [len(kept)], axis=2)
        slopes, of_start = (by_fit @ to_fit).swapaxes(1, 2), (by_start @ to_start) ** 2
        of_balance = predictor.balance_limits(balance, rough.balance.time, slopes, of_start)

    series = forward.series(values, units, observed=False)
    for entry, item, ends in zip(series, forward.readings, limits, strict=True):
        entry["lower"], entry["upper"] = (units.express(v, forward.dimension(item)) for v in ends)
    warnings = [*outcome.warnings, *notes, *run.warnings]
    document = {
        "format": FORMAT,
        "units": units.to_dict(),
        **({} if zero is None else {"time_zero": str(moment_at(zero))}),
        "series": series,
        **(balance_entries(balance, of_balance, units) if balance else {}),
        "warnings": [warning._asdict() for warning in warnings],
    }
    return Forecast(
        [i.time if isinstance(i, TimeSeries) else np.zeros(0) for i in forward.readings],
        forward.split(values),
        [ends[0] for ends in limits],
        [ends[1] for ends in limits],
        balance,
        of_balance[0] if of_balance else None,
        of_balance[1] if of_balance else None,
        warnings,
        document,
    )


def _with_daily_sensors(forward: ForwardProblem, fitted: ForwardProblem) -> ForwardProblem:
    """Those that were fitted in a season, at the end of each day of another."""
    setup = forward.setup
    if len(setup.runs) > 1 or not (setup.is_season and fitted.setup.is_season):
        return forward
    time = np.arange(setup.start + DAY, setup.ends[-1] + 1e-3, DAY).clip(max=setup.ends[-1])
    sensors = [item for item in fitted.readings if isinstance(item, TimeSeries) and is_sensor(item)]
    readings = tuple(replace(item.at(time), run=0) for item in sensors)
    setup.check_readings(readings)
    return replace(forward, readings=readings)
