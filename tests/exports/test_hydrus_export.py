"""An exported project is read back with the reader of HYDRUS's files, and run again."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import DATA, ROOT

import pyhydro as ph
from pyhydro.experiments.base import setup_of
from pyhydro.exports.hydrus import project
from pyhydro.exports.sources import as_given
from pyhydro.exports.subject import Options, SoilLayer, Subject
from pyhydro.io.project.project import problem_of
from pyhydro.units import Units

DAY = 86400.0
HEADS = -np.geomspace(0.5, 15000, 40)
LOAM, SAND = ph.typical_soil("loam"), ph.typical_soil("sandy loam")
WEATHER = {"time": DAY * np.arange(1, 7), "rain": [3e-5, 0, 0, 1e-5, 0, 0], "evaporation": 5e-6}
EXPERIMENTS = {
    "supply and pause": ph.Column(
        depth=40, initial_theta=0.2, stages=[(1800, -5), (3600, "off"), (5400, 2)]
    ),
    "plate": ph.Core(
        length=6,
        plate={"thickness": 0.6, "ks": 1e-6},
        initial_head=-10,
        stages=[(36000, {"bottom": {"head": -100}}), (2e5, {"bottom": {"head": -600}})],
    ),
    "horizontal": ph.Core(
        length=20, inclination=90, initial_head=-500, stages=[(3600, {"top": {"head": -1}})]
    ),
    "plants": ph.Column(
        depth=60,
        initial_head=-150,
        stages=[(6 * DAY, WEATHER)],
        roots=ph.Roots(depth=30, compensation=0.7),
        vegetation=ph.Vegetation(cover=0.6, rain_factor=0.9),
    ),
    "water table": ph.Column(
        depth=80,
        initial_head=[-50, 30],
        initial_depth=[0, 80],
        bottom={"time": [0, 3 * DAY, 6 * DAY], "water_table": [50, 75, 60]},
        stages=[(6 * DAY, WEATHER)],
    ),
    "seepage": ph.Column(depth=10, initial_head=-50, bottom="seepage", stages=[(20000, 1)]),
}


def same_curves(first, second):
    assert first.theta(HEADS) == pytest.approx(second.theta(HEADS), rel=1e-4)
    assert first.conductivity(HEADS) == pytest.approx(second.conductivity(HEADS), rel=1e-3, abs=0)


def flows(experiment, soil, times):
    ends = [ph.Infiltration(times, boundary=end) for end in ("top", "bottom")]
    return np.array(ph.simulate(experiment, soil, ends).values)


@pytest.mark.parametrize("name", EXPERIMENTS)
@pytest.mark.parametrize("units", [Units(), Units("m", "d")], ids=["cm s", "m d"])
def test_the_project_is_the_experiment(name, units, tmp_path):
    experiment = EXPERIMENTS[name]
    subject = Subject(
        "", [SoilLayer(LOAM, 4.0), SoilLayer(SAND)], units, setup=setup_of(experiment)
    )
    for file, text in project.write(subject, Options()).files.items():
        (tmp_path / file).write_text(text)
    back, times = ph.load(tmp_path), experiment.stages[-1][0] * np.array([0.25, 0.5, 0.999])
    wanted = flows(experiment, [ph.Layer(LOAM, 4), ph.Layer(SAND)], times)
    found = flows(back.experiment, back.soil, times)
    assert found == pytest.approx(wanted, abs=0.01 * np.abs(wanted).max())
    assert back.soil[0].bottom == pytest.approx(4)


@pytest.mark.parametrize(
    "soil",
    [
        *(
            ph.typical_soil("silt loam", model=name)
            for name in ("durner", "brooks-corey", "soto", "kosugi", "van-genuchten-air-entry")
        ),
        replace(ph.typical_soil("loam", model="van-genuchten-modified"), theta_m=0.44),
        replace(LOAM, alpha_wetting=0.07, theta_s_wetting=0.4),
    ],
    ids=lambda soil: soil.model,
)
def test_its_models_come_back(soil, tmp_path):
    ph.export(soil, "hydrus", tmp_path)
    back = ph.load(tmp_path).soil
    same_curves(back, soil)
    if isinstance(soil, ph.VanGenuchten):
        same_curves(back.main_curve("wetting"), soil.main_curve("wetting"))


@pytest.mark.parametrize("model", ["pdi", "fredlund-xing", "haverkamp", "musiake-herath-4"])
def test_other_models_become_a_table(model, tmp_path):
    soil = ph.typical_soil("loam", model=model)
    found = ph.export(soil, "hydrus", tmp_path)
    theta, head, k, _ = np.loadtxt(tmp_path / "Mater.in", skiprows=5, max_rows=100).T
    assert "\n10 0\n" in (tmp_path / "SELECTOR.IN").read_text()
    assert np.all(np.diff(head) < 0)
    assert theta == pytest.approx(soil.theta(head), rel=1e-5)
    heads = HEADS[soil.conductivity(HEADS) > 1e-10]
    assert np.interp(-heads, -head, theta) == pytest.approx(soil.theta(heads), rel=0.01)
    assert np.interp(-heads, -head, k) == pytest.approx(soil.conductivity(heads), rel=0.01)
    assert any("Between the 100 rows" in note for note in found.notes)


def test_a_table_is_removed_once_it_no_longer_belongs(tmp_path):
    ph.export(ph.typical_soil("loam", model="pdi"), "hydrus", tmp_path)
    ph.export(LOAM, "hydrus", tmp_path)
    assert not (tmp_path / "Mater.in").exists()


def test_a_saved_season_keeps_its_fitted_plants_and_its_sensors(tmp_path):
    path = DATA / "format-1" / "season-estimate.json"
    saved = json.loads(path.read_text(encoding="utf-8"))
    ph.export(path, "hydrus", tmp_path)
    back = ph.load(tmp_path)
    assert back.to_dict()["output"]["depths"] == pytest.approx([5], abs=0.1)
    balance = back.simulate().balance
    for name in ("rain", "evaporation", "drainage"):
        assert getattr(balance, name)[-1] == pytest.approx(saved["balance"][name][-1], rel=0.01)


def test_a_season_that_is_not_fitted_has_its_plants_at_their_starts(tmp_path):
    document = ph.load(DATA / "format-1" / "season-estimate.json").to_dict()
    document["experiment"]["roots"] = {"depth": 20}
    document["experiment"]["vegetation"] = {"cover": 0.5}
    texts = []
    for depth in (20, {"start": 20}):
        document["experiment"]["roots"]["depth"] = depth
        (tmp_path / "season.json").write_text(json.dumps(document))
        subject = as_given(problem_of(ph.load(tmp_path / "season.json")))[""]()
        texts.append(project.write(subject, Options()).files)
    assert texts[0] == texts[1]


def test_only_an_example_takes_a_depth():
    poured = ph.Column(depth=40, initial_theta=0.2, stages=[(1800, {"pour": 5})])
    subject = Subject("", [SoilLayer(LOAM)], setup=setup_of(poured))
    assert "\n201 -7.0000000e+01 " in project.write(subject, Options(depth=70)).files["PROFILE.DAT"]
    with pytest.raises(ph.InputError, match="keeps its own length"):
        project.write(replace(subject, setup=setup_of(EXPERIMENTS["seepage"])), Options(depth=70))


def test_an_edited_export_is_kept(tmp_path):
    ph.export(LOAM, "hydrus", tmp_path)
    edited = (tmp_path / "ATMOSPH.IN").read_text() + "mine"
    (tmp_path / "ATMOSPH.IN").write_text(edited)
    with pytest.raises(ph.InputError, match=r"ATMOSPH\.IN exists"):
        ph.export(SAND, "hydrus", tmp_path)
    assert (tmp_path / "ATMOSPH.IN").read_text() == edited
    same_curves(ph.load(tmp_path).soil, LOAM)


def written(soil, name):
    subject = Subject("", [SoilLayer(soil)], setup=setup_of(EXPERIMENTS[name]))
    return project.write(subject, Options())


def test_roots_get_no_table():
    files, notes = written(ph.typical_soil("loam", model="pdi"), "plants")
    assert ("Mater.in" in files, "\n5 0\n" in files["SELECTOR.IN"]) == (False, True)
    assert "Durner parameters are fitted" in " ".join(notes.lines())


def test_rain_on_a_clay_is_warned_of():
    soils = replace(ph.typical_soil("clay"), ks=2e-5), LOAM
    codes = [[own.code for own in written(soil, "plants").notes.warnings] for soil in soils]
    assert codes == [["may-stop"], []]


def test_into_tells_that_hysteresis_is_switched_off(tmp_path):
    ph.export(replace(LOAM, alpha_wetting=0.07), "hydrus", tmp_path / "own")
    found = ph.export(SAND, "hydrus", tmp_path / "new", into=tmp_path / "own")
    assert "hysteresis is switched off" in found.warnings[0].message
    assert "The soil is material 1, at depths of 0 to 100 cm." in found.notes


def test_a_disc_gets_an_example_and_says_so(command):
    status, out, _ = command("export", ROOT / "examples/sahel/DISC.IN", "--to", "hydrus")
    assert status == 0
    assert "is an example" in " ".join(out.split())
    same_curves(ph.load("DISC-hydrus").soil, ph.load(ROOT / "examples/sahel/DISC.IN").fit().soil)


@pytest.fixture
def own(tmp_path):
    return Path(shutil.copytree(ROOT / "examples" / "hydrus", tmp_path / "own"))


def test_into_a_project_changes_only_the_soil(own, tmp_path):
    soil = ph.typical_soil("silt loam", model="durner")
    (own / "T_LEVEL.OUT").write_text("old results")
    before = ph.load(own)
    found = ph.export(soil, "hydrus", tmp_path / "new", into=own)
    after = ph.load(tmp_path / "new")
    layer = after.soil[0].soil if isinstance(after.soil, list) else after.soil
    assert (after.free, layer.theta_s) == ({}, soil.theta_s)
    assert layer.theta(HEADS) == pytest.approx(soil.theta(HEADS), abs=0.02)
    assert after.to_dict()["experiment"]["length"] == before.to_dict()["experiment"]["length"]
    for name in ("PROFILE.DAT", "ATMOSPH.IN"):
        assert (tmp_path / "new" / name).read_bytes() == (own / name).read_bytes()
    assert "T_LEVEL.OUT" not in [path.name for path in found.files]


def test_into_layers_keeps_the_deeper_ones_and_their_model(tmp_path):
    ph.export([ph.Layer(LOAM, 20), ph.Layer(SAND)], "hydrus", tmp_path / "own")
    soil = ph.typical_soil("silt", model="kosugi")
    found = ph.export(soil, "hydrus", tmp_path / "new", into=tmp_path / "own")
    top, deeper = (layer.soil for layer in ph.load(tmp_path / "new").soil)
    same_curves(deeper, SAND)
    assert (top.model, top.ks) == ("van-genuchten", pytest.approx(soil.ks, rel=1e-5))
    said = " ".join([*found.notes, *(own.message for own in found.warnings)])
    stated = float(said.partition("from those by up to ")[2].split()[0])
    assert np.abs(top.theta(HEADS) - soil.theta(HEADS)).max() == pytest.approx(stated, rel=0.1)


def test_a_users_project_is_never_written_over(own):
    text = (own / "SELECTOR.IN").read_text()
    for options in ({}, {"into": own}):
        with pytest.raises(ph.InputError, match="is not as an earlier export left it"):
            ph.export(LOAM, "hydrus", own, **options)
    assert (own / "SELECTOR.IN").read_text() == text
