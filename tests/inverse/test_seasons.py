"""The field estimate of a season, and what it predicts. All readings are simulated."""

import csv
import json
import pickle
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

import pyhydro as ph
from pyhydro.inverse.objective.covariance import Fading

DAY, YEAR = 86400.0, 365
DEPTHS, OFFSETS = (10, 40), (0.03, -0.02)
TIME = DAY * np.arange(1, 2 * YEAR + 1)
TRUTH = ph.Durner(
    theta_r=0.07, theta_s=0.44, alpha=0.02, n=1.5, ks=60 / DAY, w2=0.08, alpha2=0.2, n2=2.0
)


def weather(seed, wetness=1.0):
    random, days = np.random.default_rng(seed), np.arange(TIME.size)
    rain = wetness * (random.random(days.size) < 0.25) * random.gamma(0.7, 1.3, days.size)
    demand = 0.27 - 0.2 * np.cos(2 * np.pi * days / YEAR)
    return {"time": TIME, "rain": rain / DAY, "evaporation": demand / DAY}


def column(rates, crop=1.0, roots=60):
    plants = {
        "roots": ph.Roots(depth=roots),
        "vegetation": ph.Vegetation(cover=0.7, crop_factor=crop),
    }
    return ph.Column(depth=150, initial_head=-150, stages=[(TIME[-1], rates)], **plants)


def in_truth(rates):
    probes = [ph.Theta(TIME, depth=depth) for depth in DEPTHS]
    run = ph.simulate(column(rates, 1.3, 80), TRUTH, probes, mesh_density=2.5, step_density=2.5)
    noise = np.random.default_rng(1).normal(0, 0.005, (2, TIME.size))
    return np.array(run.values) + noise + np.array(OFFSETS)[:, None], run.balance


@pytest.fixture(scope="module")
def truth():
    return in_truth(weather(0))


def fitted(readings, **options):
    probes = [ph.Theta(TIME, own, depth=d) for own, d in zip(readings, DEPTHS, strict=True)]
    options = {"priors": True, "known": {"texture": "loam"}, "hold_out_after": YEAR * DAY} | options
    return ph.fit(column(weather(0)), ph.typical_soil("loam"), probes, **options)


@pytest.fixture(scope="module")
def result(truth):
    return fitted(truth[0])


def share_within(values, lower, upper):
    return np.mean((np.array(lower) <= values) & (values <= np.array(upper)))


def test_the_next_year_is_predicted_better_than_without_a_fit(result, truth):
    assert result.converged
    assert result.warnings == []
    for series in result.to_dict()["series"]:
        assert series["held_out_scores"]["count"] == YEAR
        assert series["held_out_scores"]["rmse"] < min(0.012, *series["baselines"].values())
    assert share_within(truth[0], result.lower, result.upper) > 0.95
    assert np.median(np.subtract(result.upper, result.lower)) < 0.08


def test_the_limits_hold_the_soil_and_the_drainage(result, truth):
    bands = result.bands([-100])
    assert bands.theta_lower[0] < TRUTH.theta(-100) < bands.theta_upper[0]
    lower, upper = (own.drainage[YEAR] for own in (result.balance_lower, result.balance_upper))
    assert lower < truth[1].drainage[YEAR] < upper < lower + 0.3 * truth[1].rain[YEAR]


def test_the_offsets_of_the_sensors_are_told_apart(result):
    first, second = (series["sensor_offset"] for series in result.to_dict()["series"])
    assert first - second == pytest.approx(OFFSETS[0] - OFFSETS[1], abs=0.01)
    probes = [ph.Theta(TIME, depth=depth) for depth in DEPTHS]
    again = ph.simulate(result.experiment, result.best_soil, probes).values
    misses = np.array(result.values) - again - np.array([[first], [second]])
    assert np.sqrt(np.mean(misses**2)) < 0.001


def test_a_standard_error_agrees_with_its_interval(result):
    own = result.parameters["theta_s"]
    assert own.upper - own.lower == pytest.approx(3.92 * own.std_error, rel=0.01)


