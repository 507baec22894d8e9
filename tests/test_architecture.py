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
from support import CMAKE, ROOT, run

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
    # A migration rebuilds what one kind of experiment once had.
    outside = [path for path in TREES if package(path) not in ("experiments", "migrations")]
    assert [path for path in outside if asks.search(path.read_text(encoding="utf-8"))] == []


def test_every_type_that_a_result_hands_out_is_exported(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert {type(item).__name__ for item in promises.results()} <= set(ph.__all__)


def examples(language):
    page = (ROOT / "docs" / "explanation" / "architecture.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_the_solver_names_no_process():
    flow = ROOT / "src" / "cpp" / "flow"
    names = re.compile(r"pond|weather|\broots\b|seepage|drainage|Condition::Kind")
    for name in ("newton", "integrator", "sensitivity", "adjoint", "system"):
        code = re.sub(r'//.*|"[^"]*"', "", (flow / f"{name}.cpp").read_text(encoding="utf-8"))
        # The roots are a part of the problem, which is handed on unread.
        code = re.sub(r".*(configure|begin_stage)\(.*", "", code)
        assert not names.search(code), name


def test_a_process_is_one_file_and_one_registration(tmp_path):
    """The worked example is built into the core, and every process has its derivatives checked."""
    process, registration = examples("cpp")
    include, entry = registration.splitlines()
    (tmp_path / "flow" / "processes").mkdir(parents=True)
    (tmp_path / "flow" / "processes" / "standpipe.hpp").write_text(process)
    registry = (ROOT / "src" / "cpp" / "flow" / "processes" / "registry.cpp").read_text()
    entries = f'{entry} ProcessKind::of<processes::Tank>("tank"),'
    registry = f'{include}\n#include "tank.hpp"\n' + registry.replace("\n  };", entries + "};")
    (tmp_path / "registry.cpp").write_text(registry)

    options = f"-Dpyhydro_DIR={ph.get_cmake_dir()}", f"-DADDED={tmp_path.as_posix()}"
    run(CMAKE, "-S", ROOT / "tests" / "cpp" / "added", "-B", "build", *options, folder=tmp_path)
    run(CMAKE, "--build", "build", "--config", "Release", folder=tmp_path)
    programs = (tmp_path / "build").rglob("added_tests*")
    program = next(p for p in programs if p.is_file() and p.suffix in ("", ".exe"))
    assert run(program, folder=tmp_path) == "2 passed, 0 failed\n"


@pytest.fixture
def plugin(tmp_path):
    """The worked experiment of the architecture page, installed as another project's package."""
    (tmp_path / "capillary_rise.py").write_text(examples("python")[0])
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
