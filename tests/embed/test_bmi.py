"""The Basic Model Interface against its specification."""

import inspect
import os
import shutil
import subprocess
import sys

import bmipy
import numpy as np
import pytest
from support import DATA, ROOT

import pyhydro as ph

COLUMN = ROOT / "examples" / "bmi-rain" / "soil.toml"
SEASON = ROOT / "examples" / "season" / "season.toml"
HEAD = "soil_surface_water__pressure_head"
RAIN = "atmosphere_water__rainfall_volume_flux"
ENTERED = "soil_surface_water__time_integral_of_infiltration_volume_flux"


def started(path):
    model = ph.SoilBmi()
    model.initialize(str(path))
    return model


def test_the_bmi_has_every_method_of_its_definition():
    for name in bmipy.Bmi.__abstractmethods__:
        ours, theirs = (inspect.signature(getattr(kind, name)) for kind in (ph.SoilBmi, bmipy.Bmi))
        assert list(ours.parameters) == list(theirs.parameters)
    assert isinstance(type("Both", (ph.SoilBmi, bmipy.Bmi), {})(), bmipy.Bmi)


@pytest.mark.parametrize("name", ["bmi-rain/soil", "sahel/forward", "drain/drain"])
def test_the_bmi_describes_its_variables_and_grids(name):
    model = started(ROOT / "examples" / f"{name}.toml")
    model.update()
    assert model.get_current_time() == pytest.approx(model.get_end_time() / 100)
    for variable in model.get_input_var_names() + model.get_output_var_names():
        values = np.empty(
            model.get_grid_size(model.get_var_grid(variable)), model.get_var_type(variable)
        )
        assert model.get_value(variable, values).nbytes == model.get_var_nbytes(variable)
        assert np.isfinite(values).all() or variable in model.get_input_var_names()
    nodes = model.get_grid_node_count(0)
    if model.get_grid_type(0) == "rectilinear":
        assert model.get_grid_x(0, np.empty(nodes))[-1] == 100
        return
    edges, faces = model.get_grid_edge_count(0), model.get_grid_face_count(0)
    assert nodes - edges + faces == 1, "Euler's formula"
    sides = model.get_grid_nodes_per_face(0, np.empty(faces, int)).sum()
    ends = model.get_grid_edge_nodes(0, np.empty(2 * edges, int)).reshape(-1, 2)
    pairs = ends[model.get_grid_face_edges(0, np.empty(sides, int))]
    assert (pairs == model.get_grid_face_nodes(0, np.empty(sides, int))[:, None]).any(axis=1).all()


def test_the_bmi_follows_its_pointers_and_refuses_wrong_arrays():
    model = started(ROOT / "examples" / "bmi-rain" / "soil.toml")
    entered = model.get_value_ptr(ENTERED)
    model.get_value_ptr(RAIN)[0] = 1e-5
    model.update_until(1000)
    assert entered[0] == pytest.approx(0.01)
    for misuse in (
        lambda: model.set_value(RAIN, np.array([np.inf])),
        lambda: model.set_value(RAIN, np.zeros(2)),
        lambda: model.set_value(ENTERED, np.zeros(1)),
        lambda: model.get_value(RAIN, np.zeros(1, int)),
        lambda: model.get_value_at_indices(RAIN, np.zeros(1), np.array([1])),
        lambda: ph.SoilBmi().update(),
    ):
        with pytest.raises(ph.InputError):
            misuse()


def total(model, flow):
    names = model.get_output_var_names()
    return model.get_value_ptr(next(n for n in names if f"integral_of_{flow}" in n))[0]


def test_a_pond_has_not_entered_the_soil():
    """HYDRUS-1D 4.08 lets in 4.16 of these 10 cm."""
    model = started(DATA / "faults" / "solver" / "bmi-pond.toml")
    model.set_value(RAIN, np.array([100 / 86400]))
    model.update_until(8640)
    entered, standing = (model.get_value_ptr(n)[0] for n in (ENTERED, "soil_surface_water__depth"))
    assert entered == pytest.approx(4.16, rel=0.02)
    assert entered + standing == pytest.approx(10, rel=1e-6)


def test_setting_every_input_to_what_it_reads_changes_nothing():
    touched, untouched = started(SEASON), started(SEASON)
    for rain in (None, 1e-5, None):
        for model in (touched, untouched) if rain else ():
            model.set_value(RAIN, np.array([rain]))
        for name in touched.get_input_var_names():
            touched.set_value(name, touched.get_value_ptr(name).copy())
        touched.update()
        untouched.update()
        assert total(touched, "infiltration") == total(untouched, "infiltration")
        assert total(touched, "evaporation") == total(untouched, "evaporation") > 0


def test_a_zero_through_a_pointer_counts():
    model = started(COLUMN)
    model.get_value_ptr(HEAD)[0] = 0
    model.update_until(100)
    ponded = total(model, "infiltration")
    model.get_value_ptr(RAIN)[0] = 0
    model.update_until(200)
    assert ponded > 0.1
    assert total(model, "infiltration") == pytest.approx(ponded)
    assert np.isnan(model.get_value_ptr(HEAD)[0])


def test_the_actual_fluxes_follow_the_weather_that_is_set():
    model = started(SEASON)
    rates = {"rainfall": 1e-6, "evaporation": 2e-6, "transpiration": 3e-6}
    for word, rate in rates.items():
        model.set_value(next(n for n in model.get_input_var_names() if word in n), np.array([rate]))
    model.update_until(1000)
    totals = [total(model, flow) for flow in ("infiltration", "evaporation", "transpiration")]
    np.testing.assert_allclose(totals, [1e-3, 2e-3, 3e-3])
    assert total(model, "runoff") == 0


@pytest.mark.parametrize(("time_step", "count"), [(43200 / 49, 49), (43200 / 7, 7), (5000, 9)])
def test_the_clock_meets_the_end_exactly(time_step, count):
    model = ph.SoilBmi(time_step)
    model.initialize(str(COLUMN))
    for _ in range(count):
        assert model.get_current_time() < model.get_end_time()
        model.update()
    assert model.get_current_time() == model.get_end_time()
    model.update_until(model.get_end_time())


def test_bmi_tester_passes(tmp_path):
    shutil.copy(COLUMN, tmp_path)
    command = [
        "-m",
        "bmi_tester",
        "pyhydro.embed.bmi:SoilBmi",
        "--root-dir=.",
        "--config-file=soil.toml",
    ]
    # It runs pytest on its own files. Below our checkout, that would find our settings.
    (tmp_path / "pytest.ini").write_text("[pytest]\n")
    own = {"PYTEST_ADDOPTS": f"-c {(tmp_path / 'pytest.ini').as_posix()} --confcutdir=/"}
    done = subprocess.run(
        [sys.executable, *command],
        cwd=tmp_path,
        env=os.environ | own,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
