"""Project files, DISC.IN, tables and meshes: what they mean, and how they are refused."""

import json
import sys

import meshio
import numpy as np
import pytest
from support import LOAM, SAHEL, flat

import pyhydro as ph

DISC_IN = (SAHEL / "DISC.IN").read_text()
PROJECT = """format = 1
units = { length = "cm", time = "s" }
[experiment]
kind = "disc"
radius = 10
initial = { theta = 0.15 }
stages = [{ until = 600, head = -10 }, { until = 660, head = "off" }, { until = 1200, head = -3 }]
[soil]
model = "van-genuchten"
theta_r = 0.02
theta_s = 0.45
alpha = { start = 0.02, min = 0.001, max = 0.5 }
n = { start = 1.6 }
ks = { start = 0.0007 }
[[observations]]
quantity = "volume"
time = [60, 300, 600, 1200]
value = [150.5, 400, 620, 1300]
"""
INLINE = "time = [60, 300, 600, 1200]\nvalue = [150.5, 400, 620, 1300]"


def written(folder, name, text, old="", new="", encoding="utf-8"):
    assert old in text
    path = folder / name
    path.write_bytes(text.replace(old, new, 1).encode(encoding))
    return path


def test_disc_in_is_read_as_the_manual_describes():
    project = ph.load(SAHEL / "DISC.IN")
    assert project.experiment.radius == 12.5
    assert project.experiment.stages[:2] == [(840, -11.5), (1080, "off")]
    assert project.soil == ph.VanGenuchten(theta_r=0.01, theta_s=0.28, alpha=0.07, n=1.9, ks=0.003)
    assert project.free == {
        "theta_s": ph.Estimate(min=0.27, max=0.5),
        "alpha": ph.Estimate(),
        "n": ph.Estimate(min=1.1, max=4.5),
        "ks": ph.Estimate(min=1e-6, max=0.7),
    }
    assert [item.value[-1] for item in project.observations] == [10562.4, 0.275]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (DISC_IN.replace("\n", "\r\n") + "*" * 40 + "\r\n\x1a", "cp1252"),
        (DISC_IN + "end*** END OF INPUT FILE 'DISC.IN' ***\n", "utf-8-sig"),
        (DISC_IN.replace("1e-006", "1.0D-6").replace("sec", "Seconds"), "utf-16"),
        (DISC_IN.replace("       840     -11.5", "840,-11.5 first tension"), "utf-8"),
        (DISC_IN.replace("      Time    hBound", "13 stages, à la main"), "cp1252"),
        (DISC_IN.replace("      Time    hBound", "").replace("     HO(N)       FOS", ""), "utf-8"),
        (DISC_IN.replace("\n", "\r\r\n"), "utf-8"),
        (DISC_IN.replace("         1     0.149", "         3     0.149"), "utf-8"),
    ],
)
def test_disc_in_as_people_save_it(tmp_path, text, encoding):
    path = written(tmp_path, "Plot7.in", text, encoding=encoding)
    assert ph.load(path).to_dict() == ph.load(SAHEL / "DISC.IN").to_dict()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (DISC_IN[DISC_IN.index("      Mesh") :], "", "line 8: the file ends"),
        ("      6450   10562.4\n", "", "line 39: NOBB on line 3 says there are 10.*there are 9"),
        ("        10        50", "         9        50", "NOBB on line 3 says there are 9"),
        ("50        13", "50        12", "NofBC on line 3 says there are 12.*there are 13"),
        ("50        13", "50        14", "NofBC on line 3 says there are 14"),
        ("0.07       1.9", "0.07       4.9", "line 12: n: the start is above max"),
        ("0.07       1.9", "0.07       1.0", "line 12: n: must be greater than 1"),
        ("0.149", "0.349", "line 10: initial.theta: the initial water content 0.349 is outside"),
        ("0.149", "0.005", "line 10: initial.theta"),
        ("2250     -11.5", "1000     -11.5", "line 19: .*until: a stage must end after"),
        ("45   137.269", "25   137.269", "line 33: time: .*backwards"),
        ("6450   10562.4", "6451   10562.4", "line 40: time: .*after the end of the last stage"),
        ("137.269", "NaN", "line 33: expected a number for FOS"),
        ("        45   137", "       NaN   137", "line 33: expected a number for HO"),
        ("137.269", "137,269", "line 33: .*comma"),
        ("sec", "weeks", "line 6: unknown time unit"),
        ("0.275", "27.5", "line 10: ThetaF is 27.5; give a fraction"),
    ],
)
def test_a_faulty_disc_in_names_its_line(tmp_path, old, new, message):
    with pytest.raises(ph.InputError, match=f"DISC.IN.*{message}"):
        ph.load(written(tmp_path, "DISC.IN", DISC_IN, old, new))


