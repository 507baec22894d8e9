"""Saving changes only what the user has changed."""

import difflib
import shutil

import numpy as np
import pytest
from support import ROOT

import pyhydro as ph
from pyhydro.app.session import Session
from pyhydro.app.workspace import Workspace
from pyhydro.io.project import edits

PROJECTS = [path.relative_to(ROOT / "examples") for path in sorted(ROOT.glob("examples/*/*.toml"))]


def opened(tmp_path, name):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    return Session(Workspace(tmp_path), str(name)), tmp_path / name


def saved(session, path, document):
    """The lines that are gone, and those that are new."""
    before = path.read_text().splitlines()
    session.change(document)
    session.save(as_copy=False)
    lines = list(difflib.ndiff(before, path.read_text().splitlines()))
    return [[line[2:] for line in lines if line[0] == sign and line[2:]] for sign in "-+"]


def test_each_save_changes_its_own_line(tmp_path):
    session, path = opened(tmp_path, "season/season.toml")
    held = edits.with_parameter(session.document, "layer2.ks", 80.0, free=False)
    assert saved(session, path, held) == [["ks = { start = 150 }"], ["ks = 80"]]
    freed = edits.with_parameter(session.document, "layer1.n", 1.4, free=True)
    assert saved(session, path, freed) == [["n = { start = 1.56 }"], ["n = { start = 1.4 }"]]
    assert saved(session, path, edits.with_left_out(session.document, 1, [3]))[0] == []
    assert np.flatnonzero(ph.load(path).observations[1].weight == 0).tolist() == [3]


@pytest.mark.parametrize("name", PROJECTS, ids=str)
def test_comments_and_named_files_stay(tmp_path, name):
    session, path = opened(tmp_path, name)
    document = session.document | {"title": "Another", "fit": {"max_iterations": 77}}
    if session.can_fit:
        document = edits.with_left_out(document, 0, [0])
    gone, _ = saved(session, path, document)
    assert [line for line in gone if line.startswith("#") or "file" in line.split()] == []
    assert ph.load(path).title == "Another"
    assert ph.load(path).to_dict()["fit"]["max_iterations"] == 77


def test_another_model_leaves_the_rest(tmp_path):
    session, path = opened(tmp_path, "season/season.toml")
    gone, _ = saved(session, path, edits.with_model(session.document, "kosugi"))
    assert {line.split()[0] for line in gone} <= {"alpha", "n", "theta_s", "ks"}
    assert all(isinstance(layer.soil, ph.Kosugi) for layer in ph.load(path).soil)
