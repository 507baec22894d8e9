"""A logger's long record is binned, and gives the answer of the same run read less often."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import pyhydro as ph
from pyhydro.cli.app import app
from pyhydro.common.limits import SHEET_READINGS
from pyhydro.io.sheets.binning import binned
from pyhydro.io.sheets.preview import preview_sheet
from pyhydro.io.tables.cells import plain_floats, to_float

FLAGS = {"radius": 10, "initial_theta": 0.12}
SOIL = ph.VanGenuchten(theta_r=0.06, theta_s=0.41, alpha=0.04, n=1.7, ks=6e-4)


def sheet(folder, time, water, head=-2, header="infiltrated (mL)"):
    path, heads = folder / f"run-{len(time)}.csv", np.broadcast_to(head, len(time))
    rows = (f"{t:.10g},{w:.10g},{h}\n" for t, w, h in zip(time, water, heads, strict=True))
    path.write_text(f"time (s),{header},head (cm)\n" + "".join(rows))
    return path


def readings(path, **flags):
    return ph.load(path, **FLAGS | flags).observations[0]


@pytest.mark.parametrize(("count", "flags"), [(SHEET_READINGS, {}), (5000, {"all_readings": True})])
def test_a_short_record_and_one_that_is_wanted_whole_keep_each_reading(tmp_path, count, flags):
    time = np.arange(float(count))
    project = ph.load(sheet(tmp_path, time, 2 * time), **FLAGS | flags)
    np.testing.assert_array_equal(project.observations[0].time, time)
    np.testing.assert_array_equal(project.observations[0].value, 2 * time)
    assert not any("binned" in line for line in project.understood)


def test_the_means_lie_on_the_curve_even_where_it_bends_most(tmp_path):
    def curve(time):
        return 8 * np.sqrt(time) + 0.1 * time + 5 * np.sqrt(np.maximum(time - 3000, 0))

    time = np.linspace(0, 6000, 20_001)
    found = readings(sheet(tmp_path, time, curve(time), np.where(time <= 3000, -10, -2)))
    assert 400 < found.time.size < 600
    np.testing.assert_allclose(found.value, curve(found.time), atol=1e-4 * curve(6000))


def test_no_bin_reaches_across_a_change_of_head_a_pause_or_a_refill(tmp_path):
    time = np.arange(9001.0)
    head = np.select([time <= 3003, time <= 3050, time <= 8990], ["-10", "off", "-5"], "-2")
    level = 20_000 - np.cumsum(head != "off") + 5000 * (time > 6007)
    path = sheet(tmp_path, time, level, head, "reservoir (mL)")
    whole, project = ph.load(path, all_readings=True, **FLAGS), ph.load(path, **FLAGS)
    (every,), (found,) = whole.observations, project.observations
    assert project.experiment.stages == whole.experiment.stages
    assert list(found.offsets) == list(every.offsets) == [3050, 6007]
    np.testing.assert_array_equal(found.time[-10:], time[-10:])
    # A mean of the numbers of the stretches is whole only if its bin lies within one.
    events = np.array([0, 3003, 3050, 6007, 8990])
    times, means = binned(
        time, events.searchsorted(time), events[[1, 2, 4]], np.array([3050, 6007])
    )
    np.testing.assert_array_equal(means, events.searchsorted(times))
    np.testing.assert_allclose(found.time, times, rtol=1e-11)


def test_the_zero_of_a_restarted_clock_does_not_pass_for_a_reading_of_the_stage_before(tmp_path):
    first, second = np.arange(3001.0), np.arange(0, 601.0, 100)
    time, head = np.append(first, second), np.repeat([-10, -2], [first.size, second.size])
    found = readings(sheet(tmp_path, time, time, head))
    assert list(found.offsets) == [3000]
    np.testing.assert_array_equal(found.time[found.time >= 3000], 3000 + second[1:])


def test_a_slow_part_keeps_its_readings_beside_a_quick_one(tmp_path):
    slow = np.arange(300, 7201.0, 300)
    time = np.append(np.linspace(0, 60, 6001), slow)
    found = readings(sheet(tmp_path, time, np.sqrt(time) + 0.1 * time))
    np.testing.assert_array_equal(found.time[found.time > 60], slow)
    assert np.sum(found.time <= 60) > 200


@pytest.mark.parametrize("priors", [True, False])
def test_the_answer_is_that_of_all_readings_and_of_the_same_run_read_less_often(tmp_path, priors):
    disc = ph.Disc(**FLAGS, stages=[(3600, -15), (7200, -6), (10800, -2)])
    known = np.concatenate([start + np.geomspace(0.1, 3600, 300) for start in (0, 3600, 7200)])
    (volume,) = ph.simulate(disc, SOIL, ph.Volume(known), accuracy="fine").values
    time = np.linspace(0, 10800, 60_001)
    head = np.select([time <= 3600, time <= 7200], [-15, -6], -2)
    level = 3000 - np.interp(time, [0, *known], [0, *volume]) + 1500 * (time > 8280)
    level[1:] += np.random.default_rng(0).normal(0, 1, time.size - 1)
    long, whole, short = (
        ph.load(
            sheet(tmp_path, time[::step], level[::step], head[::step], "reservoir (mL)"),
            **FLAGS | {"final_theta": 0.4, "priors": priors, "all_readings": is_whole},
        ).fit()
        for step, is_whole in ((1, False), (1, True), (200, False))
    )
    assert long.warnings == short.warnings == []
    found, of_all, of_few = (result.bands([-15, -6, -2]) for result in (long, whole, short))
    np.testing.assert_allclose(found.conductivity, of_all.conductivity, rtol=0.01)
    np.testing.assert_allclose(found.theta, of_all.theta, atol=0.003)
    # The few readings have noise of their own, which their band allows for.
    assert np.all(of_few.conductivity_lower < found.conductivity)
    assert np.all(found.conductivity < of_few.conductivity_upper)
    truth = SOIL.conductivity(found.head)
    assert np.all((found.conductivity_lower < truth) & (truth < found.conductivity_upper))


def test_the_console_the_report_the_json_and_the_page_tell_of_the_bins(tmp_path):
    time = np.arange(3001.0)
    path, note = sheet(tmp_path, time, 8 * np.sqrt(time) + 0.3 * time), "3001 readings are binned"
    done = CliRunner().invoke(app, ["fit", str(path), "--radius", "10", "--out", str(tmp_path)])
    assert note in done.output
    assert note in (tmp_path / "report.html").read_text("utf-8")
    assert note in " ".join(json.loads((tmp_path / "result.json").read_text("utf-8"))["understood"])
    assert note in " ".join(preview_sheet(path, FLAGS).record.notes)


@pytest.mark.parametrize("decimal", ".,")
def test_the_quick_reading_of_numbers_agrees_with_the_careful_one_or_declines(decimal):
    cells = "1 -1.5 1,5 +.5 5. 1.234 1,234 1.234.567 1,234.5 1e3 1,5E-2 1_0 inf 1e e - 1-2 \uff11"
    for cell in cells.split():
        assert plain_floats([cell], decimal) in (None, [to_float(cell, decimal)])
    assert plain_floats(["2", f"1{decimal}5"], decimal) == [2, 1.5]
