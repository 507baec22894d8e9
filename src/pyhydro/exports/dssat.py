"""A soil for DSSAT: one profile of a .SOL file, whose cells have five characters."""

from __future__ import annotations

import math
import re

from pyhydro.common.limits import DSSAT_LAYERS
from pyhydro.errors import InputError
from pyhydro.exports.layers import CropLayer, crop_layers
from pyhydro.exports.subject import Notes, Options, Subject, Written, as_text
from pyhydro.soils.description import FIELD_CAPACITY, WILTING_POINT
from pyhydro.units import VELOCITY, Units

# DSSAT looks for a profile in the file that is named for the first two letters of its code.
_CODE, _FILE = "PYHYDRO001", "PY.SOL"
_MISSING, _WIDTH = "-99", 5
_COLUMNS = "SLMH SLLL SDUL SSAT SRGF SSKS SBDM SLOC SLCL SLSI SLCF SLNI SLHW SLHB SCEC SADC"
# DSSAT expects these, and no infiltration or retention reading gives them.
_SURFACE = {"SCOM": _MISSING, "SALB": "0.13", "SLU1": "6.0", "SLDR": "0.50", "SLRO": "76"}
_SURFACE |= {"SLNF": "1.00", "SLPF": "1.00", "SMHB": "IB001", "SMPX": "IB001", "SMKE": "IB001"}
# Its customary factor of root growth is one down to this depth, and falls at this rate. In cm.
_FULL_ROOTS, _ROOT_DECAY = 20.0, 0.02


def write(subject: Subject, options: Options) -> Written:
    notes = Notes(subject, "cm and hours; water contents are volume fractions")
    notes.add(
        f"SLLL, SDUL and SSAT are the water contents at {WILTING_POINT:.0f}, {FIELD_CAPACITY:.0f} "
        "and 0 cm, and SSKS is K at 0 cm. SALB, SLU1, SLDR, SLRO, SLNF, SLPF and SRGF were not "
        "measured. They are middling values; set them for your site. -99 is not known; add the "
        "organic carbon, SLOC, before you simulate nitrogen."
    )
    layers = crop_layers(subject, options.depth, notes)
    if len(layers) > DSSAT_LAYERS:
        raise InputError(
            f"this makes {len(layers)} layers, and DSSAT takes at most {DSSAT_LAYERS}; give a "
            "smaller depth"
        )
    # Its columns count bytes, so a name in another alphabet stands in the comments alone.
    name = re.sub(r"[^\w .,()-]+", " ", subject.name, flags=re.ASCII).strip()[:50] or "Soil"
    lines = [
        "*SOILS: exported by pyhydro",
        *notes.lines("! "),
        "",
        f"*{_CODE}  {'pyhydro':11} {_MISSING:5} {_cell(layers[-1].bottom):>5} {name}",
        "@SITE        COUNTRY          LAT     LONG SCS FAMILY",
        f" {_MISSING:11} {_MISSING:11} {_MISSING:>8} {_MISSING:>8} {_MISSING}",
        "@" + _line(*_SURFACE)[1:],
        _line(*_SURFACE.values()),
        "@" + _line("SLB", *_COLUMNS.split())[1:],
        *(_line(*_row(own, notes)) for own in layers),
        "",
    ]
    return Written({_FILE: as_text(lines)}, notes)


def _line(*cells: str) -> str:
    return "".join(f" {cell:>{_WIDTH}}" for cell in cells)


def _row(layer: CropLayer, notes: Notes) -> list[str]:
    middle, (_, silt, clay) = (layer.top + layer.bottom) / 2, layer.known.fractions or (None,) * 3
    values = {
        "SLLL": layer.wilting_point,
        "SDUL": layer.field_capacity,
        "SSAT": layer.saturation,
        "SRGF": 1.0 if middle <= _FULL_ROOTS else round(math.exp(-_ROOT_DECAY * middle), 3),
        "SSKS": layer.ks / Units("cm", "h").size(VELOCITY),
        "SBDM": layer.bulk_density,
        "SLCL": clay,
        "SLSI": silt,
    }
    for name, value in values.items():
        if value and abs(float(_cell(value)) - value) > 0.01 * value:
            message = f"{name} is {value:.3g}, and DSSAT's cell has room only for {_cell(value)}."
            if not any(own.message == message for own in notes.warnings):
                notes.warn("rounded", message)
    return [_cell(layer.bottom), *(_cell(values.get(name)) for name in _COLUMNS.split())]


def _cell(value: float | None) -> str:
    """The closest text that fits; of equally close ones, the plainest."""
    if value is None or math.isnan(value):
        return _MISSING
    plain = [f"{value:.{digits}f}" for digits in range(_WIDTH - 1)]
    usual = min(
        (own for own in plain if len(own) <= _WIDTH),
        key=lambda t: abs(float(t) - value),
        default="99999",
    )
    if abs(float(usual) - value) <= 0.005 * value:
        return usual
    others = [
        f"{value:.4f}".removeprefix("0"),
        *(f"{value * 10**k:.0f}E-{k}" for k in range(3, 10)),
    ]
    fitting = (own for own in (usual, *others) if len(own) <= _WIDTH)
    return min(fitting, key=lambda text: abs(float(text) - value))
