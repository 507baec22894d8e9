"""Each export is read back here by the rules of its format. .ci/packages uses others' readers."""

import csv
import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, ROOT

import pyhydro as ph
from pyhydro.exports import dssat
from pyhydro.exports.swmm import GreenAmpt
from pyhydro.exports.targets import LISTED, TARGETS

EXAMPLES, DAY = ROOT / "examples", 86400.0
LOAM, SAND = ph.typical_soil("loam"), ph.typical_soil("sand")
LAYERS = [ph.Layer(SAND, 22.5), ph.Layer(LOAM)]
HEADS = -np.geomspace(0.5, 15000, 40)
TRAP = '=1+1;@x <b>&"\n[OPTIONS]\r*** end ! * SWSOPHY = 1 土壌\x1b'


@pytest.fixture(scope="module")
def estimate():
    return ph.load(EXAMPLES / "sheet/run.csv", diameter=20, initial_theta=0.12).fit()


@pytest.fixture(scope="module")
def campaign():
    return ph.fit_campaign(EXAMPLES / "campaign/runs.csv", mini_disk=True, texture="loam")


def lines_of(path, marks):
    lines = path.read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line.strip() and not line.startswith(tuple(marks))]


def swap_table(folder, first):
    text = (folder / "soil.swp").read_text(encoding="utf-8")
    block = first + text.partition(f" {first}")[2].partition("* End")[0]
    header, *rows = (line.split() for line in block.strip().splitlines())
    return dict(zip(header, np.array(rows, float).T, strict=True))


def apsim_columns(folder):
    water = ElementTree.parse(folder / "soil.soils").find("Soil/Water")
    return {column.tag: np.array([float(cell.text) for cell in column]) for column in water}


def dssat_columns(folder):
    header, *rows = lines_of(folder / "PY.SOL", "!")[6:]
    cells = [[float(row[at + 1 : at + 6]) for at in range(0, len(header), 6)] for row in rows]
    return dict(zip(header[1:].split(), np.array(cells).T, strict=True))


def draws_of(folder):
    with (folder / "draws.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, float).T, strict=True))


def test_swap_gets_the_parameters_and_the_layers(tmp_path):
    ph.export([ph.Layer(SAND, 22.5), ph.Layer(replace(LOAM, alpha_wetting=0.07))], "swap", tmp_path)
    table, cells = swap_table(tmp_path, "ORES"), swap_table(tmp_path, "ISUBLAY")
    for column, name in {
        "ORES": "theta_r",
        "OSAT": "theta_s",
        "ALFA": "alpha",
        "NPAR": "n",
    }.items():
        assert table[column] == pytest.approx([getattr(SAND, name), getattr(LOAM, name)])
    assert table["KSATFIT"] == pytest.approx([712.8, 24.96], rel=1e-3)
    assert table["ALFAW"] == pytest.approx([SAND.alpha, 0.07])
    assert cells["HSUBLAY"] == pytest.approx(cells["HCOMP"] * cells["NCOMP"], rel=1e-9)
    assert cells["HSUBLAY"][cells["ISOILLAY"] == 1].sum() == pytest.approx(22.5, rel=1e-3)
    assert cells["HSUBLAY"].sum() == pytest.approx(100, rel=1e-3)
    assert "  SWHYST = 2" in lines_of(tmp_path / "soil.swp", "*")


@pytest.mark.parametrize("model", ["durner", "brooks-corey", "pdi"])
def test_swap_gets_tables_of_other_models(model, tmp_path):
    soil = ph.typical_soil("loam", model=model)
    found = ph.export(soil, "swap", tmp_path)
    table = np.loadtxt(lines_of(tmp_path / "layer1.csv", "*")[1:], delimiter=",")
    assert np.all(np.diff(table, axis=0) > 0)
    heads = HEADS[(soil.conductivity(HEADS) > 1e-10) & (soil.theta(HEADS) < soil.theta_s)]
    theta, k = (np.interp(heads, table[:, 0], own) for own in table.T[1:])
    assert theta == pytest.approx(soil.theta(heads), rel=0.01)
    assert k == pytest.approx(soil.conductivity(heads) * DAY, rel=0.01)
    assert any("van Genuchten parameters are fitted" in note for note in found.notes)


def test_apsim_and_dssat_get_the_same_layers(tmp_path):
    for target in ("apsim", "dssat"):
        ph.export(LAYERS, target, tmp_path, depth=150)
    one, other = apsim_columns(tmp_path), dssat_columns(tmp_path)
    assert one["Thickness"].cumsum() / 10 == pytest.approx(other["SLB"])
    assert (other["SLB"][-1], 22.5 in other["SLB"]) == (150, True)
    soils = [SAND if bottom <= 22.5 else LOAM for bottom in other["SLB"]]
    for first, second, head in (
        ("LL15", "SLLL", -15000),
        ("DUL", "SDUL", -330),
        ("SAT", "SSAT", 0),
    ):
        wanted = [soil.theta(head) for soil in soils]
        assert one[first] == pytest.approx(wanted, rel=1e-4)
        assert other[second] == pytest.approx(wanted, rel=0.01)
    assert one["KS"] == pytest.approx([soil.ks * 10 * DAY for soil in soils], rel=1e-4)
    assert other["SSKS"] == pytest.approx([soil.ks * 3600 for soil in soils], rel=0.01)
    assert np.all((one["AirDry"] <= one["LL15"]) & (one["SAT"] < 1 - one["BD"] / 2.65))


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.floats(-2.3, 4.9))
def test_a_cell_of_dssat_keeps_its_value(exponent):
    text = dssat._cell(10**exponent)
    assert len(text) <= 5
    assert float(text) == pytest.approx(10**exponent, rel=0.01)


