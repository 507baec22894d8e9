"""An attribute that is set after construction acts as if it had been passed to the constructor."""

import pickle

import numpy as np
import pytest
from support import LOAM, SAHEL, flat

import pyhydro as ph

TIMES = [100.0, 400.0, 900.0]
SOURCE = {"stages": [(500, -6), (900, -1)], "initial_theta": 0.2}
DRAIN = {
    "spacing": 600,
    "depth": 150,
    "drain_depth": 100,
    "drain_radius": 5,
    "initial_water_table": 9,
}
RAIN = [(900, {"top": {"flux": lambda x, depth: 1e-4 + 0 * depth}})]
DEPTHS = ph.Infiltration(TIMES)

CASES = [
    (ph.Disc, {"radius": 10, **SOURCE}, DEPTHS, change)
    for change in (
        {"radius": 5},
        {"contact_sand": 0.5},
        {"start": 50},
        {"stages": [(300, -3), (400, "off"), (900, 0)]},
        {"initial_theta": 0.3},
        {"initial_head": -80, "initial_theta": None},
        {"initial_theta": [0.1, 0.3], "initial_depth": [0, 5]},
    )
]
CASES += [
    (ph.Ring, {"radius": 5, "outer_radius": 9, **SOURCE}, DEPTHS, change)
    for change in ({"insertion": 2}, {"radius": 12, "outer_radius": 20}, {"outer_radius": None})
]
CASES += [
    (ph.Column, {"depth": 2, **SOURCE}, DEPTHS, change)
    for change in ({"depth": 40}, {"bottom": "no-flow"})
]
CASES += [
    (ph.Drain, DRAIN, ph.Discharge(TIMES), change)
    for change in (
        {"initial_water_table": 40},
        {"drain_depth": 120},
        {"depth": 300},
        {"recharge": 1e-4},
    )
]
CASES += [
    (
        ph.Domain,
        {
            "mesh": ph.Mesh.line(range(11)),
            "stages": RAIN,
            "initial_head": lambda x, depth: depth - 90,
        },
        ph.Head(TIMES, depth=2),
        change,
    )
    for change in ({"mesh": ph.Mesh.line(range(5))}, {"initial_head": -40})
]


def run(experiment, observation):
    return flat(ph.simulate(experiment, LOAM, observation, accuracy="draft")).tolist()


@pytest.mark.parametrize(("kind", "arguments", "observation", "change"), CASES)
def test_of_an_experiment(kind, arguments, observation, change):
    experiment = kind(**arguments)
    before = run(experiment, observation)
    for name, value in change.items():
        setattr(experiment, name, value)
    expected = run(kind(**arguments | change), observation)
    assert run(experiment, observation) == expected != before
    assert run(pickle.loads(pickle.dumps(experiment)), observation) == expected


@pytest.mark.parametrize(
    ("kind", "arguments", "change"),
    [
        (
            ph.Volume,
            {"time": TIMES, "value": [50, 130, 290]},
            {"time": [50, 600], "value": [30, 170]},
        ),
        (ph.Volume, {"time": TIMES, "value": [50, 130, 290]}, {"sd": 3, "weight": [1, 0, 2]}),
        (ph.Volume, {"time": TIMES, "value": [50, 130, 290]}, {"offsets": [0]}),
        (ph.Volume, {"time": TIMES, "value": [50, 130, 290]}, {"held_out": [False, False, True]}),
        (
            ph.Theta,
            {"time": TIMES, "value": [0.2, 0.3, 0.4], "depth": 2},
            {"depth": (0, 5), "r": 3},
        ),
        (ph.Retention, {"head": [-10, -99], "value": [0.4, 0.3]}, {"head": [30, 300]}),
        (
            ph.Conductivity,
            {"head": [-1, -9, -90], "value": [1e-3, 1e-4, 0]},
            {"value": [2e-3, 1e-5]},
        ),
    ],
)
def test_of_an_observation(kind, arguments, change):
    def evaluated(observation):
        disc = ph.Disc(radius=10, **SOURCE)
        return ph.fit(disc, LOAM, observation, free=["ks"], max_iterations=0).to_dict()

    observation = kind(**arguments)
    before = evaluated(observation)
    for name, value in change.items():
        setattr(observation, name, value)
    fresh = arguments | change | ({"head": [-1, -9]} if kind is ph.Conductivity else {})
    assert evaluated(observation) == evaluated(kind(**fresh)) != before


def test_of_a_mesh_within_a_domain():
    mesh, probe = ph.Mesh.line(range(11)), ph.Head(TIMES, depth=2)
    domain = ph.Domain(mesh, stages=RAIN, initial_head=-90)
    before, mesh.depth = run(domain, probe), mesh.depth / 2
    halved = ph.Domain(ph.Mesh.line(np.arange(11) / 2), stages=RAIN, initial_head=-90)
    assert run(domain, probe) == run(halved, probe) != before
    mesh.boundaries["top"] = [10]
    assert run(domain, probe) != run(halved, probe)


def test_a_project_follows_its_parts_and_a_result_does_not():
    project = ph.load(SAHEL / "DISC.IN")
    result, simulation = project.fit(), project.simulate()
    project.experiment.radius = 25
    project.observations[0].value = 4 * project.observations[0].value
    assert project.to_dict()["experiment"]["radius"] == 25
    assert project.simulate().values[0][-1] > 3 * simulation.values[0][-1]
    assert project.fit().values[0][-1] == pytest.approx(4 * result.values[0][-1], rel=0.02)
    assert result.to_dict() == ph.load(SAHEL / "DISC.IN").fit().to_dict()


def test_a_bad_value_is_refused_at_once_and_a_contradiction_at_the_next_use():
    disc = ph.Disc(radius=10, **SOURCE)
    for name, value in (("radius", -1), ("stages", [(9, "on")]), ("insertion", 2)):
        with pytest.raises(ph.InputError, match=name):
            setattr(disc, name, value)
    assert run(disc, DEPTHS) == run(ph.Disc(radius=10, **SOURCE), DEPTHS)
    disc.initial_head = -100
    with pytest.raises(ph.InputError, match=r"experiment\.initial: give either"):
        run(disc, DEPTHS)


def test_a_word_is_not_taken_for_true():
    with pytest.raises(ph.InputError, match="logarithmic: expected true or false"):
        ph.Conductivity([10, 100], [1e-3, 1e-4], logarithmic="false")
