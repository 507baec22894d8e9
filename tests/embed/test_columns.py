"""Columns in lanes give what steppers give, whatever shares the lanes or the threads with them."""

import pickle

import numpy as np
import pytest
from years import random_year

import pyhydro as ph

DAY = 86400.0
FLOWS = ("rain", "runoff", "infiltration", "evaporation", "transpiration", "drainage", "storage")
SAND, LOAM, CLAY = (ph.typical_soil(name) for name in ("sand", "loam", "clay"))
LAYERED = [ph.Layer(LOAM, 25), ph.Layer(SAND)]
FIELD = ph.Column(
    depth=120, initial_head=-100, roots=ph.Roots(depth=40), stages=[(DAY, {"evaporation": 0})]
)


def days(count, columns, seed=0):
    random = np.random.default_rng(seed)
    for day in range(1, count + 1):
        rain = random.gamma(0.7, 8, columns) * (random.random(columns) < 0.3)
        yield day * DAY, {"rain": rain / DAY, "evaporation": 2e-6, "transpiration": 3e-6}


def table(balance):
    return np.array([getattr(balance, name) for name in (*FLOWS, "ponded")])


def run(columns, count=20, **more):
    for time, weather in days(count, len(columns)):
        balance = columns.advance(time, weather | more)
    return balance


@pytest.mark.parametrize("ponding", [0, 3])
def test_columns_agree_with_steppers(ponding):
    soils = [SAND, LOAM, CLAY, LAYERED, [ph.Layer(SAND, 10), ph.Layer(CLAY, 50), ph.Layer(LOAM)]]
    columns, steppers = ph.Columns(FIELD, soils), [ph.Stepper(FIELD, soil) for soil in soils]
    deepest = 0
    for time, weather in days(40, len(soils)):
        own = columns.advance(time, weather | {"ponding": ponding})
        exact = ph.advance_all(steppers, time, weather | {"ponding": ponding})
        assert table(own) == pytest.approx(table(exact), abs=0.01)
        deepest = max(deepest, own.ponded.max())
    assert (deepest > 0.5, own.runoff.max() > 0.5) == (ponding > 0, True)
    assert columns.share_in_lanes == pytest.approx(1)
    assert columns.mass_balance_error.max() < 1e-5
    for theta, depth, stepper in zip(columns.theta, columns.depth, steppers, strict=True):
        assert depth[np.isfinite(depth)].tolist() == stepper.field.depth.tolist()
        assert theta[np.isfinite(depth)] == pytest.approx(stepper.theta, abs=2e-3)


def test_random_seasons_follow_their_own_stages_in_lanes_or_alone():
    experiments, soils = zip(*(random_year(seed, 60) for seed in range(10)), strict=True)
    columns = ph.Columns(experiments, soils)
    own = columns.advance(60 * DAY)
    exact = ph.advance_all(list(map(ph.Stepper, experiments, soils)), 60 * DAY)
    assert (np.abs(table(own) - table(exact)) < 1e-3 * np.abs(table(exact)).max(axis=0)).all()
    drains_freely = [experiment.bottom == "free-drainage" for experiment in experiments]
    assert 0 < columns.share_in_lanes == pytest.approx(np.mean(drains_freely)) != 1


def test_a_column_does_not_depend_on_its_neighbours_or_on_the_threads():
    soils = [SAND, LAYERED, CLAY, LOAM, [ph.Layer(CLAY, 70), ph.Layer(LOAM)]] * 6
    one, two = (ph.Columns(FIELD, soils, threads) for threads in (1, 2))
    assert table(run(one, 8)).tolist() == table(run(two, 8)).tolist()
    np.testing.assert_array_equal(one.head, two.head)
    for index in (2, 8):
        alone = ph.Columns(FIELD, [soils[index]])
        for time, weather in days(8, len(soils)):
            alone.advance(time, weather | {"rain": weather["rain"][index]})
        assert alone.head[0].tolist() == one.head[index, : alone.head.size].tolist()


def test_a_column_moves_between_the_lanes_and_a_solver_of_its_own():
    stages = [(DAY, {"rain": 2e-4, "ponding": 4}), (DAY + 600, {"ponding": 1}), (1.1 * DAY, -5)]
    column = ph.Column(
        depth=80, initial_head=-200, stages=[*stages, (3 * DAY, {"evaporation": 4e-6})]
    )
    columns, stepper = ph.Columns(column, [CLAY]), ph.Stepper(column, CLAY)
    for time in (DAY, DAY + 600, 1.1 * DAY, 3 * DAY):
        stepper.advance(time)
        own = table(columns.advance(time))[:, 0]
        assert own == pytest.approx(table(stepper.balance), abs=2e-3)
    assert columns.share_in_lanes == pytest.approx(2.9 / 3)