def test_a_value_that_dssat_cannot_hold_is_told(tmp_path):
    (warning,) = ph.export(replace(LOAM, ks=1.25e-4 / 3600), "dssat", tmp_path).warnings
    assert (warning.code, "SSKS" in warning.message) == ("rounded", True)


def test_green_ampt_solves_its_equation():
    model, time = GreenAmpt(10.0, 1e-3, 0.3), np.geomspace(1, 1e7, 30)
    depth = model.infiltration(time)
    assert depth - 3 * np.log1p(depth / 3) == pytest.approx(1e-3 * time, rel=1e-6)


def test_swmm_starts_as_richards_equation_does(tmp_path):
    found = ph.export(LOAM, "swmm", tmp_path, initial_theta=0.2)
    metric, inches = (
        np.array(lines_of(tmp_path / name, ";")[-1].split()[1:4], float)
        for name in ("infiltration.inp", "infiltration-us.inp")
    )
    assert metric == pytest.approx(inches * [25.4, 25.4, 1], rel=1e-3)
    assert metric[1:] == pytest.approx([LOAM.ks * 36000, LOAM.theta_s - 0.2], rel=1e-4)
    column = ph.Column(depth=5, initial_theta=0.2, stages=[(5, 0)])
    early = GreenAmpt(metric[0] / 10, LOAM.ks, metric[2]).infiltration(np.array([5.0]))
    assert early == pytest.approx(
        ph.simulate(column, LOAM, ph.Infiltration([5])).values[0], rel=0.03
    )
    assert any("more water than Richards' equation" in note for note in found.notes)


def test_draws_of_least_squares_have_its_intervals_and_correlations(tmp_path):
    result = ph.load(EXAMPLES / "outflow/one-step.toml").fit()
    assert ph.export(result, "draws", tmp_path).warnings == result.warnings
    draws, document = draws_of(tmp_path), result.to_dict()
    names = document["correlation"]["parameters"]
    for name in names:
        ends = [document["parameters"][name][end] for end in ("lower", "upper")]
        assert np.quantile(draws[name], [0.025, 0.975]) == pytest.approx(
            ends, abs=0.1 * np.ptp(ends)
        )
    assert np.corrcoef([draws[n] for n in names]) == pytest.approx(result.correlation, abs=0.1)


def soils_of(folder):
    *names, _ = draws = draws_of(folder)
    model = ph.Durner if "w2" in names else ph.VanGenuchten
    return [model(**{name: draws[name][row] for name in names}) for row in range(400)]


