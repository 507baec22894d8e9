"""Every run knows its error, meets its tolerance or says that it does not, and stays smooth."""

import json
from pathlib import Path

import numpy as np
import pytest
import sweep
from random_runs import kind_of
from support import DATA, DISC, DISC_CASES, LOAM, SAND, TIMES, changed, expected, flat

import pyhydro as ph

HOUR, DAY = 3600, 86400
CRUSTED = [ph.Layer(changed(SAND, "ks", 0.1), 2), ph.Layer(SAND)]
RING = ph.Ring(radius=7.5, insertion=1, initial_theta=0.12, stages=[(1800, 0)])


@pytest.mark.parametrize(
    "seed", [5001, 5004, 5007, 5014, 5016, 5018, 5020, 5025, 5030, 5032, 5034, 5037]
)
def test_a_random_run_errs_by_under_half_a_percent_and_a_drain_by_under_one(seed):
    """The quick part of bench/sweep.py, on other seeds. The error is only estimated, so a run may
    pass the 0.2% at which it would warn."""
    outcome = sweep.check(seed)
    assert not (outcome.failed or outcome.warned or outcome.below_ks)
    assert outcome.error < (sweep.OF_DRAINS if "drain" in kind_of(seed) else sweep.WORST)
    assert outcome.mass_error < 1e-6


@pytest.mark.parametrize("name", DISC_CASES)
def test_the_stated_error_is_near_that_against_an_independent_reference(name):
    run, volume = ph.load(DISC_CASES[name]).simulate(), expected(name)[1]
    error = np.abs(run.values[0] - volume).max()
    assert error / 3 < run.numerical_error[0] < 0.002 * volume[-1]
    assert run.warnings == []


@pytest.mark.parametrize(("source", "soil"), [(DISC, CRUSTED), (RING, LOAM)])
def test_a_tolerance_is_met_against_triangles(source, soil):
    planned = ph.Volume([100, 600, 1800])
    other = ph.simulate(source, soil, planned, mesh="triangles", tolerance=5e-4)
    for tolerance in (2e-2, 2e-3, 2e-4):
        run = ph.simulate(source, soil, planned, tolerance=tolerance)
        assert run.numerical_error[0] < tolerance * run.values[0][-1]
        assert np.abs(flat(run) - flat(other)).max() < (tolerance + 5e-4) * run.values[0][-1]


@pytest.mark.parametrize(
    "options",
    [{}, {"accuracy": "fine"}, {"step_density": 4}, {"error_control": False, "step_density": 4}],
)
@pytest.mark.parametrize("texture", ["clay", "silty clay", "silty clay loam"])
def test_a_moist_clay_at_zero_head_takes_no_less_than_ks(texture, options):
    soil, column = (
        ph.typical_soil(texture),
        ph.Column(depth=100, initial_head=-20, stages=[(DAY, 0)]),
    )
    run = ph.simulate(column, soil, ph.Infiltration([DAY]), **options)
    assert run.values[0][0] > 0.999 * soil.ks * DAY


def test_nor_does_it_in_a_stepper():
    clay = ph.typical_soil("clay")
    stepper = ph.Stepper(ph.Column(depth=100, initial_head=-20, stages=[(DAY, 0)]), clay)
    stepper.advance(DAY)
    assert stepper.volume("top") > 0.999 * clay.ks * DAY


def test_soil_that_is_just_saturated_does_not_hold_up_the_iteration():
    soil = ph.VanGenuchten(theta_r=0.087, theta_s=0.369, alpha=0.2, n=1.12, ks=1e-3)
    column = ph.Column(depth=180, initial_head=-3000, stages=[(3 * HOUR, 0)])
    run = ph.simulate(column, soil, ph.Infiltration(3 * HOUR * np.array([0.02, 0.3, 1])))
    assert run.warnings == []
    assert run.work.iterations < 4 * run.work.steps


