"""The cost of a year of daily weather, and its error against a converged run.

python bench/seasons.py
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from timing import cost, run_process, yardstick
from years import DAY, reference_year

import pyhydro as ph


def whole(years: int) -> Callable[[], list[np.ndarray]]:
    column, soil, time, _ = reference_year(years)
    ends = [partial(ph.Infiltration, time, boundary=end) for end in ("top", "bottom")]
    described = partial(ph.Column, depth=column.depth, initial_head=-100, stages=column.stages)
    return lambda: ph.simulate(described(), soil, [end() for end in ends]).values


def day_by_day(column: ph.Column, soil: ph.Soil) -> np.ndarray:
    stepper, weather, flows = ph.Stepper(column, soil), column.stages[0][1], []
    days = zip(*(weather[key].tolist() for key in ("time", "rain", "evaporation")), strict=True)
    for time, rain, evaporation in days:
        stepper.set_boundary("top", {"rain": rain, "evaporation": evaporation})
        stepper.advance(time)
        flows.append((stepper.volume("top"), stepper.volume("bottom")))
    return np.transpose(flows)


def recovery(seasons: int = 20) -> None:
    """The example's season with new noise each time. Its readings come from a denser grid."""
    project = ph.load(Path(__file__).parents[1] / "examples" / "season" / "season.toml")
    upper = ph.VanGenuchten(theta_r=0.06, theta_s=0.43, alpha=0.025, n=1.45, ks=30 / DAY)
    lower = ph.VanGenuchten(theta_r=0.05, theta_s=0.39, alpha=0.05, n=1.75, ks=80 / DAY)
    truth, dense = [ph.Layer(upper, 30), ph.Layer(lower)], {"mesh_density": 6, "step_density": 6}
    exact = ph.simulate(project.experiment, truth, project.observations, **dense).values
    random, held = np.random.default_rng(0), []
    for _ in range(seasons):
        for item, values in zip(project.observations, exact, strict=True):
            item.value = values + random.normal(0, 0.004, values.size)
        found = project.fit().parameters
        for name in project.free:
            true = getattr(upper if name.startswith("layer1") else lower, name.split(".")[1])
            held.append((found[name].lower or 0) < true < (found[name].upper or np.inf))
    print(f"In {seasons} seasons, {sum(held)} of {len(held)} intervals hold the true value")


def main() -> None:
    column, soil, _, exact = reference_year()
    for name, run in (
        ("simulate", whole(1)),
        ("stepper", partial(day_by_day, column, soil)),
    ):
        error = (np.abs(run() - exact).max(axis=1) / np.abs(exact).max(axis=1)).max()
        print(f"A year by {name}: {cost(run, yardstick):.2f} yardsticks, {error:.2%} off")
    print(f"Ten years cost {cost(whole(10), whole(1)):.1f} times one")
    for years in (1, 10):
        usage = run_process([sys.executable, __file__, str(years)])[1]
        print(f"A process that runs {years} of them peaks at {usage.megabytes:.0f} MB")
    recovery()


if __name__ == "__main__":
    whole(int(sys.argv[1]))() if sys.argv[1:] else main()
