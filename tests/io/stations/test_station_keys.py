"""The keys beside a file, and the messages that name them."""

import numpy as np
import pytest
from station_projects import DAY, advised, codes, sensor_project, weather_of, weather_project

import pyhydro as ph


@pytest.fixture
def table(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return name

    return write


def days(header, *cells):
    return header + "".join(f"|2024-04-{day:02},{own}" for day, own in enumerate(cells, 1))


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (days("date,rain (mm),ET (mm)", "5,1", "T,2", "10,3"), "missing"),
        (days("date,rain (mm),ET (mm)", "5,1", "-1,2", "10,3"), "missing"),
        (days("date,rain (mm),ET (mm)", "5,1", "5555,2", "10,3"), "missing"),
        (days("date,rain (mm),ET (mm)", "5,1", "0,", "10,3"), "gaps"),
        (days("date,rain (mm),ET (mm)", "5,-1", "0,-2", "10,-3"), "units"),
        (days("date,rain (buckets),ET (mm)", "5,1", "0,2", "10,3"), "units"),
        (days("date,rain A (mm),rain B (mm),ET (mm)", "5,9,1", "0,9,2", "10,9,3"), "rain"),
        ("date,rain (mm),ET (mm)|2024-04-01,5,1|2024-04-03,10,3|2024-04-04,0,0", "gaps"),
        (
            "date,site,rain (mm),ET (mm)"
            + "".join(
                f"|2024-04-0{d},A,{r},{d}|2024-04-0{d},B,9,9" for d, r in enumerate((5, 0, 10), 1)
            ),
            "where",
        ),
        ("date;rain (mm);ET (mm)|2024-04-01;5.000;1|2024-04-02;0;2|2024-04-03;10;3", "decimal"),
    ],
)
def test_a_refusal_names_the_key_that_cures_it(tmp_path, table, text, key):
    file = table(text)
    project, keys = advised(lambda *keys: weather_project(tmp_path, file, *keys))
    _, rain, evaporation = weather_of(project)
    assert keys[0].startswith(key)
    np.testing.assert_allclose([rain[:3], evaporation[:3]], [[5, 0, 10], [1, 2, 3]])