def test_nor_does_soil_that_starts_to_drain_beside_a_wall():
    soil = ph.VanGenuchten(theta_r=0.075, theta_s=0.386, alpha=0.174, n=1.064, ks=0.004)
    ring = ph.Ring(radius=8, insertion=2.8, initial_head=-55, stages=[(6500, 0)])
    run = ph.simulate(ring, soil, ph.Volume([130, 6500]), error_control=False, mesh_density=0.5)
    assert run.work.iterations < 8 * run.work.steps


def test_the_iteration_is_exact_where_the_water_content_hardly_rises():
    soil = ph.VanGenuchten(theta_r=0.044, theta_s=0.374, alpha=0.004, n=2.12, ks=3e-6)
    case = ph.Disc(radius=12, initial_head=-3, stages=[(1200, -0.75)]), soil, ph.Volume([24, 1200])
    run = ph.simulate(*case)
    assert run.warnings == []
    assert flat(run) == pytest.approx(flat(run.rerun(soil)), abs=2e-4 * flat(run)[-1])


def test_a_thin_front_gets_rows_and_no_columns():
    """It stays inside the ring, so a column is the reference."""
    soil = ph.VanGenuchten(theta_r=0.03, theta_s=0.4, alpha=0.1, n=1.11, ks=1e-4)
    start, times = {"initial_head": -460, "stages": [(200, 2.75)]}, [4, 20, 60, 120, 200]
    ring = ph.Ring(radius=11, insertion=4, **start)
    run = ph.simulate(ring, soil, ph.Infiltration(times))
    exact = flat(
        ph.simulate(ph.Column(depth=4, **start), soil, ph.Infiltration(times), tolerance=1e-4)
    )
    assert run.warnings == []
    assert np.abs(flat(run) - exact).max() < 0.002 * exact[-1]
    # So many nodes are solved directly only on a narrow mesh.
    assert (run.work.nodes > 5000, run.work.linear_solver) == (True, "banded")
    same = ph.simulate(ring, ph.KsField(soil, np.ones(run.work.elements)), ph.Infiltration(times))
    assert flat(same) == pytest.approx(flat(run), rel=1e-4)


def profile_cases():
    sand, loam = ph.typical_soil("sand"), ph.typical_soil("loam")
    coarse, clay = (ph.typical_soil(n, model="van-genuchten-air-entry") for n in ("sand", "clay"))
    plate = ph.VanGenuchten(theta_r=0, theta_s=0.3, alpha=1e-5, n=2, ks=2e-6)
    depths = np.linspace(0, 6.6, 67)
    steps = zip((12, 24, 48, 72, 120, 192), (-20, -40, -80, -160, -350, -700), strict=True)
    outflow = [(hours * HOUR, {"bottom": {"head": head}}) for hours, head in steps]
    drains = {"bottom": "free-drainage"}
    shower = [(6 * HOUR, {"top": {"flux": 0.8 / HOUR}} | drains), (10 * DAY, drains)]
    return {
        "pond_sand": (ph.Column(depth=100, initial_head=-100, stages=[(2700, 1)]), sand),
        "pond_clay_ae": (ph.Column(depth=100, initial_head=-1000, stages=[(12 * HOUR, 1)]), clay),
        "sand_over_clay_ae": (
            ph.Column(depth=100, initial_head=-300, stages=[(6 * HOUR, 1)]),
            [ph.Layer(coarse, 30), ph.Layer(clay)],
        ),
        "multistep": (
            ph.Domain(ph.Mesh.line(depths), initial_head=depths - 8.6, stages=outflow),
            [ph.Layer(loam, 6), ph.Layer(plate)],
        ),
        "redistribution": (
            ph.Domain(ph.Mesh.line(np.linspace(0, 100, 401)), initial_head=-300, stages=shower),
            loam,
        ),
    }


@pytest.mark.parametrize("name", profile_cases())
def test_reference_profiles(name):
    experiment, soil = profile_cases()[name]
    time, top, bottom = np.loadtxt(DATA / "profiles" / f"{name}.csv", delimiter=",", skiprows=1).T
    exact, place = (
        (bottom, {"boundary": "bottom"}) if isinstance(experiment, ph.Domain) else (top, {})
    )
    run = ph.simulate(experiment, soil, ph.Infiltration(time, **place))
    assert np.abs(flat(run) - exact).max() < 0.002 * np.abs(exact).max()


