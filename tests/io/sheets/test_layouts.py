"""No layout is misread, and where one is refused, the advice leads to the right reading."""

import shlex
import tracemalloc
from collections import Counter

import numpy as np
import openpyxl
import pytest
from layouts import Sheet
from support import DATA

import pyhydro as ph
from pyhydro.batch.runs import RunFinder
from pyhydro.io.tables.choices import AmbiguousTable

FAULTS = DATA / "faults"
SOIL = {"initial_theta": 0.15, "texture": "loam"}


def curve_of(project):
    """Times, volumes and stages. Readings at time zero, and repeated ones, say nothing."""
    (readings,), source = project.observations, project.experiment
    area = np.pi * source.radius**2 if isinstance(readings, ph.Infiltration) else 1
    time, first = np.unique(readings.time, return_index=True)
    return time[time > 0], area * readings.value[first][time > 0], np.array(source.stages)


def is_run(project, run):
    time, volume, stages = curve_of(project)
    ends = np.flatnonzero(np.diff(run.head, append=np.inf))
    return (
        time.shape == run.time[1:].shape
        and np.allclose(time, run.time[1:], rtol=1e-4)
        and np.allclose(volume, run.volume[1:], atol=1e-3 * run.volume[-1])
        and stages.shape == (ends.size, 2)
        and np.allclose(stages, np.column_stack([run.time[ends], run.head[ends]]), rtol=1e-4)
    )


def outcome(path, flags, run, depth=0):
    try:
        return "read" if is_run(ph.load(path, **SOIL | flags), run) else "misread"
    except AmbiguousTable as error:
        choices = [c.options for c in error.choices if None not in c.options.values()]
        picks_run = any("run" in options for options in choices)
        results = [
            outcome(path, flags | options, run, depth + 1) for options in choices if depth < 3
        ]
        if picks_run and "read" in results:
            return "read"
        return "advised" if {"read", "advised"} & set(results) else f"misadvised: {error}"
    except ph.InputError as error:
        return f"refused: {error}"


def test_random_layouts(tmp_path):
    outcomes = {}
    for seed in range(500):
        sheet = Sheet(seed)
        outcomes[seed] = outcome(sheet.write(tmp_path), sheet.flags, sheet.runs[-1])
    assert {seed: o for seed, o in outcomes.items() if o not in ("read", "advised")} == {}
    assert Counter(outcomes.values())["read"] >= 0.9 * len(outcomes)


MINI, RING = {"mini_disk": True, "tension": 2}, {"ring": True, "radius": 15, "head": 3}


def assert_is_twin(project, twin):
    source = project.experiment
    same = {"ring": isinstance(source, ph.Ring), "radius": source.radius}
    found, expected = curve_of(project), curve_of(ph.load(FAULTS / f"{twin}.csv", **SOIL, **same))
    count = min(found[0].size, expected[0].size)
    np.testing.assert_allclose(found[0][:count], expected[0][:count])
    np.testing.assert_allclose(found[1][:count], expected[1][:count], atol=0.003 * found[1][-1])
    np.testing.assert_allclose(found[2], expected[2])


@pytest.mark.parametrize(
    ("name", "flags", "twin"),
    [
        ("mini-interval-volumes.csv", MINI, "mini-twin"),
        ("autoring-minute-volumes.csv", {"ring": True, "radius": 7.2}, "autoring-twin"),
        ("ring-interval-times.csv", RING, "ring-twin"),
        ("beerkan-time-per-pour.csv", {"ring": True, "radius": 7.5, "head": 0}, "beerkan-twin"),
        ("ring-level-h-and-volume.csv", RING, "ring-twin"),
        ("disc-stages-out-of-order.csv", {"radius": 10, "reservoir_area": 25}, "disc-twin"),
        ("mini-settings-block.xlsx", MINI, "mini-twin"),
        ("mini-units-in-cells.csv", MINI, "mini-twin"),
        ("ring-inches.csv", RING, "ring-twin"),
        ("mini-two-soils-restart.csv", {"mini_disk": True, "run": "B"}, "mini-twin-c"),
        ("mini-rising-level.csv", MINI | {"reservoir_area": 5}, "mini-twin"),
    ],
)
def test_a_sheet_is_read_as_its_twin(name, flags, twin):
    assert_is_twin(ph.load(FAULTS / name, **SOIL, **flags), twin)


