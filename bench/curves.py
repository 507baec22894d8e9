"""van Genuchten retention fits beside unsatfit's: the RMSE and CPU time of each.

    python bench/curves.py [TABLE ...]

A table has a header, and suctions in cm and water contents in two columns. With none, the curves
are simulated: the twelve texture classes, with noise.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import unsatfit
from timing import cpu_seconds

import pyhydro as ph
from pyhydro.soils.texture import TEXTURES


def simulated() -> dict[str, np.ndarray]:
    rng, suction = np.random.default_rng(0), np.geomspace(1, 15000, 14)
    return {
        name: np.array([suction, ph.typical_soil(name).theta(-suction) + rng.normal(0, 0.005, 14)])
        for name in TEXTURES
    }


def compare(name: str, suction: np.ndarray, theta: np.ndarray) -> float:
    def ours() -> float:
        return ph.fit_curves(ph.Retention(suction, theta)).rmse[0]

    def theirs() -> float:
        fit = unsatfit.Fit()
        fit.swrc = (suction, theta)
        theta_s, theta_r, alpha, m, _ = fit.get_wrf_vg()
        fitted = theta_r + (theta_s - theta_r) * (1 + (alpha * suction) ** (1 / (1 - m))) ** -m
        return float(np.sqrt(np.mean((fitted - theta) ** 2)))

    our_time, their_time = cpu_seconds(ours, 0.3), cpu_seconds(theirs, 0.3)
    print(
        f"{name:<20} {ours():9.6f} {theirs():9.6f} {ours() / theirs():7.4f} "
        f"{1000 * our_time:8.1f} {1000 * their_time:9.1f} {their_time / our_time:7.1f}"
    )
    return their_time / our_time


def main(paths: list[str]) -> None:
    tables = {Path(path).stem: np.loadtxt(path, delimiter=",", skiprows=1).T for path in paths}
    print(f"{'':<20}      RMSE  unsatfit   ratio       ms  unsatfit  faster")
    ratios = [compare(name, *columns) for name, columns in (tables or simulated()).items()]
    print(f"pyhydro is {min(ratios):.1f} to {max(ratios):.1f} times as fast")


if __name__ == "__main__":
    main(sys.argv[1:])
