"""CPU timing on one thread, and the yardstick that all speeds are quoted against."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
from scipy.linalg import solveh_banded
from threadpoolctl import threadpool_limits


def cpu_seconds(action: Callable[[], object], budget: float = 1.0) -> float:
    """The median of as many calls as fit in `budget` seconds, after one to warm up."""
    with threadpool_limits(1):
        action()
        times: list[float] = []
        while len(times) < 3 or sum(times) < budget:
            begun = time.process_time()
            action()
            times.append(time.process_time() - begun)
    return float(np.median(times))


def yardstick() -> float:
    """A stand-in for one Sahel run of SWMS_2D, the Fortran solver behind DISC.

    That run is 288 band solves of 1,127 unknowns with 32 sub-diagonals. This loop took 0.107 s on
    a machine where SWMS_2D took 0.112 s.
    """
    band = np.full((33, 1127), -1.0)
    band[0] = 70.0
    rhs = np.ones(1127)

    def solves() -> None:
        for _ in range(288):
            solveh_banded(band, rhs, lower=True, check_finite=False)

    return cpu_seconds(solves)
