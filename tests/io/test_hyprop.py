"""Exports of the evaporation method, as HYPROP writes them."""

import csv
import datetime
import functools
from decimal import Decimal

import numpy as np
import openpyxl
import pytest
from scipy.optimize import least_squares
from support import DATA, DENSE, FIELD_DATA

import pyhydro as ph
from pyhydro.io.hyprop.export import read_export
from pyhydro.io.laboratory.samples import one_sample
from pyhydro.io.tables.reading import TableFormat

DAY = 86400.0
SOIL = ph.VanGenuchten(theta_r=0.08, theta_s=0.42, alpha=0.015, n=1.5, ks=10 / DAY)
EXPORTS = sorted(FIELD_DATA.glob("hyprop/*.csv"))
WORKBOOKS = sorted(FIELD_DATA.glob("hyprop-workbooks/*.xlsx"))
FAULTS = DATA / "faults"


@functools.cache
def simulated_rows():
    """The upper tensiometer cavitates at 450 hPa."""
    time, stages = (
        np.arange(0, 6 * DAY + 1, 1800),
        [(6 * DAY, {"top": {"evaporation": 0.2 / DAY, "min_head": -1e6}})],
    )
    core = ph.Core(length=5, initial_head=[-6, -1], initial_depth=[0, 5], stages=stages)
    readings = [ph.Head(time, depth=3.75), ph.Head(time, depth=1.25), ph.Weight(time)]
    lower, upper, water = ph.simulate(core, SOIL, readings, **DENSE).values
    lower, upper = (-head / 1.01972 for head in (lower, upper))
    upper = np.where(upper > 450, 1.0, upper)
    start = datetime.datetime(2024, 2, 26, 9)
    dates = [f"{start + datetime.timedelta(seconds=t):%d*%m*%Y %H:%M:%S}" for t in time]
    rows = [["Parameter Name", "Value"], ["Sample name:", "Simulated"]]
    rows += [["Soil surface area [cm2]:", 50], ["Soil column height [cm]:", 5]]
    rows += [["Position lower tensiometer [cm]:", 3.75], ["Position upper tensiometer [cm]:", 1.25]]
    rows += [["Dry soil weight [g]:", 375], ["Density [g/cm3]:", 1.5]]
    rows += [["Date / Time", "Tension bottom [hPa]", "Tension top [hPa]"]]
    rows += [list(own) for own in zip(dates, lower.round(2), upper.round(2), strict=True)]
    rows += [["Date / Time", "Gross weight [g]", "Net weight [g]"]]
    net = (375 + 50 * water).round(2)
    return rows + [[date, own + 550, own] for date, own in zip(dates[::24], net[::24], strict=True)]


def written(path, rows):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return path


@pytest.mark.parametrize("name", ["export.csv", "export.xlsx"])
def test_a_simulated_export_gives_its_soil(tmp_path, name):
    project = ph.load(written(tmp_path / name, simulated_rows()), fix={"l": 0.5})
    result, heads = project.fit(), [-10, -100, -400]
    np.testing.assert_allclose(result.soil.theta(heads), SOIL.theta(heads), atol=0.002)
    np.testing.assert_allclose(result.soil.conductivity(-200), SOIL.conductivity(-200), rtol=0.05)
    assert "cavitates" in "".join(project.understood)
    retention, conductivity = result.held_out_scores[-2:]
    assert retention.rmse < 0.003
    assert conductivity.rmse < 0.1


def test_a_cut_export_names_its_line(tmp_path):
    with pytest.raises(ph.InputError, match="line 100: the file ends without the net weights"):
        ph.load(written(tmp_path / "cut.csv", simulated_rows()[:100]))


def test_readings_after_the_stop_point_are_left_out():
    whole, cut = (ph.load(FAULTS / f"hyprop-{name}.csv") for name in ("stop-line", "stop-line-cut"))
    k = [project.fit().soil.conductivity(-500) * DAY for project in (whole, cut)]
    np.testing.assert_allclose(k, 0.00148, rtol=0.03)
    assert "at the stop point" in "".join(whole.understood)


@pytest.mark.parametrize(
    ("name", "volume", "told"),
    [("100ml-ring", 99, "the density give 99"), ("volume-correction", 240, "10 mL is applied")],
)
def test_the_volume_of_the_core(name, volume, told):
    project = ph.load(FAULTS / f"hyprop-{name}.csv")
    core = project.experiment
    assert np.pi * core.radius**2 * core.length == pytest.approx(volume, abs=0.5)
    assert told in "".join(project.understood)