def test_held_out_readings_do_not_move_the_fit(result, truth):
    spoilt = truth[0].copy()
    spoilt[:, YEAR:] = 0.1
    assert fitted(spoilt).soil == result.soil


def test_a_fitted_soil_predicts_under_other_weather(result):
    rates = weather(5, wetness=1.5)
    readings, balance = in_truth(rates)
    forecast = pickle.loads(pickle.dumps(result.predict(column(rates))))
    probes = [ph.Theta(TIME, depth=depth) for depth in DEPTHS]
    unfitted = ph.simulate(column(rates), ph.typical_soil("loam"), probes).values
    assert np.linalg.norm(readings - forecast.values) < np.linalg.norm(readings - unfitted)
    # One season is one draw, and this one is half again as wet as any that was fitted.
    assert share_within(readings, forecast.lower, forecast.upper) > 0.88
    ends = forecast.balance_lower, balance, forecast.balance_upper
    assert np.all(np.diff([own.drainage[-1] for own in ends]) > 0)


def test_a_number_of_the_site_that_was_changed_is_kept(result):
    usual, sparse = (result.predict(column(weather(5), crop)) for crop in (1.0, 0.3))
    assert sparse.balance.transpiration[-1] < 0.5 * usual.balance.transpiration[-1]


def test_a_season_comes_back_from_a_pickle(result):
    back = pickle.loads(pickle.dumps(result))
    assert np.allclose(back.upper, result.upper)
    assert np.allclose(back.balance_upper.drainage, result.balance_upper.drainage)


def test_a_sensor_that_follows_other_weather_is_a_poor_fit(truth):
    readings = [truth[0][0], np.random.default_rng(2).uniform(0.1, 0.4, TIME.size)]
    (warning,) = (own for own in fitted(readings).warnings if own.code == "poor-fit")
    assert "40 cm" in warning.message
    assert "10 cm" not in warning.message


def test_a_soil_that_sheds_the_rain_is_warned_of(truth):
    tight = ph.VanGenuchten(theta_r=0.07, theta_s=0.44, alpha=0.01, n=1.5, ks=0.1 / DAY)
    probe = ph.Theta(TIME, truth[0][0], depth=10)
    result = ph.fit(column(weather(0)), tight, probe, free=["theta_s"], max_iterations=0)
    assert "implausible-balance" in [warning.code for warning in result.warnings]


def test_errors_with_memory_are_those_of_their_matrix():
    random = np.random.default_rng(3)
    time, sd, rows = (
        np.sort(random.random(30)),
        random.uniform(1, 2, 30),
        random.normal(size=(30, 3)),
    )
    memory = np.exp(-np.abs(time[:, None] - time) / 0.2)
    matrix, own = (
        np.outer(sd, sd) * (0.3 * np.eye(30) + 0.7 * memory),
        Fading.of(sd, time, 0.2, 0.3),
    )
    assert np.allclose(own.whiten(own.whiten(rows), transposed=True), np.linalg.solve(matrix, rows))
    assert np.allclose(own.through(rows), rows.T @ matrix @ rows)
    assert own.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_the_limits_of_least_squares_hold_most_readings():
    disc = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -10), (3600, -2)])
    time, loam = np.linspace(60, 3600, 60), ph.typical_soil("loam")
    exact = ph.simulate(disc, loam, ph.Volume(time), accuracy="fine").values[0]
    noisy = exact + np.random.default_rng(4).normal(0, 3, time.size)
    result = ph.fit(disc, loam, ph.Volume(time, noisy), free=["alpha", "ks"], hold_out_after=3000)
    assert share_within(noisy, result.lower, result.upper) > 0.9
    assert 4 < np.median(result.upper[0] - result.values[0]) < 12


