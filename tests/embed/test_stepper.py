"""Stepping in pieces, the Basic Model Interface, and the fit as plain functions."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import CLAY, DATA, LOAM, ROOT, SAHEL, SAND, expected

import pyhydro as ph

COLUMN = ph.Column(depth=60, initial_head=-200, stages=[(86400, "off")])
STRIP = ph.Domain(
    ph.Mesh.rectangle(np.linspace(0, 30, 11), np.linspace(0, 20, 11)),
    initial_head=-100,
    stages=[(3000, {"top": {"rain": lambda x, _: 5e-3 * (x < 10)}, "bottom": "free-drainage"})],
)


def stepped(stepper, times, name="top"):
    values = []
    for time in times:
        stepper.advance(time)
        values.append(stepper.volume(name))
    return np.array(values)


@pytest.mark.parametrize(
    ("project", "reference"),
    [(SAHEL / "forward.toml", "sahel"), (DATA / "loam.toml", "loam")],
)
def test_a_disc_in_pieces_matches_the_converged_run(project, reference):
    project, (times, volume, *_) = ph.load(project), expected(reference)
    found = stepped(ph.Stepper(project.experiment, project.soil), times)
    assert np.abs(found - volume).max() < 2e-3 * volume[-1]


@pytest.mark.parametrize("soil", [LOAM, SAND, CLAY])
@pytest.mark.parametrize("pieces", [1, 7, 300])
def test_a_column_driven_by_its_host_matches_simulate(soil, pieces):
    stages = [(1800, -5), (2700, "off"), (7200, 1)]
    column = ph.Column(depth=60, initial_head=-200, stages=stages)
    whole = ph.simulate(column, soil, ph.Infiltration([7200]), accuracy="fine").values[0][0]
    stepper = ph.Stepper(ph.Column(depth=60, initial_head=-200, stages=[(7200, 0)]), soil)
    for end, head in stages:
        stepper.set_boundary("top", "no-flow" if head == "off" else {"head": head})
        stepped(stepper, np.linspace(stepper.time, end, pieces + 1)[1:])
    assert stepper.volume("top") == pytest.approx(whole, rel=3e-3)
    assert stepper.mass_balance_error < 1e-8


def test_fields_and_a_drain_match_simulate():
    stepper, run = ph.Stepper(STRIP, LOAM), ph.simulate(STRIP, LOAM, fields=[3000], step_density=4)
    stepped(stepper, [1, 50, 1000, 3000])
    np.testing.assert_allclose(stepper.field.theta, run.fields[0].theta, atol=2e-3)

    project = ph.load(ROOT / "examples" / "drain" / "drain.toml")
    stepper = ph.Stepper(project.experiment, project.soil)
    stepper.advance(86400)
    whole = ph.simulate(project.experiment, project.soil, ph.Discharge([86400]), step_density=3)
    assert -2 * stepper.rate("drain") == pytest.approx(whole.values[0][0], rel=0.02)


def test_off_closes_a_boundary_and_none_ends_the_sinks():
    stepper = ph.Stepper(ph.Column(depth=60, initial_head=-200, stages=[(600, -1)]), LOAM)
    stepper.set_sinks(1e-7)
    stepper.advance(100)
    before = stepper.volume("top"), stepper.sink_volume
    stepper.set_boundary("top", "off")
    stepper.set_sinks(None)
    stepper.advance(500)
    assert min(before) > 0
    assert (stepper.volume("top"), stepper.sink_volume) == pytest.approx(before)


def test_a_steady_sink_under_a_closed_column_takes_what_it_should():
    mesh = ph.Mesh.line(np.linspace(0, 40, 41))
    stepper = ph.Stepper(ph.Domain(mesh, initial_theta=0.3, stages=[(1, {})]), LOAM)
    stepper.set_sinks(lambda _, depth: 1e-7 * (40 - depth) / 40)
    stepper.advance(1e5)
    assert stepper.sink_volume == pytest.approx(0.2)
    assert np.trapezoid(0.3 - stepper.field.theta, mesh.depth) == pytest.approx(0.2)
    stepper.set_sinks(1e-3)
    with pytest.raises(ph.SolverError, match="more water than the soil can deliver"):
        stepper.advance(2e5)
    assert 1e5 < stepper.time < 2e5


def weather(stepper, pieces, seed=0):
    for piece in pieces:
        random = np.random.default_rng([seed, piece])
        stepper.set_boundary("top", {"rain": random.choice([0, 1e-4, 5e-3])})
        stepper.set_sinks(random.uniform(0, 1e-7))
        stepper.advance(stepper.time + random.uniform(1, 900))
    return stepper.save()


@pytest.mark.parametrize("solver", ["banded", "bicgstab"])
def test_a_restored_or_unpickled_state_repeats_bit_for_bit(solver):
    stepper = ph.Stepper(STRIP, SAND, linear_solver=solver, accuracy="draft")
    saved, copy = weather(stepper, range(2)), pickle.loads(pickle.dumps(stepper))
    first = weather(stepper, range(2, 4))
    stepper.restore(np.repeat(saved, 2)[::2])
    assert weather(stepper, range(2, 4)).tobytes() == first.tobytes()
    assert weather(copy, range(2, 4)).tobytes() == first.tobytes()


def test_threads_give_the_results_of_one():
    def run(seed):
        return weather(ph.Stepper(COLUMN, LOAM), range(6), seed).tobytes()

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(run, range(4))) == list(map(run, range(4)))


def test_a_disc_says_when_its_mesh_is_outgrown():
    stepper = ph.Stepper(
        ph.Disc(radius=5, initial_theta=0.1, stages=[(60, -3)]), LOAM, accuracy="draft"
    )
    with pytest.raises(ph.SolverError, match="edge of the mesh"):
        stepper.advance(1e6)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda s: s.advance(-1),
        lambda s: s.advance(np.nan),
        lambda s: s.advance("5"),
        lambda s: s.set_sinks(np.zeros(3)),
        lambda s: s.set_sinks(np.zeros((s.field.depth.size, 1))),
        lambda s: s.set_sinks(np.full(s.field.depth.size, np.nan)),
        lambda s: s.set_sinks(np.zeros(s.field.depth.size, complex)),
        lambda s: s.set_sinks(["1e-7"]),
        lambda s: s.set_boundary("side", "no-flow"),
        lambda s: s.set_boundary("top", {"head": np.inf}),
        lambda s: s.set_boundary("top", "free-drainage"),
        lambda s: s.restore(s.save()[:-1]),
        lambda s: s.restore(s.save().astype(np.float32)),
        lambda s: s.restore(s.save()[None]),
        lambda s: s.restore(ph.Stepper(COLUMN, SAND).save()),
    ],
)
def test_misuse_raises_and_changes_nothing(misuse):
    stepper = ph.Stepper(COLUMN, LOAM)
    saved = stepper.save()
    with pytest.raises(ph.InputError):
        misuse(stepper)
    np.testing.assert_array_equal(stepper.save(), saved)
