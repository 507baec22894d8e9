"""Made-up numbers in the layouts of crop models, national services and well loggers."""

import datetime

import numpy as np
import pytest
from station_projects import DAY, codes, sensor_project, weather_of, weather_project

import pyhydro as ph

_AQUACROP = (
    "A place|  1  : Daily records|  30  : First day of record|  12  : First month of record|"
    "  2015  : First year of record||  Total Rain (mm)|=====|5.0|0.0|10.0"
)
_IN_MM = "units = { RAIN = 'mm' }"


def written(folder, text):
    (folder / "table.txt").write_text(text.replace("|", "\n"), encoding="utf-8")
    return "table.txt"


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("*WEATHER||@DATE  RAIN  EVAP|15364  5.0|15365  0.0|16001  10.0", [_IN_MM]),
        ("DATE,RAIN|2015364,5|2015365,0|2016001,10", [_IN_MM]),
        ("tav = 9 (oC)|year day rain|() () (mm)|2015 364 5|2015 365 0|2016 1 10", []),
        ("Day,Month,Year,RAIN|30.0,12.0,2015.0,5|31.0,12.0,2015.0,0|1.0,1.0,2016.0,10", [_IN_MM]),
        ("time,rain (mm)|42368,5|42369,0|42370,10", []),
        (_AQUACROP, []),
    ],
)
def test_days(tmp_path, text, keys):
    project = weather_project(tmp_path, written(tmp_path, text), "evaporation = 0", *keys)
    np.testing.assert_allclose(weather_of(project)[:2], [[1, 2, 3], [5, 0, 10]])
    assert "from 2015-12-30 to 2016-01-02" in project.understood[-1]


def test_a_time_that_is_a_fraction_of_its_day(tmp_path):
    rows = ("1 1 1998 0.25 0", "1 1 1998 0.5 2", "1 1 1998 0.75 0", "2 1 1998 0.0 3")
    text = "Station Day Month Year Time Amount|* nr nr nr d mm" + "".join(f"|'A' {r}" for r in rows)
    project = weather_project(tmp_path, written(tmp_path, text), "rain = 'Amount'")
    np.testing.assert_allclose(weather_of(project)[:2], [[0.25, 0.5, 0.75, 1], [0, 2, 0, 3]])


def test_the_day_of_the_year_settles_the_order(tmp_path):
    text = "Date,Hour,Jul,ETo (mm),Precip (mm)|10/1/2022,0100,274,0,1|10/1/2022,0200,274,0,2"
    project = weather_project(tmp_path, written(tmp_path, text))
    assert "from 2022-10-01 to" in project.understood[-1]
    assert not codes(project)


def test_a_spoilt_first_row_is_no_header(tmp_path):
    text = "date,rain (mm)|2024-04-01,#DIV/0!|2024-04-02,1|2024-04-03,0|2024-04-04,2"
    with pytest.raises(ph.InputError, match="line 2: '#DIV/0!' is not a number"):
        weather_project(tmp_path, written(tmp_path, text))


@pytest.mark.parametrize(
    ("title", "key", "code"),
    [
        ("", "evaporation = 'E'", "assumed-zero"),
        ("rain from 08.00 of the preceding day|", "rain = 'E', evaporation = 0", "assumed-dates"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, title, key, code):
    text = title + "date,Tmax,E (mm)|2024-04-01,20,1|2024-04-02,21,2|2024-04-03,19,1"
    assert codes(weather_project(tmp_path, written(tmp_path, text), key)) == {code}


def test_python_takes_a_constant_rate(tmp_path):
    name = written(tmp_path, "date,Tmax,rain (mm)|2024-04-01,20,1|2024-04-02,21,2")
    weather = ph.read_weather(tmp_path / name, evaporation=0.3 / DAY)
    np.testing.assert_allclose(weather["evaporation"] * DAY, 0.3)


def hourly(count, missing=()):
    start = datetime.datetime(2024, 3, 25)
    return [(k, start + datetime.timedelta(hours=k)) for k in range(count) if k not in missing]


def test_a_gap_on_the_night_of_a_change_is_one_of_many(tmp_path):
    rows = hourly(200, missing=(10, 30, 60, 90, 146))
    text = "time,vwc" + "".join(f"|{moment},{0.2 + k / 1e4}" for k, moment in rows)
    project = sensor_project(tmp_path, written(tmp_path, text), "theta", zero="2024-03-25")
    np.testing.assert_allclose(project.observations[0].time, [3600 * k for k, _ in rows])


def test_the_readings_are_the_one_column_that_changes(tmp_path):
    lines = (f"{t:%Y/%m/%d %H:%M} " * 2 + f"Net 43.15 0.05 {0.2 + k / 1e3}" for k, t in hourly(60))
    name = written(tmp_path, "|".join(lines))
    project = sensor_project(tmp_path, name, "theta", zero="2024-03-25")
    assert project.observations[0].value[-1] == pytest.approx(0.259)
    depths = sensor_project(tmp_path, name, "theta", "column = 5", zero="2024-03-25")
    assert codes(depths) == {"unusual-values"}


def well(folder, text, *keys):
    entry = ", ".join([f"file = '{written(folder, text)}'", *keys])
    (folder / "well.toml").write_text(
        "format = 1\ntime_zero = 2024-04-01\nunits = { length = 'cm', time = 'd' }\n"
        "soil = { texture = 'loam' }\n[experiment]\nkind = 'column'\ndepth = 200\n"
        f"initial = {{ head = -100 }}\nbottom = {{ {entry} }}\n"
        "stages = [{ until = 2, head = -5 }]"
    )
    project = ph.load(folder / "well.toml")
    return list(project.experiment.bottom["water_table"]), codes(project)


_DEPTHS = "|2024-04-01,1.2|2024-04-02,1.3|2024-04-03,1.5"


@pytest.mark.parametrize(
    "text",
    [
        "date,WL (mbgs)" + _DEPTHS,
        "date,WL (m below surface)" + _DEPTHS,
        "id,x (m),y (m)|A,2,3|A,2,4|A,2,5|||pipe,date,WL (m)" + _DEPTHS.replace("|", "|1,"),
    ],
)
def test_a_well(tmp_path, text):
    assert well(tmp_path, text, "water_table = 'WL'") == (pytest.approx([120, 130, 150]), set())


def test_a_count_of_the_rows_above_them(tmp_path):
    text = "[Data]|3" + _DEPTHS.replace(",", " 00:00:00\t")
    depths, _ = well(tmp_path, text, "water_table = '2'", "units = { 2 = 'm' }")
    assert depths == pytest.approx([120, 130, 150])


def test_an_elevation_needs_that_of_the_surface(tmp_path):
    text = "date,head (m)|2024-04-01,263.8|2024-04-02,263.7|2024-04-03,263.5"
    assert well(tmp_path, text, "water_table = 'head'")[1] == {"unusual-values"}
    found = well(tmp_path, text, "water_table = 'head'", "surface = 26500")
    assert found == (pytest.approx([120, 130, 150]), set())