def test_every_truncation_of_disc_in_is_refused(tmp_path):
    for size in range(0, DISC_IN.index("10562.4"), 7):
        with pytest.raises(ph.InputError, match=r"DISC\.IN"):
            ph.load(written(tmp_path, "DISC.IN", DISC_IN[:size]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("radius", "radios", "experiment.radios: unknown key; did you mean 'radius'"),
        ("until = 660", "untill = 660", r"stages\[1\].untill: unknown key; did you mean 'until'"),
        ("theta_r", "thetar", "soil.thetar: unknown key; did you mean 'theta_r'"),
        ("start = 1.6", "strat = 1.6", "soil.n.strat: unknown key; did you mean 'start'"),
        ("theta_s = 0.45\n", "", "soil.theta_s: this key is missing"),
        ("radius = 10", 'radius = "10"', "experiment.radius: expected a number"),
        ("radius = 10", "radius = -10", "experiment.radius: must be greater than zero"),
        ("start = 1.6", "start = 0.9", "soil.n: must be greater than 1"),
        ("start = 0.02", "start = 0.6", "soil.alpha: the start is above max"),
        ("max = 0.5", "max = 0.0005", "soil.alpha.min: must be less than max"),
        ("theta = 0.15", "theta = 15", "experiment.initial.theta: .*outside"),
        ("theta = 0.15", "theta = 0.15, head = -100", "experiment.initial: give either"),
        ("400, 620", "nan, 620", r"observations\[0\].value\[1\]: expected a finite number"),
        ("400, 620", "620", r"observations\[0\].value: there are 3 values for 4"),
        ("60, 300", "300, 60", r"observations\[0\].time\[1\]: .*backwards"),
        ("600, 1200]", "600, 1201]", r"time\[3\]: this reading is after"),
        ('"off"', '"of"', r"stages\[1\].head"),
        ('"volume"', '"volumes"', "did you mean 'volume'"),
        ('"cm"', '"inch"', "units.length: unknown unit"),
        ("radius = 10", "radius = 12,5", "end of document after a statement .at line 5"),
        ("[150.5, 400, 620, 1300]", "[900, 700, 400, 100]", "value: these readings fall"),
        ("format = 1", "format = 2", "format: this release reads format 1"),
        ("620, 1300]\n", "620, ", "not valid as a project file.*line 18"),
        (INLINE, "time = [60, 300]\nvalue = [150, 400]", "2 readings cannot determine 3 free"),
        (INLINE, "time = [60, 300]", "needs the measured values"),
        (INLINE, 'file = "absent.csv"', "absent.csv does not exist"),
    ],
)
def test_a_faulty_project_names_its_key(tmp_path, old, new, message):
    with pytest.raises(ph.InputError, match=f"plot.toml: .*{message}"):
        ph.load(written(tmp_path, "plot.toml", PROJECT, old, new)).fit()


def test_results_come_back_in_the_files_units(tmp_path):
    other = PROJECT
    for old, new in {
        '"cm", time = "s"': '"mm", time = "min"',
        "radius = 10": "radius = 100",
        "600, head = -10": "10, head = -100",
        "until = 660": "until = 11",
        "1200, head = -3": "20, head = -30",
        "0.02, min = 0.001, max = 0.5": "0.002, min = 0.0001, max = 0.05",
        "0.0007": "0.42",
        INLINE: "time = [1, 5, 10, 20]\nvalue = [150500, 4e5, 6.2e5, 1.3e6]",
    }.items():
        other = other.replace(old, new)
    cm, mm = (ph.load(written(tmp_path, "a.toml", text)) for text in (PROJECT, other))
    first, second = (project.simulate().to_dict()["series"][0] for project in (cm, mm))
    assert second["time"] == [1, 5, 10, 20]
    np.testing.assert_allclose(
        second["simulated"], np.multiply(first["simulated"], 1000), rtol=1e-6
    )
    first, second = (project.fit().to_dict()["parameters"] for project in (cm, mm))
    assert second["ks"]["value"] == pytest.approx(600 * first["ks"]["value"], rel=1e-3)
    assert second["alpha"]["value"] == pytest.approx(0.1 * first["alpha"]["value"], rel=1e-3)


@pytest.mark.parametrize(
    "table",
    [
        "60,150.5\n300,400\n600,620\n1200,1300\n",
        "time,volume\n60,150.5\n300,400\n450,\n600,620\n\n1200,1300\n,\n",
        "Plot 7\r\nVolume [mL];Time (min)\r\n150,5;1\r\n400;5\r\n620;10\r\n1300;20\r\n",
        "minutes,V/L\n1,0.1505\n5,0.4\n10,0.62\n20,1.3\n",
        "volume_litres,t/min\n0.1505,1\n0.4,5\n0.62,10\n1.3,20\n",
        "# time_min volume_L\n1 0.1505\n5 0.4\n10 0.62\n20 1.3\n",
        "time\tvolume\nmin\tcm³\n1\t150.5\n5\t400\n10\t620\n20\t1300\n",
    ],
)
def test_readings_from_a_table(tmp_path, table):
    written(tmp_path, "plot.csv", table)
    (volume,) = ph.load(
        written(tmp_path, "a.toml", PROJECT, INLINE, 'file = "plot.csv"')
    ).observations
    np.testing.assert_allclose(
        [volume.time, volume.value], [[60, 300, 600, 1200], [150.5, 400, 620, 1300]]
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("t,v\n60,150\n30,400\n", "plot.csv, line 3: .*backwards"),
        ("t,v\n60,150\n300,4oo\n", "plot.csv, line 3: '4oo' is not a number"),
        ("t,v\n60,150\n300,inf\n", "plot.csv, line 3: 'inf' is not a number"),
        ("t,v (cm)\n60,150\n", "unit of column"),
        ("t,a,b\n60,1,2\n", "column ="),
        ("t\tv\n60\t1,300\n", "decimals or thousands"),
        ("t,v\n30,90\n60,150,5\n", "line 3: the row has more cells"),
    ],
)
def test_a_faulty_table_names_its_line(tmp_path, table, message):
    written(tmp_path, "plot.csv", table)
    with pytest.raises(ph.InputError, match=message):
        ph.load(written(tmp_path, "a.toml", PROJECT, INLINE, 'file = "plot.csv"'))


