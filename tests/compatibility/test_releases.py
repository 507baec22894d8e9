"""What each release has promised still holds. promises.py records a new one."""

import json
import shutil
from pathlib import Path

import promises
import pytest
from support import DATA, ROOT

import pyhydro as ph


@pytest.fixture(params=sorted(DATA.glob("release-*")), ids=lambda path: path.name)
def promised(request, monkeypatch):
    monkeypatch.setattr(promises, "EXAMPLES", ROOT / "examples")
    return json.loads((request.param / "interface.json").read_text(encoding="utf-8"))


def is_subsequence(old, new):
    rest = iter(new)
    return all(item in rest for item in old)


def test_no_member_of_a_class_or_of_an_instance_is_lost(promised):
    found = promises.members([*promises.descriptions(), *promises.results()])
    found["Rung"] = found["MeshLevel"]  # release 1 handed it out without exporting its name
    for owner, names in promised["members"].items():
        assert set(names) <= set(found[owner]), owner


def test_arguments_keep_their_order_kind_and_default(promised):
    found = promises.signatures()
    for name, old in promised["signatures"].items():
        positional = [entry for entry in old if entry[1] != "KEYWORD_ONLY"]
        assert found[name][: len(positional)] == positional, name
        assert [entry for entry in old if entry not in found[name]] == [], name
        assert [entry for entry in found[name] if entry not in old and entry[2] is None] == [], name


def test_no_flag_is_lost(promised):
    found = promises.flags()
    for name, flags in promised["flags"].items():
        assert set(flags) <= set(found[name]), name


@pytest.mark.parametrize("line", promises.COMMANDS, ids=lambda line: line.split()[0])
def test_no_json_key_is_lost(promised, line, command):
    status, out, _ = command(*promises.command_line(line))
    assert status == 0
    found = promises.keys(json.loads(out))
    if line.startswith("batch"):
        # The field estimate has nothing to warn of here, so least squares shows a warning's keys.
        plain = json.loads(command(*promises.command_line(line), "--no-priors")[1])
        found |= {key for key in promises.keys(plain) if "/warnings/" in key}
    assert set(promised["json"].get(line, ())) - found == set()


def test_the_bmi_keeps_its_module_and_its_variables(promised):
    assert set(promised["bmi"]["variables"]) <= set(promises.bmi_variables())


def test_compiled_cython_modules_keep_working(promised):
    old, new = promised["cython"], promises.cython_api()
    assert old["signatures"].items() <= new["signatures"].items()
    assert is_subsequence(old["declarations"], new["declarations"])


def test_the_cpp_headers_keep_every_declaration_in_its_order(promised):
    found = promises.cpp_headers()
    for name, declarations in promised["cpp"].items():
        assert is_subsequence(declarations, found[name]), name


@pytest.mark.parametrize("path", sorted(DATA.glob("format-*/*.json")), ids=lambda p: p.stem)
def test_a_saved_result_opens_whole_and_fits_alike(path):
    saved = json.loads(path.read_text(encoding="utf-8"))
    project = ph.load(path)
    assert project.to_dict() == saved["project"]
    fresh = project.fit().to_dict()
    assert promises.keys(saved) - promises.keys(fresh) <= {"/understood", "/name"}
    for name, old in saved["parameters"].items():
        # Another grid may move a loose parameter, but by a small part of its standard error.
        room = max(0.25 * (old["std_error"] or 0), 1e-9)
        assert fresh["parameters"][name]["value"] == pytest.approx(old["value"], rel=0.02, abs=room)


def test_a_batch_folder_of_release_1_is_taken_up_and_loses_nothing(command):
    folder = shutil.copytree(DATA / "format-1" / "batch", Path("campaign"))
    old = folder / "runs-batch" / "runs" / "A.json"
    text = old.read_text(encoding="utf-8")
    assert ph.load(old).to_dict() == json.loads(text)["project"]
    line = ["batch", folder / "runs.csv", "--by", "plot", "--mini-disk", "--initial-theta", 0.1]
    line += ["--texture", "sandy loam", "--out", folder / "runs-batch"]
    status, out, _ = command(*line)
    assert status == 0
    assert "runs-0.1.0" in out
    assert (folder / "runs-batch" / "runs-0.1.0" / "A.json").read_text(encoding="utf-8") == text
    assert json.loads(old.read_text(encoding="utf-8"))["version"] == ph.__version__
    assert "1 were done before" in command(*line)[1]


@pytest.mark.parametrize("release", [2, 3])
def test_a_batch_folder_of_a_later_release_is_taken_up_and_loses_nothing(release, command):
    folder = shutil.copytree(DATA / "format-1" / f"batch-{release}", Path("campaign"))
    texts = {path.read_text(encoding="utf-8") for path in folder.rglob("runs/*.json")}
    for path in folder.rglob("runs/*.json"):
        assert ph.load(path).to_dict() == json.loads(path.read_text(encoding="utf-8"))["project"]
    line = ["batch", folder / "runs.csv", "--by", "plot", "--mini-disk", "--initial-theta", 0.1]
    assert command(*line, "--texture", "sandy loam", "--out", folder / "runs-batch")[0] == 0
    assert texts
    assert texts <= {path.read_text(encoding="utf-8") for path in folder.rglob("*.json")}
