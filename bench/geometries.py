"""What a run and a default fit cost in each kind of experiment, set-up and error estimate included.

python bench/geometries.py
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from costs import show
from timing import cost, yardstick

import pyhydro as ph

EXAMPLES = Path(__file__).parents[1] / "examples"
_SEEDS = 7
HOUR, DAY = 3600.0, 86400.0
LOAM, SANDY_LOAM = ph.typical_soil("loam"), ph.typical_soil("sandy loam")
DISC = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -15), (3600, -6), (5400, -2)])
BEERKAN = ph.Ring(radius=7.5, insertion=1, initial_theta=0.12, stages=[(1800, 0)])
DOUBLE_RING = ph.Ring(
    radius=15, outer_radius=30, insertion=5, initial_theta=0.15, stages=[(1800, 5)]
)
DRAIN = ph.Drain(spacing=2000, depth=250, drain_depth=120, drain_radius=5, initial_water_table=20)
OF_DISC, OF_RING, OF_DRAIN = (
    np.arange(120.0, 5401, 120),
    np.arange(90.0, 1801, 90),
    DAY * np.arange(1, 21) / 2,
)


def outflow_core() -> tuple[Any, ...]:
    steps = zip((12, 24, 48, 72, 120, 192), (-20, -40, -80, -160, -350, -700), strict=True)
    core = ph.Core(
        length=6,
        plate={"thickness": 0.6, "ks": 2e-6},
        initial_head=[-8.6, -2],
        initial_depth=[0, 6.6],
        stages=[(hours * HOUR, {"bottom": {"head": head}}) for hours, head in steps],
    )
    return core, LOAM, ph.Outflow(HOUR * np.arange(1, 193))


def runs() -> None:
    sahel = ph.load(EXAMPLES / "sahel" / "forward.toml")
    crusted = [ph.Layer(replace(sahel.soil, ks=sahel.soil.ks / 10), 2), ph.Layer(sahel.soil)]
    column = ph.Column(depth=100, initial_head=-100, stages=[(2700, 1)])
    cases = {
        "The Sahel disc": (sahel.experiment, sahel.soil, sahel.observations),
        "The same on a crust of 2 cm": (sahel.experiment, crusted, sahel.observations),
        "A Beerkan ring, 1 cm deep": (BEERKAN, LOAM, ph.Volume(OF_RING)),
        "A double ring": (DOUBLE_RING, SANDY_LOAM, ph.Volume(OF_RING)),
        "A ponded column of sand": (column, ph.typical_soil("sand"), ph.Infiltration(OF_RING)),
        "Multistep outflow through a plate": outflow_core(),
        "A falling water table": (DRAIN, SANDY_LOAM, ph.WaterTable(OF_DRAIN, x=1000)),
    }
    for name, case in cases.items():
        show(name, 1 / cost(partial(ph.simulate, *case), yardstick, 3), "times as fast")


def fit_costs(
    experiment: ph.Experiment, soil: Any, kinds: Sequence[Any], **options: Any
) -> list[float]:
    """Of simulated readings with noise of 0.3% of the range for volumes, and 1% for the rest.

    The noise decides where along a valley a search ends, so there is a cost for each of its seeds.
    """
    exact = ph.simulate(
        experiment, soil, [kind() for kind in kinds], mesh_density=1.3, step_density=2
    )

    def readings(seed: int) -> list[ph.Observation]:
        random = np.random.default_rng(seed)
        shares = [0.003 if kind.func in (ph.Volume, ph.Outflow) else 0.01 for kind in kinds]
        return [
            kind(values + random.normal(0, share, values.size) * np.ptp(values))
            for kind, share, values in zip(kinds, shares, exact.values, strict=True)
        ]

    def moved(own: ph.VanGenuchten) -> ph.VanGenuchten:
        return replace(own, alpha=0.6 * own.alpha, n=0.85 * own.n, ks=2 * own.ks)

    start = (
        moved(soil)
        if isinstance(soil, ph.Soil)
        else [ph.Layer(moved(layer.soil), layer.bottom) for layer in soil]
    )

    def fit(own: list[ph.Observation]) -> None:
        ph.fit(experiment, start, own, **options).to_dict()

    return [cost(partial(fit, readings(seed)), yardstick, 1) for seed in range(_SEEDS)]


def show_fit(name: str, *case: Any, **options: Any) -> None:
    costs = fit_costs(*case, **options)
    show(f"Fit of {name}", float(np.median(costs)), f"yardsticks, and {max(costs):.2g} at most")


def fits() -> None:
    of_disc, of_ring = partial(ph.Volume, OF_DISC), partial(ph.Volume, OF_RING)
    probes = [partial(ph.Head, OF_DISC, r=0, depth=5), partial(ph.Theta, OF_DISC, r=8, depth=8)]
    drainage = [partial(ph.Discharge, OF_DRAIN), partial(ph.WaterTable, OF_DRAIN, x=1000)]
    layers, free = (
        [ph.Layer(SANDY_LOAM, 5), ph.Layer(LOAM)],
        ["layer1.alpha", "layer1.n", "layer1.ks", "layer2.ks"],
    )
    show_fit("a disc", DISC, SANDY_LOAM, [of_disc])
    show_fit("a Beerkan ring", BEERKAN, SANDY_LOAM, [of_ring])
    show_fit("a double ring", DOUBLE_RING, SANDY_LOAM, [of_ring])
    show_fit("two layers", DISC, layers, [of_disc], free=free)
    show_fit("a disc with two probes", DISC, SANDY_LOAM, [of_disc, *probes])
    six, hours = ["theta_r", "theta_s", "alpha", "n", "ks", "l"], HOUR * np.linspace(1, 192, 114)
    mean = partial(ph.Theta, hours[::38], depth=(0, 6))
    stepped = [partial(ph.Outflow, hours), partial(ph.Head, hours, depth=3), mean]
    show_fit("multistep outflow", outflow_core()[0], LOAM, stepped, free=six)
    rates = {"time": hours[::3], "evaporation": np.linspace(0.3, 0.08, 38) / DAY, "min_head": -1e6}
    drying = ph.Core(length=6, initial_head=-10, stages=[(hours[-3], {"top": rates})])
    heads = [partial(ph.Head, hours[:-2:3], depth=depth) for depth in (1, 2, 3, 4, 5)]
    show_fit("the evaporation method", drying, LOAM, [*heads, mean], free=six)
    show_fit("a drain", DRAIN, SANDY_LOAM, drainage)


if __name__ == "__main__":
    runs()
    fits()
