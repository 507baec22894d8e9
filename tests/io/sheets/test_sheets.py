"""Field sheets as people save them. Every form must give the same run, or name its fault."""

import datetime
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import FIELD_DATA, ROOT, SAHEL, codes, volumes

import pyhydro as ph
from pyhydro.io.tables import rows

FLAGS = {"radius": 5, "initial_theta": 0.1, "texture": "loam"}
AREA = np.pi * 25
TIME = np.array([0, 60, 120, 300, 600, 660, 900, 1200.0])
VOLUME = np.array([0, 10.5, 16, 30, 49, 61.5, 100, 145])
HEAD = np.array([-10, -10, -10, -10, -10, -3, -3, -3.0])
STAGES = [(600, -10), (1200, -3)]
START = datetime.datetime(2024, 5, 31, 23, 50)
CLOCK = [START + datetime.timedelta(seconds=t) for t in TIME]


def text(header, *columns, separator=","):
    def cell(value):
        return value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.10g}"

    return (
        "\n".join([header, *(separator.join(map(cell, row)) for row in zip(*columns, strict=True))])
        + "\n"
    )


def clock(pattern):
    return [moment.strftime(pattern) for moment in CLOCK]


def loaded(tmp_path, content, **flags):
    path = tmp_path / "run.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ph.load(path, **FLAGS | flags)


