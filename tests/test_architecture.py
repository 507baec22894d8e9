"""The rules of docs/explanation/architecture.md that import-linter cannot see."""

import ast
import json
import pickle
import re
import subprocess
import sys
from collections import defaultdict

import numpy as np
import promises
import pytest
from support import ROOT

import pyhydro as ph

SOURCE = ROOT / "src" / "pyhydro"
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in SOURCE.rglob("*.py")}


def package(path):
    return path.relative_to(SOURCE).parts[0]


def is_private(name):
    return (
        name.startswith("_") and not name.startswith("__") and name not in ("_asdict", "_replace")
    )


def test_no_package_reads_the_underscore_members_of_another():
    defined, faults = defaultdict(set), []
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                defined[package(path)].add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                defined[package(path)].add(getattr(node, "attr", getattr(node, "id", None)))
    for path, tree in TREES.items():
        # What the migration reads belongs to an earlier release.
        for node in ast.walk(tree) if package(path) != "migrations" else ():
            if isinstance(node, ast.Attribute) and is_private(node.attr):
                own = ast.unparse(node.value) in ("self", "cls", "super()", "os")
                faults += [] if own or node.attr in defined[package(path)] else [(path, node.attr)]
            elif isinstance(node, ast.ImportFrom):
                faults += [
                    (path, a.name) for a in node.names if is_private(a.name) and a.name != "_core"
                ]
    assert faults == []


def test_only_the_experiments_ask_which_experiment_they_have():
    kinds = "|".join(
        k.__name__ for k in (ph.Disc, ph.Ring, ph.Column, ph.Drain, ph.Domain, ph.Curves)
    )
    asks = re.compile(rf"is(instance|subclass)\(.*\b({kinds}|\w+Setup)\b|setup\.kind (==|!=|in) ")
    outside = [path for path in TREES if package(path) != "experiments"]
    assert [path for path in outside if asks.search(path.read_text(encoding="utf-8"))] == []


def test_every_type_that_a_result_hands_out_is_exported(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert {type(item).__name__ for item in promises.results()} <= set(ph.__all__)


@pytest.fixture
def plugin(tmp_path):
    """The worked experiment of the architecture page, installed as another project's package."""
    page = (ROOT / "docs" / "explanation" / "architecture.md").read_text(encoding="utf-8")
    (tmp_path / "capillary_rise.py").write_text(
        re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0]
    )
    metadata = tmp_path / "rise-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: rise\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[pyhydro.experiments]\ncapillary-rise = capillary_rise:CapillaryRise\n"
    )
    return tmp_path


def test_an_experiment_from_outside_the_package(plugin, monkeypatch):
    monkeypatch.syspath_prepend(plugin)
    from capillary_rise import CapillaryRise

    loam, times = ph.typical_soil("loam"), np.arange(600, 7201, 600)
    core = CapillaryRise(height=10, initial_head=-500, duration=7200)
    uptake = ph.Infiltration(times, boundary="bottom")
    uptake.value = ph.simulate(core, loam, uptake, mesh_density=4, step_density=4).values[0]
    result = ph.fit(core, ph.typical_soil("silt loam"), uptake, free=["ks"])
    assert result.converged
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert "Capillary-rise" in result.to_html()

    # At rest, the head falls by 1 cm for each cm above the water.
    core.duration, heights = 1e7, np.linspace(0, 10, 1001)
    held = np.trapezoid(loam.theta(-heights) - loam.theta(-500), heights)
    total = ph.simulate(core, loam, ph.Infiltration([1e7], boundary="bottom")).values[0][0]
    assert total == pytest.approx(held, rel=1e-3)

    project = result.to_dict()["project"]
    assert project["experiment"] == {
        "kind": "capillary-rise",
        "height": 10,
        "initial_head": -500,
        "duration": 7200,
    }
    project["units"]["length"], project["experiment"]["height"] = "mm", 100
    (plugin / "core.json").write_text(json.dumps(project))
    assert ph.load(plugin / "core.json").experiment.height == pytest.approx(10)
    command = [sys.executable, "-m", "pyhydro", "simulate", "core.json"]
    assert "Capillary-rise" in subprocess.check_output(command, cwd=plugin, text=True)