def test_a_sheet_is_asked_for_by_its_key(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for name, factor in (("North", 1), ("South", 2)):
        sheet = book.create_sheet(name)
        for row in (
            ["date", "rain (mm)"],
            *([f"2024-04-0{d}", factor * (d - 1)] for d in (1, 2, 3)),
        ):
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    project, keys = advised(lambda *keys: weather_project(tmp_path, "book.xlsx", *keys), 1)
    assert (keys, weather_of(project)[1].sum()) == (['sheet = "South"'], pytest.approx(6))


def test_a_column_with_no_unit_is_a_rate_in_the_projects_units_and_warns(tmp_path, table):
    project = weather_project(tmp_path, table(days("date,rain,ET", "0.5,0.1", "0,0.2")))
    np.testing.assert_allclose(weather_of(project)[1:], [[5, 0], [1, 2]])
    assert [own.code for own in project.simulate().warnings] == ["assumed-unit"]


def test_rows_outside_the_run_are_not_judged(tmp_path, table):
    cells = ["-5,x", "0,", *["0,1"] * 3, "5,1", "0,2", "0,3", "0,3", "OL,3"]
    file = table(days("date,rain (mm),ET (mm)", *cells) + "|2024-04-20,0,0|2024-04-19,0,0")
    project = weather_project(tmp_path, file, top="time_zero = 2024-04-06", stage="until = 2,")
    np.testing.assert_allclose(weather_of(project), [[1, 2], [5, 0], [1, 2]])
    assert not codes(project)


def test_a_gap_in_hourly_demand_is_filled_from_the_same_hours(tmp_path, table):
    sun = np.tile(np.maximum(np.sin(np.pi * (np.arange(24) - 6) / 12), 0).round(3), 4) / 2
    hours = np.datetime64("2024-04-01T01:00") + np.timedelta64(1, "h") * np.arange(96)
    rows = [f"{hour},0,{own}" for hour, own in zip(hours, sun, strict=True)]
    file = table("|".join(["time,rain (mm),ET (mm)", *rows[:30], *rows[60:]]))
    project = weather_project(tmp_path, file, 'gaps = "fill"')
    np.testing.assert_allclose(weather_of(project)[2], sun, atol=1e-9)
    assert "lacks 30 records" in project.simulate(accuracy="draft").warnings[0].message


@pytest.mark.parametrize(
    ("header", "cells", "keys", "rain"),
    [
        ("cumulative rain (mm)", (100, 105, 104.9, 115), (), [0, 5, 0, 10]),
        ("rain (mm)", (100, 105, 2, 2), ('totals = "running"',), [0, 5, 2, 0]),
        ("accumulated rain (mm)", (1, 2, 0, 4), ('totals = "each-row"',), [1, 2, 0, 4]),
    ],
)
def test_running_totals(tmp_path, table, header, cells, keys, rain):
    project = weather_project(tmp_path, table(days(f"date,{header}", *cells)), *keys)
    np.testing.assert_allclose(weather_of(project)[1], rain, atol=1e-9)


@pytest.mark.parametrize("pattern", [[0] * 6 + [2] * 5 + [0] * 13, [0.5] * 24 + [0] * 24])
def test_irrigation_on_a_timer_and_days_spread_over_hours_are_no_running_totals(
    tmp_path, table, pattern
):
    rain = np.resize(pattern, 144)
    hours = np.datetime64("2024-04-01T01:00") + np.timedelta64(1, "h") * np.arange(rain.size)
    file = table("|".join(["time,rain (mm)", *map("{},{}".format, hours, rain)]))
    project = weather_project(tmp_path, file)
    np.testing.assert_allclose(weather_of(project)[1], rain)
    assert not codes(project)


def test_tips_fall_shortly_before_their_times(tmp_path, table):
    seconds = np.cumsum([*range(60, 1560, 60), 0, 3 * 86400, 100])
    tips = np.datetime64("2024-04-01T09:00:00") + seconds.astype("timedelta64[s]")
    file = table("|".join(["time,rain (mm)", *(f"{own},0.2" for own in tips)]))
    project = weather_project(tmp_path, file, top="time_zero = 2024-04-01", stage="until = 9,")
    time, rain, _ = weather_of(project)
    assert (time[-1], rain.sum()) == (9, pytest.approx(0.2 * tips.size))
    assert np.diff(time, prepend=0)[rain > 0].max() == pytest.approx(1 / 24)


@pytest.mark.parametrize(
    ("zero", "stamp", "keys", "hour"),
    [
        ("2024-04-01T00:00:00Z", "10:00+02:00", (), 8),
        ("2024-04-01T00:00:00-05:00", "10:00", ("utc_offset = -7",), 12),
        ("2024-04-01T00:00:00Z", "10:00", ('utc_offset = "Europe/Berlin"',), 8),
        ("2024-04-01T00:00:00Z", "10:00", ('utc_offset = "+05:30"',), 4.5),
        ("2024-04-01", "10:00+02:00", (), 10),
    ],
)
def test_clocks_move_only_where_both_zones_are_known(tmp_path, table, zero, stamp, keys, hour):
    file = table(f"time,theta|2024-04-01T{stamp},0.3|2024-04-02T{stamp},0.2")
    project = sensor_project(tmp_path, file, "theta", *keys, zero=zero)
    assert (project.observations[0].time[0], codes(project)) == (3600 * hour, set())


def test_the_run_decides_the_order_if_only_one_has_readings_in_it(tmp_path, table):
    file = table("date,theta|04/02/2024,0.3|04/03/2024,0.2")
    project = sensor_project(tmp_path, file, "theta", days=20)
    assert project.observations[0].time.tolist() == [DAY, 2 * DAY]


@pytest.mark.parametrize(
    ("header", "keys", "sign", "warned"),
    [
        ("Watermark (cb)", (), -1, {"assumed-sign"}),
        ("Watermark (cb)", ('units = { Watermark = "+cb" }',), 1, set()),
        ("P1 (kPa)", (), 1, {"assumed-sign"}),
        ("P1", ('units = { P1 = "-kPa" }',), -1, set()),
    ],
)
def test_the_sign_of_a_pressure(tmp_path, table, header, keys, sign, warned):
    project = sensor_project(tmp_path, table(days(f"date,{header}", 10, 30)), "head", *keys)
    np.testing.assert_allclose(
        project.observations[0].value, sign * np.array([102, 306]), rtol=1e-3
    )
    assert codes(project) == warned


def test_a_head_of_minus_999_is_real_among_its_like(tmp_path, table):
    file = table(days("date,head (cm)", -800, -999, -1100, -30, -999, -20))
    assert sensor_project(tmp_path, file, "head").observations[0].value.size == 5


def test_laboratory_points_take_the_keys_too(tmp_path, table):
    file = table("soil,h,theta|A,1,0.4|A,10,0.3|A,30,7|A,100,0.2|B,1,0.5|B,10,0.4")
    (tmp_path / "points.toml").write_text(
        'format = 1\nunits = { length = "cm", time = "d" }\nsoil = { texture = "loam" }\n'
        f'experiment = {{ kind = "curves" }}\n[[observations]]\nquantity = "retention"\n'
        f'file = "{file}"\nwhere = {{ soil = "A" }}\nunits = {{ h = "kPa" }}\nmissing = 7\n'
    )
    (points,) = ph.load(tmp_path / "points.toml").observations
    np.testing.assert_allclose(np.abs(points.head), [10.2, 102, 1020], rtol=1e-3)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ('dates = "dmy"', "dates: unknown order"),
        ('units = "mm"', "units: expected a table"),
        ('units = { rain = "drops" }', "'drops' is no known unit"),
        ('units = { snow = "mm" }', "units: there is no column 'snow'"),
        ('utc_offset = "Mars/Olympus"', "is no time zone"),
        ("utc_offset = 3600", "give the hours"),
        ("where = { rain = 77 }", "no row has 77"),
        ("missing = [true]", "missing: expected a number"),
        ('sheet = "A"', "has no sheets; leave out sheet"),
        ('gaps = "zero"', "gaps: unknown value"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, table, key, message):
    with pytest.raises(ph.InputError, match=message):
        weather_project(tmp_path, table(days("date,rain (mm)", 5, 0)), key)


def test_python_takes_the_same_keys_and_warns(tmp_path, table):
    path = tmp_path / table(days("date,P,ET", "50,10", "-8,20", "0,30"))
    with pytest.warns(UserWarning, match="lacks 1 records"):
        weather = ph.read_weather(
            path, units=dict.fromkeys(("P", "ET"), "0.1 mm"), missing=-8, gaps="fill"
        )
    np.testing.assert_allclose(weather["rain"] * DAY, [0.5, 0, 0])


@pytest.mark.parametrize(("zone", "count"), [("", 1), ("Z", 1), ("+10:00", 2)])
def test_a_date_in_a_project_keeps_its_time_zone(tmp_path, zone, count):
    (tmp_path / "probe.csv").write_text("time (h),theta (-)\n12,0.3\n20,0.31\n36,0.32\n")
    held = f"[fit]\nhold_out_after = 2024-01-02T00:00:00{zone}"
    project = sensor_project(tmp_path, "probe.csv", "theta", held, zero="2024-01-01T00:00:00Z")
    assert project.observations[0].held_out.sum() == count
