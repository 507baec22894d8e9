"""Water in a hole: held, or falling."""

import csv
import pickle

import numpy as np
import pytest
from support import CLAY, DATA, LOAM, SAND, changed, flat

import pyhydro as ph

TIMES = np.arange(0.0, 1801, 150)
with (DATA / "gardner-holes.expected.csv").open() as file:
    STEADY = [(kind, *map(float, rest)) for kind, *rest in list(csv.reader(file))[1:]]


def hole(*stages, **more):
    initial = {} if "initial_water_table" in more else {"initial_head": -300}
    return ph.Borehole(**{"radius": 4, "depth": 50, "stages": stages} | initial | more)


def gardner(alpha):
    """With a time by which the flow is steady, and a head at which the soil is dry."""
    soil = ph.Gardner(theta_r=0.05, theta_s=0.45, alpha=alpha, ks=1e-3)
    return soil, 200 * max(10, 1 / alpha) * 0.4 / soil.ks, -25 / alpha


@pytest.mark.parametrize(("kind", "radius", "head", "alpha", "depth", "flow"), STEADY)
def test_steady_flow_into_gardner_soil(kind, radius, head, alpha, depth, flow):
    soil, end, dry = gardner(alpha)
    given = {"radius": radius, "initial_head": dry, "stages": [(end, head)]}
    source = ph.Ring(insertion=depth, **given) if kind == "ring" else hole(depth=depth, **given)
    assert flat(ph.simulate(source, soil, ph.Rate([end]))) / soil.ks == pytest.approx(flow, 0.005)


def test_the_formulas_for_a_steady_guelph_run_are_near_the_solver():
    soil, end, dry = gardner(0.12)
    guelph = hole((end, 5), (2 * end, 10), radius=3, initial_head=dry)
    times = np.linspace(0, 2 * end, 21)[1:]
    volumes = flat(ph.simulate(guelph, soil, ph.Volume(times)))
    found = ph.wooding([(guelph, ph.Volume(times, volumes))]).estimates
    ratios = {
        m: [e.ks / soil.ks for e in found if e.method == m] for m in {e.method for e in found}
    }
    assert ratios["guelph"] == pytest.approx([1, 1], rel=0.04)
    assert ratios["guelph-two-heads"] == pytest.approx([1], rel=0.15)
    assert min(ratios["glover"]) > 1.5


def test_glovers_formula_holds_in_a_deep_pond_without_capillarity():
    soil, end, dry = gardner(1.0)
    deep, times = hole((end, 40), initial_head=dry), np.linspace(0, end, 11)[1:]
    volumes = flat(ph.simulate(deep, soil, ph.Volume(times), accuracy="draft"))
    found = ph.wooding([(deep, ph.Volume(times, volumes))]).estimates
    assert next(e.ks for e in found if e.method == "glover") == pytest.approx(soil.ks, rel=0.35)


@pytest.mark.parametrize("more", [{}, {"casing": 45}, {"casing": 50}])
def test_what_has_left_the_hole_has_entered_the_soil(more):
    poured = hole((900, {"pour": 20}), (1800, {"pour": 5}), **more)
    run = ph.simulate(poured, LOAM, [ph.Level(TIMES), ph.Volume(TIMES)], accuracy="draft")
    total = run.values[0] + run.values[1] / (np.pi * 4**2)
    np.testing.assert_allclose(total, np.where(TIMES > 900, 25, 20), rtol=1e-6)
    assert run.mass_balance_error < 1e-6


def test_a_hole_that_is_cased_to_its_floor_takes_less_than_an_open_one():
    inflows = [
        flat(ph.simulate(hole((1800, 20), casing=casing), LOAM, ph.Volume([1800])))
        for casing in (0, 25, 40, 50)
    ]
    assert inflows[0] == pytest.approx(inflows[1], rel=0.005)
    assert inflows[1] > 1.2 * inflows[2] > 2 * inflows[3]


def test_groundwater_seeps_in_until_the_hole_is_at_its_level():
    bailed = hole((2e4, {"pour": 2}), initial_water_table=30)
    early, late = flat(ph.simulate(bailed, LOAM, ph.Level([100, 2e4]), accuracy="draft"))
    assert 2 < early < late == pytest.approx(20, abs=0.2)


def test_a_layer_above_the_water_changes_nothing():
    case, readings = hole((600, 5)), ph.Volume([600])
    layered = flat(ph.simulate(case, [ph.Layer(SAND, 10), ph.Layer(LOAM)], readings))
    assert layered == pytest.approx(flat(ph.simulate(case, LOAM, readings)), rel=0.004)


@pytest.mark.parametrize("supply", [10, {"pour": 25}])
def test_derivatives_match_differences(supply):
    case, plain, names = hole((1800, supply)), {"error_control": False}, ["alpha", "n", "ks"]
    run = ph.simulate(case, LOAM, ph.Volume(TIMES), jacobian=names, adjoint=True, **plain)
    gradient = run.gradient(np.ones(TIMES.size))
    for slopes, name in zip(run.jacobian.T, names, strict=True):
        above, below = (
            flat(ph.simulate(case, changed(LOAM, name, f), ph.Volume(TIMES), **plain))
            for f in (1 + 1e-6, 1 - 1e-6)
        )
        difference = (above - below) / (2e-6 * getattr(LOAM, name))
        np.testing.assert_allclose(slopes, difference, atol=0.01 * np.abs(slopes).max())
        assert gradient[name] == pytest.approx(slopes.sum(), rel=1e-6)


def test_a_stepper_follows_a_falling_level():
    case = hole((1800, {"pour": 25}))
    stepper = ph.Stepper(pickle.loads(pickle.dumps(case)), LOAM)
    stepper.advance(300)
    (volume,) = flat(ph.simulate(case, LOAM, ph.Volume([300]), accuracy="draft"))
    assert stepper.volume("top") == pytest.approx(volume, rel=0.05)


@pytest.mark.parametrize(
    ("supply", "more", "message"),
    [(60, {}, r"stages\[0\].*rim"), ({"pour": 60}, {}, "rim"), (5, {"casing": 60}, "casing")],
)
def test_what_is_impossible_is_named(supply, more, message):
    with pytest.raises(ph.InputError, match=message):
        ph.simulate(hole((600, supply), **more), LOAM, ph.Volume([600]))


@pytest.mark.parametrize(("soil", "overflows"), [(CLAY, True), (LOAM, False)])
def test_pours_that_add_up_to_more_than_the_hole_holds(soil, overflows):
    twice = hole((130, {"pour": 28}), (250, {"pour": 28}), start=10)
    times = np.arange(20.0, 251, 10)
    run = ph.simulate(twice, soil, ph.Level(times))
    fit = ph.fit(twice, soil, ph.Level(times, flat(run)), free=["ks"], accuracy="draft")
    assert (flat(run).max() > 50) == overflows
    for result in (run, ph.simulate(twice, soil, ph.Volume([250])), fit):
        assert any("above the rim" in own.message for own in result.warnings) == overflows
