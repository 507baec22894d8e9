"""The water balance of a fitted soil, for the first run under weather."""

from __future__ import annotations

from pyhydro.forward.balance import WaterBalance
from pyhydro.forward.discretization import whole_balance
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.intervals.predictions import Predictor
from pyhydro.inverse.search.best_fit import BestFit


def fitted_balance(fit: BestFit) -> WaterBalance | None:
    """That of the fit's own run where it serves, and otherwise of a new one."""
    own = fit.prediction
    # A field estimate moves its soil after its last run.
    is_moved = fit.errors_are_learned and not fit.forward.setup.is_season
    if own.balance and own.has_whole_balance and not is_moved:
        return own.balance
    if (single := _under_weather(fit.forward)) is None:
        return None
    grid, run = single.solve(fit.profile, precise=False)
    return whole_balance(grid, fit.profile, run)


def limits_of_balance(
    predictor: Predictor, balance: WaterBalance | None
) -> tuple[WaterBalance, WaterBalance] | None:
    """The lower and the upper 95% limits. There are none if ks multipliers are free."""
    fit = predictor.fit
    space, run, single = fit.objective.space, fit.prediction, _under_weather(fit.forward)
    if balance is None or single is None or space.field is not None:
        return None
    if run.balance_jacobian is None:
        run = single.slopes_of_balance(fit.profile, space.names, tuning.DRAFT_DENSITY)
    assert run.balance is not None
    assert run.balance_jacobian is not None
    slopes = run.balance_jacobian * space.slopes(fit.profile)[:, None]
    return predictor.balance_limits(balance, run.balance.time, slopes)


def _under_weather(forward: ForwardProblem) -> ForwardProblem | None:
    runs = (index for index, own in enumerate(forward.setup.runs) if own.surface_limits)
    return next(map(forward.single_run, runs), None)
