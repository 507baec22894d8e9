"""Fits to laboratory points: through Python, project files, tables and VGS files."""

import csv
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import DENSE, FIELD_DATA, LOAM

import pyhydro as ph

DAY = 86400
VGS_SOILS = [
    ph.VanGenuchten(theta_r=0.15, theta_s=0.42, alpha=0.02, n=1.6, l=0.5, ks=30 / DAY),
    ph.VanGenuchten(theta_r=0.1, theta_s=0.4, alpha=0.2, n=1.7, l=-1, ks=300 / DAY),
    ph.VanGenuchten(theta_r=0, theta_s=0.5, alpha=0.05, n=1.15, l=0, ks=5 / DAY),
]
SOIL = VGS_SOILS[0]
SUCTIONS = np.array([1, 3, 10, 20, 40, 60, 100, 300, 600, 1000, 3000, 15000.0])
K_SUCTIONS = np.array([2, 5, 15, 50, 150, 500, 2000.0])
THETA, K = SOIL.theta(-SUCTIONS), SOIL.conductivity(-K_SUCTIONS) * DAY


def points(soil):
    return [
        ph.Retention(-SUCTIONS, soil.theta(-SUCTIONS)),
        ph.Conductivity(-K_SUCTIONS, soil.conductivity(-K_SUCTIONS)),
    ]


def assert_recovered(found, truth, names=("theta_s", "alpha", "n", "ks")):
    for name in names:
        assert getattr(found, name) == pytest.approx(getattr(truth, name), rel=0.01), name
    assert found.theta_r == pytest.approx(truth.theta_r, rel=0.01, abs=1e-4)
    assert found.l == pytest.approx(truth.l, abs=0.05)


@pytest.mark.parametrize("method", ["lm", "fibonacci"])
@pytest.mark.parametrize("soil", VGS_SOILS)
def test_the_three_vgs_soils(soil, method):
    result = ph.fit_curves(points(soil), method=method)
    assert result.converged
    assert_recovered(result.soil, soil)
    alone = ph.fit_curves(points(soil)[0], fixed={"ks": soil.ks, "l": soil.l}, method=method)
    assert_recovered(alone.soil, soil)


def test_two_hundred_random_soils():
    rng = np.random.default_rng(4)
    for _ in range(200):
        alpha, n, ks = np.exp(rng.uniform(np.log([0.002, 0.08, 1e-6]), np.log([0.3, 4, 1e-2])))
        theta_r, theta_s, l = rng.uniform([0, 0.3, -1.5], [0.2, 0.6, 3])
        soil = ph.VanGenuchten(theta_r=theta_r, theta_s=theta_s, alpha=alpha, n=1 + n, ks=ks, l=l)
        assert_recovered(ph.fit_curves(points(soil)).soil, soil)


def test_the_fibonacci_search_follows_its_seed():
    first, again, other = (
        ph.fit_curves(points(SOIL)[0], "gardner", method="fibonacci", seed=s) for s in (1, 1, 2)
    )
    assert first.to_dict() == again.to_dict()
    assert other.objective == pytest.approx(
        ph.fit_curves(points(SOIL)[0], "gardner").objective, rel=1e-5
    )


@pytest.mark.skipif(not FIELD_DATA.exists(), reason="the field data are not distributed")
def test_real_curves_fit_without_help(command):
    for path in sorted(FIELD_DATA.glob("retention/*_theta.csv")):
        status, out, _ = command("curves", path, str(path).replace("_theta", "_K"), "--json")
        assert status == 0
        assert "poor-fit" not in [warning["code"] for warning in json.loads(out)["warnings"]]


def test_ranking_prefers_the_true_model_and_punishes_spare_parameters():
    suctions = np.geomspace(1, 15000, 40)
    noise = np.random.default_rng(2).normal(0, 0.002, 40)
    bimodal = ph.Durner(theta_r=0.05, theta_s=0.5, alpha=0.002, n=2, w2=0.3, alpha2=0.1, n2=3)
    ranked = ph.rank_models(ph.Retention(suctions, bimodal.theta(-suctions) + noise))
    assert len(ranked) == 15
    assert isinstance(ranked[0].soil, ph.Durner)
    assert ranked[0].aicc == pytest.approx(40 * np.log(ranked[0].rmse[0] ** 2) + 16 + 16 * 9 / 31)
    ranked = ph.rank_models(ph.Retention(suctions, SOIL.theta(-suctions) + noise))
    assert ranked[0].soil.model.startswith("van-genuchten")