def test_draws_of_a_structured_soil_keep_its_available_water(tmp_path):
    soil = ph.Durner(
        theta_r=0.05, theta_s=0.46, alpha=0.003, n=1.4, w2=0.06, alpha2=0.5, n2=3, ks=3e-3
    )
    disc = ph.Disc(radius=4, initial_theta=0.2, stages=[(1800, -15), (3000, -6), (3600, -1)])
    times = np.arange(120.0, 3601, 120)
    volumes = ph.simulate(disc, soil, ph.Volume(times), accuracy="fine").values[0]
    result = ph.fit(
        disc, ph.typical_soil("silt loam"), ph.Volume(times, volumes.round(1)), priors=True
    )
    ph.export(result, "draws", tmp_path)
    water = [own.theta(-330) - own.theta(-15000) for own in soils_of(tmp_path)]
    wanted = result.derived["available_water"]
    ends = np.quantile(water, [0.025, 0.975])
    assert ends == pytest.approx([wanted.lower, wanted.upper], abs=0.04)


def test_draws_of_a_field_estimate_fill_its_bands(estimate, tmp_path):
    ph.export(estimate, "draws", tmp_path)
    soils = soils_of(tmp_path)
    bands = estimate.bands([0, -6, -330])
    k = np.array([soil.conductivity(bands.head) for soil in soils])
    inside = (bands.conductivity_lower <= k) & (k <= bands.conductivity_upper)
    assert np.all(inside.mean(axis=0) > 0.85)
    widths = np.log(np.divide(*np.quantile(k, [0.975, 0.025], axis=0)))
    assert np.all(widths > 0.5 * np.log(bands.conductivity_upper / bands.conductivity_lower))


def test_draws_from_chains(tmp_path):
    suctions = np.geomspace(3, 15000, 12)
    noise = np.random.default_rng(0).normal(0, 0.003, 12)
    result = ph.fit_curves(ph.Retention(suctions, LOAM.theta(-suctions) + noise))
    found = ph.export(result, "draws", tmp_path, sample=60)
    assert "sampler-not-converged" in [own.code for own in found.warnings]
    assert np.median(draws_of(tmp_path)["n"]) == pytest.approx(LOAM.n, rel=0.05)
    with pytest.raises(ph.InputError, match="only a retention curve"):
        ph.export(result, "swap", tmp_path)
    ph.export(result, "dssat", tmp_path)
    assert set(dssat_columns(tmp_path)["SSKS"]) == {-99}


@pytest.mark.parametrize("target", TARGETS)
def test_each_file_says_what_it_holds_and_a_title_stays_text(target, estimate, tmp_path):
    document = estimate.to_dict()
    files = {}
    for title in ("plain", TRAP):
        document["project"]["title"] = title
        (tmp_path / "result.json").write_text(json.dumps(document))
        found = ph.export(tmp_path, target, tmp_path / "out")
        files[title] = {path.name: path.read_text(encoding="utf-8") for path in found.files}
    for name, text in files[TRAP].items():
        words = " ".join(text.replace("\n*", "").replace("\n!", "").replace("\n;;", "").split())
        assert "wetting" in words
        assert "heads from -15 to -2 cm" in words
        assert "Units: " in words or "in cm and s" in words
        assert "\x1b" not in text
        firsts = [
            {line[:1] for line in own[name].partition(LISTED)[0].splitlines()}
            for own in files.values()
        ]
        assert text.count("\n") == files["plain"][name].count("\n")
        # Only a heading, or the name of a subcatchment, may begin with a letter of the title.
        assert firsts[1] - firsts[0] <= {{"IN": "=", "inp": "1"}.get(name.rpartition(".")[2])}
        assert not name.endswith(".inp") or text.count("[") == 2
        if name.endswith(".csv"):
            cells = [cell for row in csv.reader(text.splitlines()) for cell in row]
            assert not [c for cell in cells for c in cell.split(";") if c.startswith(("=", "@"))]
    if target == "hydrus":
        assert ph.load(tmp_path / "out").title.startswith("=1+1")
    if target == "apsim":
        soil = ElementTree.parse(tmp_path / "out" / "soil.soils").find("Soil")
        assert '<b>&"' in soil.get("name")


