"""The atmospheric boundary and the roots, against closed forms and a converged year."""

import pickle

import numpy as np
import pytest
from support import DENSE, LOAM, changed, flat, value_of

import pyhydro as ph

DAY = 86400.0
ROOTS = ph.Roots(depth=30)
# A storm that ponds, a dry spell that limits evaporation and stresses the roots, and a shower.
SPELLS = {
    "time": DAY * np.array([0.1, 1, 20, 21, 25]),
    "rain": np.array([90, 0, 0, 2, 0]) / DAY,
    "evaporation": 0.3 / DAY,
    "transpiration": 0.6 / DAY,
    "min_head": -9000,
    "ponding": 0.5,
}
LAYERS = [ph.Layer(ph.typical_soil("loam"), 20), ph.Layer(ph.typical_soil("sandy loam"))]


def column(weather=SPELLS, **more):
    stages = [(weather["time"][-1], weather)]
    return ph.Column(**{"depth": 60, "initial_head": -100, "stages": stages, "roots": ROOTS} | more)


def gap(balance):
    losses = balance.evaporation + balance.transpiration + balance.drainage + balance.storage
    return np.abs(balance.infiltration - losses).max() / np.max(balance.infiltration)


def test_the_reference_year():
    from years import reference_year

    experiment, soil, time, expected = reference_year()
    ends = [ph.Infiltration(time), ph.Infiltration(time, boundary="bottom")]
    run = ph.simulate(experiment, soil, ends)
    stepper = ph.Stepper(experiment, soil)
    stepper.advance(time[-1])
    for values, known, end in zip(run.values, expected, stepper.boundaries, strict=True):
        np.testing.assert_allclose(values, known, atol=0.005 * np.abs(known).max())
        assert stepper.volume(end) == pytest.approx(known[-1], rel=0.005)
    assert gap(run.balance) < 1e-6
    assert not run.warnings


@pytest.mark.parametrize(("alpha", "depth"), [(0.05, 100), (0.02, 150), (0.1, 40)])
def test_steady_evaporation_from_a_water_table_is_gardners(alpha, depth):
    soil, least = ph.Gardner(theta_r=0.05, theta_s=0.4, alpha=alpha, ks=1e-4), -15000
    stages = [(3000 * DAY, {"evaporation": 2e-5, "min_head": least})]
    start = {"initial_head": [-depth, 0], "initial_depth": [0, depth]}
    dried = ph.Column(depth=depth, stages=stages, bottom={"head": 0}, **start)
    rate = ph.simulate(dried, soil, ph.Rate([3000 * DAY])).values[0][0]
    assert -rate == pytest.approx(soil.ks / np.expm1(alpha * depth), rel=0.005)


@pytest.mark.parametrize("density", [[1], [1, 0], [0, 3, 1]])
def test_roots_without_stress_take_the_potential_rate(density):
    weather = {"time": [DAY, 2 * DAY], "transpiration": np.array([0.1, 0.2]) / DAY}
    roots = ph.Roots(depth=37.3, density=density)
    balance = ph.simulate(column(weather, roots=roots), LOAM).balance
    np.testing.assert_allclose(balance.transpiration, [0, 0.1, 0.3], atol=1e-12)


@pytest.mark.parametrize(
    ("stress", "head", "fraction"),
    [("feddes", -4100, 0.5), ("feddes", -17.5, 0.5), ("van-genuchten", -1600, 1 / 9)],
)
def test_stress_follows_its_function(stress, head, fraction):
    weather = {"time": [1.0], "transpiration": 0.5 / DAY}
    roots, tight = ph.Roots(depth=30, stress=stress), changed(LOAM, "ks", 1e-6)
    balance = ph.simulate(column(weather, roots=roots, initial_head=head), tight).balance
    assert balance.transpiration[-1] == pytest.approx(fraction * 0.5 / DAY, rel=1e-3)


def test_the_limits_hold_and_the_balance_closes():
    time = DAY * np.array([0.1, 20])
    run = ph.simulate(column(), LAYERS, ph.Head(time, depth=0))
    np.testing.assert_allclose(run.values[0], [0.5, -9000])
    balance = run.balance
    reached = balance.runoff + balance.infiltration + balance.ponded
    np.testing.assert_allclose(balance.rain, reached, atol=1e-9)
    assert balance.runoff[-1] > 1
    assert 0 < balance.evaporation[-1] < 0.3 * 25
    assert 0 < balance.transpiration[-1] < 0.6 * 25
    assert gap(balance) < 1e-6
    again = pickle.loads(pickle.dumps(run)).balance
    np.testing.assert_array_equal(again.drainage, balance.drainage)