def test_the_portable_path_gives_the_same(monkeypatch):
    usual = run(ph.Columns(FIELD, [LOAM, LAYERED]), 10)
    monkeypatch.setenv("PYHYDRO_PORTABLE", "1")
    assert table(run(ph.Columns(FIELD, [LOAM, LAYERED]), 10)) == pytest.approx(
        table(usual), abs=1e-3
    )


@pytest.mark.parametrize("soil", [LOAM, LAYERED])
@pytest.mark.parametrize("start", [0, DAY])
def test_heads_that_are_set_go_on_as_an_initial_state_would(soil, start):
    def head(depth):
        return -30 - 2 * depth

    shape = {"initial_head": [head(0), head(120)], "initial_depth": [0, 120]}
    fresh = ph.Column(depth=120, roots=FIELD.roots, stages=FIELD.stages, **shape)
    weather = {"rain": 3e-5, "evaporation": 1e-6, "transpiration": 3e-6}
    exact = ph.Stepper(fresh, soil)
    ph.advance_all([exact], 2 * DAY, weather)

    columns, stepper = ph.Columns(FIELD, [soil]), ph.Stepper(FIELD, soil)
    columns.advance(start)
    stepper.advance(start)
    columns.head, stepper.head = head(columns.depth), lambda _, depth: head(depth)
    for balance, own in (
        (columns.advance(start + 2 * DAY, weather), columns),
        (ph.advance_all([stepper], start + 2 * DAY, weather), stepper),
    ):
        assert np.ravel(own.theta) == pytest.approx(exact.theta, abs=5e-4)
        net = balance.infiltration - balance.evaporation - balance.transpiration - balance.drainage
        assert balance.storage == pytest.approx(net + own.added_water, abs=1e-9)
        assert abs(own.added_water) > 0.1 > 1e-5 > own.mass_balance_error


def test_water_contents_are_read_back_as_they_were_set():
    columns = ph.Columns(FIELD, [LOAM, LAYERED])
    run(columns, 3)
    saved, theta = columns.save(), columns.theta
    columns.theta = theta
    assert columns.save().tolist() == saved.tolist()
    columns.theta = theta - 0.01
    np.testing.assert_allclose(columns.theta, theta - 0.01, atol=1e-10)
    assert columns.added_water == pytest.approx([-1.2, -1.2])
    with pytest.raises(ValueError, match="read-only"):
        columns.theta[0] = 0.3


def test_a_pond_follows_the_head_that_is_set_beneath_it():
    column = ph.Column(depth=50, initial_head=-100, stages=[(DAY, {"ponding": 2})])
    stepper = ph.Stepper(column, CLAY)
    stepper.advance(600)
    stepper.head = lambda _, depth: 1.5 - 5 * depth
    assert stepper.balance.ponded == pytest.approx(1.5)
    before = stepper.balance.infiltration
    stepper.advance(DAY)
    assert stepper.balance.infiltration - before + stepper.balance.ponded == pytest.approx(1.5)


def test_a_pond_outlasts_a_drier_soil_and_is_counted_if_it_is_taken_away():
    columns = ph.Columns(
        ph.Column(depth=50, initial_head=-100, stages=[(DAY, {"ponding": 5})]), CLAY
    )
    columns.advance(DAY, {"rain": 2e-4})
    columns.theta = columns.theta - 0.001 * (columns.depth < 10)
    assert columns.balance.ponded == pytest.approx(5)
    columns.head = -20
    own = columns.advance(DAY + 600, {"rain": 0})
    net = own.rain - own.runoff - own.drainage + columns.added_water
    assert (own.ponded, own.storage) == (0, pytest.approx(net))


def test_water_contents_can_be_clipped_to_their_limits():
    for own in (ph.Columns(FIELD, [CLAY, LAYERED]), ph.Stepper(FIELD, LAYERED)):
        for wanted, limit in zip((0, 1), own.theta_limits, strict=True):
            own.theta = np.full(own.theta.shape, wanted).clip(*own.theta_limits)
            np.testing.assert_allclose(own.theta, limit, atol=1e-9)


def test_another_soil_keeps_the_heads_and_the_balance():
    columns, stepper = ph.Columns(FIELD, [LOAM, LOAM]), ph.Stepper(FIELD, LOAM)
    columns.advance(DAY)
    stepper.advance(DAY)
    heads = columns.head
    columns.soils, stepper.soil = [CLAY, LOAM], CLAY
    assert columns.head.tolist() == heads.tolist()
    assert columns.theta[0] == pytest.approx(CLAY.theta(heads[0]), abs=1e-6)
    assert columns.added_water == pytest.approx([stepper.added_water, 0], abs=1e-4)
    copies = pickle.loads(pickle.dumps((columns, stepper)))
    assert (copies[0].soils, copies[1].soil) == ((CLAY, LOAM), CLAY)
    weather = {"rain": 1e-5, "evaporation": 0}
    own, again = (item.advance(2 * DAY, weather) for item in (columns, copies[0]))
    exact = ph.advance_all([stepper, copies[1]], 2 * DAY, weather)
    assert table(own).tolist() == table(again).tolist()
    assert table(exact)[:, 0].tolist() == table(exact)[:, 1].tolist()
    assert table(own)[:, 0] == pytest.approx(table(exact)[:, 0], abs=1e-3)
    assert own.storage == pytest.approx(own.infiltration - own.drainage + columns.added_water)
    assert max(*columns.mass_balance_error, stepper.mass_balance_error) < 1e-5


