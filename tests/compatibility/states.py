"""Steppers of every kind, stopped on their way. As a script, it adds them to a release's record:

python tests/compatibility/states.py tests/data/release-N
"""

import lzma
import pickle
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import pyhydro as ph

DAY = 86400.0
FIRST = ["column", "layers", "disc", "ring", "drain", "plane", "unstarted"]
"""Those that release 1 could make."""
LATER = ["season", "pond", "core", "drain under weather"]
THIRD = ["falling head", "borehole", "hysteresis", "vegetation"]


def case(name):
    """The experiment, the soil, and the time at which the state is saved."""
    loam, sand = ph.typical_soil("loam"), ph.typical_soil("sand")
    column = {"depth": 20, "initial_head": -80}
    section = {"spacing": 400, "depth": 100, "drain_depth": 60, "drain_radius": 5}
    section["initial_water_table"] = 20
    mesh = ph.Mesh.rectangle([0, 5, 12, 20], [0, 2, 5, 10, 20])
    wet = {"top": {"rain": 1e-3}, "bottom": "free-drainage"}
    weather = {"time": [DAY, 4 * DAY], "rain": [2e-5, 0], "evaporation": 2e-6}
    plate = {"thickness": 0.5, "ks": 1e-5}
    return {
        "column": lambda: (ph.Column(**column, stages=[(600, 0)]), loam, 60),
        "unstarted": lambda: (ph.Column(depth=20, initial_theta=0.2, stages=[(600, 0)]), loam, 0),
        "layers": lambda: (
            ph.Column(depth=20, initial_theta=0.2, bottom="seepage", stages=[(900, -2)]),
            [ph.Layer(loam, 2), ph.Layer(sand)],
            300,
        ),
        "disc": lambda: (ph.Disc(radius=4, initial_head=-200, stages=[(900, -5)]), loam, 100),
        "ring": lambda: (
            ph.Ring(radius=5, insertion=1, initial_head=-200, stages=[(300, 2)]),
            loam,
            50,
        ),
        "drain": lambda: (ph.Drain(**section), loam, 3600),
        "plane": lambda: (
            ph.Domain(mesh, initial_head=-100, stages=[(900, wet)]),
            ph.KsField(loam, np.linspace(1, 2, 24)),
            200,
        ),
        "season": lambda: (
            ph.Column(
                **column,
                stages=[(4 * DAY, weather | {"transpiration": 3e-6})],
                roots=ph.Roots(depth=15),
            ),
            loam,
            1.5 * DAY,
        ),
        "pond": lambda: (
            ph.Column(**column, stages=[(9000, {"rain": 2e-3, "evaporation": 0, "ponding": 20})]),
            loam,
            1800,
        ),
        "core": lambda: (
            ph.Core(
                length=5, plate=plate, initial_head=-3, stages=[(9000, {"bottom": {"head": -50}})]
            ),
            loam,
            900,
        ),
        "drain under weather": lambda: (ph.Drain(**section, stages=[(DAY, weather)]), loam, 7200),
        "falling head": lambda: (ph.Column(**column, stages=[(9000, {"pour": 3})]), loam, 600),
        "borehole": lambda: (
            ph.Borehole(radius=3, depth=30, initial_head=-200, stages=[(900, {"pour": 10})]),
            loam,
            100,
        ),
        "hysteresis": lambda: (
            ph.Column(**column, stages=[(600, -2), (1200, "off"), (9000, -5)]),
            replace(loam, alpha_wetting=0.07, theta_s_wetting=0.4),
            900,
        ),
        "vegetation": lambda: (
            ph.Column(
                **column,
                stages=[(4 * DAY, weather)],
                roots=ph.Roots(depth=15, compensation=0.5),
                vegetation=ph.Vegetation(leaf_area=2, interception=0.02),
            ),
            loam,
            1.5 * DAY,
        ),
    }[name]()


def fresh(name):
    experiment, soil, _ = case(name)
    return ph.Stepper(experiment, soil, accuracy="draft")


def go_on(stepper):
    """The water contents and the inflows a while later."""
    stepper.advance(2 * stepper.time + 60)
    return stepper.field.theta.tolist(), [stepper.volume(name) for name in stepper.boundaries]


def record(folder):
    entries = {}
    for name in FIRST + LATER * hasattr(ph, "Core") + THIRD * hasattr(ph, "Borehole"):
        stepper = fresh(name)
        if name == "plane":
            stepper.set_sinks(1e-7)
        stepper.advance(case(name)[2])
        entries[name] = pickle.dumps(stepper), stepper.save().tobytes(), go_on(stepper)
    (folder / "states.xz").write_bytes(lzma.compress(pickle.dumps(entries)))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
