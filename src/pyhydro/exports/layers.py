"""A soil as the layers of a crop model, which keeps a few water contents of each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhydro.errors import InputError
from pyhydro.exports.subject import Notes, SoilLayer, Subject
from pyhydro.soils.description import FIELD_CAPACITY, WILTING_POINT, SoilDescription
from pyhydro.soils.texture import PARTICLE_DENSITY

AIR_DRY = -1e6
"""In cm."""
_DEFAULT_DEPTH, _SHALLOWEST = 100.0, 10.0
# In cm: where layers customarily end, and the thinnest that is left beside a layer of the soil.
_USUAL_BOTTOMS, _THINNEST = (5, 15, 30, 45, 60, 90, 120, 150, 200, 300, 500), 3.0


class CropLayer(NamedTuple):
    """In cm and seconds, and g/cm³."""

    top: float
    bottom: float
    air_dry: float
    wilting_point: float
    field_capacity: float
    saturation: float
    ks: float
    """NaN if it is not known."""
    bulk_density: float
    known: SoilDescription


def bottoms_of(subject: Subject, depth: float | None, notes: Notes) -> list[float]:
    """Of each layer of the soil. Unless it is given, the last is that of a season's
    column, or else a usual one."""
    bottoms = [layer.bottom or math.inf for layer in subject.layers[:-1]]
    if depth is not None and depth <= max(bottoms, default=0.0):
        raise InputError(f"must lie below the last layer's top, at {bottoms[-1]:g} cm", ("depth",))
    if subject.setup and subject.setup.is_season:
        depth = depth or subject.setup.line_length
    depth = depth or max([_DEFAULT_DEPTH, *(1.5 * own for own in bottoms)])
    if depth < _SHALLOWEST:
        notes.warn(
            "unusual-values", f"The profile is only {depth:g} cm deep; give its depth in cm."
        )
    whose = "The last layer" if bottoms else "This one soil"
    notes.add(f"{whose} is continued to {depth:g} cm, however deep the readings reached.")
    return [*bottoms, depth]


def crop_layers(subject: Subject, depth: float | None, notes: Notes) -> list[CropLayer]:
    bottoms = bottoms_of(subject, depth, notes)
    cuts = (z for z in _USUAL_BOTTOMS if min(abs(z - own) for own in bottoms) >= _THINNEST)
    edges = sorted({0.0, *bottoms, *(float(z) for z in cuts if z < bottoms[-1])})
    densities, found = bulk_densities(subject.layers, notes), []
    for top, bottom in itertools.pairwise(edges):
        index = int(np.searchsorted(bottoms, bottom))
        layer = subject.layers[index]
        contents = sorted(map(layer.theta, (AIR_DRY, WILTING_POINT, FIELD_CAPACITY, 0.0)))
        air_dry, wilting, capacity, saturation = contents
        sizes = air_dry, wilting, capacity, saturation, layer.soil.ks, densities[index]
        found.append(CropLayer(top, bottom, *sizes, layer.known))
    if subject.branch == "wetting":
        notes.add("A field capacity is reached by drying, so the true one may be higher.")
    return found


def bulk_densities(layers: Sequence[SoilLayer], notes: Notes) -> list[float]:
    if any(layer.known.bulk_density is None for layer in layers):
        notes.add(
            f"The result holds no bulk density. It is taken as {PARTICLE_DENSITY} (1 - theta_s), "
            "which is too high if air was trapped; replace it with a measured one."
        )
    return [layer.known.bulk_density or densest(layer.soil.theta_s) for layer in layers]


def densest(saturation: float) -> float:
    """The largest bulk density that leaves room for so much water, to three decimals."""
    return math.floor(1000 * PARTICLE_DENSITY * (1 - saturation) - 1e-6) / 1000
