"""The time of HYDRUS-1D and of pyhydro at equal error, as Markdown. Needs a Unix.

python bench/hydrus.py HYDRUS_EXECUTABLE

The executable is that of HYDRUS-1D 4.08. All weather is simulated. An error is that of the worse
cumulative flow (top or bottom) at its worst time, over that flow's total or 30% of the larger one.
"""

from __future__ import annotations

import math
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import hydrus_project
import numpy as np
from hydrus_project import DAY, MIN_HEAD, POND, Problem, Resolution
from timing import cost, cpu_seconds, run_process, yardstick
from years import error_of

import pyhydro as ph

PROFILES = Path(__file__).parents[1] / "tests" / "data" / "profiles"
LIMITS = (0.01, 0.002)
CONVERGED = {"accuracy": "fine", "mesh_density": 2, "step_density": 2}
NOTES = """\
Times are CPU times in yardsticks. One yardstick took {unit:.3f} s.

HYDRUS is timed as a process, less the time of the same project cut to one step. That leaves out its
start, but not its reading of the weather, nor the line that it prints for each record or reading.
It prints nothing to the screen. Its graded meshes, steps and tables were tuned to the references.
pyhydro is timed on one call of `simulate`, with its mesh and its error estimate, but no imports.

All weather is simulated. The references are converged pyhydro runs. Those of the sand and the daily
year are stored, and were checked against HYDRUS in double precision. That of the hourly year is
made here, and estimates its own error as {doubt:.3%}."""


class Case(NamedTuple):
    name: str
    problem: Problem
    exact: np.ndarray
    resolutions: list[Resolution]


class Run(NamedTuple):
    program: str
    settings: str
    cost: float
    error: float


# From cheap to refined. Trials found these among the cheapest for their errors.
NARROW = (3.0, 3000.0)
SAND = [Resolution(nodes, 15, 1e-5, 1e-3) for nodes in (16, 21, 31, 101)]
DAILY = [
    Resolution(21, 1000, 0.01, 0.2),
    Resolution(31, 1000, 0.01, 0.2),
    Resolution(71, 700, 0.01, 0.03, NARROW),
    Resolution(151, 500, 0.01, 0.03, NARROW),
]
HOURLY = [
    Resolution(21, 3000, 0.04, 0.05),
    Resolution(26, 3000, 0.04, 0.05),
    Resolution(71, 3000, 0.01, 0.01, NARROW),
    Resolution(101, 2000, 0.01, 0.01, NARROW),
]


