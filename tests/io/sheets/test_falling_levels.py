"""Sheets whose column is the level in the ring."""

import numpy as np
import pytest
from support import DATA, DENSE, LOAM

import pyhydro as ph

FLAGS = {"radius": 7.5, "insertion": 3, "initial_head": -300}
KNOWN = {"priors": False, "theta_s": 0.48, "theta_r": 0, "fix": {"alpha": 0.01502, "n": 1.592}}
TIMES = [0, 30, 60, 120, 300, 600, 900, 1200, 1800]


def sheet(folder, header, times, values):
    rows = "".join(f"{time},{value:.2f}\n" for time, value in zip(times, values, strict=True))
    (folder / "run.csv").write_text(f"time (s),{header}\n{rows}")
    return folder / "run.csv"


def levels(times, *stages, **sizes):
    ring = ph.Ring(stages=stages, **FLAGS, **sizes)
    return ph.simulate(ring, LOAM, ph.Level(times), **DENSE).values[0].clip(0)


def ks_of(path, **flags):
    return ph.load(path, **FLAGS, **KNOWN, **flags).fit().soil.ks


def test_the_level_in_a_ring_is_its_head():
    project = ph.load(DATA / "faults" / "falling-level.csv", ring=True, radius=7.5)
    ((until, course),) = project.experiment.stages
    assert (until, *course["head"][[0, -1]]) == (3600, 15, 3)
    assert project.observations[0].value[-1] == pytest.approx(12)


@pytest.mark.parametrize(
    ("header", "first", "flags"),
    [
        ("level in the ring (cm)", 0, {}),
        ("head (cm)", 0, {}),
        ("level (cm)", 0, {"water": "level"}),
        ("level (cm)", 0, {"reservoir_diameter": 15}),
        ("level (cm)", 2, {"pour": 15}),
        ("level (cm)", 2, {"water": "level"}),
    ],
)
def test_a_falling_level_gives_its_soil(tmp_path, header, first, flags):
    path = sheet(tmp_path, header, TIMES[first:], levels(TIMES, (1800, {"pour": 15}))[first:])
    assert ks_of(path, **flags) == pytest.approx(LOAM.ks, rel=0.015)


def test_a_depth_that_has_entered_after_a_pour(tmp_path):
    path = sheet(tmp_path, "infiltration (cm)", TIMES, 15 - levels(TIMES, (1800, {"pour": 15})))
    assert ks_of(path, pour=15) == pytest.approx(LOAM.ks, rel=0.015)
    with pytest.raises(ph.InputError, match=r"line \d+: more has entered than was poured"):
        ks_of(path, pour=3)


def test_a_level_in_a_standpipe(tmp_path):
    read = levels(TIMES, (1800, {"pour": 90}), standpipe_radius=3.5)
    path = sheet(tmp_path, "level (cm)", TIMES, read)
    assert ks_of(path, water="level", reservoir_diameter=7) == pytest.approx(LOAM.ks, rel=0.015)


@pytest.mark.parametrize("before", [[1800], []])
def test_a_refill_with_or_without_the_level_before_it(tmp_path, before):
    times = [*TIMES[:-1], 1700, 1800, 1800, 2100, 2400, 3000, 3600]
    read = levels(times, (1800, {"pour": 10}), (3600, {"fill": 10}))
    kept = np.arange(len(times)) != (-1 if before else 9)
    path = sheet(tmp_path, "level in ring (cm)", np.array(times)[kept], read[kept])
    assert ks_of(path) == pytest.approx(LOAM.ks, rel=0.015)


def test_readings_of_an_empty_ring_are_a_pause(tmp_path):
    path = sheet(tmp_path, "level in ring (cm)", TIMES, [3, 2.5, 2.2, 1.8, 1, 0.3, 0, 0, 0])
    (end, _), last = ph.load(path, **FLAGS).experiment.stages
    assert (end, last) == (900, (1800, "off"))


def test_any_other_level_is_asked_about(tmp_path):
    path = sheet(tmp_path, "level (cm)", TIMES, 15 - np.sqrt(TIMES) / 9)
    with pytest.raises(ph.InputError, match="--water level if it is the depth of water on"):
        ph.load(path, **FLAGS)
    with pytest.raises(ph.InputError, match="leave out --head"):
        ph.load(path, water="level", head=5, **FLAGS)


@pytest.mark.parametrize(
    ("flags", "cure"),
    [({}, "--water level --water-unit if"), ({"water_unit": "cm"}, "--water level if")],
)
def test_a_falling_column_with_no_head_may_be_a_ring(tmp_path, flags, cure):
    path = sheet(tmp_path, "infiltration", TIMES, 15 - np.sqrt(TIMES) / 9)
    with pytest.raises(ph.InputError, match=cure):
        ph.load(path, radius=15, **flags)
    assert isinstance(ph.load(path, radius=15, water="level", water_unit="cm").experiment, ph.Ring)
    for disc in ({"radius": 15, "tension": 3}, {"mini_disk": True}):
        with pytest.raises(ph.InputError) as refusal:
            ph.load(path, **disc, **flags)
        assert "--water level" not in str(refusal.value)