def test_a_mesh_that_is_too_coarse_is_named():
    def run(nodes):
        domain = ph.Domain(
            ph.Mesh.line(np.linspace(0, 50, nodes)),
            initial_head=-500,
            stages=[(600, {"top": {"head": -1}})],
        )
        return ph.simulate(domain, LOAM, ph.Infiltration([60, 600], boundary="top"))

    coarse, fine = run(11), run(1001)
    assert coarse.numerical_error[0] == pytest.approx(
        np.abs(flat(coarse) - flat(fine)).max(), rel=0.6
    )
    assert [(w.code, "mesh" in w.message) for w in coarse.warnings] == [("numerical-error", True)]
    assert fine.warnings == []


def test_a_plain_grid_knows_its_error_too():
    plain = ph.simulate(DISC, SAND, ph.Volume(TIMES), error_control=False, accuracy="draft")
    exact = ph.simulate(DISC, SAND, ph.Volume(TIMES), tolerance=1e-4)
    assert plain.numerical_error[0] == pytest.approx(
        np.abs(flat(plain) - flat(exact)).max(), rel=0.5
    )


def test_derivatives_are_exact_across_the_two_grids():
    planned, weights = ph.Volume([300, 1800]), np.array([1.0, 2.0])
    run = ph.simulate(RING, LOAM, planned, jacobian=["n"], adjoint=True)
    up, down = (flat(run.rerun(changed(LOAM, "n", 1 + d))) for d in (1e-6, -1e-6))
    assert run.jacobian[:, 0] == pytest.approx((up - down) / (2e-6 * LOAM.n), rel=1e-4)
    slopes = run.gradient(weights)["ks_multipliers"]
    change = 1e-5 * np.random.default_rng(0).normal(size=run.work.elements)
    up, down = (flat(run.rerun(ph.KsField(LOAM, 1 + side * change))) for side in (1, -1))
    assert slopes @ change == pytest.approx(weights @ (up - down) / 2, rel=1e-3)
    same = ph.simulate(RING, ph.KsField(LOAM, np.ones(run.work.elements)), planned)
    assert flat(same) == pytest.approx(flat(run), rel=1e-4)


def test_the_command_takes_a_tolerance_and_reports_the_error(command):
    Path("a.toml").write_text(DISC_CASES["loam"].read_text())
    document = json.loads(command("simulate", "a.toml", "--tolerance", 1e-4, "--json")[1])
    (series,) = document["series"]
    assert 0 < series["numerical_error"] < 1e-4 * series["simulated"][-1]
    assert document["warnings"] == []
    status, _, err = command("simulate", "a.toml", "--tolerance", 2)
    assert (status, "0.002 is 0.2%" in err) == (2, True)


@pytest.mark.parametrize("seed", [-102, -110, -120])
def test_a_random_run_with_probes_is_within_its_tolerance(seed):
    outcome = sweep.check(seed)
    assert not (outcome.failed or outcome.warned)
    assert max(outcome.error, outcome.reference_error) < sweep.USUAL


def test_a_run_and_a_fit_are_the_same_on_any_number_of_cores(monkeypatch):
    def results():
        planned = [ph.Volume([300, 900, 1800]), ph.Theta([900, 1800], r=0, depth=3)]
        run = ph.simulate(RING, LOAM, planned, jacobian=["n"])
        for observation, values in zip(planned, run.values, strict=True):
            observation.value = values * (1 + 0.01 * np.cos(np.arange(values.size)))
        fit = ph.fit(RING, changed(LOAM, "ks", 2), planned, free=["alpha", "ks"])
        return flat(run).tolist(), flat(run.rerun(SAND)).tolist(), fit.soil

    monkeypatch.setattr("pyhydro.common.parallel.cores", lambda: 3)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    shared = results()
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert results() == shared
