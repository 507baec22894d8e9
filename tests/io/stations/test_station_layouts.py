"""Whatever the layout, a station's table is read rightly, or with a warning, or with a question."""

import numpy as np
import pytest
from station_layouts import random_station
from station_projects import DAY, codes, sensor_project, weather_of, weather_project

import pyhydro as ph

SEEDS = 150


def weather_outcome(folder, seed):
    station = random_station(seed, ["rain", "demand"])
    (folder / "station.csv").write_text(station.text, encoding="utf-8")
    try:
        project = weather_project(folder, "station.csv")
    except ph.InputError as error:
        return "asked" if "dates = " in str(error) else str(error)
    beginning = station.first - station.step * (not station.is_daily)
    is_right = f"from {beginning:%Y-%m-%d} to" in project.understood[-1] and all(
        ours.size == theirs.size and np.allclose(ours, theirs, atol=1e-4)
        for ours, theirs in zip(weather_of(project)[1:], station.values.values(), strict=True)
    )
    return "right" if is_right else "warned" if codes(project) else "misread"


def sensor_outcome(folder, seed):
    quantity = ("theta", "head")[seed % 2]
    station = random_station(seed, [quantity])
    (folder / "station.csv").write_text(station.text, encoding="utf-8")
    column, zero = f"column = '{station.headers[quantity]}'", f"{station.first:%Y-%m-%d}"
    try:
        project = sensor_project(folder, "station.csv", quantity, column, zero=zero, days=200)
    except ph.InputError as error:
        return "asked" if "dates = " in str(error) else str(error)
    (readings,), truth = project.observations, station.values[quantity]
    time = station.step.total_seconds() * np.arange(truth.size) + DAY * station.first.hour / 24
    is_right = readings.time.size == truth.size and (
        np.allclose(readings.time, time) and np.allclose(readings.value, truth, rtol=1e-4)
    )
    return "right" if is_right else "warned" if codes(project) else "misread"


@pytest.mark.parametrize("outcome", [weather_outcome, sensor_outcome])
def test_no_mix_of_layouts_is_misread_unsaid(tmp_path, outcome):
    found = {seed: outcome(tmp_path, seed) for seed in range(SEEDS)}
    assert {s: own for s, own in found.items() if own not in ("right", "asked", "warned")} == {}
    assert list(found.values()).count("right") > 0.95 * SEEDS