def station(readings, rates, first, headers=("VWC_10cm", "VWC_40cm")):
    rows = [["Date", "Rain (mm)", "ET0 (mm)", *headers]]
    amounts = (10 * DAY * rates[name] for name in ("rain", "evaporation"))
    for day, row in enumerate(zip(*amounts, *readings, strict=True)):
        rows.append([first + timedelta(day), *(f"{own:.4f}" for own in row)])
    return "\n".join(",".join(map(str, row)) for row in rows)


def test_from_the_file_of_a_station_to_a_prediction(command, truth):
    Path("station.csv").write_text(station(truth[0], weather(0), date(2021, 1, 1)))
    assert command("init", "station.csv", "--texture", "loam")[0] == 0
    assert "hold_out_after = 2022-01-01" in Path("station.toml").read_text(encoding="utf-8")
    status, out, _ = command("fit", "station.toml")
    assert status == 0
    assert "At 2 of 2 sensors" in out
    assert "31-day averages" in Path("station-fit/report.html").read_text(encoding="utf-8")
    with Path("station-fit/fitted.csv").open(encoding="utf-8") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["date"], last["held out"]) == ("2022-12-31 12:00:00", "True")
    assert float(last["lower"]) < float(last["fitted"]) < float(last["upper"])

    Path("later.csv").write_text(station(truth[0], weather(5), date(2025, 4, 1)))
    assert command("predict", "station.toml", "later.csv")[0] == 0
    document = json.loads(Path("station-prediction/prediction.json").read_text(encoding="utf-8"))
    assert document["balance"]["time"][0] == (date(2025, 4, 1) - date(2021, 1, 1)).days
    assert document["balance"]["rain"][-1] == pytest.approx(DAY * weather(5)["rain"].sum(), 1e-4)


def test_sensors_without_depths_are_asked_for(command, truth):
    text = station(truth[0], weather(0), date(2021, 1, 1), ("Port 1 VWC", "Port 2 VWC"))
    Path("ports.csv").write_text(text)
    status, _, err = command("init", "ports.csv")
    assert status == 2
    assert "--sensor-depth" in err
    assert command("init", "ports.csv", "--sensor-depth", 10, "--sensor-depth", 40)[0] == 0
    series = ph.load("ports.toml").to_dict()["observations"]
    assert [own["at"]["depth"] for own in series] == list(DEPTHS)


def test_a_ks_that_daily_rain_has_fixed_is_warned_of():
    tight = ph.VanGenuchten(theta_r=0.07, theta_s=0.44, alpha=0.01, n=1.5, ks=1.5 / DAY)
    exact = ph.simulate(column(weather(0)), tight, ph.Theta(TIME, depth=10), mesh_density=2.5)
    noisy = exact.values[0] + np.random.default_rng(0).normal(0, 0.005, TIME.size)
    result = ph.fit(column(weather(0)), tight, ph.Theta(TIME, noisy, depth=10), free=["ks"])
    assert "mean-rain" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("header", "depth"),
    [("Water Content (LBL: transect 3 - 30 cm)", 30), ("soil_moisture_0_to_7cm", [0, 7])],
)
def test_the_depth_of_a_sensor_is_read_from_its_header(command, truth, header, depth):
    Path("one.csv").write_text(station(truth[0][:1], weather(0), date(2021, 1, 1), [header]))
    assert command("init", "one.csv")[0] == 0
    assert ph.load("one.toml").to_dict()["observations"][0]["at"]["depth"] == depth


def test_weather_alone_asks_for_the_sensors(command):
    Path("sky.csv").write_text(station([], weather(0), date(2021, 1, 1), []))
    status, _, err = command("init", "sky.csv")
    assert (status, "the file of the sensors" in err) == (2, True)


def test_plants_of_another_year_are_warned_of(command, truth):
    Path("station.csv").write_text(station(truth[0], weather(0), date(2021, 1, 1)))
    command("init", "station.csv")
    path, crop = Path("station.toml"), "time = [2019-05-01, 2019-07-01], cover = [0.9, 0]"
    path.write_text(path.read_text(encoding="utf-8").replace("cover = 0.7", crop), encoding="utf-8")
    assert "lie outside the run" in command("simulate", path)[2]