def test_a_saved_state_repeats_the_run():
    columns = ph.Columns(FIELD, [SAND, LAYERED])
    saved = columns.save()
    first = table(run(columns, 5))
    columns.restore(saved)
    assert table(run(columns, 5)).tolist() == first.tolist()
    for other in (ph.Columns(FIELD, [SAND]), ph.Columns(FIELD, [SAND, LOAM])):
        with pytest.raises(ph.InputError, match="not a state"):
            other.restore(saved)


def test_a_column_that_fails_is_named_and_the_others_go_on():
    closed = {"depth": 10, "initial_head": -50, "bottom": "no-flow"}
    mesh, forced = ph.Mesh.line(np.linspace(0, 10, 21)), {"top": {"flux": 1e-2}}
    overfull = ph.Domain(mesh, initial_head=-50, stages=[(DAY, forced)])
    columns = ph.Columns([ph.Column(**closed, stages=[(DAY, {"rain": 1e-6})]), overfull], LOAM)
    with pytest.raises(ph.SolverError, match=r"column 1: .*the soil is full"):
        columns.advance(DAY)
    assert columns.balance.rain[0] == pytest.approx(0.0864)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c.advance(DAY, {"rain": [1e-6] * 3}), "one for each of 2 columns"),
        (lambda c: c.advance(DAY, {"rain": [0, -1]}), "cannot be negative"),
        (lambda c: c.advance(DAY, {"snow": 0}), "snow"),
        (lambda c: c.advance(-1), "before the present"),
        (lambda c: setattr(c, "theta", c.theta * [[1], [3]]), "column 1: .*outside what the soil"),
        (lambda c: setattr(c, "head", c.head * np.nan), "must be finite"),
        (lambda c: setattr(c, "head", [1, 2, 3]), "shape"),
        (lambda c: setattr(c, "soils", [LOAM, LAYERED]), "same layers"),
        (lambda c: setattr(c, "soil", LOAM), "assign to soils"),
        (lambda c: ph.Columns([LOAM], FIELD), "before the soils"),
        (lambda c: ph.Columns([FIELD] * 3, [LOAM] * 2), "2 soils for 3 experiments"),
        (lambda c: ph.Columns(FIELD, [LOAM, "loam"]), "expected a soil"),
        (lambda c: ph.Columns(FIELD, []), "at least one"),
        (lambda c: ph.Columns(FIELD, [LOAM], threads=0), "one or more"),
        (
            lambda c: ph.Columns(ph.Disc(radius=5, initial_head=-99, stages=[(9, 0)]), LOAM),
            "Column",
        ),
    ],
)
def test_bad_input_changes_nothing(change, message):
    columns = ph.Columns(FIELD, [SAND, LOAM])
    before = columns.save()
    with pytest.raises(ph.InputError, match=message):
        change(columns)
    assert columns.save().tolist() == before.tolist()


def test_a_stepper_estimates_the_error_of_its_mesh_on_request():
    def stepped(**options):
        stepper = ph.Stepper(FIELD, LOAM, step_density=2, **options)
        for time, weather in days(15, 1):
            ph.advance_all([stepper], time, weather)
        return stepper

    coarse, exact = stepped(mesh_density=0.2, check_mesh=True), stepped(mesh_density=4)
    for name in ("top", "bottom"):
        error = coarse.volume(name) - exact.volume(name)
        assert coarse.mesh_error[name] == pytest.approx(error, rel=0.4)
    assert coarse.volume("top") == stepped(mesh_density=0.2).volume("top")
    assert pickle.loads(pickle.dumps(coarse)).mesh_error == coarse.mesh_error
    with pytest.raises(ph.InputError, match="check_mesh=True"):
        exact.mesh_error  # noqa: B018


def test_the_finer_mesh_of_a_domain_gets_what_the_host_sets():
    def stepped(nodes, **options):
        depth = np.linspace(0, 30, nodes)
        domain = ph.Domain(ph.Mesh.line(depth), initial_head=-300, stages=[(DAY, {})])
        stepper = ph.Stepper(domain, LOAM, **options)
        stepper.head = -200 - depth
        stepper.set_sinks(1e-7 * (1 - depth / 30))
        stepper.set_boundary("top", {"head": -2})
        stepper.advance(3600)
        return stepper

    coarse, exact = stepped(16, check_mesh=True), stepped(601)
    error = coarse.volume("top") - exact.volume("top")
    assert coarse.mesh_error["top"] == pytest.approx(error, rel=0.4)
