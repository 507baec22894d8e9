"""How time and memory grow with the mesh: an hour of infiltration from a strip, on triangles.

    python bench/scaling.py

Each run is a process of its own, so that its peak memory can be read. Needs a Unix.
"""

from __future__ import annotations

import math
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import pyhydro as ph

RUNS = [
    (2_500, "banded"),
    (2_500, "bicgstab"),
    (10_000, "banded"),
    (10_000, "bicgstab"),
    (10_000, "cg"),
    (30_000, "bicgstab"),
    (100_000, "bicgstab"),
]


def strip_case(nodes: int) -> tuple[ph.Domain, ph.Soil, list[ph.Observation]]:
    side = np.linspace(0, 60, math.ceil(math.sqrt(nodes)))
    strip = {"flux": lambda x, _: 1e-3 * np.clip((22 - x) / 4, 0, 1)}
    domain = ph.Domain(
        ph.Mesh.rectangle(side, side),
        initial_head=-300,
        stages=[(3600, {"top": strip, "bottom": "free-drainage"})],
    )
    loam = ph.VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.015, n=1.6, ks=7e-4)
    return domain, loam, [ph.Theta([3600], x=10, depth=10)]


def run(nodes: int, solver: str) -> str:
    os.environ["OMP_NUM_THREADS"] = "1"
    begun = time.process_time()
    result = ph.simulate(*strip_case(nodes), linear_solver=solver)
    seconds, work = time.process_time() - begun, result.work
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return (
        f"{work.nodes:8} {solver:>9} {seconds:8.1f} {megabytes:10.0f} {work.iterations:11} "
        f"{result.values[0][0]:9.6f} {result.mass_balance_error:11.0e}"
    )


def main() -> None:
    print("   nodes    solver  CPU (s)  peak (MB)  iterations     theta  mass error")
    for nodes, solver in RUNS:
        with ProcessPoolExecutor(1) as process:
            print(process.submit(run, nodes, solver).result(), flush=True)


if __name__ == "__main__":
    main()
