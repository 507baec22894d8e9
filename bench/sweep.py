"""The robustness sweep: random disc runs must solve, keep mass, and agree with their `fine` runs.

python bench/sweep.py [RUNS] [PROCESSES]
"""

from __future__ import annotations

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from random_runs import random_run

import pyhydro as ph


class Outcome(NamedTuple):
    difference: float
    """The largest difference from the fine run, over the largest volume."""
    mass_error: float
    cuts: int


def check(seed: int) -> Outcome:
    try:
        standard = ph.simulate(*random_run(seed))
        fine = ph.simulate(*random_run(seed), accuracy="fine")
    except ph.SolverError as error:
        print(f"seed {seed}: {error}", flush=True)
        return Outcome(math.inf, math.inf, 0)
    return Outcome(
        np.abs(standard.values[0] - fine.values[0]).max() / np.abs(fine.values[0]).max(),
        max(standard.mass_balance_error, fine.mass_balance_error),
        standard.work.cuts,
    )


def main(runs: int = 2000, processes: int | None = None) -> int:
    with ProcessPoolExecutor(processes) as pool:
        difference, mass_error, cuts = np.array(list(pool.map(check, range(runs)))).T
    median, high = np.percentile(difference, [50, 99])
    print(f"{runs} runs, {np.isinf(difference).sum()} failed, {np.count_nonzero(cuts)} cut a step")
    print(f"largest mass balance error: {mass_error.max():.1e}")
    print(f"against fine: median {median:.2%}, 99th percentile {high:.2%}, largest ", end="")
    print(f"{difference.max():.2%} (seed {difference.argmax()})")
    missed = np.flatnonzero((difference > 0.01) | (mass_error > 1e-6))
    if missed.size:
        print("seeds out of tolerance:", *missed)
    return int(missed.size > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
