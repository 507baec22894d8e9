"""Other people's files as they were saved, beside what a plain script finds in them."""

import csv

import numpy as np
import pytest
from station_projects import advised, sensor_project, weather_of, weather_project
from support import FIELD_DATA

STATIONS = FIELD_DATA / "stations"
pytestmark = pytest.mark.skipif(not STATIONS.is_dir(), reason="needs other people's field data")


def column(name, index, skipped, separator=","):
    lines = (STATIONS / name).read_text(encoding="utf-8-sig").splitlines()[skipped:]
    rows = csv.reader(lines, delimiter=separator) if separator else map(str.split, lines)
    return np.array([float(row[index].strip() or "nan") for row in rows if row])


@pytest.mark.parametrize(
    ("name", "place", "millimetres", "keys"),
    [
        ("aquacrop.txt", (5, 1, "\t"), 1, ["units"]),
        ("et-without-unit.csv", (3, 1), 1, ["units"]),
        ("knmi.txt", (22, 49), 0.1, []),
        ("open-meteo.csv", (8, 1), 1, ["rain"]),
        ("pyfao56.wth", (9, 14, None), 1, ["units"]),
        ("rain-in-metres.csv", (1, 1), 1000, ["units"]),
        ("swap.csv", (9, 1), 1, ["units"]),
        ("toa5-weather.dat", (8, 4), 1, ["evaporation"]),
    ],
)
def test_weather(tmp_path, name, place, millimetres, keys):
    project, given = advised(lambda *keys: weather_project(tmp_path, STATIONS / name, *keys))
    assert [key.split()[0] for key in given] == keys
    np.testing.assert_allclose(weather_of(project)[1], millimetres * column(name, *place).clip(0))


def test_rain_that_restarts_at_midnight(tmp_path):
    project, _ = advised(lambda *keys: weather_project(tmp_path, STATIONS / "mesonet.csv", *keys))
    totals, rain = column("mesonet.csv", 10, 1), weather_of(project)[1]
    np.testing.assert_allclose(rain[1:-2].reshape(-1, 24).sum(axis=1), totals[24::24])


def test_tips(tmp_path):
    path = STATIONS / "tipping-bucket.xlsx"
    project, _ = advised(lambda *keys: weather_project(tmp_path, path, *keys))
    assert weather_of(project)[1].sum() == pytest.approx(87.6, abs=0.05)


@pytest.mark.parametrize(
    ("name", "header", "place", "size", "first"),
    [
        ("hobo.csv", "4", (3, 2), 1, "2020-07-07 13:30"),
        ("ismn.stm", "3", (2, 1, None), 1, "2007-01-01 01:00"),
        ("percent.csv", "Port2", (2, 1), 0.01, "2021-01-01"),
        ("toa5-soil.dat", "VWC_20cm", (10, 4), 1, "2020-08-17 08:00"),
        ("zentra.csv", "Port 4", (8, 3), 1, "2020-02-24 19:00"),
    ],
)
def test_sensors(tmp_path, name, header, place, size, first):
    project = sensor_project(
        tmp_path, STATIONS / name, "theta", f'column = "{header}"', zero=first[:10]
    )
    values = size * column(name, *place)
    np.testing.assert_allclose(project.observations[0].value, values[values >= 0])
    assert any(f"from {first} to" in line for line in project.understood)
