import csv
import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import CLAY, DENSE, FIELD_DATA, LOAM, ROOT, SAND, expected, flat

import pyhydro as ph

KANTO = ph.MusiakeHerath1(theta_r=0.3, theta_s=0.75, alpha=900, beta=3.6, ks=0.001, n=8)


def test_the_reference_column():
    time, depth, rate = expected("column-loam")
    column = ph.Column(depth=150, initial_head=-500, stages=[(21600, 2)])
    run = ph.simulate(column, LOAM, [ph.Infiltration(time), ph.Rate(time)])
    assert np.abs(run.values[0] - depth).max() < 0.002 * depth[-1]
    np.testing.assert_allclose(run.values, [depth, rate], rtol=0.02)
    assert run.mass_balance_error < 1e-6


@pytest.mark.parametrize("soil", [LOAM, SAND, CLAY])
def test_early_infiltration_matches_philips_sorptivity(soil):
    """By shooting on the equation of horizontal absorption in Boltzmann's variable."""
    supply, initial = -2.0, -100.0

    def left_over(sorptivity):
        def slopes(head, state):
            distance, flux = state
            return [-soil.conductivity(head) / flux, distance * soil.capacity(head) / 2]

        def stops(_, state):
            return state[1] - 1e-7 * sorptivity

        stops.terminal = True
        path = solve_ivp(
            slopes, (supply, initial), [0, sorptivity / 2], events=stops, rtol=1e-8, atol=1e-14
        )
        return path.y[1, -1] / sorptivity - (path.t[-1] - initial) - 1e-3

    column = ph.Column(depth=50, initial_head=initial, stages=[(1e-3, supply)])
    run = ph.simulate(column, soil, ph.Infiltration([1e-3]))
    assert run.values[0][0] / np.sqrt(1e-3) == pytest.approx(
        brentq(left_over, 1e-4, 1, rtol=1e-5), rel=0.005
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_random_column_agrees_with_its_fine_run(seed):
    rng = np.random.default_rng(seed)
    names = rng.choice(["sand", "sandy loam", "loam", "silt loam", "clay loam", "clay"], 2)
    layers = [
        ph.Layer(ph.typical_soil(names[0]), rng.uniform(1, 30)),
        ph.Layer(ph.typical_soil(names[1])),
    ]
    stages = [(1800, rng.uniform(-10, 5)), (2400, "off"), (14400, rng.uniform(-3, 5))]
    bottom = rng.choice(["free-drainage", "seepage", "no-flow", "initial-head"])
    column = ph.Column(depth=80, initial_head=-rng.uniform(100, 3000), stages=stages, bottom=bottom)
    depth = ph.Infiltration([60, 600, 1800, 3000, 7200, 14400])
    standard, fine = (
        flat(ph.simulate(column, layers[: 1 + seed % 2], depth, accuracy=a))
        for a in ("standard", "fine")
    )
    np.testing.assert_allclose(standard, fine, atol=0.01 * fine[-1])


@pytest.mark.parametrize("bottom", ["free-drainage", "seepage", {"head": 0}, {"flux": -1e-6}])
def test_the_final_water_content_is_read_whatever_the_bottom(bottom):
    column = ph.Column(depth=30, initial_head=-50, stages=[(600, -8), (900, "off")], bottom=bottom)
    assert flat(ph.simulate(column, LOAM, ph.FinalTheta())) == pytest.approx(LOAM.theta(-8))


def test_a_closed_column_takes_what_it_has_room_for():
    column = ph.Column(depth=30, initial_theta=0.1, stages=[(1e5, 0)], bottom="no-flow")
    assert flat(ph.simulate(column, SAND, ph.Infiltration([1e5]))) == pytest.approx(30 * 0.28)


@pytest.fixture(scope="module")
def musiake():
    column, time = (
        ph.Column(depth=200, initial_head=-300, stages=[(3600, 3)]),
        np.arange(120, 3601, 120),
    )
    return column, [ph.Rate(time, flat(ph.simulate(column, KANTO, ph.Rate(time), **DENSE)))]


@pytest.mark.parametrize("start", [0.01, 0.0001])
def test_musiake_and_herath_find_ks_in_four_iterations(musiake, start):
    column, rates = musiake
    soil = dataclasses.replace(KANTO, ks=start)
    result = ph.fit(column, soil, rates, free=["ks"], screen=False, max_iterations=4)
    assert result.to_dict()["search"]["iterations"] <= 4
    assert result.soil.ks == pytest.approx(0.001, rel=0.01)


@pytest.mark.parametrize("method", ["lm", "powell"])
def test_ks_and_the_exponent_are_found_together(musiake, method):
    column, rates = musiake
    soil = ph.fit(
        column, dataclasses.replace(KANTO, ks=0.01, n=4), rates, free=["ks", "n"], method=method
    ).soil
    assert (soil.ks, soil.n) == pytest.approx((0.001, 8), rel=0.02)


STAGES, DEPTHS = [(3600, 2)], ph.Infiltration([60, 900, 3600])


def ring(**geometry):
    return flat(
        ph.simulate(ph.Ring(radius=5, initial_head=-500, stages=STAGES, **geometry), LOAM, DEPTHS)
    )


@pytest.mark.parametrize("insertion", [0, 3])
def test_a_double_ring_tends_to_the_column(insertion):
    column = flat(ph.simulate(ph.Column(depth=200, initial_head=-500, stages=STAGES), LOAM, DEPTHS))
    excess = [
        ring(outer_radius=outer, insertion=insertion) / column - 1 for outer in (None, 10, 20, 80)
    ]
    assert np.all(np.diff(np.array(excess)[:, -1]) < 0)
    assert np.abs(excess[-1]).max() < 0.01


def test_a_ring_is_a_disc_at_the_surface_and_a_column_when_deep():
    disc = flat(ph.simulate(ph.Disc(radius=5, initial_head=-500, stages=STAGES), LOAM, DEPTHS))
    column = flat(ph.simulate(ph.Column(depth=200, initial_head=-500, stages=STAGES), LOAM, DEPTHS))
    np.testing.assert_array_equal(ring(), disc)
    np.testing.assert_allclose(ring(insertion=0.01), disc, rtol=0.02)
    np.testing.assert_allclose(ring(insertion=60), column, rtol=0.01)


def test_saturated_flow_through_a_ring_has_the_end_correction_of_a_pipe():
    """An open pipe acts as if it were 0.6127 radii longer (Levine and Schwinger, 1948); the last
    term is the image of its mouth in the closed surface."""
    hydrostatic = {"initial_head": [10, 1e6 + 10], "initial_depth": [0, 1e6]}
    single = ph.Ring(radius=5, insertion=20, stages=[(10, 30)], **hydrostatic)
    resistance = (20 + 0.6127 * 5) / (np.pi * 25) + 1 / (8 * np.pi * 20)
    assert flat(ph.simulate(single, LOAM, ph.Rate([10]))) == pytest.approx(
        LOAM.ks * 20 / resistance, rel=0.004
    )


@pytest.mark.parametrize(
    "experiment",
    [
        ph.Ring(radius=5, outer_radius=12, insertion=3, initial_theta=0.2, stages=STAGES),
        ph.Column(depth=20, initial_theta=0.2, stages=STAGES, bottom="seepage"),
    ],
)
def test_jacobians_and_saved_projects(experiment, tmp_path):
    run = ph.simulate(experiment, LOAM, DEPTHS, jacobian=["n"], accuracy="draft")
    up, down = (flat(run.rerun(dataclasses.replace(LOAM, n=LOAM.n + d))) for d in (1e-6, -1e-6))
    np.testing.assert_allclose(run.jacobian[:, 0], (up - down) / 2e-6, rtol=1e-5, atol=1e-6)
    data = [ph.Infiltration(DEPTHS.time, flat(run))]
    saved = ph.fit(experiment, LOAM, data, free=[], accuracy="draft").to_dict()
    (tmp_path / "result.json").write_text(json.dumps(saved))
    np.testing.assert_allclose(
        flat(ph.load(tmp_path / "result.json").simulate()), flat(run), rtol=1e-4
    )


@pytest.mark.skipif(not FIELD_DATA.exists(), reason="the field data are not distributed")
def test_real_beerkan_runs():
    for row in csv.DictReader((FIELD_DATA / "ring" / "index.csv").read_text().splitlines()):
        time, depth = np.loadtxt(FIELD_DATA / "ring" / row["file"], delimiter=",", skiprows=1).T
        beerkan = ph.Ring(
            radius=float(row["radius_cm"]),
            initial_theta=float(row["theta_initial"]),
            stages=[(time[-1], 0)],
        )
        soil = dataclasses.replace(
            ph.typical_soil(row["texture"]), theta_r=0, theta_s=float(row["theta_s_reported"])
        )
        result = ph.fit(beerkan, soil, ph.Infiltration(time, depth))
        said = any(w.code == "not-identifiable" and "ks" in w.message for w in result.warnings)
        assert result.rmse[0] < 0.03 * depth[-1]
        assert said or result.soil.ks * 3600 == pytest.approx(
            float(row["Ksat_reported_cm_h"]), rel=0.25
        )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ring(outer_radius=4), "outer_radius: the outer ring must lie outside"),
        (lambda: ring(insertion=-2), "insertion: .*cannot be negative"),
        (lambda: ph.Column(depth=0, initial_head=-1, stages=STAGES), "depth: must be greater"),
        (
            lambda: ph.simulate(
                ph.Column(depth=9, initial_head=-9, stages=STAGES), LOAM, ph.Head([1], depth=10)
            ),
            "outside the column",
        ),
        (
            lambda: ph.simulate(
                ph.Column(depth=9, initial_head=-9, stages=STAGES), [ph.Layer(LOAM, 12), SAND]
            ),
            "above the bottom of the column",
        ),
    ],
)
def test_impossible_geometry(build, message):
    with pytest.raises(ph.InputError, match=message):
        build()


@pytest.mark.parametrize("name", ["column", "ring"])
def test_the_examples_fit(command, name):
    status, out, _ = command(
        "fit", ROOT / "examples" / name / f"{name}.toml", "--accuracy", "draft"
    )
    assert status == 0
    assert "efficiency" in out
    assert Path(f"{name}-fit/fit.png").exists()