def test_a_campaign_gives_the_mean_curves_of_its_groups(campaign, command):
    campaign.write("runs-batch")
    status, out, _ = command("export", "runs-batch", "--to", "apsim", "--json")
    assert (status, len(json.loads(out)["files"])) == (0, 6)
    for group in campaign.to_dict()["groups"]:
        curves, columns = group["curves"], apsim_columns(Path("runs-apsim", group["level"]))
        theta = dict(zip(curves["head"], curves["theta"], strict=True))
        found = [columns[name][0] for name in ("SAT", "DUL", "LL15", "KS")]
        wanted = [theta[0], theta[-330], theta[-15000], curves["conductivity"][0] * 10 * DAY]
        assert found == pytest.approx(wanted, rel=1e-3)
    assert "describe wetting" in out


@pytest.mark.parametrize("target", ["hydrus", "swap", "swmm", "draws"])
def test_a_group_states_the_error_of_its_model(target, campaign, tmp_path):
    found = ph.export(campaign, target, tmp_path, group="plough")
    said = " ".join([*found.notes, *(own.message for own in found.warnings)])
    assert "in K at the measured heads" in said
    assert {path.parent for path in found.files} == {tmp_path}


@pytest.mark.parametrize("path", sorted(DATA.glob("format-*/*.json")), ids=lambda p: p.stem)
def test_a_saved_result_gives_the_soil_that_was_saved(path, tmp_path):
    saved = json.loads(path.read_text(encoding="utf-8"))
    ph.export(path, "apsim", tmp_path)
    ph.export(path, "hydrus", tmp_path)
    curves, length = saved["curves"][0], {"mm": 0.1, "cm": 1, "m": 100}[saved["units"]["length"]]
    wanted = curves["theta"][np.abs(np.multiply(curves["head"], length) + 330).argmin()]
    assert apsim_columns(tmp_path)["DUL"][0] == pytest.approx(wanted, rel=1e-4)


def test_an_old_campaign_names_the_cure(command):
    folder = shutil.copytree(DATA / "format-1" / "batch-2" / "runs-batch", Path("old"))
    status, _, err = command("export", folder, "--to", "swap")
    assert (status, "Run its batch again" in err) == (2, True)
    assert command("export", next(folder.glob("runs/*.json")), "--to", "swap")[0] == 0


def test_the_saved_campaign_of_release_3_exports(tmp_path):
    folder = DATA / "format-1" / "batch-3" / "runs-batch"
    (group,) = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["groups"]
    ph.export(folder, "apsim", tmp_path)
    assert apsim_columns(tmp_path)["SAT"][0] == pytest.approx(group["curves"]["theta"][0], rel=1e-3)


def test_an_export_pickles(tmp_path):
    found = ph.export(LOAM, "swap", tmp_path)
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("result.json --to hydra", "--to: "),
        ("result.json --to swmm --depth 50", "--depth: is only for hydrus or swap"),
        ("result.json --to swap --depth -5", "--depth: "),
        ("result.json --to dssat --group a", "--group: this result has only one soil"),
        ("result.json --to swmm --initial-theta 0.9", "--initial-theta: must lie between"),
        ("result.json --to hydrus --into result.json", "is no HYDRUS-1D project"),
        ("result.json --to swap --out result.json", "is a file; give a folder"),
        ("cut.json --to swap", "cut.json lacks 'curves'"),
        ("broken.json --to swap", "not valid as JSON"),
        ("empty --to swap", "holds no result"),
        ("missing --to swap", "does not exist"),
        ("run.csv --to swap", "fit it first"),
    ],
)
def test_refusals(words, message, estimate, command):
    document = estimate.to_dict()
    Path("result.json").write_text(json.dumps(document))
    Path("cut.json").write_text(json.dumps({k: v for k, v in document.items() if k != "curves"}))
    Path("empty").mkdir()
    Path("broken.json").write_text(json.dumps(document)[:500])
    shutil.copy(EXAMPLES / "sheet/run.csv", "run.csv")
    status, _, err = command("export", *words.split())
    assert (status, message in err) == (2, True), err
