"""Laboratory tables in other layouts, and searches that have many minima."""

import json
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from random_curves import bimodal_excess
from support import DATA, FIELD_DATA

import pyhydro as ph

FAULTS = DATA / "faults"
SOIL = ph.VanGenuchten(theta_r=0.06, theta_s=0.42, alpha=0.03, n=1.7, ks=25 / 86400)
OTHER = ph.VanGenuchten(theta_r=0.1, theta_s=0.46, alpha=0.02, n=1.4, ks=1e-4)
SUCTIONS = np.array([1, 10, 20, 40, 60, 100, 300, 1000, 3000, 15000.0])


def soils(command, *arguments):
    status, out, err = command("curves", *arguments, "--json")
    assert status == 0, err
    document, found = json.loads(out), []
    for entry in document.get("soils", [document]):
        value = {name: item["value"] for name, item in entry["parameters"].items()}
        length = {"mm": 0.1, "cm": 1, "m": 100}[entry["units"]["length"]]
        time = {"s": 1, "h": 3600, "d": 86400}[entry["units"]["time"]]
        found.append((value["alpha"] / length, value["n"], (value["ks"] or 0) * length / time))
    return found


def expected(soil, has_k):
    return pytest.approx((soil.alpha, soil.n, soil.ks * has_k), rel=0.01)


@pytest.mark.parametrize(
    ("names", "has_k"),
    [
        (["lab-psi-m.csv"], False),
        (["lab-joule.csv"], False),
        (["lab-missing-999.csv"], False),
        (["lab-stacked-export.csv"], True),
        (["lab-two-sheets.xlsx"], True),
        (["lab-twin.csv", "lab-k-mm_s.csv"], True),
    ],
)
def test_a_table_gives_the_truth(command, names, has_k):
    assert soils(command, *(FAULTS / name for name in names)) == [expected(SOIL, has_k)]


@pytest.mark.parametrize("flags", [(), ("--by", "Id")])
def test_two_samples_are_fitted_apart(command, flags):
    twins = [soils(command, FAULTS / f"{name}.csv")[0] for name in ("lab-twin", "lab-twin-b")]
    found = soils(command, FAULTS / "lab-two-samples.csv", *flags)
    np.testing.assert_allclose(found, twins, rtol=1e-3)


def advice(command, *arguments):
    status, _, err = command("curves", *arguments)
    assert status == 2
    return shlex.split(err.split("; give ")[1].split(" if ")[0])


def test_kilopascals_without_a_unit_are_noticed(command):
    path = FAULTS / "lab-portuguese.csv"
    assert soils(command, path, *advice(command, path)) == [expected(SOIL, False)]