def with_added(heads, thetas):
    added = [[np.log10(-h), 100 * theta, 1] for h, theta in zip(heads, thetas, strict=True)]
    return [*simulated_rows(), ["pF [-]", "Water Content [Vol%]", "Weight [-]"], *added]


def test_added_points_decide_the_dry_range(tmp_path):
    heads, thetas = [-1e4, -1e5, -1e6], [0.1, 0.06, 0.025]
    result = ph.load(written(tmp_path / "export.csv", with_added(heads, thetas))).fit()
    np.testing.assert_allclose(result.soil.theta(heads), thetas, atol=0.01)
    assert result.soil.theta(-100) == pytest.approx(SOIL.theta(-100), abs=0.003)


def test_added_points_that_rise_as_the_soil_dries_are_reported(tmp_path):
    rows = with_added([-1e4, -1e5], [0.1, 0.2])
    result = ph.load(written(tmp_path / "export.csv", rows), model="pdi").fit()
    assert any("rise as the soil dries" in warning.message for warning in result.warnings)


def test_an_export_without_evaluated_points_gives_its_own(tmp_path):
    retention, _ = one_sample([written(tmp_path / "export.csv", simulated_rows())]).observations
    np.testing.assert_allclose(retention.value, SOIL.theta(retention.head), atol=0.006)


@pytest.mark.skipif(not WORKBOOKS, reason="the workbooks are not part of the project")
def test_real_workbooks_against_their_evaluated_and_added_points():
    errors = []
    for path in WORKBOOKS:
        export, soil = read_export(path, TableFormat()), ph.load(path).fit().soil
        (head, theta, weight), (k_head, k, _) = export.retention, export.conductivity
        missed, added = soil.theta(head) - theta, ~np.isnan(weight)
        parts = missed[~added], missed[added], np.log10(soil.conductivity(k_head) / k)
        errors.append([np.sqrt(np.mean(part**2)) for part in parts])
    assert np.all(np.median(errors, axis=0) < [0.01, 0.02, 0.3])


def table_after(rows, header):
    start = max(index for index, row in enumerate(rows) if row[: len(header)] == header) + 1
    end = next(i for i in range(start, len(rows)) if not rows[i][0].lstrip("-")[:1].isdigit())
    return rows[start:end]


@pytest.mark.parametrize("path", EXPORTS, ids=lambda path: path.name[:6])
def test_real_exports_against_the_vendors_curves(path):
    rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    printed = [row[2].rstrip("*") for row in table_after(rows, ["Is fitted"])]
    names = (
        "alpha",
        "n",
        "theta_r",
        "theta_s",
        "pf_dry",
        "alpha2",
        "n2",
        "w2",
        "ks",
        "l",
        "omega",
        "a",
    )
    (pf, theta), (k_pf, log_k) = (
        np.array([row[:2] for row in table_after(rows, ["pF [-]", name])], float).T
        for name in ("Water Content [Vol%]", "log 10 K [cm/d]")
    )

    np.testing.assert_allclose(pf, pf := np.linspace(-3, 7, 500), atol=5e-4)

    def soil(values):
        return ph.BimodalPDI(**dict(zip(names, values, strict=True)) | {"ks": values[8] / DAY})

    def misfit(values):
        own = soil(values)
        of_k = np.log10(DAY * own.conductivity(-(10**k_pf))) - log_k
        return np.append(100 * own.theta(-(10**pf)) - theta, of_k)

    # The curves have two decimals. The parameters are rounded too, so they may move within that.
    given = np.array(printed, float)
    rounding = np.array([0.5 * 10.0 ** Decimal(text).as_tuple().exponent for text in printed])
    bounds = np.maximum(given - rounding, np.minimum(given, 0) - (given < 0)), given + rounding
    unrounded = least_squares(misfit, given, bounds=bounds, x_scale=rounding)
    assert np.abs(misfit(given)).max() < 0.03
    assert np.abs(unrounded.fun).max() < 0.01
    vendors = soil(given)

    result, heads = ph.load(path).fit(), -np.geomspace(5, 1500, 200)
    differences = result.soil.theta(heads) - vendors.theta(heads)
    assert result.converged
    assert np.sqrt(np.mean(differences**2)) < 0.005
