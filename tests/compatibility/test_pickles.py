"""Objects pickle through their documents, and the pickles of every release still load."""

import copy
import gzip
import io
import json
import pickle
import subprocess
import sys

import numpy as np
import promises
import pytest
from support import DATA, DISC, LOAM, ROOT, SAND, TIMES, flat, volumes

import pyhydro as ph

RELEASED = sorted(DATA.glob("release-*/pickles.gz"))


def assert_holds(new, old, path=""):
    """Everything in `old` is in `new`. Figures that are worked out anew may differ a little, and
    so may the wording of a warning."""
    if isinstance(old, dict):
        for key in old.keys() - {"version", "message"}:
            assert_holds(new[key], old[key], f"{path}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for ours, theirs in zip(new, old, strict=True):
            assert_holds(ours, theirs, path)
    elif isinstance(old, float):
        # A saved fit holds no sensitivities to fixed parameters, so they come from today's grid.
        assert new == pytest.approx(old, rel=0.03 if "sensitivit" in path else 1e-3, abs=1e-9), path
    else:
        assert new == old, path


def state(item):
    return json.loads(json.dumps(promises.state(item)))


@pytest.mark.parametrize(
    "path", sorted(DATA.glob("release-*/*.gz")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_the_pickles_of_a_release_load_whole(path):
    for data, saved in pickle.loads(gzip.decompress(path.read_bytes())):
        item = pickle.loads(data)
        assert_holds(state(item), json.loads(saved), type(item).__name__)
        assert state(pickle.loads(pickle.dumps(item))) == state(item)


@pytest.mark.parametrize("path", RELEASED, ids=lambda p: p.parent.name)
def test_old_pickles_need_no_import_first_and_still_run(path):
    program = f"""
import gzip, pickle
items = [pickle.loads(data) for data, _ in pickle.loads(gzip.open({str(path)!r}).read())]
first = {{type(item).__name__: item for item in reversed(items)}}
assert first["Project"].fit().converged
assert first["Simulation"].gradient(first["Simulation"].values[0])["ks"] > 0
assert first["FitResult"].profile("ks")["ks"].lower > 0
first["Stepper"].advance(120)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize("path", RELEASED, ids=lambda p: p.parent.name)
def test_the_descriptions_of_a_release_come_back_with_their_private_parts(path):
    items = [pickle.loads(data) for data, _ in pickle.loads(gzip.decompress(path.read_bytes()))]
    count = [type(item) for item in items].index(ph.Project)  # the first of the results
    for fresh, old in zip(promises.descriptions()[:count], items[:count], strict=True):
        assert repr(old.__reduce__()) == repr(fresh.__reduce__())


def test_a_new_pickle_names_no_internal_class(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}.{name}")
            return super().find_class(module, name)

    for item in [*promises.descriptions(), *promises.results()]:
        assert state(Recorder(io.BytesIO(pickle.dumps(item))).load()) == state(item)
    ours = {name for name in names if name.startswith("pyhydro")}
    assert ours == {"pyhydro.pickles.blank", "pyhydro.errors.FitWarning"}


def test_a_pickle_from_a_later_release_is_refused():
    function, arguments, document = SAND.__reduce__()
    with pytest.raises(ph.InputError, match="upgrade"):
        function(*arguments).__setstate__(document | {"format": 99})


def test_a_copy_is_independent_and_keeps_a_label():
    disc = copy.copy(DISC)
    disc.site = "north"
    other = copy.deepcopy(disc)
    other.radius = 3
    assert (other.site, other.stages, disc.radius) == ("north", DISC.stages, 10)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*/*.toml")), ids=lambda p: p.name)
def test_projects_and_runs_can_be_pickled(path):
    project = ph.load(path)
    run = project.simulate(accuracy="draft")
    again, copy = pickle.loads(pickle.dumps((project, run)))
    assert again.to_dict() == project.to_dict()
    assert copy.to_dict() == run.to_dict()


def test_results_keep_working_after_a_pickle():
    run = ph.simulate(DISC, SAND, ph.Volume(TIMES), adjoint=True, fields=[900])
    result = ph.fit(DISC, SAND, ph.Volume(TIMES, volumes(noise=3)))
    document = result.to_dict()
    copy, fitted = pickle.loads(pickle.dumps((run, result)))
    assert fitted.to_dict() == document
    assert copy.gradient(TIMES)["ks"] == run.gradient(TIMES)["ks"]
    np.testing.assert_array_equal(flat(copy.rerun(LOAM)), flat(run.rerun(LOAM)))