def rows(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


THETA, THETA_B = SOIL.theta(-SUCTIONS), OTHER.theta(-SUCTIONS)
K = SOIL.conductivity(-SUCTIONS) * 3600


@pytest.mark.parametrize(
    ("header", "heads", "k"),
    [
        ("Saugspannung [hPa],Wassergehalt,Leitfähigkeit [cm/h]", SUCTIONS / 1.01972, K),
        ("succión (ft),humedad,conductividad (in/h)", SUCTIONS / 30.48, K / 2.54),
        ("potentiel (J/kg),teneur en eau,log K (cm/h)", -SUCTIONS / 10.1972, np.log10(K)),
        ("log h (cm),theta,ln(K) [mm h-1]", np.log10(SUCTIONS), np.log(10 * K)),
    ],
)
def test_units_and_languages(command, header, heads, k):
    Path("a.csv").write_text(f"{header}\n{rows(heads, THETA, k)}", encoding="utf-8")
    assert soils(command, "a.csv") == [expected(SOIL, True)]


def test_flags_name_the_columns(command):
    Path("a.csv").write_text(f"a,b,c\n{rows(K, SUCTIONS, THETA)}")
    flags = ("--head-column", "b", "--theta-column", 3, "--k-column", "a", "--k-unit", "cm/h")
    assert soils(command, "a.csv", *flags) == [expected(SOIL, True)]


@pytest.mark.parametrize(
    ("text", "is_clear"),
    [
        (f"h (cm),theta A,theta B\n{rows(SUCTIONS, THETA, THETA_B)}", True),
        (f"h (cm),theta\n{rows(SUCTIONS, THETA)}{rows(SUCTIONS, THETA_B)}", False),
        (
            f"A\nh (cm),theta\n{rows(SUCTIONS, THETA)}B\nh (cm),theta\n{rows(SUCTIONS, THETA_B)}",
            False,
        ),
        (
            f"x,h (cm),theta\n{rows('a' * 10, SUCTIONS, THETA)}{rows('b' * 10, SUCTIONS, THETA_B)}",
            False,
        ),
    ],
)
def test_samples_are_never_merged(command, text, is_clear):
    Path("a.csv").write_text(text)
    flags = () if is_clear else advice(command, "a.csv")
    assert soils(command, "a.csv", *flags) == [expected(SOIL, False), expected(OTHER, False)]
    assert len(soils(command, "a.csv", "--pool")) == 1


def test_a_sheet_of_fitted_values_is_left_out(command):
    book = openpyxl.Workbook()
    for title, theta in (("Evaluation", THETA), ("Fitting", THETA_B)):
        sheet = book.create_sheet(title)
        for row in [("pF [-]", "Water content"), *zip(np.log10(SUCTIONS), theta, strict=True)]:
            sheet.append(row)
    book.save("a.xlsx")
    assert soils(command, "a.xlsx") == [expected(SOIL, False)]


@pytest.mark.skipif(not FIELD_DATA.exists(), reason="the field data are not distributed")
def test_real_hyprop_exports(command):
    status, out, _ = command(
        "curves", FIELD_DATA / "hyprop" / "FIELD1_TOP_Head_K0_48.csv", "--json"
    )
    assert (status, [series["count"] for series in json.loads(out)["series"]]) == (0, [100, 27])


def test_close_modes_are_found(command):
    out = command("curves", FAULTS / "lab-durner-close-modes.csv", "--model", "durner", "--json")[1]
    assert json.loads(out)["series"][0]["rmse"] < 0.00026


def test_the_search_is_as_good_as_a_descent_from_the_truth():
    assert max(map(bimodal_excess, range(12))) < 0.01


@pytest.mark.parametrize("header", ["pF {pf:.5f}", "theta {kpa:.5f} kPa", "VWC_{cm:g}cm"])
def test_a_row_for_each_sample(command, tmp_path, header):
    names = [header.format(pf=np.log10(s), kpa=s / 10.1972, cm=s) for s in SUCTIONS]
    rows = [["core", "bulk density", *names]]
    rows += [[name, 1.4, *soil.theta(-SUCTIONS)] for name, soil in (("A", SOIL), ("B", OTHER))]
    (tmp_path / "wide.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    assert soils(command, tmp_path / "wide.csv") == [expected(s, False) for s in (SOIL, OTHER)]


@pytest.mark.parametrize(("unit", "factor"), [("mm/m", 1000), ("in/ft", 12), ("cm/m", 100)])
def test_water_as_a_depth_for_a_depth_of_soil(command, tmp_path, unit, factor):
    rows = [f"{s},{factor * SOIL.theta(-s)}" for s in SUCTIONS]
    (tmp_path / "lab.csv").write_text("\n".join([f"suction (cm),water content ({unit})", *rows]))
    document = json.loads(command("curves", tmp_path / "lab.csv", "--json")[1])
    assert document["parameters"]["theta_s"]["value"] == pytest.approx(SOIL.theta_s, rel=1e-3)


@pytest.mark.parametrize("unit", ["Gew.-%", "% w/w", "% dry basis", "% base seca", "g/g"])
def test_water_by_weight_is_refused(command, tmp_path, unit):
    rows = [f"{s},{70 * SOIL.theta(-s)}" for s in SUCTIONS]
    (tmp_path / "lab.csv").write_text("\n".join([f"suction (cm),moisture ({unit})", *rows]))
    status, _, err = command("curves", tmp_path / "lab.csv")
    assert status == 2
    assert "multiply by the bulk density" in err


def test_two_columns_of_labels_name_the_samples_together(command):
    own, twin = (soils(command, FAULTS / f"lab-two-labels{end}.csv") for end in ("", "-twin"))
    assert len(own) == 4
    np.testing.assert_allclose(own, twin)
    assert "not used" not in command("curves", FAULTS / "lab-two-labels.csv", "--json")[1]


@pytest.mark.parametrize("header", ["grav_moisture_perc", "GWC moisture", "theta_g", "θg (%)"])
def test_short_names_for_water_by_weight_are_known(command, tmp_path, header):
    text = (FAULTS / "lab-gravimetric.csv").read_text().replace("grav_moisture_perc", header)
    (tmp_path / "lab.csv").write_text(text, encoding="utf-8")
    status, _, err = command("curves", tmp_path / "lab.csv", "--theta-column", header, "--json")
    assert status == 2
    assert "multiply by the bulk density" in err
