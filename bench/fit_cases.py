"""Fits that put the search to the test: simulated ones of every geometry, and real runs.

Each simulated case has a random soil, and starts from the texture class that comes next in turn,
however unlike that soil it is. Its readings come from a grid that no fit uses.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from field_runs import swig_sheets
from geometries import BEERKAN, DAY, DISC, DOUBLE_RING, DRAIN, HOUR, OF_DISC, OF_DRAIN, OF_RING
from geometries import outflow_core as _outflow_core

import pyhydro as ph

sys.path.append(str(Path(__file__).parents[1] / "examples" / "identifiability"))
import study

_TEXTURES = ("sandy loam", "loam", "loamy sand", "silt loam", "sandy clay loam")
_STARTS = ("clay loam", "sand", "silt", "loam")
_DENSE = {"mesh_density": 1.3, "step_density": 2}
_SHAPE, _SIX = ["alpha", "n", "ks"], ["theta_r", "theta_s", "alpha", "n", "ks", "l"]


class Case(NamedTuple):
    name: str
    group: str
    """"exact", "noisy", "real" or "field"."""
    fit: Callable[[], ph.FitResult]
    truth: dict[str, float]
    """The free parameters of a simulated soil."""


class _Design(NamedTuple):
    experiment: ph.Experiment
    readings: Sequence[Any]
    free: Sequence[str] = _SHAPE
    interface: float | None = None
    """The depth at which a second layer begins."""


def _strip(x: float, _: float) -> float:
    return 1e-4 * (x < 10)


def _designs() -> dict[str, _Design]:
    of_disc, of_ring = partial(ph.Volume, OF_DISC), partial(ph.Volume, OF_RING)
    probes = [partial(ph.Head, OF_DISC, r=0, depth=5), partial(ph.Theta, OF_DISC, r=8, depth=4)]
    hours, days = HOUR * np.linspace(1, 192, 114), DAY * np.arange(1.0, 91)
    mean = partial(ph.Theta, hours[::38], depth=(0, 6))
    rates = {"time": hours[::3], "evaporation": np.linspace(0.2, 0.05, 38) / DAY, "min_head": -1e6}
    rain = np.random.default_rng(0).exponential(1.5, 90) * (np.arange(90) % 9 < 2) / DAY
    weather = {"time": days, "rain": rain, "evaporation": 0.1 / DAY, "transpiration": 0.25 / DAY}
    strip = {"top": {"flux": _strip}, "bottom": "free-drainage"}
    plane = ph.Mesh.rectangle(np.linspace(0, 30, 13), np.linspace(0, 30, 13))
    return {
        "disc": _Design(DISC, [of_disc]),
        "disc at one head": _Design(
            ph.Disc(radius=10, initial_head=-500, stages=[(5400, -3)]), [of_disc]
        ),
        "disc with probes": _Design(DISC, [of_disc, *probes]),
        "disc on two layers": _Design(
            DISC, [of_disc], ["layer1.alpha", "layer1.n", "layer1.ks", "layer2.ks"], 5
        ),
        "Beerkan ring": _Design(BEERKAN, [of_ring]),
        "double ring": _Design(DOUBLE_RING, [of_ring]),
        "column": _Design(
            ph.Column(depth=60, initial_head=-300, stages=[(2700, -8), (5400, 1)]),
            [partial(ph.Infiltration, OF_DISC), partial(ph.Theta, OF_DISC, depth=3)],
        ),
        "outflow": _Design(
            _outflow_core()[0],
            [partial(ph.Outflow, hours), partial(ph.Head, hours, depth=3), mean],
            _SIX,
        ),
        "evaporation": _Design(
            ph.Core(length=6, initial_head=-10, stages=[(hours[-3], {"top": rates})]),
            [*(partial(ph.Head, hours[:-2:3], depth=depth) for depth in (2, 4)), mean],
            _SIX[1:5],
        ),
        "season": _Design(
            ph.Column(
                depth=100, initial_head=-100, stages=[(days[-1], weather)], roots=ph.Roots(depth=40)
            ),
            [partial(ph.Theta, days, depth=depth) for depth in (10, 40)],
        ),
        "plane": _Design(
            ph.Domain(plane, initial_head=-200, stages=[(36000, strip)]),
            [partial(ph.Theta, 1200 * np.arange(1, 31), x=x, depth=5) for x in (5, 15)],
        ),
        "drain": _Design(
            DRAIN, [partial(ph.Discharge, OF_DRAIN), partial(ph.WaterTable, OF_DRAIN, x=1000)]
        ),
    }


KINDS = list(_designs())


def simulated_cases(kind: str, seed: int) -> list[Case]:
    """The same soil with exact readings, and with noise: 0.3% of the range for volumes, and 1% for
    the rest."""
    experiment, planned, free, interface = _designs()[kind]
    random = np.random.default_rng([seed, KINDS.index(kind)])

    def soils(turn: int) -> tuple[ph.Soil, ph.Soil]:
        usual = ph.typical_soil(_TEXTURES[turn % len(_TEXTURES)])
        a, b, c = np.exp(random.normal(0, [0.3, 0.2, 0.5]))
        true = replace(usual, alpha=a * usual.alpha, n=1 + b * (usual.n - 1), ks=c * usual.ks)
        other = ph.typical_soil(_STARTS[turn % len(_STARTS)])
        own = [name for name in _SIX if {name, f"layer{turn - seed + 1}.{name}"} & set(free)]
        return true, replace(true, **{name: getattr(other, name) for name in own})

    layers = [soils(seed + layer) for layer in range(1 if interface is None else 2)]
    true, start = (
        own[0] if interface is None else [ph.Layer(own[0], interface), ph.Layer(own[1])]
        for own in zip(*layers, strict=True)
    )
    truth = {n: getattr(layers["layer2" in n][0], n.split(".")[-1]) for n in free}
    dense = _DENSE | {"mesh_density": 2} if isinstance(experiment, ph.Domain) else _DENSE
    exact = ph.simulate(experiment, true, [own() for own in planned], **dense).values

    def case(group: str, noise: float) -> Case:
        readings = []
        for own, values in zip(planned, exact, strict=True):
            share = 0.003 if own.func in (ph.Volume, ph.Outflow, ph.Infiltration) else 0.01
            errors = random.normal(0, noise * share * np.ptp(values), values.size)
            readings.append(own(values + errors))
        fit = partial(ph.fit, experiment, start, readings, free=list(free))
        return Case(f"{kind} {seed}", group, fit, truth)

    return [case("exact", 0.0), case("noisy", 1.0)]


def study_cases() -> list[Case]:
    """The rows of the 1996 study with exact volumes or rates alone. They have two minima."""
    return [
        Case(
            f"{name} {row}{start}",
            "exact",
            partial(study.run_case, name, row, start),
            {own: getattr(soil, own) for own in _SHAPE[: 2 + row % 2]},
        )
        for name, (soil, *_) in study.SOILS.items()
        for row in range(1, 5)
        for start in "bc"
    ]


def real_cases(folder: Path) -> list[Case]:
    """`folder` holds `swig`, as field_runs.py describes it, and may hold HYDRUS-1D projects under
    `hydrus` and HYPROP exports under `hyprop`. Every third run of SWIG is fitted by least squares,
    and each has its field estimate."""
    sheets = swig_sheets(folder / "swig")
    files = [*sorted(folder.glob("hydrus/*/")), *sorted(folder.glob("hyprop/*.csv"))]
    return [
        *(Case(path.name, "real", ph.load(path).fit, {}) for path in files),
        *(Case(own.name, "real", own.load(priors=False).fit, {}) for own in sheets[::3]),
        *(Case(own.name, "field", own.load().fit, {}) for own in sheets),
    ]
