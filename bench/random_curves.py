"""Whether the default search finds the best fit to simulated points, where there are many minima.

python bench/random_curves.py [CURVES]

Each fit is compared with a descent that starts from the truth. The figure is its excess RMSE.
"""

from __future__ import annotations

import sys

import numpy as np

import pyhydro as ph


def _excess(truth: ph.Soil, free: list[str], random: np.random.Generator) -> float:
    suctions = np.geomspace(random.uniform(1, 10), 15000, random.integers(12, 40))
    noise = random.normal(0, random.choice([0.0003, 0.001, 0.003, 0.006]), suctions.size)
    points = ph.Retention(suctions, np.abs(truth.theta(-suctions) + noise))
    descent = ph.fit(ph.Curves(), truth, points, free=["theta_r", "theta_s", *free], screen=False)
    return ph.fit_curves(points, truth.model).rmse[0] / descent.rmse[0] - 1


def bimodal_excess(seed: int) -> float:
    random = np.random.default_rng(seed)
    alpha, ratio, n, n2 = np.exp(
        random.uniform(*np.log([[5e-4, 1.5, 0.15, 0.3], [0.03, 200, 4, 5]]))
    )
    theta_r, theta_s, w2 = random.uniform([0, 0.33, 0.05], [0.18, 0.6, 0.9])
    shape = {"alpha": alpha, "n": 1 + n, "w2": w2, "alpha2": min(alpha * ratio, 1), "n2": 1 + n2}
    return _excess(ph.Durner(theta_r=theta_r, theta_s=theta_s, **shape), list(shape), random)


def power_law_excess(seed: int) -> float:
    random = np.random.default_rng(seed)
    air_entry, index = np.exp(random.uniform(*np.log([[2, 0.08], [300, 3]])))
    theta_r, theta_s = random.uniform([0, 0.33], [0.18, 0.6])
    truth = ph.BrooksCorey(theta_r=theta_r, theta_s=theta_s, air_entry=air_entry, lambda_=index)
    return _excess(truth, ["air_entry", "lambda"], random)


def main(curves: int = 300) -> int:
    worst = 0.0
    for name, excess in (("Durner", bimodal_excess), ("Brooks-Corey", power_law_excess)):
        found = np.array([excess(seed) for seed in range(curves)])
        print(f"{name}: at most {found.max():.2%} worse; over 1%: {np.flatnonzero(found > 0.01)}")
        worst = max(worst, found.max())
    return int(worst > 0.01)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
