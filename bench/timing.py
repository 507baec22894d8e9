"""CPU time on one thread, and the yardstick that all speeds are quoted against. Needs a Unix."""

from __future__ import annotations

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

Action = Callable[[], object]


class Usage(NamedTuple):
    cpu: float
    wall: float
    megabytes: float


def cpu_seconds(action: Action, budget: float = 1.0) -> float:
    """The median of as many calls as fit in `budget` seconds, after one to warm up."""
    with threadpool_limits(1), patch.dict(os.environ, OMP_NUM_THREADS="1"):
        action()
        times: list[float] = []
        while not times or sum(times) < budget:
            begun = time.process_time()
            action()
            times.append(time.process_time() - begun)
    return float(np.median(times))


def wall_seconds(action: Action, rounds: int = 3) -> float:
    """The least of some calls, which may use all cores."""
    return min(timeit.repeat(action, number=1, repeat=rounds))


def cost(action: Action, unit: Action, rounds: int = 5) -> float:
    """The CPU time of `action` in that of `unit`. They take turns, since machines drift."""
    return float(
        np.median([cpu_seconds(action, 0.3) / cpu_seconds(unit, 0.3) for _ in range(rounds)])
    )


def yardstick() -> None:
    """A stand-in for one Sahel run of SWMS_2D, the Fortran solver behind DISC.

    That run is 288 band solves of 1,127 unknowns with 32 sub-diagonals. This loop took 0.107 s on
    a machine where SWMS_2D took 0.112 s.
    """
    from scipy.linalg import solveh_banded

    band = np.full((33, 1127), -1.0)
    band[0] = 70.0
    rhs = np.ones(1127)
    for _ in range(288):
        solveh_banded(band, rhs, lower=True, check_finite=False)


# A child starts with its parent's peak memory, so a small process stands in between.
_METER = """
import os, sys, time
begun = time.perf_counter()
_, status, used = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print("", used.ru_utime + used.ru_stime, time.perf_counter() - begun, used.ru_maxrss)
sys.exit(status != 0)
"""


def run_process(command: Sequence[str], folder: Path | None = None) -> tuple[str, Usage]:
    """What a command prints, and what it takes together with its children."""
    done = subprocess.run(
        [sys.executable, "-S", "-c", _METER, *command],
        cwd=folder,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    printed, cpu, wall, peak = done.stdout.rsplit(" ", 3)
    megabytes = float(peak) / (1e6 if sys.platform == "darwin" else 1e3)
    return printed, Usage(float(cpu), float(wall), megabytes)