def test_depths_per_interval_give_the_true_ks():
    held = {"alpha": 0.036, "n": 1.56}
    project = ph.load(
        FAULTS / "ring-interval-depths-even.csv", **SOIL, **RING, fix=held, priors=False
    )
    assert project.fit().soil.ks == pytest.approx(8e-4, rel=0.02)


def test_a_level_is_not_taken_for_a_depth():
    with pytest.raises(ph.InputError, match=r"--reservoir-area if .* --water cumulative if"):
        ph.load(FAULTS / "mini-rising-level.csv", **SOIL, **MINI)


def test_the_advice_for_two_runs_can_be_followed(command):
    arguments = [FAULTS / "mini-two-soils-restart.csv", "--mini-disk", "--initial-theta", 0.15]
    arguments += ["--texture", "loam", "--fix", "alpha=0.036", "--fix", "n=1.56", "--no-priors"]
    status, _, err = command("fit", *arguments)
    assert status == 2
    advice = shlex.split(err.split("pyhydro ")[1].split(" fits")[0])
    status, out, _ = command(*advice, *arguments)
    found = [float(line.split()[-3]) for line in out.splitlines() if line[:2] in ("A ", "B ")]
    assert found == pytest.approx([8e-4, 2e-4], rel=0.03)


TIME = np.arange(0, 601, 60)
VOLUME = np.round(0.9 * np.sqrt(TIME) + 0.04 * TIME, 1)


def table(path, header, *columns):
    path.write_text(
        "\n".join([header, *(",".join(map(str, r)) for r in zip(*columns, strict=True))])
    )
    return path


@pytest.mark.parametrize(
    ("header", "columns", "flags"),
    [
        ("time (s),V (mL)", (TIME[::-1], VOLUME[::-1]), {}),
        ("time (s),V (mL)", ([f"{t - 60}-{t}" for t in TIME[1:]], np.diff(VOLUME).round(1)), {}),
        ("time,V", ([f"{t // 60} min {t % 60} s" for t in TIME], [f"{v}ml" for v in VOLUME]), {}),
        ("time (s),V (mL),V2 (mL)", (TIME, VOLUME, 2 * VOLUME), {"ignore_column": "V2"}),
        ("time (s),V (mL),V (mL)", (TIME, np.diff(VOLUME, prepend=0).round(1), VOLUME), {}),
        ("time (s),time (s),V (mL)", (np.diff(TIME, prepend=0), TIME, VOLUME), {}),
        ("time (s),inner volume (mL),outer volume (mL)", (TIME, VOLUME, 3 * VOLUME), {}),
        ("time in s,head (mL),suction (cm)", (TIME, VOLUME, [2] * 11), {}),
    ],
)
def test_other_layouts(header, columns, flags, tmp_path):
    time, volume, _ = curve_of(
        ph.load(table(tmp_path / "a.csv", header, *columns), **SOIL, **MINI, **flags)
    )
    np.testing.assert_allclose([time, volume], [TIME[1:], VOLUME[1:]])


def test_a_table_of_times_alone_takes_the_volume_of_a_pour(tmp_path):
    path = table(tmp_path / "a.csv", "pour,time (s)", range(1, 7), [20, 65, 125, 195, 272, 355])
    project = ph.load(path, **SOIL, ring=True, radius=5, head=0, pour_volume=100)
    assert curve_of(project)[1].tolist() == [100, 200, 300, 400, 500, 600]


def test_a_code_for_a_missing_value_is_no_reading(tmp_path):
    path = table(tmp_path / "a.csv", "time (s),V (mL)", TIME, np.where(TIME == 180, -999, VOLUME))
    project = ph.load(path, **SOIL, **MINI)
    assert curve_of(project)[1].tolist() == VOLUME[(TIME != 180) & (TIME > 0)].tolist()
    assert "there is no reading at line 5" in project.understood