def test_intervals_cover_the_truth():
    rng, suctions = np.random.default_rng(3), np.geomspace(1, 15000, 20)
    covered = []
    for _ in range(150):
        result = ph.fit_curves(
            ph.Retention(suctions, SOIL.theta(-suctions) + rng.normal(0, 0.004, 20))
        )
        covered.append(
            [
                result.parameters[n].lower < getattr(SOIL, n) < result.parameters[n].upper
                for n in ("alpha", "n")
            ]
        )
    assert np.all(np.abs(np.mean(covered, axis=0) - 0.95) < 0.045)


def table(header, *columns, separator=","):
    rows = [
        separator.join("" if np.isnan(v) else f"{v:.10g}" for v in row)
        for row in zip(*columns, strict=True)
    ]
    return "\n".join([header, *rows]).strip() + "\n"


GAPPED = np.where(np.arange(12) % 5 == 2, np.nan, THETA)
PLAIN = table("h,theta", SUCTIONS, THETA)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (PLAIN, ()),
        (table("", SUCTIONS, THETA, separator=" "), ()),
        (table("Water content,Pressure head (cm)", THETA, -SUCTIONS), ()),
        (table("pF,theta", np.log10(SUCTIONS), THETA), ()),
        (table("h,theta", np.log10(SUCTIONS), THETA), ("--head-unit", "pF")),
        (table("suction_kPa,VWC", SUCTIONS / 10.1972, THETA), ()),
        (table("psi [MPa],theta [vol%]", -SUCTIONS / 10197.2, 100 * THETA), ()),
        (table("h (m),theta", SUCTIONS / 100, 100 * THETA), ()),
        (table("Core 12\nh;theta", SUCTIONS, THETA, separator=";").replace(".", ","), ()),
        (table("h,theta", SUCTIONS, GAPPED), ()),
        (PLAIN + "0,0.42\n" * 500, ()),
    ],
)
def test_tables_as_people_write_them(command, text, flags):
    Path("core.csv").write_text(text)
    status, out, _ = command("curves", "core.csv", "--json", *flags)
    document = json.loads(out)
    per_cm = (
        document["parameters"]["alpha"]["value"] / {"cm": 1, "m": 100}[document["units"]["length"]]
    )
    assert status == 0
    assert per_cm == pytest.approx(0.02, rel=1e-4)
    assert document["parameters"]["theta_s"]["value"] == pytest.approx(0.42, rel=1e-4)
    assert document["parameters"]["ks"]["value"] is None


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (table("h,theta", np.log10(SUCTIONS), THETA), (), "like pF or metres"),
        (table("h,theta", SUCTIONS / 100, THETA), (), "like pF or metres"),
        (table("h (torr),theta", SUCTIONS, THETA), (), "unknown head unit"),
        (table("h,theta (g/g)", SUCTIONS, THETA), (), "by weight"),
        (table("h,theta", SUCTIONS[:3], THETA[:3]), (), "3 readings cannot determine 4"),
        (
            table("h,theta", [0] * 300 + [10, 100], [0.42] * 300 + [0.4, 0.3]),
            (),
            "3 different heads",
        ),
        (table("h,theta", SUCTIONS, 0 * THETA + 0.4), (), "flat"),
        (table("h,theta", SUCTIONS, THETA[::-1]), (), "rises with suction"),
        (PLAIN.replace("\n10,", "\n-10,"), (), "line 4: positive and negative"),
        (PLAIN.replace("\n10,", "\n,"), (), "line 4: this value has no head"),
        (PLAIN + "20000,15.8\n", (), "line 14: a water content must lie between 0 and 1"),
        (table("h,K", K_SUCTIONS, np.log10(K)), (), "not its logarithm"),
        (table("a,b", SUCTIONS, THETA), (), "cannot tell the columns"),
        (table("tension (cm Hg),theta", SUCTIONS, THETA), (), "mercury"),
        (table("h,gravimetric moisture", SUCTIONS, THETA), (), "by weight"),
        (table("h,theta (%)", SUCTIONS, THETA), (), "the values are fractions"),
        (table("h,K x 10^-3 (cm/d)", K_SUCTIONS, K), (), "scale factor"),
        (table("h,K(h) [cm/d]", K_SUCTIONS, K), (), "add retention points"),
        (table("h,theta", -SUCTIONS, THETA).replace("-1000,", "1000,"), (), "line 11: positive"),
        (PLAIN, ("--fix", "theta_r=0,05"), "theta_r: expected a number"),
        (PLAIN, ("--fix", "n=0.9"), "n: must be greater than 1"),
        (PLAIN, ("--fix", "thetar=0"), "did you mean 'theta_r'"),
        (PLAIN, ("--model", "brookscorey"), "did you mean 'brooks-corey'"),
    ],
)
def test_mistakes_are_named(command, text, flags, message):
    Path("core.csv").write_text(text)
    status, out, err = command("curves", "core.csv", *flags)
    assert (status, out) == (2, "")
    assert message in err


