"""A soil for APSIM: a file of the APSoil database, and the same layers as a table."""

from __future__ import annotations

import math
from xml.etree import ElementTree

from pyhydro.exports.layers import AIR_DRY, CropLayer, crop_layers, densest
from pyhydro.exports.subject import Notes, Options, Subject, Written
from pyhydro.report.spreadsheets import as_csv
from pyhydro.soils.description import FIELD_CAPACITY, WILTING_POINT
from pyhydro.units import VELOCITY, Units

_UNITS = {"Thickness": "mm", "BD": "g/cc", "AirDry": "mm/mm", "LL15": "mm/mm"}
_UNITS |= {"DUL": "mm/mm", "SAT": "mm/mm", "KS": "mm/day"}
_MM = 10.0


def write(subject: Subject, options: Options) -> Written:
    notes = Notes(subject, "mm and days; water contents are volume fractions")
    notes.add(
        f"AirDry, LL15, DUL and SAT are the water contents at {AIR_DRY:.0f}, {WILTING_POINT:.0f}, "
        f"{FIELD_CAPACITY:.0f} and 0 cm. Crops, organic matter and chemistry are for you to add."
    )
    layers = crop_layers(subject, options.depth, notes)
    if any(own.bulk_density > densest(own.saturation) for own in layers):
        notes.add("BD is lowered where APSIM would find no room for SAT beside the given one.")
    columns = dict(zip(_UNITS, zip(*map(_row, layers), strict=True), strict=True))
    if any(math.isnan(own.ks) for own in layers):
        del columns["KS"]
        notes.add("KS is left out, since this soil has only a retention curve.")
    remark = " ".join(notes.sentences)
    header = ["Depth (mm)", *(f"{name} ({_UNITS[name]})" for name in columns), "Notes"]
    rows = (
        [f"{_MM * own.top:g}-{_MM * own.bottom:g}", *cells, remark * (not index)]
        for index, (own, *cells) in enumerate(zip(layers, *columns.values(), strict=True))
    )
    files = {"soil.soils": _soils(subject, remark, columns), "layers.csv": as_csv([header, *rows])}
    return Written(files, notes)


def _row(layer: CropLayer) -> list[str]:
    density = min(layer.bulk_density, densest(layer.saturation))
    contents = layer.air_dry, layer.wilting_point, layer.field_capacity, layer.saturation
    ks = layer.ks / Units("mm", "d").size(VELOCITY)
    return [f"{own:.5g}" for own in (_MM * (layer.bottom - layer.top), density, *contents, ks)]


def _soils(subject: Subject, remark: str, columns: dict[str, tuple[str, ...]]) -> str:
    root = ElementTree.Element("folder", version="36", name="pyhydro")
    soil = ElementTree.SubElement(root, "Soil", name=subject.name)
    ElementTree.SubElement(soil, "DataSource").text = "pyhydro"
    ElementTree.SubElement(soil, "Comments").text = remark
    water = ElementTree.SubElement(soil, "Water")
    for name, cells in columns.items():
        column = ElementTree.SubElement(water, name)
        for cell in cells:
            ElementTree.SubElement(column, "double").text = cell
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode", xml_declaration=False) + "\n"
