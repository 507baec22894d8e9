import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import DISC_CASES, SAHEL, expected

import pyhydro as ph
from pyhydro.report.folders import FIT_FILES

DISC_IN = SAHEL / "DISC.IN"


def test_fit_prints_a_summary_and_writes_its_files(command):
    status, out, err = command("fit", DISC_IN)
    assert status == 0
    assert "radius 12.5 cm (diameter 25 cm)" in out
    assert re.search(r"K \(cm/s\).*\n +-11.5 +0.001", out)
    assert "warning [not-identifiable]" in err
    folder = Path("DISC-fit")
    assert {path.name for path in folder.iterdir()} == set(FIT_FILES) - {
        "samples.csv",
        "balance.png",
        "balance.csv",
        "section.png",
    }
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")

    text = (folder / "FIT.OUT").read_text()
    for word in ("SSQ", "RSQUARE", "Correlation matrix", "T-value", "Type", "Position", "Weight"):
        assert word in text
    alpha = json.loads((folder / "result.json").read_text())["parameters"]["alpha"]
    row = re.search(r"ALPHA(.*)", text[text.index("S.E.Coeff") :])[1]
    value, error, t_value, lower, upper = map(float, row.split())
    assert value == pytest.approx(alpha["value"], rel=1e-5)
    assert "Classical figures" in text
    assert (t_value, lower, upper) == pytest.approx(
        (value / error, value - 2.3646 * error, value + 2.3646 * error), rel=1e-4
    )
    rows = np.loadtxt(text[text.index("Weight") :].splitlines()[1:12])
    ssq = float(re.search(r"SSQ = (\S+)", text)[1])
    assert rows[:, 7] @ rows[:, 4] ** 2 == pytest.approx(ssq, rel=1e-4)


def test_json_is_one_document_and_writes_nothing(command):
    status, out, _ = command("fit", DISC_IN, "--json")
    document = json.loads(out)
    assert status == 0
    assert {"format", "units", "converged", "objective", "r2", "warnings"} <= set(document)
    assert {"value", "free", "std_error", "lower", "upper"} <= set(document["parameters"]["l"])
    assert [series["quantity"] for series in document["series"]] == ["volume", "final-theta"]
    assert not list(Path().iterdir())


def test_simulate(command):
    status, out, _ = command("simulate", DISC_CASES["loam"], "--json", "--accuracy", "fine")
    document = json.loads(out)
    assert status == 0
    assert {"nodes", "steps", "iterations"} <= set(document["work"])
    np.testing.assert_allclose(document["series"][0]["simulated"], expected("loam")[1], rtol=0.003)
    assert "volume (cm³)" in command("simulate", DISC_CASES["loam"], "--field", 600)[1]
    assert Path("loam-simulation/field-600.vtu").exists()


def test_not_converged_exits_1_with_the_best_result(command):
    Path("DISC.IN").write_text(DISC_IN.read_text().replace("10        50", "10         1"))
    status, out, _ = command("fit", "DISC.IN", "--json")
    assert status == 1
    assert json.loads(out)["converged"] is False


def test_bad_input_exits_2_without_a_traceback(tmp_path):
    (tmp_path / "DISC.IN").write_text(DISC_IN.read_text()[:300])
    arguments = [sys.executable, "-m", "pyhydro", "fit", "DISC.IN", "--json"]
    ended = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (2, "")
    assert re.fullmatch(r"error: DISC.IN: line \d+: .*\n", ended.stderr)


def test_an_input_is_never_replaced(command):
    Path("FIT.OUT").write_text(DISC_IN.read_text())
    status, _, err = command("fit", "FIT.OUT", "--out", ".")
    assert status == 2
    assert "is an input" in err
    assert Path("FIT.OUT").read_text() == DISC_IN.read_text()
    assert command("fit", DISC_IN, "--out", "FIT.OUT/x")[0] == 2


def test_a_title_stays_text(command):
    title = r"$\frac{ [bold]土壌[/] \x1b[2J"
    Path("a.in").write_text(title + "\n" + DISC_IN.read_text().split("\n", 1)[1], encoding="utf-8")
    status, out, _ = command("fit", "a.in")
    assert status == 0
    assert out.startswith(title)


def test_mesh_study_of_a_run(command):
    status, out, _ = command("mesh-study", DISC_CASES["loam"], "--json", "--out", "study")
    meshes = json.loads(out)["meshes"]
    triangles = [mesh for mesh in meshes if mesh["mesh"] == "triangles"]
    assert status == 0
    assert [m["elements"] for m in triangles[:3]] == pytest.approx([1073, 1611, 2145], rel=0.06)
    assert meshes[3]["order"] == pytest.approx(2, abs=0.1)
    assert [m["error"] for m in triangles] == sorted((m["error"] for m in triangles), reverse=True)
    # The extrapolated error is the error against the independent reference.
    coarsest = ph.load(DISC_CASES["loam"]).simulate(accuracy="draft", error_control=False)
    volume = expected("loam")[1]
    real = np.abs(coarsest.values[0] - volume).max() / volume[-1]
    assert meshes[0]["error"] == pytest.approx(real, rel=0.15)
    assert Path("study/mesh-study.png").exists()


def test_mesh_study_of_a_fit_shows_how_far_parameters_move(command):
    text = DISC_CASES["loam"].read_text().replace("ks = 0.0007", "ks = { start = 0.001 }")
    Path("a.toml").write_text(text + f"value = {expected('loam')[1].tolist()}\n")
    status, out, _ = command("mesh-study", "a.toml")
    assert status == 0
    assert re.search(r"nodes.*time \(ms\).*error \(%\).*order +ks", out)
    meshes = json.loads(Path("a-mesh-study/mesh-study.json").read_text())["meshes"]
    coarse_triangles = meshes[4]
    assert coarse_triangles["parameters"]["ks"]["move"] == pytest.approx(
        -coarse_triangles["error"], rel=0.2
    )
    refitted = ph.load("a.toml").fit(accuracy="draft", error_control=False)
    assert meshes[0]["parameters"]["ks"]["value"] == pytest.approx(refitted.soil.ks, rel=2e-4)


def test_the_files_are_written_though_the_reader_has_left(tmp_path):
    line = [
        sys.executable,
        "-m",
        "pyhydro",
        "fit",
        DISC_IN,
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.close()
    assert (process.returncode, (tmp_path / "report.html").exists()) == (0, True)