def stored(name: str) -> np.ndarray:
    return np.loadtxt(PROFILES / f"{name}.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2))


def hourly(daily: np.ndarray) -> np.ndarray:
    """Simulated hours with the days' totals. Rain falls in one spell of 2 to 12 hours, and
    evaporation follows the sun."""
    random, hour = np.random.default_rng(0), np.arange(24)
    length = random.integers(2, 13, (len(daily), 1))
    start = random.integers(25 - length)
    spell = random.exponential(size=(len(daily), 24)) * (hour >= start) * (hour < start + length)
    sun = np.maximum(np.sin(np.pi * (hour - 5.5) / 12), 0)
    rain = daily[:, 1:2] * spell / spell.mean(axis=1, keepdims=True)
    evaporation = daily[:, 2:3] * sun / sun.mean()
    return np.column_stack([np.arange(1, rain.size + 1) / 24, rain.ravel(), evaporation.ravel()])


def simulate(problem: Problem, **options: Any) -> ph.Simulation:
    times = DAY * problem.days
    top: Any = POND
    if problem.weather is not None:
        time, rain, evaporation = problem.weather.T
        top = {"time": DAY * time, "rain": rain / DAY, "evaporation": evaporation / DAY}
        top["min_head"] = MIN_HEAD
    column = ph.Column(
        depth=problem.depth, initial_head=problem.initial_head, stages=[(times[-1], top)]
    )
    readings = [ph.Infiltration(times, boundary=end) for end in ("top", "bottom")]
    return ph.simulate(column, problem.soil, readings, **options)


def cases() -> tuple[list[Case], float]:
    """With the estimated error of the one reference that is made here."""
    pond, year, daily = stored("pond_sand"), stored("year"), stored("year_forcing")
    sand = Problem(ph.typical_soil("sand"), 100.0, -100.0, pond[:, 0] / DAY)
    by_day = Problem(ph.typical_soil("loam"), 200.0, -100.0, daily[:, 0], daily)
    by_hour = by_day._replace(weather=hourly(daily))
    reference = simulate(by_hour, **CONVERGED)
    exact = np.array(reference.values)
    return [
        Case("Ponded sand", sand, pond[:, 1:].T, SAND),
        Case("Daily year, loam", by_day, year[:, 1:].T, DAILY),
        Case("Hourly year, loam", by_hour, exact, HOURLY),
    ], error_of(exact + np.reshape(reference.numerical_error, (2, 1)), exact)


def hydrus_seconds(executable: str, folder: Path) -> float:
    # With one argument alone, version 4.08 looks for the folder's name in a file.
    return run_process([executable, str(folder), "-1"], folder)[1].cpu


def hydrus_run(executable: str, case: Case, resolution: Resolution) -> Run:
    one_step = case.problem._replace(days=np.array([resolution.first_step]))
    with tempfile.TemporaryDirectory() as name:
        whole, start = Path(name, "whole"), Path(name, "start")
        hydrus_project.write(case.problem, resolution, whole)
        hydrus_project.write(one_step, resolution, start)
        # The three take turns, since machines drift. Short runs scatter more, and get more turns.
        costs, spent = [], 0.0
        while len(costs) < 3 or (spent < 0.3 and len(costs) < 9):
            seconds = hydrus_seconds(executable, whole) - hydrus_seconds(executable, start)
            costs.append(seconds / cpu_seconds(yardstick, 0))
            spent += seconds
        flows = hydrus_project.read_inflows(case.problem, whole)
    settings = f"{resolution.nodes} nodes, steps to {resolution.longest_step * DAY:,.0f} s"
    error = math.nan if flows is None else error_of(flows, case.exact)
    return Run("HYDRUS", settings, float(np.median(costs)), error)


def pyhydro_run(case: Case, accuracy: str) -> Run:
    action = partial(simulate, case.problem, accuracy=accuracy)
    error = error_of(np.array(action().values), case.exact)
    return Run("pyhydro", f"`{accuracy}`", cost(action, yardstick, rounds=3), error)


def cheapest(runs: list[Run], program: str, limit: float) -> str:
    within = [run for run in runs if run.program == program and run.error <= limit]
    if not within:
        return "none"
    best = min(within, key=lambda run: run.cost)
    return f"{best.cost:.3g} ({best.settings.partition(',')[0]})"


def main(program: str) -> None:
    found = shutil.which(program) or sys.exit(f"{program} is not an executable")
    executable = str(Path(found).resolve())
    problems, doubt = cases()
    summary = []
    print("| Case | Program | Settings | Time | Error |\n|---|---|---|---|---|")
    for case in problems:
        runs = [hydrus_run(executable, case, resolution) for resolution in case.resolutions]
        runs += [pyhydro_run(case, accuracy) for accuracy in ("draft", "standard")]
        for run in runs:
            error = "did not finish" if math.isnan(run.error) else f"{run.error:.3%}"
            print(f"| {case.name} | {run.program} | {run.settings} | {run.cost:.3g} | {error} |")
        for limit in LIMITS:
            cells = " | ".join(cheapest(runs, name, limit) for name in ("HYDRUS", "pyhydro"))
            summary.append(f"| {case.name} | {100 * limit:g}% | {cells} |")
    print("\n| Case | Within | Cheapest HYDRUS | Cheapest pyhydro |\n|---|---|---|---|")
    print(*summary, "", NOTES.format(unit=cpu_seconds(yardstick), doubt=doubt), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