def test_conductivity_at_other_heads_in_other_units_and_with_zeros(command):
    padding = [np.nan] * 4
    k_heads, k = [*K_SUCTIONS, 15000, *padding], [*K / 100 / DAY, 0, *padding]
    Path("core.csv").write_text(table("h (cm),theta,h (cm),K (m/s)", SUCTIONS, THETA, k_heads, k))
    status, out, err = command("curves", "core.csv", "--json")
    assert status == 0
    assert json.loads(out)["parameters"]["ks"]["value"] == pytest.approx(SOIL.ks, rel=1e-4)
    assert "zero-conductivity" in err


def test_conductivity_is_predicted_from_a_given_ks(command):
    Path("=core.csv").write_text(PLAIN)
    status, out, _ = command("curves", "=core.csv", "--ks", 30, "--model", "all", "--out", "fit")
    assert status == 0
    assert out.splitlines()[1].startswith("van-genuchten ")
    names, heads, _, k = zip(
        *list(csv.reader(Path("fit/predicted.csv").read_text().splitlines()))[1:], strict=True
    )
    np.testing.assert_allclose(np.float64(k), SOIL.conductivity(np.float64(heads)) * DAY, rtol=1e-4)
    assert set(names) == {"'=core"}
    assert len(Path("fit/parameters.csv").read_text().splitlines()) == 16
    assert Path("fit/fit.png").exists()


def test_a_missing_prediction_and_pooled_tables_are_said(command):
    for name in ("a.csv", "b.csv"):
        Path(name).write_text(PLAIN)
    for model, files, absent, said in (
        ("haverkamp", ["a.csv"], "pooled-tables", "no-conductivity"),
        ("kosugi", ["a.csv", "b.csv"], "no-conductivity", "pooled-tables"),
    ):
        err = command("curves", *files, "--ks", 30, "--model", model, "--json")[2]
        assert (said in err, absent in err) == (True, False)


def vgs_file(joint):
    suctions = np.geomspace(1, 15000, 30)
    lines = []
    for number, soil in enumerate(VGS_SOILS, 1):
        theta = soil.theta(-suctions) * (100 if number == 2 else 1)
        lists = [suctions[:20], suctions[20:], theta]
        lists += [K_SUCTIONS, soil.conductivity(-K_SUCTIONS) * DAY] if joint else []
        lines.append(f"{number} 30 7 1." if joint else f"{number} 30 {soil.ks * DAY:g}")
        lines += [" ".join(f"{value:.7E}" for value in values) for values in lists]
    return "\r\n".join(lines) + "\r\n"


@pytest.mark.parametrize("joint", [False, True])
def test_both_vgs_layouts(command, joint):
    Path("hctest").write_text(vgs_file(joint))
    status, out, _ = command("curves", "hctest")
    assert status == 0
    assert [line[:6] for line in out.splitlines()[1:]] == ["soil 1", "soil 2", "soil 3"]
    for document, soil in zip(
        json.loads(Path("hctest-fit/result.json").read_text())["soils"], VGS_SOILS, strict=True
    ):
        found = {name: entry["value"] for name, entry in document["parameters"].items()}
        expected = (soil.theta_s, soil.n, soil.ks * DAY, soil.l if joint else 0.5)
        assert [found[name] for name in ("theta_s", "n", "ks", "l")] == pytest.approx(
            expected, abs=0.01
        )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 30 ", "2 29 ", "line 7: expected 29 suctions"),
        ("3 30 ", "3 31 ", "line 12: expected 31"),
        ("2 30 ", "2 x ", "line 5"),
    ],
)
def test_a_faulty_vgs_file_names_its_line(command, old, new, message):
    Path("wrctest").write_text(vgs_file(False).replace(old, new))
    status, _, err = command("curves", "wrctest")
    assert status == 2
    assert f"wrctest, {message}" in err


PROJECT = f"""format = 1
units = {{ length = "m", time = "d" }}
[experiment]
kind = "curves"
[soil]
model = "van-genuchten"
[[observations]]
quantity = "retention"
head = {(-SUCTIONS / 100).tolist()}
value = {THETA.tolist()}
[[observations]]
quantity = "conductivity"
file = "k.csv"
"""