@pytest.mark.parametrize("stress", ["feddes", "van-genuchten"])
def test_derivatives_are_exact_through_ponding_drying_and_roots(stress):
    time = DAY * np.array([0.05, 0.5, 10, 20, 25])
    readings = [ph.Theta(time, depth=10), ph.Infiltration(time), ph.Head(time, depth=35)]
    names = ["layer1.alpha", "layer1.n", "layer1.ks", "layer2.theta_s", "layer2.ks"]
    experiment = column(roots=ph.Roots(depth=30, stress=stress))
    run = ph.simulate(experiment, LAYERS, readings, jacobian=names, adjoint=True)
    weights = np.random.default_rng(0).normal(size=15) / np.abs(flat(run))
    gradient = run.gradient(weights)
    for name, exact in zip(names, run.jacobian.T, strict=True):
        above, below = (flat(run.rerun(changed(LAYERS, name, 1 + d))) for d in (1e-5, -1e-5))
        scale = value_of(LAYERS, name) / np.abs(flat(run))
        differences = (above - below) / (2e-5 * value_of(LAYERS, name))
        np.testing.assert_allclose(exact * scale, differences * scale, atol=2e-3, rtol=2e-3)
        assert gradient[name] == pytest.approx(weights @ exact, rel=1e-6)


def test_the_bottom_follows_a_water_table():
    levels = {"time": [0, 10 * DAY], "water_table": [50, 20]}
    risen = column({"time": [20 * DAY], "rain": 0}, bottom=levels, roots=None)
    run = ph.simulate(risen, LOAM, ph.Head(DAY * np.array([2, 5, 15]), depth=60))
    np.testing.assert_allclose(run.values[0], [16, 25, 40])
    assert run.balance.drainage[-1] < 0


def test_a_plane_under_weather_is_a_column():
    depth = np.linspace(0, 60**0.5, 41) ** 2
    stages = [(25 * DAY, {"top": SPELLS, "bottom": "free-drainage"})]
    line, plane = (
        ph.simulate(ph.Domain(mesh, initial_head=-100, stages=stages, roots=ROOTS), LOAM).balance
        for mesh in (ph.Mesh.line(depth), ph.Mesh.rectangle([0, 7, 20], depth))
    )
    for name in ("runoff", "evaporation", "transpiration", "drainage"):
        assert getattr(plane, name)[-1] == pytest.approx(getattr(line, name)[-1], abs=0.05)


def test_rain_beside_a_disc_lowers_its_inflow_and_evaporation_raises_it():
    def taken(surface):
        disc = ph.Disc(radius=5, initial_head=-60, stages=[(3600, -5)], surface=surface)
        return ph.simulate(disc, LOAM, ph.Volume([3600])).values[0][0]

    assert taken({"rain": 0, "evaporation": 0}) == pytest.approx(taken(None), rel=0.004)
    assert taken({"rain": 1e-4}) < 0.97 * taken(None) < 0.96 * taken({"evaporation": 5e-5})


def test_a_drain_carries_off_the_rain_less_the_evaporation():
    weather = {"rain": 0.7 / DAY, "evaporation": 0.2 / DAY}
    drain = ph.Drain(
        spacing=1000,
        drain_depth=100,
        drain_radius=5,
        depth=200,
        initial_water_table=80,
        stages=[(200 * DAY, weather)],
    )
    run = ph.simulate(drain, LOAM, ph.Discharge([200 * DAY]))
    assert run.values[0][0] == pytest.approx(1000 * 0.5 / DAY, rel=1e-3)
    assert gap(run.balance) < 1e-6


def test_steppers_side_by_side_repeat_single_ones():
    many, single = ([ph.Stepper(column(), LAYERS) for _ in range(3)] for _ in range(2))
    rain = np.array([0, 1, 60]) / DAY
    weather = {"evaporation": 0.3 / DAY, "transpiration": 0.2 / DAY, "ponding": 1}
    saved = many[2].save()
    balance = ph.advance_all(many, DAY, weather | {"rain": rain})
    for index, (together, alone) in enumerate(zip(many, single, strict=True)):
        alone.set_boundary("top", weather | {"rain": rain[index]})
        alone.advance(DAY)
        np.testing.assert_array_equal(together.save(), alone.save())
        assert balance.runoff[index] == alone.balance.runoff
    assert gap(balance) < 1e-6
    many[2].restore(saved)
    assert many[2].balance.rain == 0
    with pytest.raises(ph.InputError, match="listed twice"):
        ph.advance_all([many[0], many[0]], 2 * DAY)


def test_the_stepper_agrees_with_a_whole_run():
    stepper = ph.Stepper(column(), LAYERS)
    stepper.advance(25 * DAY)
    whole = ph.simulate(column(), LAYERS, **DENSE).balance
    for name in ("runoff", "evaporation", "transpiration", "drainage"):
        assert getattr(stepper.balance, name) == pytest.approx(getattr(whole, name)[-1], abs=0.11)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rain": [0, -1e-6, 0, 0, 0]}, r"rain\[1\]: cannot be negative"),
        ({"time": [1, 3, 2, 4, 5]}, r"time\[2\]: this time is not after"),
        ({"evaporation": 0.3}, "check the unit"),
        ({"min_head": 5}, "must be negative"),
        ({"rain": [0, 0]}, "2 values for 5 times"),
    ],
)
def test_impossible_weather_is_refused(change, message):
    with pytest.raises(ph.InputError, match=message):
        ph.simulate(column(SPELLS | change), LOAM)


