"""The three hosts in examples/, built against the installed package as a user would build them."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import CMAKE, ROOT, run

import pyhydro as ph


@pytest.fixture
def copied(tmp_path):
    return lambda name: shutil.copytree(ROOT / "examples" / name, tmp_path / name)


def test_the_cpp_host_follows_darcys_law(copied):
    folder = copied("cpp-host")
    assert Path(ph.get_include(), "pyhydro", "pyhydro.hpp").exists()
    run(
        CMAKE,
        "-S",
        ".",
        "-B",
        "build",
        f"-Dpyhydro_DIR={ph.get_cmake_dir()}",
        "-DCMAKE_BUILD_TYPE=Release",
        folder=folder,
    )
    run(CMAKE, "--build", "build", "--config", "Release", folder=folder)
    program = next(
        p
        for p in (folder / "build").rglob("falling_head*")
        if p.is_file() and p.suffix in ("", ".exe")
    )
    time, level, _ = np.loadtxt(run(program, folder=folder).splitlines()[1:]).T
    np.testing.assert_allclose(level, 80 * np.exp(-7e-4 * time / 2) - 20, atol=3e-3)


CHECKS = """
from pyhydro.embed cimport cython_api as ph
import numpy as np
import pyhydro

def raises(action):
    try:
        action()
    except pyhydro.InputError:
        return True

cdef double[6] parameters = [0, 0.48, 7e-4, 0.015, 1.6, 0.5]
cdef ph.Soil* soil = ph.soil_new("van-genuchten", parameters, 6)
loam = pyhydro.VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.015, n=1.6, ks=7e-4)
assert (ph.theta(soil, -50), ph.capacity(soil, -50)) == (loam.theta(-50), loam.capacity(-50))
assert ph.head(soil, 0.3) == loam.head(0.3)

column = pyhydro.Column(depth=30, initial_head=-100, stages=[(600, -2)])
mine, theirs = pyhydro.Stepper(column, loam), pyhydro.Stepper(column, loam)
cdef ph.Stepper* borrowed = ph.stepper_of(mine)
cdef ph.Stepper* copy = ph.stepper_copy(borrowed)
cdef double[::1] state
with nogil:
    ph.set_condition(borrowed, ph.TOP, ph.RAIN, 1e-2)
    ph.advance(borrowed, 300)
theirs.set_boundary("top", {"rain": 1e-2})
theirs.advance(300)
assert mine.volume("top") == theirs.volume("top") == ph.volume(borrowed, ph.TOP)
state = np.empty(ph.save(borrowed, NULL, 0))
ph.save(borrowed, &state[0], state.size)
ph.restore(copy, &state[0], state.size)
assert (ph.time(copy), ph.rate(copy, ph.TOP)) == (300, theirs.rate("top"))
assert ph.nodes(copy) == theirs.field.x.size

cdef ph.Stepper* both[2]
cdef ph.Balance totals
cdef double[::1] shares = np.full(ph.nodes(copy), 1 / ph.nodes(copy))
both[0], both[1] = borrowed, copy
cdef double[2] stress = [-1e6, 3.0]
ph.set_roots(copy, &shares[0], shares.size, stress, 2)
with nogil:
    ph.set_weather(copy, ph.TOP, 0, 1e-6, 2e-6, -15000, 0)
    ph.advance_all(both, 2, 400, 0)
    ph.get_balance(copy, &totals, NULL)
assert mine.time == 400
assert np.allclose([totals.evaporation, totals.transpiration], [1e-4, 2e-4])
ph.set_weather(copy, ph.TOP, 1e-2, 0, 0, -15000, 5)
ph.advance(copy, 500)
assert 0.5 < ph.ponded(copy) < 1

cdef double[::1] heads = np.full(ph.nodes(copy), -60.0)
cdef const ph.Soil* soils[2]
clay = pyhydro.typical_soil("clay")
soils[0], soils[1] = soil, ph.soil_of(clay)
ph.set_heads(copy, &heads[0], heads.size)
ph.set_soils(copy, &soils[1], 1)
ph.get_water_contents(copy, &heads[0], heads.size)
assert np.allclose(heads, clay.theta(-60))
ph.set_water_contents(copy, &heads[0], heads.size)