def test_a_project_needs_no_starts_and_its_result_runs_again(command):
    Path("k.csv").write_text(table("suction (cm),K", K_SUCTIONS, K / 100))
    Path("core.toml").write_text(PROJECT)
    assert command("fit", "core.toml")[0] == 0
    document = json.loads(Path("core-fit/result.json").read_text())
    assert document["parameters"]["alpha"]["value"] == pytest.approx(2, rel=1e-4)
    assert document["parameters"]["ks"]["value"] == pytest.approx(0.3, rel=1e-4)
    assert document["series"][1]["head"] == pytest.approx(-K_SUCTIONS / 100)
    assert_recovered(ph.load("core-fit/result.json").fit().soil, SOIL)
    assert "head (m)" in command("simulate", "core.toml")[1]


def test_points_rescue_a_disc_run_that_cannot_fix_n():
    disc, time = (
        ph.Disc(radius=10, initial_head=-500, stages=[(3600, -3)]),
        np.arange(300, 3601, 300),
    )
    volume = ph.simulate(disc, LOAM, ph.Volume(time), **DENSE).values[0] + np.random.default_rng(
        0
    ).normal(0, 10, 12)
    flow = [ph.Volume(time, volume, sd=10)]
    extra = [
        ph.Retention([100, 1000], LOAM.theta([-100, -1000]), sd=0.005),
        ph.Conductivity([-30], LOAM.conductivity([-30]), sd=0.1),
    ]
    alone, helped = (ph.fit(disc, LOAM, data) for data in (flow, [extra[0], *flow, extra[1]]))
    assert helped.parameters["n"].std_error < 0.1 * alone.parameters["n"].std_error
    assert helped.soil.n == pytest.approx(LOAM.n, rel=0.03)


def test_rosetta_gives_the_values_in_its_own_manual():
    """Its arithmetic means for this soil are 0.0913, 0.485, 0.0097 /cm, 1.417 and 85 cm/d."""
    soil = ph.typical_soil(sand=55, silt=25, clay=20, bulk_density=1.1)
    found = (soil.theta_r, soil.theta_s, soil.alpha, soil.n, soil.ks * DAY)
    assert found == pytest.approx((0.0913, 0.485, 0.0097, 1.417, 85), rel=0.06)


def test_the_soil_command_prints_a_table_for_a_project(command):
    status, out, _ = command("soil", "Silty_loam", "--bulk-density", 1.325, "--time", "d")
    entry = tomllib.loads(out)["soil"]
    assert status == 0
    assert (entry["theta_s"], entry["ks"]) == (0.5, {"start": 10.8})
    assert "add up to 1;" in command("soil", "--sand", 0.4, "--silt", 0.4, "--clay", 0.2)[2]
    assert "did you mean 'loam'" in command("soil", "laom")[2]
    assert "check the unit" in command("soil", "loam", "--bulk-density", 1400)[2]


def test_a_texture_fills_in_a_project(tmp_path):
    (tmp_path / "a.toml").write_text(
        'format = 1\nunits = { length = "cm", time = "d" }\n'
        '[experiment]\nkind = "disc"\nradius = 5\ninitial = { theta = 0.2 }\n'
        "stages = [{ until = 0.1, head = -3 }]\n"
        '[soil]\ntexture = "loam"\npriors = true\ntheta_s = { min = 0.45 }\nn = 1.4\n'
    )
    project = ph.load(tmp_path / "a.toml")
    assert project.soil == ph.VanGenuchten(
        theta_r=0.078, theta_s=0.45, alpha=0.036, n=1.4, ks=project.soil.ks
    )
    assert project.soil.ks == pytest.approx(24.96 / DAY)
    assert list(project.free) == ["theta_s", "alpha", "ks"]
    assert project.free["alpha"] == ph.Estimate(prior=0.036, prior_log_sd=1.3)
    assert project.free["theta_s"] == ph.Estimate(min=0.45, prior=0.43, prior_sd=0.08)


def test_a_log_normal_prior_meets_the_data_half_way():
    data = [ph.Conductivity([0], [1e-3], sd=0.5 / np.log(10))]
    result = ph.fit(ph.Curves(), SOIL, data, free={"ks": ph.Estimate(prior=1e-5, prior_log_sd=0.5)})
    assert result.soil.ks == pytest.approx(1e-4, rel=1e-3)
