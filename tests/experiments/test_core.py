"""Cores in the laboratory, against closed forms and converged runs."""

import pickle

import numpy as np
import pytest
from support import LOAM, ROOT, codes

import pyhydro as ph

HOUR = 3600.0
TRUTH = ph.VanGenuchten(theta_r=0.08, theta_s=0.42, alpha=0.02, n=1.6, ks=1 / HOUR)
EXAMPLES = [
    p for n in ("outflow", "evaporation", "uptake") for p in ROOT.glob(f"examples/{n}/*.toml")
]


@pytest.mark.parametrize("inclination", [0, 60, 90])
def test_a_core_drains_to_its_equilibrium_at_any_inclination(inclination):
    stages, plate = [(1e7, {"bottom": {"head": -50}})], {"thickness": 1, "ks": 1e-5}
    core = ph.Core(
        length=10, radius=3, plate=plate, inclination=inclination, initial_head=-5, stages=stages
    )
    outflow, weight = ph.simulate(core, LOAM, [ph.Outflow([1e7]), ph.Weight([0, 1e7])]).values
    heads = -50 - np.linspace(1, 11, 2001) * np.cos(np.radians(inclination))
    volume = 90 * np.pi
    np.testing.assert_allclose(
        weight, volume * np.array([LOAM.theta(-5), LOAM.theta(heads).mean()]), 1e-4
    )
    assert outflow[0] == pytest.approx(weight[0] - weight[1], rel=1e-6)


def test_a_plate_and_a_saturated_soil_are_resistances_in_series():
    stages = [(100, {"top": {"head": 20}, "bottom": {"head": 0}})]
    core = ph.Core(length=5, plate={"thickness": 0.5, "ks": 1e-5}, initial_head=1, stages=stages)
    rate = ph.simulate(core, LOAM, ph.Rate([100])).values[0][0]
    assert rate == pytest.approx(25.5 / (5 / LOAM.ks + 0.5 / 1e-5), rel=1e-6)


def test_horizontal_uptake_in_gardners_soil_is_linear_diffusion():
    soil, time = ph.Gardner(theta_r=0, theta_s=0.4, alpha=0.02, ks=1e-4), np.array([600, 3600])
    stages = [(3600, {"top": {"head": 0}})]
    core = ph.Core(length=60, inclination=90, initial_theta=0.1, stages=stages)
    exact = 2 * 0.3 * np.sqrt(1e-4 / (0.02 * 0.4) * time / np.pi)
    taken = ph.simulate(core, soil, ph.Infiltration(time)).values[0]
    np.testing.assert_allclose(taken, exact, atol=0.002 * exact[-1])


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_recover_their_soil(path):
    result = ph.load(path).fit()
    assert result.converged
    for name, item in result.parameters.items():
        assert not item.free or item.lower < getattr(TRUTH, name) < item.upper, name
    assert ("cavitation" in codes(result)) == (path.stem == "evaporation")
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("suctions", "options", "kept"),
    [
        ([10, 50, 150, 400, 900, 700, 5], {}, 5),
        ([10, 100, 400, 650, 800, 810, 812, 813, 813], {}, 4),
        ([10, 50, 150, 400, 900, 2000], {}, 6),
        ([10, 50, 150, 400, 900, 2000], {"cavitation": -800}, 4),
        ([900, 800, 300, 20, 5], {"stages": [(1e5, {"bottom": {"head": -1}})]}, 5),
    ],
)
def test_readings_past_cavitation_are_left_out(suctions, options, kept):
    drying = {"length": 5, "initial_head": -10, "stages": [(1e5, {"top": {"evaporation": 1e-6}})]}
    heads = ph.Head(1e4 * np.arange(len(suctions)), -np.array(suctions), depth=1)
    result = ph.fit(ph.Core(**drying | options), LOAM, heads, free=["ks"], max_iterations=0)
    assert result.scores[0].count == kept


def test_a_point_that_decides_the_soil_is_shown_with_the_soil_of_the_flow():
    project = ph.load(ROOT / "examples" / "outflow" / "one-step.toml")
    sets = [project.observations[0], ph.Retention([-30], [0.2], sd=1e-4)]
    result = ph.fit(project.experiment, project.soil, sets, free=project.free)
    (message,) = (w.message for w in result.warnings if w.code == "decided-by-points")
    assert f"alpha = {result.soil.alpha:.3g}" in message
    other = float(message.split("alpha = ")[2].split(",")[0])
    assert other == pytest.approx(TRUTH.alpha, rel=0.2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stages": [(1, {"side": "no-flow"})]}, "end"),
        ({"inclination": 200}, "from 0 to 90"),
        ({"inclination": 90, "stages": [(1, {"bottom": "free-drainage"})]}, "faces down"),
        ({"plate": {"thickness": 1}}, "its thickness and its ks"),
        ({"stages": [(1, {"top": {"time": [0, 1], "weight": [5, 4]}})]}, "needs the radius"),
    ],
)
def test_impossible_cores_are_refused(change, message):
    with pytest.raises(ph.InputError, match=message):
        ph.simulate(
            ph.Core(**{"length": 5, "initial_head": -9, "stages": [(1, {})]} | change), LOAM
        )


@pytest.mark.parametrize("inclination", [0, 60, 85])
def test_free_drainage_follows_the_inclination(inclination):
    """Under a unit gradient of gravity alone, the flux is K times the cosine."""
    ends = {"top": {"head": -20}, "bottom": "free-drainage"}
    core = ph.Core(length=10, initial_head=-20, inclination=inclination, stages=[(1000, ends)])
    outflow = ph.simulate(core, LOAM, ph.Outflow([1000])).values[0][0]
    darcy = 1000 * LOAM.conductivity(-20) * np.cos(np.radians(inclination))
    assert outflow == pytest.approx(darcy, rel=1e-4, abs=1e-12)
