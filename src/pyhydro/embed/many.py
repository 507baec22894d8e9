"""Many steppers at once, as for the columns of a catchment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack

import numpy as np
from numpy.typing import ArrayLike

from pyhydro import _core
from pyhydro.common.checks import number
from pyhydro.common.parallel import cores
from pyhydro.embed.hosts import by_vegetation, checked_threads, rows_through, weather_rows
from pyhydro.embed.stepper import Stepper
from pyhydro.errors import InputError
from pyhydro.forward.balance import WaterBalance, balance_of
from pyhydro.forward.conditions import RATES, WEATHER


def advance_all(
    steppers: Sequence[Stepper],
    time: float,
    weather: Mapping[str, ArrayLike] | None = None,
    *,
    threads: int | None = None,
) -> WaterBalance:
    """Advance many steppers side by side, on all cores.

    The results are those of advancing each on its own, bit for bit. For columns under weather,
    `Columns` is several times as fast.

    Parameters
    ----------
    steppers : list of Stepper
        Different steppers, whose experiments start at the same time.
    time : float
        The time to reach, in s.
    weather : dict of str to array_like, optional
        From now on, the weather on the top of each: "rain", "evaporation" and "transpiration" in
        cm/s, and "min_head" and "ponding" in cm. Each is one value, or one for each stepper. The
        last two are those of each experiment unless given. By default the conditions stay.
    threads : int, optional
        By default one for each core.

    Returns
    -------
    WaterBalance
        The totals so far in cm, with an entry for each stepper.

    Raises
    ------
    InputError
        If the weather or the time is not valid.
    SolverError
        If a flow cannot be solved. The message has the index of the first such stepper, and the
        others have been advanced.

    Examples
    --------
    >>> import pyhydro as ph
    >>> column = ph.Column(depth=100, initial_head=-100, stages=[(86400, {"evaporation": 0})])
    >>> steppers = [ph.Stepper(column, ph.typical_soil("loam")) for _ in range(3)]
    >>> rain = [0, 1e-5, 2e-5]
    >>> ph.advance_all(steppers, 86400, {"rain": rain}).infiltration.round(3).tolist()
    [0.0, 0.864, 1.728]
    """
    if not isinstance(steppers, Sequence) or not all(isinstance(s, Stepper) for s in steppers):
        raise InputError("expected a list of Stepper", ("steppers",))
    if len({stepper._grid.start for stepper in steppers}) != 1:
        raise InputError("give at least one, and let all start at the same time", ("steppers",))
    threads = checked_threads(threads)
    time = number(time, ("time",))
    steppers, count = [*steppers, *(s._finer for s in steppers if s._finer)], len(steppers)
    rows = np.zeros(0)
    if weather is not None:
        names = WEATHER.keys() - RATES
        limits = {n: np.array([own._weather[n] for own in steppers[:count]]) for n in names}
        rows = weather_rows(weather, limits, "steppers")
        vegetations = by_vegetation(own._forward.setup for own in steppers[:count])
        rows = rows_through(rows, vegetations, (steppers[0].time + time) / 2)
        rows = np.vstack([rows, rows[[own._finer is not None for own in steppers[:count]]]])
    tops = [] if weather is None else [_top(stepper) for stepper in steppers]
    with ExitStack() as locks:
        # In one order, so that two threads with overlapping lists cannot wait for each other.
        for stepper in sorted(steppers, key=id):
            locks.enter_context(stepper._lock)
        elapsed = max(stepper._elapsed(time) for stepper in steppers)
        natives = [stepper._native for stepper in steppers]
        totals = _core.advance_all(natives, elapsed, threads or cores(), tops, rows)
        for stepper in steppers:
            stepper._check_margin()
    areas = np.array([stepper._area for stepper in steppers[:count]])
    return balance_of(np.full(count, time), totals[:count] / areas[:, None])


def _top(stepper: Stepper) -> int:
    return stepper._index("surface" if "surface" in stepper._indexes else "top")
