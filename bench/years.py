"""Random years of daily weather at `standard`, each against a converged run.

python bench/years.py [YEARS] [FIRST_SEED]

The soils are the twelve texture classes, half of them over another. The weather is simulated, from
arid to very wet, with storms and droughts. An error is that of the worst cumulative flow (top,
bottom or transpiration) on its worst day, over that flow's total or 30% of the largest total.
"""

from __future__ import annotations

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pyhydro as ph
from pyhydro.soils.texture import TEXTURES

DAY = 86400.0
LIMIT = 0.01
_REFERENCE = {"tolerance": 2e-3, "mesh_density": 2.3, "step_density": 2.3}
_CLASSES = list(TEXTURES)


class Outcome(NamedTuple):
    error: float = math.nan
    reference_error: float = math.nan
    stepper_error: float = math.nan
    warned: bool = False
    failed: bool = False
    mass_error: float = 0.0
    seconds: float = 0.0


def weather(random: np.random.Generator, days: int, cover: float) -> dict[str, Any]:
    """`cover` is the part of the demand that falls on the crop at midsummer."""
    day, wet = np.arange(1, days + 1), random.uniform(0.05, 0.5)
    rain = random.gamma(0.7, random.uniform(0.4, 1.6), days) * (random.random(days) < wet)
    rain[random.integers(days, size=3)] += random.uniform(3, 15, 3)
    rain[(day - random.integers(365)) % 365 < random.uniform(20, 150)] = 0
    summer = (1 - np.cos(2 * np.pi * day / 365)) / 2
    demand = random.uniform(0.2, 0.9) * (0.1 + 0.9 * summer) * random.uniform(0.6, 1.2, days)
    return {
        "time": DAY * day,
        "rain": rain / DAY,
        "evaporation": demand * (1 - cover * summer) / DAY,
        "transpiration": demand * cover * summer / DAY,
        "min_head": -float(random.choice([15000, 1e5])),
        "ponding": float(random.choice([0, 0, 0, 2])),
    }


def random_year(seed: int, days: int = 365) -> tuple[ph.Column, Any]:
    random = np.random.default_rng(seed)
    soil: Any = ph.typical_soil(_CLASSES[seed % len(_CLASSES)])
    if random.random() < 0.5:
        below = ph.typical_soil(str(random.choice(_CLASSES)))
        soil = [ph.Layer(soil, random.uniform(10, 60)), ph.Layer(below)]
    depth, roots = random.uniform(100, 300), None
    if random.random() < 0.6:
        stress = str(random.choice(["feddes", "van-genuchten"]))
        roots = ph.Roots(depth=random.uniform(20, 100), stress=stress)
    forcing = weather(random, days, 0.85 * bool(roots))
    state: dict[str, Any] = {
        "initial_head": -math.exp(random.uniform(math.log(30), math.log(3000)))
    }
    if random.random() < 0.25:
        time = np.linspace(0, days * DAY, 13)
        table = depth * (0.9 + 0.3 * np.sin(2 * np.pi * time / (365 * DAY)))
        state = {"initial_head": [-table[0], depth - table[0]], "initial_depth": [0, depth]}
        state["bottom"] = {"time": time, "water_table": table}
    return ph.Column(depth=depth, stages=[(days * DAY, forcing)], roots=roots, **state), soil


def reference_year(years: int = 1) -> tuple[ph.Column, ph.Soil, np.ndarray, np.ndarray]:
    """Simulated weather on 2 m of loam, with each day's end, and the first year's converged inflows
    through the top and the bottom."""
    folder = Path(__file__).parents[1] / "tests" / "data" / "profiles"
    forcing = {
        n: np.tile(v, years) for n, v in ph.read_weather(folder / "year_forcing.csv").items()
    }
    time = forcing["time"] = DAY * np.arange(1, 365 * years + 1)
    column = ph.Column(depth=200, initial_head=-100, stages=[(time[-1], forcing)])
    exact = np.loadtxt(folder / "year.csv", delimiter=",", skiprows=1)[:, 1:3].T
    return column, ph.typical_soil("loam"), time, exact


def flows(balance: ph.WaterBalance) -> np.ndarray:
    top = balance.infiltration - balance.evaporation
    return np.array([top, balance.drainage, balance.transpiration])


def error_of(found: np.ndarray, exact: np.ndarray) -> float:
    totals = np.abs(exact).max(axis=1)
    return float((np.abs(found - exact).max(axis=1) / np.maximum(totals, 0.3 * totals.max())).max())


def check(seed: int, days: int = 365) -> Outcome:
    column, soil = random_year(seed, days)
    times = DAY * np.arange(1, days + 1)
    readings = [ph.Infiltration(times, boundary=end) for end in ("top", "bottom")]
    try:
        began = time.process_time()
        run = ph.simulate(column, soil, readings)
        seconds = time.process_time() - began
        stepper, stepped = ph.Stepper(column, soil), []
        for moment in run.balance.time:
            stepper.advance(moment)
            stepped.append(flows(stepper.balance))
        reference = ph.simulate(column, soil, readings, **_REFERENCE)
    except ph.SolverError as error:
        print(f"seed {seed}: {error}", flush=True)
        return Outcome(failed=True)
    exact = flows(reference.balance)
    return Outcome(
        error_of(flows(run.balance), exact),
        error_of(exact + np.append(reference.numerical_error, 0)[:, None], exact),
        error_of(np.transpose(stepped), exact),
        bool(run.warnings),
        False,
        max(run.mass_balance_error, stepper.mass_balance_error),
        seconds,
    )


def main(years: int = 500, first: int = 1000) -> int:
    seeds = first + np.arange(years)
    with ProcessPoolExecutor() as pool:
        table = np.array(list(pool.map(check, seeds.tolist())), float)
    error, doubt, stepped, warned, failed, mass_error, seconds = table.T
    missed = seeds[(failed > 0) | ((error > LIMIT) & (warned == 0))]
    print(f"{years} years: {failed.sum():.0f} failed, {warned.sum():.0f} warned")
    sizes = {"simulate": error[warned == 0], "stepper": stepped, "the reference itself": doubt}
    for name, own in sizes.items():
        median, most, worst = np.nanpercentile(own, [50, 95, 100])
        print(f"{name}: median {median:.3%}, 95% within {most:.2%}, worst {worst:.2%}")
    print(f"mass balance within {mass_error.max():.0e}")
    print(f"seconds: median {np.median(seconds):.3f}, longest {seconds.max():.1f}")
    print("seeds that missed:", *missed.tolist() or ["none"])
    return int(missed.size > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
