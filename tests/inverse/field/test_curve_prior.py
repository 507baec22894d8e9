"""The prior of the curves, what it is conditional on, and what a fit says with it."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from field_runs import real_soils, simulated_sheet
from support import DATA, DENSE, ROOT, codes

import pyhydro as ph
from pyhydro.inverse.field.population import shipped_population
from pyhydro.inverse.objective.curve_prior import SUCTIONS, CurvePrior
from pyhydro.soils.description import SoilDescription
from pyhydro.soils.texture import class_of

LOAM = ph.typical_soil("loam")
AT_CAPACITY, AT_WILTING = SUCTIONS.searchsorted([330, 15000])


def prior(initial=(), **known):
    return shipped_population().curve_prior(SoilDescription(**known), initial)


def sheet(time, depth, head=-2):
    rows = np.column_stack([[0, *time], [0, *depth], np.full(len(time) + 1, head)])
    header = "time (s),infiltration (cm),head (cm)"
    np.savetxt("run.csv", rows, delimiter=",", header=header, comments="")
    return Path("run.csv")


@pytest.fixture
def mini_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time, disc = (
        np.arange(120.0, 1801, 120),
        ph.Disc(radius=2.25, initial_head=-800, stages=[(1800, -2)]),
    )
    return sheet(time, ph.simulate(disc, LOAM, ph.Infiltration(time), **DENSE).values[0].round(2))


def test_a_measurement_updates_a_normal_law_as_sampling_does():
    random, own = np.random.default_rng(0), CurvePrior(np.zeros(2), np.array([[1, 0.6], [0.6, 2]]))
    rows, odds = np.array([[1.0, 0], [1, 1]]), np.array([0.3, 0.7])
    draws = random.multivariate_normal(own.mean, own.covariance, 400_000)
    weights = np.exp(-(((draws @ rows.T - 1.5) / 0.5) ** 2) / 2) @ odds
    after = own.given(rows, 1.5, 0.5, odds)
    np.testing.assert_allclose(after.mean, np.average(draws, 0, weights), atol=0.01)
    np.testing.assert_allclose(after.covariance, np.cov(draws.T, aweights=weights), atol=0.015)


@pytest.mark.parametrize(
    ("sand", "clay", "name"),
    [(92, 3, "sand"), (82, 6, "loamy sand"), (65, 10, "sandy loam"), (40, 18, "loam"),
     (7, 5, "silt"), (20, 15, "silt loam"), (60, 27, "sandy clay loam"), (32, 34, "clay loam"),
     (10, 34, "silty clay loam"), (52, 42, "sandy clay"), (7, 47, "silty clay"), (20, 60, "clay")],
)  # fmt: skip
def test_the_middle_of_each_class_has_its_name_and_a_prior_that_holds_rosettas_curve(
    sand, clay, name
):
    known = {"sand": sand, "silt": 100 - sand - clay, "clay": clay, "bulk_density": 1.4}
    assert class_of(sand, clay) == name
    own, points = prior(**known), [AT_CAPACITY, AT_WILTING]
    differences = own.mean[points] - ph.typical_soil(**known).theta([-330, -15000])
    assert np.all(np.abs(differences) < 2 * np.sqrt(np.diag(own.covariance))[points])


def test_each_thing_that_is_known_narrows_the_prior():
    fractions = {"sand": 30, "silt": 35, "clay": 35}
    steps = [{}, fractions, fractions | {"bulk_density": 1.3}, fractions | {"field_capacity": 0.3}]
    sds = [prior(**known).covariance[AT_CAPACITY, AT_CAPACITY] ** 0.5 for known in steps]
    assert sds == sorted(sds, reverse=True)
    assert prior(**steps[-1]).mean[AT_CAPACITY] == pytest.approx(0.3, abs=0.01)


def test_a_clay_that_is_air_dry_keeps_its_wilting_point():
    assert prior([0.04], sand=20, silt=44, clay=36, bulk_density=1.3).mean[AT_WILTING] > 0.15


def test_stones_take_their_part_of_the_water(mini_disk):
    plain, stony = (
        ph.load(mini_disk, radius=2.25, texture="loam", stones=s).fit() for s in (0, 40)
    )
    assert stony.soil.theta_s == pytest.approx(0.6 * plain.soil.theta_s, rel=0.2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"stones": 0.3}, "--stones: give a percentage"),
        ({"field_capacity": 30}, "--field-capacity: give a fraction"),
        ({"field_capacity": 0.1, "wilting_point": 0.2}, "swapped"),
        ({"field_capacity": 0.35, "stones": 40, "bulk_density": 1.4}, "more than the porosity"),
        ({"field_capacity": 0.5, "theta_s": 0.4}, "must be above the field capacity"),
        ({"initial": "damp"}, "dry"),
        ({"initial": "dry", "initial_theta": 0.1}, "only one of"),
    ],
)
def test_what_cannot_be_is_refused(flags, message, mini_disk):
    with pytest.raises(ph.InputError, match=message):
        ph.load(mini_disk, radius=2.25, **flags)


@pytest.mark.parametrize("instrument", ["mini disk", "Beerkan"])
def test_one_head_gives_a_retention_curve_no_worse_than_rosettas(instrument):
    """The shipped prior has seen these soils. bench/field.py leaves them out."""
    ours, rosettas, held, heads = [], [], [], [-100, -330, -15000]
    for truth in real_soils()[::6]:
        result = simulated_sheet(truth, instrument).load().fit()
        true, bands = truth.soil.theta(heads), result.bands([*heads, -2])
        ours.append(bands.theta[:3] - true)
        rosettas.append(ph.typical_soil(**truth.known).theta(heads) - true)
        k = truth.soil.conductivity(-2)
        held += [*((bands.theta_lower[:3] < true) & (true < bands.theta_upper[:3]))]
        held += [bands.conductivity_lower[3] < k < bands.conductivity_upper[3]]
    assert np.all(np.mean(np.square(ours), axis=0) < np.mean(np.square(rosettas), axis=0))
    assert np.mean(held) > 0.88


def test_a_curve_gives_the_same_k_however_often_it_is_read():
    found = [
        ph.load(path, diameter=20, initial_theta=0.12, final_theta=0.4).fit().bands([-3])
        for path in sorted(DATA.glob("faults/estimate/one-curve-*.csv"))
    ]
    values = [bands.conductivity[0] for bands in found]
    assert len(values) == 4
    assert max(values) < 2 * min(values)
    assert max(b.conductivity_lower for b in found) < min(b.conductivity_upper for b in found)


def test_a_long_record_with_noise_gives_the_band_of_a_short_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soil, widths = ph.typical_soil("sandy loam"), []
    disc = ph.Disc(radius=10, initial_theta=0.12, stages=[(3000, -2)])
    for count in (200, 6000):
        time = np.linspace(0, 3000, count + 1)[1:]
        (depth,) = ph.simulate(disc, soil, [ph.Infiltration(time)], accuracy="fine").values
        depth = depth + np.random.default_rng(0).normal(0, 0.005, count)
        result = ph.load(sheet(time, depth), radius=10, initial_theta=0.12, all_readings=True).fit()
        bands = result.bands([-2])
        assert result.misfit < 0.005
        assert bands.conductivity_lower < soil.conductivity(-2) < bands.conductivity_upper
        widths.append(np.log(bands.conductivity_upper / bands.conductivity_lower))
    assert widths[1] < 1.5 * widths[0]


def test_a_class_that_the_fractions_contradict_is_noted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, flags = sheet([60, 120, 180], [0.45, 0.8, 1.14]), {"sand": 90, "silt": 5, "clay": 5}
    for texture, is_noted in (("clay", True), ("sand", False)):
        notes = ph.load(path, radius=10, texture=texture, **flags).understood
        assert any("the fractions are those of a sand" in note for note in notes) == is_noted


def test_three_readings_give_a_wide_band(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = ph.load(sheet([60, 120, 180], [0.45, 0.8, 1.14], 0), radius=11.5, ring=True).fit()
    assert result.parameters["ks"].upper > 1.5 * result.parameters["ks"].lower


def test_a_flow_without_sorption_does_not_decide_theta_s(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time = np.arange(30.0, 1500, 30)
    flags = {"radius": 18, "insertion": 12, "initial_theta": 0.33, "bulk_density": 1.4}
    result = ph.load(sheet(time, 0.008 * time, 3), sand=45, silt=40, clay=15, **flags).fit()
    assert result.soil.theta_s > 0.33 + 0.03
    assert "prior" in result.to_dict()["parameters"]["theta_s"]["basis"]


def test_a_soil_that_misses_its_readings_says_so_first(command):
    time = np.arange(60.0, 1801, 60)
    sheet(time, 2e-6 * time**2)
    document = json.loads(command("fit", "run.csv", "--mini-disk", "--json")[1])
    series = document["series"][0]
    misses = [np.subtract(series["observed"], series[k]) for k in ("simulated", "with_discrepancy")]
    alone, whole = np.sqrt(np.mean(np.square(misses), axis=1)) / np.ptp(series["observed"])
    assert document["misfit"] == pytest.approx(alone)
    assert whole < alone / 3
    assert alone > 0.1
    assert "poor-fit" in [warning["code"] for warning in document["warnings"]]
    out = command("fit", "run.csv", "--mini-disk")[1]
    assert out.index(f"misses the readings by {alone:.0%}") < out.index("K (cm/s)")


@pytest.mark.parametrize("state", [None, "dry", "moist", "wet"])
def test_an_initial_state_may_be_judged_or_left_out(state, mini_disk):
    project = ph.load(mini_disk, radius=2.25, texture="loam", initial=state)
    result = project.fit()
    bands = result.bands([-2])
    assert bands.conductivity_lower < LOAM.conductivity(-2) < bands.conductivity_upper
    assert "poor-fit" not in codes(result)
    assert project.experiment.initial_head == (state or "unknown")
    Path("result.json").write_text(json.dumps(result.to_dict()))
    assert ph.load("result.json").fit().soil.ks == pytest.approx(result.soil.ks, rel=1e-6)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_an_unknown_state_widens_the_interval_of_the_air_that_was_filled():
    time, readings = np.arange(120.0, 3601, 120), []
    for head in (-800, "unknown"):
        disc = ph.Disc(radius=10, initial_head=head, stages=[(1800, -10), (3600, -2)])
        readings = readings or ph.simulate(disc, LOAM, ph.Volume(time), **DENSE).values
        found = ph.fit(disc, LOAM, ph.Volume(time, readings[0].round()), free=["theta_s", "ks"])
        readings.append(found.parameters["theta_s"].std_error)
    assert readings[2] > 5 * readings[1]


def test_derived_properties_are_those_of_closed_forms():
    soil, heads = (
        ph.Gardner(theta_r=0.05, theta_s=0.4, alpha=0.02, ks=1e-3),
        -np.geomspace(1, 400, 9),
    )
    noise = 1 + 1e-4 * (-1) ** np.arange(9)
    points = [
        ph.Retention(heads, soil.theta(heads) * noise),
        ph.Conductivity(heads, soil.conductivity(heads) * noise),
    ]
    result = ph.fit_curves(points, "gardner")
    found, (capacity, wilting) = result.derived, soil.theta([-330, -15000])
    # The integral of h² dK from -15 to 0, over the radius times the suction, squared.
    tubes = 1e-3 * (2 - np.exp(-0.3) * (0.3**2 + 0.6 + 2)) / 0.02**2 / 0.1487**2
    expected = {
        "field_capacity": capacity,
        "wilting_point": wilting,
        "available_water": capacity - wilting,
        "drainable_porosity": 0.4 - capacity,
        "capillary_length": 50,
        "conducting_porosity": 8 * 0.01004 / 981 * tubes,
    }
    for name, value in expected.items():
        assert found[name].value == pytest.approx(value, rel=0.02), name
        assert found[name].lower < found[name].value < found[name].upper, name
    assert (found["field_capacity"].basis, found["wilting_point"].basis) == (
        "measured",
        "extrapolated",
    )
    assert result.conducting_porosity(-15) == found["conducting_porosity"]
    with pytest.raises(ph.InputError, match="the drier first"):
        result.conducting_porosity(-2, -6)


def test_what_is_mostly_prior_is_marked_everywhere(command):
    time = np.arange(120.0, 1801, 120)
    sheet(time, 0.02 * time**0.5 + 1e-3 * time)
    flags = ("--mini-disk", "--initial", "moist", "--texture", "loam")
    out = command("fit", "run.csv", *flags)[1]
    assert "(P)" in next(line for line in out.splitlines() if line.startswith("wilting point"))
    hydrus = Path("run-fit/HYDRUS.txt").read_text(encoding="utf-8")
    assert "only the nearest single curve" in hydrus
    assert "wilting_point" in hydrus.split("Mostly prior")[1]
    assert "(P)" in command("batch", "run.csv", *flags)[1].split("Runs:")[0]
    assert "wilting_point basis" in Path("run-batch/summary.csv").read_text(encoding="utf-8")


def test_what_is_known_comes_from_python_and_from_a_project(mini_disk, command):
    flags = {"texture": "loam", "field_capacity": 0.18}
    project = ph.load(mini_disk, radius=2.25, initial="moist", **flags)
    given = project.experiment, project.soil, project.observations
    command(
        "init",
        mini_disk.resolve(),
        "--mini-disk",
        "--initial",
        "moist",
        "--texture",
        "loam",
        "--field-capacity",
        0.18,
    )
    for result in (
        project.fit(),
        ph.fit(*given, priors=True, known=flags),
        ph.load("run.toml").fit(),
    ):
        assert result.derived["field_capacity"].value == pytest.approx(0.18, abs=0.02)
    with pytest.raises(ph.InputError, match="known"):
        ph.fit(*given, priors=True, known={"colour": "red"})


@pytest.mark.parametrize("initial", [{}, {"initial_theta": 0.12}])
def test_measured_water_contents_narrow_the_bands(initial, tmp_path):
    table = tmp_path / "points.csv"
    table.write_text("suction (cm),theta\n100,0.146\n330,0.095\n1000,0.068\n15000,0.053\n")
    run = ROOT / "examples" / "sheet" / "run.csv"
    result = ph.load(run, diameter=20, final_theta=0.4, points=[table], **initial).fit()
    bands = result.bands([-2, -330])
    assert np.all(bands.theta_upper - bands.theta_lower < 0.06)
    assert bands.theta == pytest.approx([0.4, 0.095], abs=0.02)
