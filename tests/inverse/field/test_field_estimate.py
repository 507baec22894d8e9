"""The field estimate, on simulated soils with one mode and with two."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import DENSE, FIELD_DATA, codes, volumes

import pyhydro as ph

ONE_MODE = ph.VanGenuchten(theta_r=0.05, theta_s=0.42, alpha=0.04, n=1.6, ks=8e-4)
TWO_MODES = ph.Durner(
    theta_r=0.08, theta_s=0.44, alpha=0.004, n=1.5, w2=0.08, alpha2=0.3, n2=3.5, ks=2e-3
)
HEADS = [-15, -6, -2]
DISC = ph.Disc(
    radius=10, initial_theta=0.2, stages=list(zip((1800, 3600, 5400), HEADS, strict=True))
)
TIMES = np.arange(120, 5401, 120)


def sheet(path, time, water, head, header="time (s),volume (mL),head (cm)"):
    rows = np.column_stack([time, water, np.broadcast_to(head, time.shape)])
    np.savetxt(
        path, np.vstack([[0, 0, rows[0, 2]], rows]), delimiter=",", header=header, comments=""
    )
    return path


def three_tensions(folder, soil, seed=0, extra=0.0, **flags):
    noise = 0.002 * volumes(soil, disc=DISC, times=TIMES)[-1]
    water = np.maximum.accumulate(volumes(soil, noise, 0, seed, DISC, TIMES).clip(0)) + extra
    path = sheet(folder / "run.csv", TIMES, water, np.repeat(HEADS, 15))
    return ph.load(path, radius=10, initial_theta=0.2, **flags)


def one_head(folder, shape, head=-2, **flags):
    time = np.arange(60.0, 1801, 60)
    path = sheet(
        folder / "run.csv", time, shape(time).round(2), head, "time (s),infiltration (cm),head (cm)"
    )
    return ph.load(path, **{"radius": 2.25, "initial_theta": 0.1} | flags).fit()


def assert_holds_k(result, soil, heads=HEADS):
    bands = result.bands(heads)
    assert np.all(bands.conductivity_lower < soil.conductivity(heads))
    assert np.all(bands.conductivity_upper > soil.conductivity(heads))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("flags", [{}, {"texture": "loam"}])
def test_a_van_genuchten_soil_is_found_without_a_warning(seed, flags, tmp_path):
    result = three_tensions(tmp_path, ONE_MODE, seed, **flags).fit()
    assert_holds_k(result, ONE_MODE)
    assert result.bands(HEADS).conductivity == pytest.approx(ONE_MODE.conductivity(HEADS), rel=0.15)
    assert (result.converged, result.warnings, result.best_soil) == (True, [], result.soil)


def test_two_modes_are_named_and_given_beside_van_genuchtens(tmp_path):
    result = three_tensions(tmp_path, TWO_MODES).fit()
    assert_holds_k(result, TWO_MODES)
    assert (type(result.soil), type(result.best_soil)) == (ph.VanGenuchten, ph.Durner)
    assert result.soil.ks == pytest.approx(result.best_soil.ks)
    assert "two modes" in " ".join(result.notes)
    assert "alpha2" in json.dumps(result.to_dict()["field_estimate"]["two_modes"])
    assert "alpha2" in result.to_html()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    profile = result.profile(["alpha"])["alpha"]
    assert profile.lower < profile.best


@pytest.mark.parametrize("priors", [True, False])
@pytest.mark.parametrize("soil", [ONE_MODE, TWO_MODES])
def test_intervals_agree_with_each_other(soil, priors, tmp_path):
    result = three_tensions(tmp_path, soil, texture="loam", priors=priors).fit()
    bands, ks, theta_s = (
        result.bands(-np.geomspace(1000, 0.01, 40)),
        *map(result.parameters.get, ("ks", "theta_s")),
    )
    for limit in ("theta_lower", "theta_upper", "conductivity_lower", "conductivity_upper"):
        assert np.nanmin(np.diff(getattr(bands, limit))) >= 0
    assert bands.theta_upper.max() <= (theta_s.upper if theta_s.free else theta_s.value) + 1e-12
    assert np.nanmax(bands.conductivity_lower) <= ks.lower * (1 + 1e-9)


def test_water_taken_by_contact_sand_is_fitted_unasked(tmp_path):
    result = three_tensions(tmp_path, ONE_MODE, extra=90).fit()
    assert result.early_uptake[0] == pytest.approx(90, rel=0.1)
    assert_holds_k(result, ONE_MODE)


def test_sorptivity_is_that_of_a_simulated_column(tmp_path):
    column = ph.Column(depth=10, initial_theta=0.2, stages=[(4, -15)])
    depth = ph.simulate(column, ONE_MODE, ph.Infiltration([4]), **DENSE).values[0][0]
    found = [three_tensions(tmp_path, ONE_MODE, seed).fit().sorptivity[0] for seed in range(7)]
    assert sum(item.lower < depth / 2 < item.upper for item in found) >= 6
    assert np.median([item.value for item in found]) == pytest.approx(depth / 2, rel=0.03)


@pytest.mark.parametrize("flags", [{}, {"head": 0, "ring": True, "radius": 7.5}])
@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (lambda t: 1e-3 * t, set()),
        (lambda t: 4e-4 * t + 6e-7 * t**2, {"water-repellency", "poor-fit"}),
        (lambda t: 0.03 * np.sqrt(t), {"only-sorptivity"}),
    ],
)
def test_any_curve_at_one_head_gives_a_physical_soil(shape, expected, flags, tmp_path):
    result = one_head(tmp_path, shape, **flags)
    # No soil with air to fill takes water from a disc without sorption, and the result says so.
    is_unsorbed = not expected and not flags
    assert codes(result) == ({"poor-fit"} if is_unsorbed else expected)
    assert not is_unsorbed or any("no air to fill" in note for note in result.notes)
    assert 1e-3 < result.soil.alpha < 2
    assert 1.02 < result.soil.n < 5
    assert result.soil.ks < 0.1
    assert result.bands([flags.get("head", -2)]).conductivity_upper[0] < 1.5 * shape(1800) / 1800


def test_peat_is_accepted_and_theta_s_is_its_porosity(tmp_path):
    fractions = {"sand": 40, "silt": 40, "clay": 20}
    for density in (0.2, 1.3):
        project = three_tensions(
            tmp_path, ONE_MODE, bulk_density=density, priors=False, **fractions
        )
        assert project.soil.theta_s == pytest.approx(1 - density / 2.65, abs=1e-4)
    assert one_head(tmp_path, lambda t: 0.02 * t**0.7, bulk_density=0.25).soil.theta_s > 0.8


def test_it_is_a_key_away_in_python_and_in_a_project(tmp_path, command):
    readings = ph.Volume(TIMES, volumes(ONE_MODE, 2, disc=DISC, times=TIMES))
    assert "field_estimate" not in ph.fit(DISC, ph.typical_soil("loam"), readings).to_dict()
    assert_holds_k(ph.fit(DISC, ph.typical_soil("loam"), readings, priors=True), ONE_MODE)
    three_tensions(Path(), ONE_MODE)
    command(
        "init",
        "run.csv",
        "--radius",
        10,
        "--initial-theta",
        0.2,
        "--texture",
        "loam",
        "--no-priors",
    )
    for flags, expected in ((), False), (("--priors",), True):
        assert (
            "field_estimate" in json.loads(command("fit", "run.toml", *flags, "--json")[1])
        ) == expected


def test_a_summary_leads_with_what_was_measured(command):
    three_tensions(Path(), ONE_MODE)
    out = command("fit", "run.csv", "--radius", 10, "--initial-theta", 0.2)[1]
    places = [
        out.index(text) for text in ("K (cm/s)", "sorptivity", "The readings decided", "std error")
    ]
    assert places == sorted(places)


@pytest.mark.skipif(not FIELD_DATA.exists(), reason="the field data are not distributed")
@pytest.mark.parametrize("folder", ["disc", "ring"])
def test_real_runs_give_physical_soils(folder, command):
    flags = ("--ring", "--head", 0) * (folder == "ring")
    runs = json.loads(command("batch", FIELD_DATA / folder / "index.csv", *flags, "--json")[1])[
        "runs"
    ]
    assert {run["status"] for run in runs} == {"converged"}
    assert max(run["parameters"]["ks"]["value"] for run in runs) < 0.5


def test_another_model_keeps_its_own_fit_and_its_limits_allow_for_its_error(tmp_path):
    result = three_tensions(tmp_path, ONE_MODE, model="gardner").fit()
    assert isinstance(result.best_soil, ph.Gardner)
    assert "unsuited-model" in codes(result)
    assert_holds_k(result, ONE_MODE)
    assert_holds_k(pickle.loads(pickle.dumps(result)), ONE_MODE)
    assert three_tensions(tmp_path, ONE_MODE, model="pdi").fit().warnings == []


def test_under_a_pond_k_has_the_interval_of_ks(tmp_path):
    result = one_head(tmp_path, lambda t: 0.1 * t**0.5 + 0.004 * t, 5, radius=15, insertion=5)
    bands, ks = result.bands([5]), result.parameters["ks"]
    assert (bands.conductivity_lower[0], bands.conductivity_upper[0]) == (ks.lower, ks.upper)
