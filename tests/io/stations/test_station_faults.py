"""Each simulated file of a kind that was once misread gives what its plain twin gives."""

import shutil

import numpy as np
import pytest
from station_projects import advised, codes, weather_of
from support import DATA

import pyhydro as ph

STATIONS = DATA / "faults" / "stations"


def loader(tmp_path, name):
    """It puts keys beside the file that the project is about."""
    shutil.copytree(STATIONS, tmp_path, dirs_exist_ok=True)
    path = tmp_path / f"{name}.toml"
    text = path.read_text(encoding="utf-8")

    def load(*keys):
        head, tail = text.split(f'"{path.stem}.csv"') if keys else (text, "")
        is_inline = "}" in tail.split("\n")[0]
        added = "".join((", " if is_inline else "\n") + key for key in keys)
        path.write_text(head + f'"{path.stem}.csv"' * bool(keys) + added + tail, encoding="utf-8")
        return ph.load(path)

    return load


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for key in theirs:
            assert_same(ours[key], theirs[key])
    elif isinstance(theirs, list) and theirs and isinstance(theirs[0], dict):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert ours == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "twin", "warned"),
    [
        *(
            (f"weather-{name}", "daily-twin", "")
            for name in (
                "unit-in-name",
                "capital-timestamp",
                "t-min",
                "total-in-name",
                "station-yyyymmdd",
                "station-dd-mm-yyyy",
                "year-doy",
                "sunrise",
            )
        ),
        ("weather-since-midnight", "hourly-twin", "running-total"),
        ("weather-dew", "weather-dew-twin", ""),
        ("well-negative", "well-twin", "assumed-sign"),
        ("logger-zone", "logger-twin", "time-zone"),
        ("logger-hobo", "logger-twin", "time-zone"),
        ("logger-percent", "logger-twin", "assumed-unit"),
        ("logger-tensiometer", "logger-tensiometer-twin", "assumed-sign"),
        *((f"logger-{name}", "logger-twin", "") for name in ("toa5", "sheets", "ismn")),
    ],
)
def test_a_file_is_read_as_its_twin(name, twin, warned):
    project, plain = (ph.load(STATIONS / f"{own}.toml") for own in (name, twin))
    assert_same(project.to_dict(), plain.to_dict())
    assert codes(project) == set(warned.split())
    assert any("from 2023-04-01" in line and name in line for line in project.understood)


@pytest.mark.parametrize(
    ("name", "twin"), [("weather-no-unit", "daily-twin"), ("monthly-dates", "monthly-twin")]
)
def test_the_advice_of_a_refusal_gives_the_twin(tmp_path, name, twin):
    project, keys = advised(loader(tmp_path, name))
    assert len(keys) == 1
    assert_same(project.to_dict(), ph.load(STATIONS / f"{twin}.toml").to_dict())


def test_a_list_of_wet_days_is_filled_on_request(tmp_path):
    project, keys = advised(loader(tmp_path, "weather-wet-days"))
    rain = weather_of(project)[1]
    twin = weather_of(ph.load(STATIONS / "weather-wet-days-twin.toml"))[1]
    assert (keys, codes(project)) == (['gaps = "fill"'], {"filled-gaps"})
    np.testing.assert_allclose(rain, twin)


def test_a_constant_may_stand_beside_a_file():
    _, rain, evaporation = weather_of(ph.load(STATIONS / "weather-constant-evaporation.toml"))
    assert (rain.sum(), evaporation.tolist()) == (pytest.approx(535.8), pytest.approx([3] * 240))


@pytest.mark.parametrize(
    ("name", "keys", "warned", "told"),
    [
        ("zentra2", 0, "", "72 records from 2024-03-31 23:00"),
        ("power", 0, "", "from 2024-04-01 to 2024-04-11"),
        ("y98", 0, "", "from 1999-12-27 to 2000-01-06"),
        ("dst_spring", 0, "daylight-saving", "72 records"),
        ("dst_autumn", 0, "daylight-saving", "72 records"),
        ("gsod", 1, "missing-values filled-gaps", "2024-04-01"),
    ],
)
def test_twenty_millimetres_are_found(tmp_path, name, keys, warned, told):
    project, given = advised(loader(tmp_path, f"more/{name}"))
    assert weather_of(project)[1].sum() == pytest.approx(20, rel=0.01)
    assert (len(given), codes(project)) == (keys, set(warned.split()))
    assert told in project.understood[-1]


@pytest.mark.parametrize("name", ["dst_spring", "dst_autumn"])
def test_the_place_of_a_clock_explains_its_jump(tmp_path, name):
    project = loader(tmp_path, f"more/{name}")('utc_offset = "Europe/Berlin"')
    np.testing.assert_allclose(weather_of(project)[0], np.arange(1, 73) / 24)
    assert not codes(project)


def test_a_code_among_heads_is_no_head():
    project = ph.load(STATIONS / "more" / "hc-9999.toml")
    assert (project.observations[0].value.size, codes(project)) == (47, {"missing-values"})


@pytest.mark.parametrize(("name", "choice"), [("pctfrac", 0), ("oneday_us", 1)])
def test_a_question_offers_the_right_answer(tmp_path, name, choice):
    (readings,) = advised(loader(tmp_path, f"more/{name}"), choice)[0].observations
    assert (readings.time[0], readings.value[0]) == (91 * 86400, 0.3)


def test_a_simulation_carries_the_warnings_of_its_files():
    path = STATIONS / "weather-since-midnight.toml"
    document = ph.load(path).simulate().to_dict()
    assert [own["code"] for own in document["warnings"]] == ["running-total"]
    assert document["balance"]["rain"][-1] == pytest.approx(9.96)