def assert_is_the_run(project):
    (readings,) = project.observations
    scale = AREA if isinstance(readings, ph.Infiltration) else 1
    np.testing.assert_allclose(readings.time, TIME, rtol=1e-8)
    np.testing.assert_allclose(readings.value * scale, VOLUME, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(project.experiment.stages, STAGES, rtol=1e-5)
    assert "offsets" not in project.to_dict()["observations"][0]


PLAIN = text("time (s),volume (mL),head (cm)", TIME, VOLUME, HEAD)
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")
ONCE = np.where(np.isin(np.arange(8), [0, 5]), HEAD, np.nan)
REST = ",volume (mL),head (cm)"
FORMS = {
    "plain": (PLAIN, {}),
    "utf-16": (PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), {}),
    "code page": (("Parcelle été\n" + SEMICOLONS.replace("mL", "cm³")).encode("cp1252"), {}),
    "declared separator": ("sep=;\n" + SEMICOLONS, {}),
    "spaces": (PLAIN.replace(",", "   "), {}),
    "titles": (
        "Plot 7\nRadius (cm),5\nDate,2024-05-31\n,,\n" + PLAIN.replace("\n6", "\n,,\n6"),
        {},
    ),
    "remarks": (PLAIN.replace("\n660", "\nchanged the tension\n660") + "Total,145\n", {}),
    "row of units": (text("Time,Volume,Head\nmin,L,mm", TIME / 60, VOLUME / 1e3, HEAD * 10), {}),
    "order and case": (text("SUCTION_CM,Volume [mL],time_s", -HEAD, VOLUME, TIME), {}),
    "negative suction": (text("time.sec,I.cm,suction.cm", TIME, VOLUME / AREA, HEAD), {}),
    "depth in mm": (
        text("t/h,Cum. infiltration (mm),h (cm)", TIME / 3600, VOLUME / AREA * 10, HEAD),
        {},
    ),
    "pressure": (text("t (s),V (ml),Tension (kPa)", TIME, VOLUME, -HEAD / 10.1972), {}),
    "falling reservoir": (text("time (s)" + REST, TIME, 500 - VOLUME, HEAD), {}),
    "rising level": (
        text("t (s),level (mm),head (cm)", TIME, 80 + VOLUME / 2, HEAD),
        {"reservoir_area": 20},
    ),
    "level and area": (
        text("t (s),h (cm),tension (cm),TubeArea(m2)", TIME, 90 - VOLUME / 2, HEAD, [2e-4] * 8),
        {},
    ),
    "derived columns": (
        text(
            "Time (s),sqrt(t),Volume (mL),Infilt (cm),step time (s),head (cm)",
            TIME,
            TIME**0.5,
            200 - VOLUME,
            VOLUME / AREA,
            TIME % 600,
            HEAD,
        ),
        {},
    ),
    "thousands": (text("time (s)" + REST, [f'"{t:,.0f}"' for t in TIME], VOLUME, HEAD), {}),
    "past midnight": (text("time" + REST, clock("%H:%M:%S"), VOLUME, HEAD), {}),
    "hours and minutes": (text("time" + REST, clock("%H:%M"), VOLUME, HEAD), {}),
    "twelve hours": (text("time" + REST, clock("%I:%M:%S %p"), VOLUME, HEAD), {}),
    "iso": (text("timestamp" + REST, clock("%Y-%m-%dT%H:%M:%SZ"), VOLUME, HEAD), {}),
    "date apart": (text("date,time" + REST, clock("%d/%m/%Y"), clock("%H:%M"), VOLUME, HEAD), {}),
    "stopwatch": (
        text("time (mm:ss)" + REST, [f"{t // 60:.0f}:00" for t in TIME], VOLUME, HEAD),
        {},
    ),
    "one o'clock": (
        text(
            "time" + REST,
            [(m + datetime.timedelta(hours=1)).strftime("%I:%M:%S") for m in CLOCK],
            VOLUME,
            HEAD,
        ),
        {},
    ),
    "seconds apart": (
        text(
            "min,sec" + REST,
            TIME // 60 - (TIME == 660),
            [0] * 5 + [59.999999] + [0] * 2,
            VOLUME,
            HEAD,
        ),
        {},
    ),
    "typed into a spreadsheet": (
        text("time (mm:ss)" + REST, [f"{t // 60:.0f}:00:00" for t in TIME], VOLUME, HEAD),
        {"time_unit": "mm:ss"},
    ),
    "increments": (
        text("dt (sec.)" + REST, np.diff(TIME, prepend=0), np.diff(VOLUME, prepend=0), HEAD),
        {"water": "increments"},
    ),
    "cumulative drop": (
        text("t (s),cumulative drop (cm),head (cm)", TIME, VOLUME / 4, HEAD),
        {"reservoir_area": 4},
    ),
    "dotted clock": (text("time" + REST, clock("%H.%M"), VOLUME, HEAD), {"time_unit": "hh:mm"}),
    "dotted stopwatch": (text("time (min.sec)" + REST, TIME / 60, VOLUME, HEAD), {}),
    "late logger": (text("t (s)" + REST, TIME + 1800, VOLUME, HEAD), {"time_origin": "first-row"}),
    "epoch": (text("time (s)" + REST, TIME + 1.7e9, VOLUME, HEAD), {}),
    "head once": (text("time (s)" + REST, TIME, VOLUME, ONCE), {}),
    "logged heads": (
        text("time (s)" + REST, TIME, VOLUME, HEAD + 0.1 * np.sin(TIME)),
        {"round_heads": 1},
    ),
    "flags alone": (
        text("a,b,c", VOLUME, TIME, -HEAD),
        {
            "time_column": "B",
            "water_column": "1",
            "tension_column": "c",
            "time_unit": "s",
            "water_unit": "mL",
            "head_unit": "cm",
        },
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_the_same_run(form, tmp_path):
    content, flags = FORMS[form]
    assert_is_the_run(loaded(tmp_path, content, **flags))


@pytest.mark.parametrize("times", [TIME, CLOCK, [moment - START for moment in CLOCK]])
def test_a_workbook(times, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the site"])
    sheet = book.create_sheet("Plot 7")
    for row in [["Plot 7"], [], [None, "Time (s)", "Volume (L)", "Head (cm)"]]:
        sheet.append(row)
    for row in zip(times, VOLUME / 1000 + 1.001, HEAD, strict=True):
        sheet.append([None, *row])
    book.save(tmp_path / "run.xlsx")
    assert_is_the_run(ph.load(tmp_path / "run.xlsx", **FLAGS))

    book.copy_worksheet(sheet)
    book.save(tmp_path / "run.xlsx")
    with pytest.raises(ph.InputError, match="--sheet"):
        ph.load(tmp_path / "run.xlsx", **FLAGS)
    assert_is_the_run(ph.load(tmp_path / "run.xlsx", **FLAGS, sheet="Plot 7"))


def test_a_stopwatch_typed_into_a_workbook(tmp_path):
    """The spreadsheet stores 0:30 as half an hour."""
    book, path = openpyxl.Workbook(), tmp_path / "run.xlsx"
    book.active.append(["Time", "Volume (mL)", "Head (cm)"])
    for time, *rest in zip(TIME, VOLUME, HEAD, strict=True):
        book.active.append([datetime.time(*divmod(int(time), 60)), *rest])
    book.save(path)
    with pytest.raises(ph.InputError, match="--time-unit mm:ss"):
        ph.load(path, **FLAGS)
    assert_is_the_run(ph.load(path, **FLAGS, time_unit="mm:ss"))
    assert ph.load(path, **FLAGS, time_unit="h:mm:ss").experiment.stages[-1] == (72000, -3)


def test_a_refill_between_two_readings_at_one_moment_loses_nothing(tmp_path):
    content = "t (s),reservoir (mL)\n0,100\n60,70\n120,45\n120,100\n180,78\n240,57\n"
    (readings,) = loaded(tmp_path, content, tension=2).to_dict()["observations"]
    assert (readings["value"], "offsets" in readings) == ([0, 30, 55, 55, 77, 98], False)


def test_heads_written_only_on_the_zero_rows(tmp_path):
    content = "t (s),suction (cm),volume (mL)\n0,6,95\n30,,92\n60,,90\n0,2,90\n30,,84\n60,,80\n"
    assert loaded(tmp_path, content).experiment.stages == [(60, -6), (120, -2)]


SOIL = ph.VanGenuchten(theta_r=0.078, theta_s=0.43, alpha=0.05, n=1.7, ks=5e-4)
FINE_TIME = np.arange(0, 3601, 60.0)
FINE_HEAD = np.select([FINE_TIME <= 1200, FINE_TIME <= 2400], [-12, -6], -2.0)


def simulated(stages=((1200, -12), (2400, -6), (3600, -2)), **disc):
    experiment = ph.Disc(radius=5, initial_theta=0.1, stages=stages, **disc)
    return volumes(SOIL, disc=experiment, times=FINE_TIME)


def assert_finds_the_soil(project, **settings):
    """Least squares shows whether the sheet was read exactly."""
    result = project.fit(priors=False, **settings)
    found = result.soil
    assert (found.alpha, found.n, found.ks) == pytest.approx(
        (SOIL.alpha, SOIL.n, SOIL.ks), rel=0.01
    )
    return result


def test_unrecorded_water_is_an_offset(tmp_path):
    """The clock restarts at each head, water enters in between, and there is a refill."""
    rows = [*range(21), *range(20, 41), *range(40, 61)]
    stage = np.repeat([0, 1, 2], 21)
    level = 900 - simulated()[rows] - 7 * stage + 150 * (np.array(rows) > 50)
    content = text(
        "t (s),reservoir (mL),tension (cm)",
        FINE_TIME[rows] - 1200 * stage,
        level,
        np.take([12, 6, 2], stage),
    )
    project = loaded(tmp_path, content)
    assert project.to_dict()["observations"][0]["offsets"] == [1200, 2400, 3000]
    assert_finds_the_soil(project)


def test_a_small_top_up_is_a_refill_and_a_stray_reading_is_not(tmp_path):
    level = 900 - simulated()

    def read(added):
        content = text("t (s),reservoir (mL),head (cm)", FINE_TIME, level + added, FINE_HEAD)
        return loaded(tmp_path, content)

    more = level[50] - level[51] + 0.02 * np.ptp(level)
    project = read(more * (FINE_TIME > 3000))
    assert "refilled or the scale restarts at line 53" in " ".join(project.understood)
    assert_finds_the_soil(project, accuracy="fine")
    assert "offsets" not in read(more * (FINE_TIME == 3060)).to_dict()["observations"][0]


@pytest.mark.parametrize(
    ("added", "message"),
    [(FINE_TIME == 3000, "at 3000 s stands apart"), (FINE_TIME > 3000, "after 3000 s jumps")],
)
def test_an_odd_reading_is_named(added, message, tmp_path):
    readings = simulated() + 0.03 * simulated()[-1] * added
    result = loaded(tmp_path, text("time (s)" + REST, FINE_TIME, readings, FINE_HEAD)).fit()
    assert result.warnings[0].code == "odd-reading"
    assert message in result.warnings[0].message


def test_a_scale_that_was_set_to_zero_late(tmp_path):
    readings = simulated()[8:] - simulated()[8]
    content = text("time (s)" + REST, FINE_TIME[8:], readings, FINE_HEAD[8:])
    result = assert_finds_the_soil(loaded(tmp_path, content, time_origin="zero"))
    assert result.offsets[0] == pytest.approx([-simulated()[8]], rel=0.01)


@pytest.mark.parametrize(
    ("heads", "flags", "message"),
    [(10, {}, "heads are not in mm"), (1, {"radius": 0.05}, "not in m or mm")],
)
def test_a_wrong_unit_of_length_is_suspected(heads, flags, message, tmp_path):
    content = text("time (s)" + REST, FINE_TIME, simulated(), FINE_HEAD * heads)
    assert message in loaded(tmp_path, content, **flags).fit().warnings[0].message


def test_a_wrong_unit_of_water_is_suspected(tmp_path):
    content = text("time (s),volume (L),head (cm)", FINE_TIME, simulated(), FINE_HEAD)
    for priors in (True, False):
        assert "units of time" in loaded(tmp_path, content, priors=priors).fit().warnings[0].message


def test_a_blank_head_with_no_inflow_is_a_pause(tmp_path):
    stages = [(1200, -12), (1320, "off"), (2400, -6), (3600, -2)]
    heads = np.where((FINE_TIME > 1200) & (FINE_TIME <= 1320), np.nan, FINE_HEAD)
    project = loaded(
        tmp_path, text("time (s)" + REST, FINE_TIME, simulated(stages).round(4), heads)
    )
    assert project.experiment.stages == stages
    assert_finds_the_soil(project)


def test_contact_sand_is_suggested_and_then_fitted(tmp_path):
    readings = simulated(contact_sand=0.5) + 15 * (FINE_TIME > 0)
    content = text("time (s)" + REST, FINE_TIME, readings, FINE_HEAD)
    assert "contact-sand" in codes(loaded(tmp_path, content, priors=False).fit())
    result = assert_finds_the_soil(loaded(tmp_path, content, contact_sand=0.5))
    assert result.offsets[0] == pytest.approx([15], abs=0.1)
    assert result.bands().measured == (-11.5, -1.5)
    assert result.warnings == []


def test_what_is_fixed_is_said(tmp_path):
    def said(**flags):
        return " ".join(loaded(tmp_path, PLAIN, priors=False, **flags).understood)

    assert "theta_s is fixed at 0.43, from the texture class" in said()
    assert "theta_s is fixed at 0.4717, the porosity from the bulk density" in said(
        bulk_density=1.4
    )
    assert "theta_r is fixed at 0.025, half the initial" in said(initial_theta=0.05)
    assert "theta_s is fixed" not in said(final_theta=0.4)
    assert "theta_s" in loaded(tmp_path, PLAIN, final_theta=0.4).free


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (PLAIN.replace(" (s)", ""), {}, "--time-unit"),
        (PLAIN.replace(" (mL)", ""), {}, "--water-unit"),
        (PLAIN.replace(" (cm)", ""), {}, "--head-unit"),
        (PLAIN.replace(",-", ","), {}, "--tension-column"),
        (PLAIN.replace("volume (mL)", "level (cm)"), {}, "--reservoir-area"),
        (PLAIN.replace("volume (mL)", "x"), {}, "--water-column"),
        (PLAIN.replace("\n300,", "\n30,"), {}, "line 5: the time goes backwards"),
        (PLAIN.replace("\n300,", "\n#REF!,"), {}, "line 5: '#REF!' is not a number"),
        (PLAIN.replace("\n300,", "\n,"), {}, "line 5: this reading has no time"),
        (PLAIN.replace(",49,", ",490,"), {}, "line 6: this reading is far from"),
        (PLAIN.replace(",49,", ",4.9,"), {}, "line 6: this reading is far from"),
        (PLAIN.replace(",30,-10", ",30,"), {}, "line 5: .*--blank-heads"),
        (PLAIN.replace(",30,", ',"30,'), {}, "line 5"),
        (PLAIN.replace("\n660,", "\n66,"), {}, "line 7: the time goes backwards"),
        (FORMS["typed into a spreadsheet"][0], {}, "--time-unit mm:ss"),
        (FORMS["late logger"][0], {}, "line 2: .*--time-origin"),
        (text("t (s)" + REST, TIME + 1800, 500 - VOLUME, HEAD), {}, "--time-origin"),
        (text("t (s)" + REST, FINE_TIME + 60, FINE_TIME**0.5, FINE_HEAD), {}, "--time-origin"),
        (text("t (min)" + REST, [0, 0.3, 1, 1.3, 2, 2.3, 3, 3.3], VOLUME, HEAD), {}, "mm:ss"),
        (PLAIN.replace("\n60,", "\n0.75,"), {"time_unit": "mm:ss"}, "line 3: '0.75' is not a time"),
        (
            "t (s),cum (mL)\n0,0\n1,9\n2,4\n3,3\n4,2.5\n5,2.3\n6,2\n",
            {"head": 0},
            "--water increments",
        ),
        (
            text("t (s),V (mL)", TIME, VOLUME),
            {"radius": None, "mini_disk": True, "head": 2},
            "--tension 2",
        ),
        (PLAIN, {"reservoir_area": 5}, "is no level"),
        ("plot,t (s),V (mL),tension (cm)\nA,0,9,6\nA,5,7,6\nB,0,9,2\nB,5,6,2\n", {}, "--by"),
        (PLAIN + PLAIN, {}, "2 runs.*pyhydro batch"),
        (PLAIN, {"head": -3}, "leave out --head"),
        (PLAIN, {"diameter": 10}, "one of --radius"),
        (PLAIN, {"texture": None, "priors": False}, "--texture, --bulk-density"),
        (PLAIN, {"texture": "lome"}, "did you mean 'loam'"),
        (PLAIN, {"initial_theta": 29}, "not a percentage"),
        (PLAIN, {"initial_theta": 0.5, "priors": False}, "no room below theta_s"),
        (PLAIN, {"initial_theta": 0.7}, "no room below theta_s"),
        (PLAIN, {"time_column": "tim"}, r"one of time \(s\)"),
        (PLAIN, {"radious": 5}, "did you mean 'radius'"),
        (text("t (s),V (mL)", TIME, VOLUME), {}, "give --head"),
        (text("t (s),V (mL),volume 2 (mL)", TIME, VOLUME, VOLUME), {}, "2 runs.*--water-column"),
        (text("t (s),cum (mL)", TIME, -VOLUME), {"head": -1}, "--water reservoir"),
        (text("time,V (mL)", [f"{t // 60:.0f}:00" for t in TIME], VOLUME), {"head": -1}, "mm:ss"),
        ("t (s)\tV (mL)\n0\t0\n60\t950\n120\t1.500\n", {"head": -1}, "line 4: .*--decimal"),
        (b"PK\x03\x04 broken", {}, "not a readable workbook"),
    ],
)
def test_doubt_is_named_with_its_cure(content, flags, message, tmp_path):
    with pytest.raises(ph.InputError, match=message):
        loaded(tmp_path, content, **flags)


def test_damaged_sheets_are_read_or_refused_and_never_crash(tmp_path):
    random, pieces = (
        np.random.default_rng(0),
        ["", ",", "\n", "-", ":", '"', "e999", "0", "x", "#", " "],
    )
    sources = [
        content for content, flags in FORMS.values() if isinstance(content, str) and not flags
    ]
    refused = 0
    for _ in range(600):
        content = sources[random.integers(len(sources))]
        for _ in range(random.integers(1, 4)):
            at = random.integers(len(content) + 1)
            content = (
                content[:at]
                + pieces[random.integers(len(pieces))]
                + content[at + random.choice([0, 1, 3, 60]) :]
            )
        try:
            loaded(tmp_path, content)
        except ph.InputError as error:
            assert "run.txt" in str(error)
            refused += 1
    assert 100 < refused < 550


def test_a_logger_file(tmp_path):
    times = np.linspace(0, 3600, 20_001)
    disc = ph.Disc(radius=5, initial_theta=0.1, stages=[(1200, -12), (2400, -6), (3600, -2)])
    level = 800 - volumes(SOIL, noise=0.3, disc=disc, times=times)
    level[0] = 800
    heads = np.select([times <= 1200, times <= 2400], [-12, -6], -2.0)
    assert_finds_the_soil(
        loaded(tmp_path, text("time (s)" + REST, times, level, heads)), accuracy="fine"
    )


@pytest.mark.parametrize(("limit", "value"), [("TABLE_ROWS", 5), ("TABLE_BYTES", 50)])
def test_the_size_limit(limit, value, tmp_path, monkeypatch):
    monkeypatch.setattr(rows.limits, limit, value)
    with pytest.raises(ph.InputError, match="past the limit"):
        loaded(tmp_path, PLAIN)


SHEET = ROOT / "examples" / "sheet" / "run.csv"
SHEET_FLAGS = ("--diameter", 20, "--initial-theta", 0.12, "--final-theta", 0.4)


def test_one_command_from_sheet_to_answer(command):
    status, out, err = command("fit", SHEET, *SHEET_FLAGS, "--json")
    assert status == 0
    assert "reservoir volume, falling" in err
    for name, truth in {"theta_s": 0.41, "alpha": 0.04, "n": 1.7, "ks": 6e-4}.items():
        found = json.loads(out)["parameters"][name]
        assert found["lower"] < truth < found["upper"]


@pytest.mark.parametrize(("source", "flags"), [(SHEET, SHEET_FLAGS), (SAHEL / "DISC.IN", ())])
def test_init_writes_the_same_project(source, flags, command):
    assert command("init", source, *flags, "--out", "made.toml")[0] == 0
    documents = [
        json.loads(command("fit", *a, "--json")[1]) for a in ([source, *flags], ["made.toml"])
    ]
    assert documents[0]["project"] == documents[1]["project"]
    assert len(re.findall("# ", Path("made.toml").read_text())) > 8
    status, _, err = command("init", source, *flags, "--out", "made.toml")
    assert (status, "exists already" in err) == (2, True)


def test_flags_do_not_apply_to_a_project(command):
    status, _, err = command("fit", SAHEL / "DISC.IN", "--radius", 4)
    assert (status, "--radius is for tables" in err) == (2, True)


def test_wooding_takes_a_sheet_for_each_radius(command):
    for radius in (4, 12):
        rate = 1e-3 * (1 + 4 / (np.pi * radius * 0.1))
        Path(f"{radius}.csv").write_text(text("t (s),I (cm)", FINE_TIME, rate * FINE_TIME))
    arguments = ("4.csv", "12.csv", "--radius", 4, "--radius", 12, "--tension", 3, "--json")
    (estimate,) = json.loads(command("wooding", *arguments)[1])["estimates"]
    assert (estimate["conductivity"], estimate["alpha"]) == pytest.approx((1e-3, 0.1))


@pytest.mark.skipif(not FIELD_DATA.exists(), reason="the field data are not distributed")
def test_real_sheets(command):
    _, out, _ = command(
        "batch", FIELD_DATA / "disc" / "index.csv", "--theta-r", 0, "--no-priors", "--json"
    )
    for run in json.loads(out)["runs"]:
        final = float(
            (FIELD_DATA / "disc" / run["labels"]["file"]).read_text().split()[-1].split(",")[1]
        )
        study = float(run["labels"]["study_rmse_pct_of_final"] or "inf")
        assert 100 * run["fit"]["rmse"] / final <= 1.1 * study
        if "3168" in run["name"]:
            assert any(w["message"].startswith("ks is an extrapolation") for w in run["warnings"])
    ghent = FIELD_DATA / "sheets" / "ghent-reservoir-levels.txt"
    assert (
        ph.load(ghent, diameter=20.4, initial_theta=0.15, texture="loam").fit(priors=False).r2
        > 0.99
    )
