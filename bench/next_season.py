"""How well the field estimate of one year predicts another.

python bench/next_season.py                 100 simulated seasons, and the cost of one
python bench/next_season.py STATION.csv...  each pair of years of real stations

A station's project is that of ``pyhydro init``, with any of its flags after the files.
"""

from __future__ import annotations

import itertools
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from timing import cost, yardstick

import pyhydro as ph
from pyhydro.soils.texture import TEXTURES

DAY, YEAR = 86400.0, 365
DEPTHS = (10, 30, 60)
# A year is fitted or judged at a sensor that has this many of its days.
LEAST_DAYS = 180


def weather(random: np.random.Generator) -> dict[str, np.ndarray]:
    """Two years, with 500 to 1,200 mm of rain in each."""
    days = np.arange(2 * YEAR)
    rain = (random.random(days.size) < 0.25) * random.gamma(0.7, 1.0, days.size)
    rain *= random.uniform(100, 240) / rain.sum()
    demand = (0.27 - 0.2 * np.cos(2 * np.pi * days / YEAR)) * random.uniform(0.7, 1.3, days.size)
    return {"time": DAY * (days + 1), "rain": rain / DAY, "evaporation": demand / DAY}


def durner(random: np.random.Generator, texture: str) -> ph.Durner:
    """The class's usual soil, with scatter, and with macropores."""
    own = ph.typical_soil(texture)
    factors = np.exp(random.normal(0, [0.4, 0.2, 0.7, 0.5]))
    return ph.Durner(
        theta_r=own.theta_r * random.uniform(0.6, 1.2),
        theta_s=own.theta_s + random.normal(0, 0.03),
        alpha=0.6 * own.alpha * factors[0],
        n=1 + (own.n - 1) * factors[1],
        ks=3 * own.ks * factors[2],
        w2=random.uniform(0.03, 0.15),
        alpha2=0.2 * factors[3],
        n2=2.0,
    )


def season(seed: int) -> tuple[Any, list[ph.Layer], float]:
    """A call that fits the first year; and the true soil, and its drainage in that year."""
    random = np.random.default_rng(seed)
    classes = [name for name in TEXTURES if "loam" in name]
    textures, stages = random.choice(classes, 2).tolist(), [(2 * YEAR * DAY, weather(random))]
    truth = [ph.Layer(durner(random, textures[0]), 20), ph.Layer(durner(random, textures[1]))]
    factors = np.exp(random.normal(0, [0.25, 0.3, 0.7]))

    def column(crop: float, roots: float, head: float) -> ph.Column:
        plants = ph.Vegetation(cover=0.7, crop_factor=crop)
        site = {"roots": ph.Roots(depth=min(60 * roots, 140)), "vegetation": plants}
        return ph.Column(depth=150, initial_head=-150 * head, stages=stages, **site)

    time = DAY * np.arange(1, 2 * YEAR + 1)
    probes = [ph.Theta(time, depth=depth) for depth in DEPTHS]
    exact = ph.simulate(column(*factors), truth, probes, mesh_density=3, step_density=3)
    for probe, values in zip(probes, exact.values, strict=True):
        errors = random.normal(0, 0.02) + random.normal(0, 0.005, time.size)
        probe.value = (values + errors).clip(0.001)
    start = [ph.Layer(ph.typical_soil(textures[0]), 20), ph.Layer(ph.typical_soil(textures[1]))]
    options = {"known": [{"texture": own} for own in textures], "hold_out_after": YEAR * DAY}

    def fit() -> ph.FitResult:
        return ph.fit(column(1, 1, 1), start, probes, priors=True, **options)

    return fit, truth, float(exact.balance.drainage[YEAR])