def test_a_wide_sheet_is_joined_to_the_settings_of_its_sites(tmp_path):
    wide = table(
        tmp_path / "a.csv", "time (s),N (mL),S (mL),E (mL)", TIME, VOLUME, 2 * VOLUME, VOLUME
    )
    sites = table(tmp_path / "b.csv", "site,tension (mm),crop", "SN", (60, 20), ("oats", "rye"))
    north, south, east = RunFinder([wide], SOIL | {"mini_disk": True}, settings=sites)
    assert [run.project["experiment"]["stages"][0]["head"] for run in (north, south)] == [-2, -6]
    assert (south.labels["crop"], south.project["observations"][0]["value"][-1]) == ("oats", 92)
    assert "b.csv: there is no row for site 'E'" in east.error


def workbook(path, rows, percent=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for name in percent:
        book.active[name].number_format = "0%"
    book.save(path)
    return path


@pytest.mark.parametrize("header", ["initial theta (%)", "initial theta"])
def test_a_cell_that_shows_a_percentage(header, tmp_path):
    rows = [["file", header], [str(FAULTS / "mini-twin.csv"), 0.12]]
    (run,) = RunFinder([workbook(tmp_path / "a.xlsx", rows, ["B2"])], {"mini_disk": True})
    assert run.project["experiment"]["initial"]["theta"] == pytest.approx(0.12)


def test_a_formula_that_failed_is_named(tmp_path):
    rows = [["time (s)", "V (mL)"], *np.column_stack([TIME, VOLUME]).tolist()]
    rows[4][1] = "#DIV/0!"
    with pytest.raises(ph.InputError, match=r"line 5: '#DIV/0!'.*formula"):
        ph.load(workbook(tmp_path / "a.xlsx", rows), **SOIL, **MINI)


@pytest.mark.parametrize(
    ("name", "page"), [("łąka", "cp1250"), ("поле", "cp1251"), ("农田", "gbk")]
)
def test_a_list_in_a_code_page_names_its_encoding(name, page, tmp_path):
    (tmp_path / f"{name}.csv").write_bytes((FAULTS / "mini-twin.csv").read_bytes())
    (tmp_path / "list.csv").write_bytes(f"file,texture\n{name}.csv,loam\n".encode(page))
    flags = {"mini_disk": True, "initial_theta": 0.1}
    (run,) = RunFinder([tmp_path / "list.csv"], flags)
    assert f"--encoding {page}" in run.error
    (run,) = RunFinder([tmp_path / "list.csv"], flags | {"encoding": page})
    assert (run.name, run.error) == (name, None)


def test_the_work_of_reading_is_linear_in_the_rows(tmp_path, monkeypatch):
    """Counted in the cells that are searched for a decimal mark."""
    from pyhydro.io.tables import table as module

    original, cells = module.decimal_marks, []
    monkeypatch.setattr(module, "decimal_marks", lambda c: cells.append(len(c)) or original(c))

    def work(runs):
        columns = (
            np.repeat(range(runs), 11),
            [2.25] * 11 * runs,
            np.tile(TIME, runs),
            np.tile(VOLUME, runs),
        )
        cells.clear()
        path = table(tmp_path / "a.csv", "plot,radius (cm),time (s),V (mL)", *columns)
        assert not any(run.error for run in RunFinder([path], SOIL | {"tension": 2}, ["plot"]))
        return sum(cells)

    assert work(40) <= 4 * work(10)


@pytest.mark.parametrize(
    "text",
    [
        "clock,level before filling (mm),level after filling (mm)|9:40,,99|9:42,89,99|9:45,93,|"
        "9:50,86,100|9:55,94,100",
        "Tiempo (min);Lectura (cm);Enrase (cm)|0;;15|2;14;15|5;14,4;15|10;14,3;15|15;14,4;15",
        "start time,end time,start depth (cm),end depth (cm)|9:40,9:42,15,14|9:42,9:45,15,14.4|"
        "9:45,9:50,15,14.3|9:50,9:55,15,14.4",
        "from (min),to (min),infiltration (mm)|0,2,10|2,5,6|5,10,7|10,15,6",
        "time (hhmm),infiltration (mm)|0958,0|1000,10|1003,16|1008,23|1013,29",
        "Hora;Infiltração (mm)|09h40;0|09h42;10|09h45;16|09h50;23|09h55;29",
        "h,min,s,infiltration (mm)|0,0,0,0|0,2,0,10|0,5,0,16|0,10,0,23|0,15,0,29",
        "time (min),infiltration (mm)|start,0|2,10|5,16|10,23|15,29|20,0|25,0",
        ";Anillo exterior;Anillo interior|Tiempo (min);Lámina (mm);Lámina (mm)|0;0;0|2;14;10|"
        "5;22;16|10;30;23|15;41;29",
    ],
)
def test_the_forms_of_field_manuals(tmp_path, text):
    (tmp_path / "ring.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    levels = {"reservoir_diameter": 30} if "(cm)" in text or "level" in text else {}
    project = ph.load(tmp_path / "ring.csv", ring=True, radius=15, head=5, **SOIL, **levels)
    time, volume, _ = curve_of(project)
    np.testing.assert_allclose(time, [120, 300, 600, 900])
    np.testing.assert_allclose(volume / (np.pi * 15**2), [1, 1.6, 2.3, 2.9])


@pytest.mark.parametrize(
    "text",
    [
        "time (s),volume (mL),notes|0,0,tension 15 cm|60,9,|120,14,|180,18,tension 6 cm|240,28,|"
        "300,37,|360,45,",
        "Tension = 15 cm|time (s),volume (mL)|0,0|60,9|120,14|180,18|Tension = 6 cm|240,28|300,37|"
        "360,45",
        "time (s),volume (mL),tension (cm)|0,0,15|60,9,''|120,14,''|180,18,''|240,28,6|300,37,''|"
        "360,45,''",
    ],
)
def test_heads_in_remarks_and_ditto_marks(tmp_path, text):
    (tmp_path / "disc.csv").write_text(text.replace("|", "\n"))
    stages = ph.load(tmp_path / "disc.csv", radius=10, **SOIL).experiment.stages
    np.testing.assert_allclose(stages, [(180, -15), (360, -6)])


OF_BLOCKS = SOIL | {"ring": True, "radius": 7.5, "head": 3}


def test_replicates_under_a_second_label_are_runs():
    with pytest.raises(AmbiguousTable, match=r'6 runs.*--run "Block1 control"'):
        ph.load(FAULTS / "ring-blocks.csv", run="control", **OF_BLOCKS)
    own = ph.load(FAULTS / "ring-blocks.csv", run="Block2 control", **OF_BLOCKS)
    twin = ph.load(FAULTS / "ring-blocks-twin.csv", run="control-2", **OF_BLOCKS)
    np.testing.assert_equal(curve_of(own), curve_of(twin))


def test_replicates_with_no_label_of_their_own_are_asked_about(tmp_path):
    lines, path = (FAULTS / "ring-blocks.csv").read_text().splitlines(), tmp_path / "rings.csv"
    path.write_text("\n".join(line.partition(",")[2] for line in lines))
    with pytest.raises(AmbiguousTable, match="--runs several"):
        ph.load(path, run="control", **OF_BLOCKS)
    own = ph.load(path, run="control 2", runs="several", **OF_BLOCKS)
    twin = ph.load(FAULTS / "ring-blocks-twin.csv", run="control-2", **OF_BLOCKS)
    np.testing.assert_equal(curve_of(own), curve_of(twin))


def test_a_stray_cell_far_down_a_workbook_takes_no_memory():
    tracemalloc.start()
    try:
        project = ph.load(FAULTS / "stray-cell.xlsx", diameter=20, **SOIL)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert project.observations[0].time.size == 60
    assert peak < 100e6
