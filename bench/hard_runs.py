"""The runs and fits that cost most: probes, double rings, hourly weather and a large mesh.

python bench/hard_runs.py

The weather and all readings are simulated.
"""

from __future__ import annotations

import sys
from functools import partial
from typing import Any

import numpy as np
from costs import EXAMPLES, show
from scaling import strip_case
from timing import cost, run_process, wall_seconds, yardstick

import pyhydro as ph
from pyhydro.soils.texture import TEXTURES

HOUR, DAY = 3600.0, 86400.0
Case = tuple[ph.Experiment, Any, list[ph.Observation]]
_DEPTHS = (10, 25, 50)


def probed_disc(texture: str) -> Case:
    disc = ph.Disc(radius=10, initial_head=-300, stages=[(1800, -15), (3600, -6), (5400, -2)])
    times = np.arange(120.0, 5401, 120)
    readings = [ph.Volume(times), ph.Head(times, r=0, depth=5), ph.Theta(times, r=8, depth=8)]
    return disc, ph.typical_soil(texture), readings


def double_ring(texture: str) -> Case:
    ring = ph.Ring(radius=15, outer_radius=30, insertion=5, initial_head=-300, stages=[(1800, 5)])
    return ring, ph.typical_soil(texture), [ph.Volume(np.arange(90.0, 1801, 90))]


def weather(record: float, years: int = 1) -> dict[str, np.ndarray]:
    """In records of an hour or a day. Roots take 70% of the demand."""
    path = EXAMPLES.parent / "tests" / "data" / "profiles" / "year_hourly_forcing.csv"
    hourly = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:].T
    rain, demand = np.tile(hourly.reshape(2, -1, round(record / HOUR)).sum(axis=2) / record, years)
    time = record * np.arange(1, rain.size + 1)
    return {"time": time, "rain": rain, "evaporation": 0.3 * demand, "transpiration": 0.7 * demand}


def season(record: float, years: int = 1) -> Case:
    """The true soils of the example, with a probe's reading in each record of the first year."""
    upper = ph.VanGenuchten(theta_r=0.06, theta_s=0.43, alpha=0.025, n=1.45, ks=30 / DAY)
    lower = ph.VanGenuchten(theta_r=0.05, theta_s=0.39, alpha=0.05, n=1.75, ks=80 / DAY)
    forcing = weather(record, years)
    stages, times = [(forcing["time"][-1], forcing)], np.split(forcing["time"], years)[0]
    column = ph.Column(depth=120, initial_head=-100, roots=ph.Roots(depth=50), stages=stages)
    probes: list[ph.Observation] = [ph.Theta(times, depth=depth) for depth in _DEPTHS]
    return column, [ph.Layer(upper, 30), ph.Layer(lower)], probes


def cost_of(case: Case, **options: Any) -> float:
    return cost(partial(ph.simulate, *case, **options), yardstick, 1)


def runs() -> None:
    for name, of_texture in (
        ("A disc with two probes", probed_disc),
        ("A double ring", double_ring),
    ):
        cases = list(map(of_texture, TEXTURES))
        costs, warned = (
            list(map(cost_of, cases)),
            sum(bool(ph.simulate(*c).warnings) for c in cases),
        )
        told = f"yardsticks, and {max(costs):.2g} at most; {warned} warn"
        show(f"{name}, in the twelve textures", float(np.median(costs)), told)
    cases = {"An hourly year": season(HOUR), "A daily year": season(DAY)}
    for name, case in (cases | {"An hour on 10,000 nodes": strip_case(10_000)}).items():
        standard = cost_of(case)
        show(
            name, standard, f"yardsticks; {cost_of(case, accuracy='draft') / standard:.0%} at draft"
        )


def fits() -> None:
    project = ph.load(EXAMPLES / "season" / "season.toml")
    for name, record in (("an hourly", HOUR), ("a daily", DAY)):
        column, truth, probes = season(record)
        dense = {"error_control": False, "mesh_density": 4, "step_density": 3}
        random = np.random.default_rng(0)
        for probe, values in zip(
            probes, ph.simulate(column, truth, probes, **dense).values, strict=True
        ):
            probe.value = values + random.normal(0, 0.004, values.size)
        fit = partial(ph.fit, column, project.soil, probes, free=project.free)
        show(f"Fit of {name} year", cost(lambda fit=fit: fit().to_dict(), yardstick, 1))


def columns(copies: int = 10) -> None:
    """A year of daily weather on 2 m of each texture."""
    field = ph.Column(
        depth=200, initial_head=-100, roots=ph.Roots(depth=60), stages=[(DAY, {"evaporation": 0})]
    )
    soils, forcing = list(map(ph.typical_soil, TEXTURES)), weather(DAY)
    days = [dict(zip(forcing, day, strict=True)) for day in zip(*forcing.values(), strict=True)]
    days = [(day.pop("time"), day) for day in days]

    def in_lanes(threads: int) -> ph.WaterBalance:
        many = ph.Columns(field, soils * copies, threads)
        return [many.advance(*day) for day in days][-1]

    def by_steppers() -> ph.WaterBalance:
        steppers = [ph.Stepper(field, soil) for soil in soils]
        return [ph.advance_all(steppers, *day, threads=1) for day in days][-1]

    unit = "column-years in a yardstick"
    show("Columns", len(soils) * copies / cost(partial(in_lanes, 1), yardstick, 3), unit)
    show("Steppers", len(soils) / cost(by_steppers, yardstick, 3), unit)
    one, two = (wall_seconds(partial(in_lanes, threads)) for threads in (1, 2))
    show("Columns on two cores", one / two, "times as fast")
    own, exact = in_lanes(1), by_steppers()
    flows = ("infiltration", "evaporation", "transpiration", "drainage")
    errors = [getattr(own, name)[: len(soils)] / getattr(exact, name) - 1 for name in flows]
    show("Their largest difference in a flow", 100 * np.abs(errors).max(), "%")


def memory() -> None:
    for years in (1, 100):
        usage = run_process([sys.executable, __file__, str(years)])[1]
        size = sum(values.nbytes for values in weather(HOUR, years).values()) / 1e6
        show(f"Hourly weather of {years} years, which is {size:.1f} MB", usage.megabytes, "MB")


PARTS = [runs, fits, columns, memory]

if __name__ == "__main__":
    if sys.argv[1:]:
        ph.simulate(*season(HOUR, int(sys.argv[1]))[:2])
    else:
        for part in PARTS:
            part()
