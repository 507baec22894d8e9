"""Reads exported soils with other people's readers: pySWAP, DSSATTools and swmm-api.

    python readers.py RESULT-FOLDER EXPORT-FOLDER

The second folder holds the exports to swap, dssat and swmm of a fit in cm and seconds.
"""

import json
import math
import sys
from pathlib import Path

from DSSATTools.soil import SoilProfile
from pyswap.core.io.process_ascii import parse_ascii_file
from swmm_api import SwmmInput

result = json.loads(Path(sys.argv[1], "result.json").read_text(encoding="utf-8"))
folder = Path(sys.argv[2])
fitted = {name: own["value"] for name, own in (result["parameters"] | result["derived"]).items()}


def require_close(found, wanted):
    assert math.isclose(float(found), wanted, rel_tol=0.01), (found, wanted)


swap = parse_ascii_file((folder / "soil.swp").read_text(encoding="utf-8"))
for column, name, factor in (
    ("OSAT", "theta_s", 1),
    ("ALFA", "alpha", 1),
    ("KSATFIT", "ks", 86400),
):
    require_close(swap["soilhydrfunc"][column].iloc[0], factor * fitted[name])
require_close(swap["soilprofile"]["HSUBLAY"].astype(float).sum(), 100)

for layer in SoilProfile.from_file("PYHYDRO001", str(folder / "PY.SOL")).table:
    require_close(layer["slll"], fitted["wilting_point"])
    require_close(layer["sdul"], fitted["field_capacity"])
    require_close(layer["ssat"], fitted["theta_s"])
    require_close(layer["ssks"], 3600 * fitted["ks"])

for file, per_cm in (("infiltration.inp", 10), ("infiltration-us.inp", 1 / 2.54)):
    (line,) = SwmmInput.read_file(str(folder / file)).INFILTRATION.values()
    require_close(line.hydraulic_conductivity, per_cm * 3600 * fitted["ks"])
    require_close(line.moisture_deficit_init, fitted["drainable_porosity"])
