"""What each special path of the search buys: the same fits with that path taken out.

python bench/ablation.py [FIELD_DATA]

fit_cases.py describes the fits, and what the folder holds. Without it, all are simulated.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from fit_cases import KINDS, Case, real_cases, simulated_cases, study_cases
from threadpoolctl import threadpool_limits

import pyhydro as ph

SEEDS = 3
_WHOLE = "Nothing"
# In what one reading adds: the edge of a classical 95% interval.
_WORSE = 3.84

_SEARCH = "pyhydro.inverse.search"
_DESCENT = "pyhydro.inverse.optimizers.levenberg_marquardt.Descent"
_TUNING = "pyhydro.inverse.tuning"
PATHS: dict[str, dict[str, object]] = {
    _WHOLE: {},
    "Starts from the texture classes": {f"{_TUNING}.SCREENED_TEXTURES": 0},
    "Dropping duplicate descents": {f"{_TUNING}.DUPLICATE_DISTANCE": 0},
    "Descents with n held": {f"{_SEARCH}.multistart._may_be_local": lambda _: False},
    "Long steps with correctors": {f"{_DESCENT}.watchdog_steps": lambda _: False},
    "One survey of a flat valley": {f"{_SEARCH}.pipeline._in_flat_valley": lambda *_: ()},
    "Other basins of the valley": {f"{_SEARCH}.pipeline._basins": lambda *_: ()},
    "The finer grid": {f"{_TUNING}.DEAREST_TO_REFINE": 0},
}


class Outcome(NamedTuple):
    seconds: float
    objective: float = math.inf
    readings: int = 1
    error: float = math.inf
    """The largest relative one of a free parameter."""
    holds: bool = False
    """Whether all intervals hold the truth."""


def outcome(case: Case, changes: dict[str, object]) -> Outcome:
    with ExitStack() as stack, threadpool_limits(1):
        for name, value in changes.items():
            stack.enter_context(patch(name, value))
        begun = time.process_time()
        try:
            result = case.fit()
            pairs = [(result.parameters[name], true) for name, true in case.truth.items()]
        except ph.PyhydroError:
            return Outcome(time.process_time() - begun)
    return Outcome(
        time.process_time() - begun,
        result.objective,
        sum(scores.count for scores in result.scores),
        max((abs(own.value / true - 1) for own, true in pairs), default=math.nan),
        all((own.lower or -math.inf) <= true <= (own.upper or math.inf) for own, true in pairs),
    )


def outcomes(case: Case) -> dict[str, Outcome]:
    """One case takes every variant in turn, so that a drifting machine favours none."""
    return {name: outcome(case, changes) for name, changes in PATHS.items()}


def rows(cases: list[Case], found: list[dict[str, Outcome]]) -> Iterator[str]:
    is_exact = np.array([case.group == "exact" for case in cases])
    is_simulated = np.array([bool(case.truth) for case in cases])
    lowest = np.array([min(own.objective for own in each.values()) for each in found])
    whole = np.array([each[_WHOLE].seconds for each in found])
    yield (
        f"| Taken out | Exact readings: within 5%, of {is_exact.sum()} | Others: at the lowest "
        f"minimum, of {np.sum(~is_exact)} | Intervals hold the truth, of {is_simulated.sum()} | "
        "Time in all | Time at worst |\n|---|---|---|---|---|---|"
    )
    for name in PATHS:
        seconds, objective, readings, error, holds = np.array([each[name] for each in found]).T
        is_lowest = objective <= lowest * (1 + _WORSE / readings)
        yield (
            f"| {name} | {np.sum(error[is_exact] < 0.05)} | {is_lowest[~is_exact].sum()} | "
            f"{holds[is_simulated].sum():.0f} | {seconds.sum() / whole.sum():.2f} | "
            f"{np.max(seconds / whole):.1f} |"
        )


def main() -> None:
    with ProcessPoolExecutor() as pool:
        drawn = [pool.map(partial(simulated_cases, kind), range(SEEDS)) for kind in KINDS]
        cases = [case for of_kind in drawn for pair in of_kind for case in pair] + study_cases()
        if len(sys.argv) > 1:
            cases += [case for case in real_cases(Path(sys.argv[1])) if case.group == "real"]
        found = list(pool.map(outcomes, cases))
    print(*rows(cases, found), sep="\n")


if __name__ == "__main__":
    main()