def coverage(seed: int) -> list[float]:
    """Of theta at -100 cm, of the held-out readings and of the drainage; and their half-widths."""
    fit, truth, drainage = season(seed)
    result = fit()
    bands = [result.bands([-100], layer=k) for k in (1, 2)]
    thetas = np.array([[b.theta_lower[0], b.theta_upper[0]] for b in bands]).T
    observed = np.array([series["observed"] for series in result.to_dict()["series"]])
    cases = [
        (np.array([layer.soil.theta(-100) for layer in truth]), *thetas),
        np.array([observed, result.lower, result.upper])[:, :, YEAR:],
        (drainage, *(own.drainage[YEAR] for own in (result.balance_lower, result.balance_upper))),
    ]
    held = [np.mean((low <= true) & (true <= high)) for true, low, high in cases]
    return [*held, *(np.mean(high - low) / 2 for _, low, high in cases), bool(result.warnings)]


def simulated(count: int = 100) -> None:
    with ProcessPoolExecutor() as pool:
        means = np.mean(list(pool.map(coverage, range(count))), axis=0)
    for k, name in enumerate(["theta at -100 cm", "held-out readings", "drainage in cm"]):
        print(f"{name:20} held {means[k]:.0%} of the time, within ±{means[k + 3]:.2g}")
    print(f"{means[-1]:.0%} of the fits warned")
    fits = [season(seed)[0] for seed in range(10)]
    costs = [cost(lambda own=own: own().to_dict(), yardstick, 1) for own in fits]
    print(f"Yardsticks, with the second year: median {np.median(costs):.1f}, most {max(costs):.1f}")


def pairs_of_years(file: str, flags: list[str]) -> list[tuple[float, ...]]:
    """For each sensor in each pair: the RMSE of the fit and of the baselines, and the coverage."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "season.toml"
        command = [sys.executable, "-m", "pyhydro", "init", file, "--out", str(path), *flags]
        subprocess.run(command, check=True, capture_output=True)
        project, found = ph.load(path), []
    years = [(own.time // (365.25 * DAY)).astype(int) for own in project.observations]
    for fitted, judged in itertools.permutations(np.unique(np.concatenate(years)), 2):
        usable = []
        for item, own in zip(project.observations, years, strict=True):
            days = [np.unique(item.time[own == year] // DAY).size for year in (fitted, judged)]
            usable.append(min(days) >= LEAST_DAYS)
            item.weight = 1.0 * np.isin(own, (fitted, judged)) * usable[-1]
            item.held_out = own == judged
        if not any(usable):
            continue
        document, rows = project.fit().to_dict(), []
        for series, own, is_usable in zip(document["series"], years, usable, strict=True):
            if is_usable:
                keys = ("observed", "lower", "upper")
                true, low, high = np.array([series[key] for key in keys])[:, own == judged]
                others = (value or np.nan for value in series["baselines"].values())
                held = np.mean((low <= true) & (true <= high))
                rows.append((series["held_out_scores"]["rmse"], *others, held))
        cells = ("{:.3f} {:.3f} {:.3f} {:4.0%}".format(*row) for row in rows)
        print(f"{Path(file).stem:16} {fitted + 1} to {judged + 1}", *cells, sep=" | ", flush=True)
        found += rows
    return found


def real(arguments: list[str]) -> None:
    files = list(itertools.takewhile(lambda own: not own.startswith("--"), arguments))
    print("At each depth: RMSE of the fit, of Rosetta and of 31-day averages; within the limits")
    with ProcessPoolExecutor() as pool:
        each = pool.map(pairs_of_years, files, itertools.repeat(arguments[len(files) :]))
        fit, *others, held = np.array([row for rows in each for row in rows]).T
    print(f"{fit.size} predictions: median RMSE {np.median(fit):.3f}")
    for name, own in zip(("Rosetta", "31-day averages"), others, strict=True):
        print(f"{name}: {np.median(own):.3f}, and the fit is better in {np.sum(fit < own)}")
    print(f"The limits hold {held.mean():.0%}, and less than 85% in {np.sum(held < 0.85)}")


if __name__ == "__main__":
    real(sys.argv[1:]) if sys.argv[1:] else simulated()
