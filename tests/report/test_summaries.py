"""What the console says of a simulation, and saved fits side by side."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import SAHEL

import pyhydro as ph
from pyhydro.report.comparison import in_units
from pyhydro.units import Units

SOIL = {"theta_r": 0.05, "theta_s": 0.42, "alpha": 0.02, "n": 1.8, "ks": 5e-4}
STORM = {"until": 600, "weather": {"rain": 1e-4, "evaporation": 0}}


def simulated(command, soil, **initial):
    column = {"kind": "column", "depth": 30, "initial": {"head": -100, **initial}}
    project = {
        "format": 1,
        "units": {"length": "cm", "time": "s"},
        "experiment": column | {"stages": [STORM]},
        "soil": soil,
        "observations": [{"quantity": "infiltration", "time": [600]}],
    }
    Path("storm.json").write_text(json.dumps(project))
    status, out, errors = command("simulate", "storm.json")
    assert status == 0, errors
    return out


def test_the_balance_calls_a_change_in_storage_so(command):
    out = simulated(command, SOIL)
    assert re.search(r"^change in storage +0\.0", out, re.MULTILINE)
    assert "hysteresis" not in out


@pytest.mark.parametrize("initial", [{}, {"branch": "wetting"}])
def test_a_soil_with_hysteresis_has_its_starting_branch_named(command, initial):
    out = simulated(command, SOIL | {"alpha_wetting": 0.04}, **initial)
    assert f"starts on its main {initial.get('branch', 'drying')} curve" in out


def test_a_saved_fit_can_be_compared_in_other_units():
    document = ph.load(SAHEL / "DISC.IN").fit().to_dict()
    (before,), (after,) = document["curves"], in_units(document, Units("m", "d"))["curves"]
    assert after["conductivity"] == pytest.approx(864 * np.array(before["conductivity"]))
    assert after["conductivity_basis"] == before["conductivity_basis"]