@pytest.mark.parametrize("then", ["off", {"rain": 0}, {"evaporation": 1e-7, "ponding": 1}])
def test_a_pond_that_is_no_longer_held_runs_off(then):
    """It is still rising then, so that its depth depends on the soil."""
    stages = [(3600, {"rain": 1.5e-3, "ponding": 9}), (9000, then)]
    flooded = ph.Column(depth=60, initial_head=-100, stages=stages)
    readings = [ph.Head([3600], depth=0), ph.Infiltration([9000]), ph.Theta([9000], depth=9)]
    soil, names = ph.typical_soil("loam"), ["alpha", "ks"]
    run = ph.simulate(flooded, soil, readings, jacobian=names, adjoint=True)
    kept = 0 if then == "off" else then.get("ponding", 0)
    assert run.balance.runoff[-1] == pytest.approx(run.values[0][0] - kept, rel=0.01)
    assert run.balance.evaporation[-1] == pytest.approx(5.4e-4 * kept, abs=1e-9)
    assert max(gap(run.balance), run.mass_balance_error) < 1e-6
    above, below = (flat(run.rerun(changed(soil, "ks", 1 + d))) for d in (1e-5, -1e-5))
    np.testing.assert_allclose(run.jacobian[:, 1], (above - below) / (2e-5 * soil.ks), rtol=2e-3)
    gradient = run.gradient(np.ones(3))
    assert [gradient[name] for name in names] == pytest.approx(run.jacobian.sum(axis=0), rel=1e-6)


def test_an_initial_pond_soaks_in_by_darcys_law():
    stages = [(1e4, {"ponding": 15})]
    start = {"initial_head": [10, 0], "initial_depth": [0, 20]}
    paddy = ph.Column(depth=20, stages=stages, bottom={"head": 0}, **start)
    level = 30 * np.exp(-LOAM.ks * 1e4 / 20) - 20
    run, stepper = ph.simulate(paddy, LOAM, ph.Head([1e4], depth=0)), ph.Stepper(paddy, LOAM)
    ph.advance_all([stepper], 1e4, {"rain": 0})
    assert run.balance.drainage[-1] == pytest.approx(10 - level, rel=0.005)
    assert stepper.balance.ponded == pytest.approx(level, abs=0.005 * (10 - level))
    assert stepper.balance.infiltration == pytest.approx(10 - level, rel=0.005)
    assert stepper.balance.storage == pytest.approx(0, abs=1e-9)
    assert max(run.mass_balance_error, stepper.mass_balance_error) < 1e-6


@pytest.mark.parametrize("width", [0, 10])
def test_a_pond_is_reported_apart_from_what_has_entered(width):
    """Under a pond the soil takes what it would under the same heads, whatever the rain."""
    stages = [(3600, {"rain": 3e-3, "ponding": 20})]
    flooded = ph.Column(depth=60, initial_head=-100, stages=stages)
    readings = [ph.Infiltration([3600]), ph.Head([3600], depth=0)]
    if width:
        mesh = ph.Mesh.rectangle([0, width], 60 * np.linspace(0, 1, 121) ** 2)
        sides = {"top": stages[0][1], "bottom": "free-drainage"}
        flooded = ph.Domain(mesh, initial_head=-100, stages=[(3600, sides)])
        readings = [ph.Infiltration([3600], boundary="top"), ph.Head([3600], x=0, depth=0)]
    run = ph.simulate(flooded, LOAM, readings)
    (entered,), (level,) = run.values
    assert level > 5
    assert entered + level == pytest.approx(10.8, rel=2e-3)
    assert run.balance.storage[-1] + run.balance.drainage[-1] == pytest.approx(entered, rel=2e-3)
    assert run.balance.ponded[-1] == pytest.approx(level, rel=2e-3)


def test_a_long_run_keeps_its_whole_balance_only_when_asked():
    time = 600.0 * np.arange(1, 20_002)
    weather = {"time": time, "rain": 1e-5 * (time % 86400 < 7200), "evaporation": 1e-6}
    column = ph.Column(depth=30, initial_head=-100, stages=[(time[-1], weather)])
    run = ph.simulate(
        column, LOAM, ph.Infiltration(time[::1000], boundary="bottom"), accuracy="draft"
    )
    balance = pickle.loads(pickle.dumps(run)).balance
    assert balance.time.tolist() == [0, *time]
    assert balance.rain[1:] == pytest.approx(600 * np.cumsum(weather["rain"]), abs=1e-9)
    assert balance.drainage[1::1000] == pytest.approx(-run.values[0], abs=1e-3)
    assert run.balance.drainage == pytest.approx(balance.drainage, abs=1e-3)


def test_weather_in_a_file_can_end_at_time_zero(tmp_path):
    path = tmp_path / "before.toml"
    path.write_text(
        """
        format = 1
        [units]
        length = "cm"
        time = "s"
        [soil]
        texture = "loam"
        [experiment]
        kind = "column"
        depth = 50
        start = -600
        initial = { head = -100 }
        stages = [{ until = 0, weather = { rain = 1e-5 } }]
        """
    )
    assert ph.load(path).experiment.stages[0][0] == 0