def test_a_saved_result_runs_again(tmp_path):
    first = ph.load(SAHEL / "DISC.IN").fit().to_dict()
    assert first["version"] == ph.__version__
    assert ph.load(written(tmp_path, "result.json", json.dumps(first))).fit().to_dict() == first


GMSH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
4
1 1 "surface"
1 2 "base"
2 3 "topsoil"
2 4 "subsoil"
$EndPhysicalNames
$Nodes
7
1 0 0 0
2 0.2 0 0
3 0 0.3 0
4 0.2 0.3 0
5 9 9 0
6 0 0.4 0
7 0.2 0.4 0
$EndNodes
$Elements
6
1 1 2 1 1 6 7
2 1 2 2 2 1 2
3 2 2 4 1 1 2 4
4 2 2 4 1 1 4 3
5 2 2 3 2 3 7 4
6 2 2 3 2 3 6 7
$EndElements
"""
LAYER = '[[soil]]\nmodel = "gardner"\ntheta_r = 0.1\ntheta_s = 0.4\nalpha = 3\nks = {}\n'
DOMAIN = f"""format = 1
units = {{ length = "m", time = "d" }}
[experiment]
kind = "domain"
geometry = "planar"
mesh = "block.msh"
initial = {{ head = 0.2 }}
stages = [{{ until = 1, boundaries = {{ surface = {{ head = 0.5 }}, base = "seepage" }} }}]
{LAYER.format(0.9)}{LAYER.format(0.1)}
[[observations]]
quantity = "rate"
boundary = "surface"
time = [1]
"""


def test_a_gmsh_mesh_with_its_materials_and_boundaries(tmp_path):
    written(tmp_path, "block.msh", GMSH)
    project = ph.load(written(tmp_path, "a.toml", DOMAIN))
    document = project.simulate().to_dict()
    assert document["series"][0]["unit"] == "m²/d"
    assert document["series"][0]["simulated"] == pytest.approx(
        [0.2 * 0.9 / (0.1 / 0.9 + 0.3 / 0.1)]
    )
    saved = ph.load(written(tmp_path, "saved.json", json.dumps(project.to_dict())))
    assert flat(saved.simulate()) == pytest.approx(flat(project.simulate()))


@pytest.mark.parametrize("text", [GMSH[:200], "not a mesh", GMSH.replace("1 1 2 4", "1 1 2 40")])
def test_a_broken_gmsh_file_is_refused(tmp_path, text):
    with pytest.raises(ph.InputError, match=r"block\.msh"):
        ph.read_mesh(written(tmp_path, "block.msh", text), geometry="planar")


@pytest.mark.parametrize("mesh", ["mapped", "triangles"])
def test_fields_as_vtu(tmp_path, mesh):
    disc = ph.Disc(radius=10, initial_head=-500, stages=[(600, -3)])
    (field,) = ph.simulate(disc, LOAM, fields=[600], mesh=mesh).fields
    ph.write_vtu(tmp_path / "bulb.vtu", field, length="m")
    saved = meshio.read(tmp_path / "bulb.vtu")
    under_disc = (saved.points[:, 1] == 0) & (saved.points[:, 0] < 0.099)
    np.testing.assert_allclose(saved.point_data["head"][under_disc], -0.03)
    np.testing.assert_allclose(saved.point_data["theta"], LOAM.theta(field.head), atol=1e-5)
    assert [path.name for path in tmp_path.iterdir()] == ["bulb.vtu"]


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(ph.InputError, match=r'pip install "\.\[mesh\]"'):
        ph.read_mesh(written(tmp_path, "block.msh", GMSH), geometry="planar")


@pytest.mark.parametrize("depth", [51, 700, 200_000])
def test_nesting_has_a_limit(tmp_path, depth):
    (tmp_path / "deep.json").write_text('{"experiment":' * depth + "1" + "}" * depth)
    with pytest.raises(ph.InputError, match=r"deep.json: .* past the limit of 50 levels; remove"):
        ph.load(tmp_path / "deep.json")