cdef ph.Columns* many = ph.columns_new(copy, soils, 2, 1)
cdef ph.Balance each[2]
cdef double[2] rain = [1e-5, 2e-5]
cdef double[2] demand = [1e-6, 0]
cdef double[::1] nodes = np.empty(ph.columns_nodes(many))
with nogil:
    ph.columns_set_weather(many, rain, demand, demand, 2, -15000, 0)
    ph.columns_advance(many, 1000)
    ph.columns_get_balances(many, each, ph.columns_size(many))
assert np.allclose([each[0].rain, each[1].rain, each[0].evaporation], [0.01, 0.02, 0.001])
ph.columns_get_water_contents(many, &nodes[0], nodes.size)
assert np.allclose([nodes[heads.size - 5], nodes[-5]], [loam.theta(-60), clay.theta(-60)], 0, 0.02)
nodes[:] = 0.3
ph.columns_set_water_contents(many, &nodes[0], nodes.size)
soils[1] = soil
ph.columns_set_soils(many, soils, 2)
ph.columns_get_heads(many, &nodes[0], nodes.size)
assert np.allclose([nodes[0], nodes[-1]], [loam.head(0.3), clay.head(0.3)], rtol=1e-4)
ph.columns_set_heads(many, &nodes[0], nodes.size)
assert raises(lambda: ph.columns_set_heads(many, &nodes[0], 3))
assert raises(lambda: ph.columns_set_soils(many, soils, 1))
ph.columns_free(many)
theirs = pyhydro.Columns(column, [loam])
ph.columns_advance(ph.columns_of(theirs), 60)
assert theirs.time == 60

assert raises(lambda: ph.set_weather(copy, ph.TOP, -1, 0, 0, -15000, 0))
assert raises(lambda: ph.theta(soil, np.nan))
assert raises(lambda: ph.head(soil, 0.9))
assert raises(lambda: ph.advance(NULL, 1))
assert raises(lambda: ph.advance(copy, np.nan))
assert raises(lambda: ph.get_heads(copy, &state[0], 2))
assert raises(lambda: ph.set_sinks(copy, NULL, 1))
assert raises(lambda: ph.set_condition(copy, 5, ph.HEAD, 0))
assert raises(lambda: ph.soil_new("van-genuchten", parameters, 5) == NULL)
assert raises(lambda: ph.stepper_of(loam) == NULL)
ph.stepper_free(copy)
ph.soil_free(soil)
print("checked")
"""


def test_the_cython_loop_and_the_rest_of_its_api(copied):
    folder = copied("cython-loop")
    (folder / "checks.pyx").write_text(CHECKS)
    run(
        sys.executable,
        "-m",
        "Cython.Build.Cythonize",
        "-3",
        "-i",
        "roots.pyx",
        "checks.pyx",
        folder=folder,
    )
    taken, lost = np.array(
        re.findall(r"took (\S+) cm.*lost (\S+)", run(sys.executable, "run.py", folder=folder)),
        float,
    ).T
    np.testing.assert_allclose(taken, lost, atol=2e-3)
    assert taken.size == 3
    assert np.all((taken > 0.5) & (taken < 5))
    assert run(sys.executable, "-c", "import checks", folder=folder) == "checked\n"


def test_the_bmi_column_under_rain(copied):
    printed = run(sys.executable, "rain.py", folder=copied("bmi-rain"))
    _, _, entered, ran_off = np.loadtxt(printed.splitlines()[1:]).T
    stages = [
        (3600 * hour, {"top": {"rain": rain / 3600}, "bottom": "free-drainage"})
        for hour, rain in enumerate([0.2, 0.5, 3.0, 2.0, 0.3, 0.0], 1)
    ]
    domain = ph.Domain(ph.Mesh.line(np.linspace(0, 10, 401) ** 2), initial_head=-200, stages=stages)
    whole = ph.simulate(domain, ph.typical_soil("loam"), ph.Volume([21600], boundary="top"))
    assert entered[-1] == pytest.approx(whole.values[0][0], rel=0.01)
    assert ran_off[1] == 0 < ran_off[2]
