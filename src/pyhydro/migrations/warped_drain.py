"""The mesh that releases 1 and 2 gave the stepper of a drain, and that their saved states need.

It is a square hole in a grid, drawn in to a circle. This arithmetic is part of their format.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from pyhydro.common.checks import Floats, Indices
from pyhydro.experiments.drain import DrainSetup
from pyhydro.forward.meshes.drain import AT_WEATHER, Section
from pyhydro.forward.meshes.elements import ElementMesh, segments, triangulated_grid
from pyhydro.forward.meshes.grading import graded
from pyhydro.forward.settings import Density
from pyhydro.forward.setup import Setup

# Cells per e-fold of distance from the drain at `standard`.
_CELLS = 3.5

# The square hole in the grid is drawn in to a circle; nodes this many radii away no longer move.
_BLEND = 3.0


def former_setups(setup: Setup) -> list[Setup]:
    if not isinstance(setup, DrainSetup):
        return []
    former = copy.copy(setup)
    former.mesh_of = _warped_mesh
    return [former]


def _warped_mesh(
    section: Section, density: Density, rows_in_fall: int
) -> tuple[ElementMesh, Floats]:
    """As `drain_mesh`."""
    half, base, centre, radius, interfaces, aspect, _, fall, has_weather = section
    # A drain that touches the tight layer keeps a sliver of soil under it, for the cells there.
    centre = centre if centre == base else min(centre, base - 1.02 * radius)
    top, bottom = centre - radius, min(centre + radius, base)
    scale = radius * min(aspect, 1 / aspect) ** 0.5
    x = graded([0.0, radius, half], [(0.0, scale), (radius, scale)], _CELLS, density, cap=half / 2)
    foci = [(z, scale) for z in (top, centre, bottom)]
    foci += [(0.0, AT_WEATHER)] * has_weather
    near = [
        z
        for z in interfaces
        if min(abs(z - stop) for stop in (top, centre, bottom)) > 0.05 * radius
    ]
    cap = _CELLS * max(fall, centre / 3, radius) / rows_in_fall
    above = graded([0.0, top, centre, *(z for z in near if z < centre)], foci, _CELLS, density, cap)
    below = graded([centre, bottom, base, *(z for z in near if z > centre)], foci, _CELLS, density)
    rows = np.concatenate([above, below[1:]])

    points, triangles, nodes = triangulated_grid(x, rows)
    quads = triangles.reshape(rows.size - 1, x.size - 1, 6)
    first, last, side = rows.searchsorted(top), rows.searchsorted(bottom), x.searchsorted(radius)
    kept = np.ones(quads.shape[:2], dtype=bool)
    kept[first:last, :side] = False
    wall = [nodes[first, :side], nodes[first : last + 1, side]]
    wall += [nodes[last, :side][::-1]] if bottom < base else []

    offset = points - [0.0, centre]
    square = np.abs(offset).max(axis=1)
    limits = (half, centre, base - centre or math.inf)
    fade = np.clip((_BLEND - square / radius) / (_BLEND - 1), 0, 1)
    for limit, distance in zip(limits, (offset[:, 0], -offset[:, 1], offset[:, 1]), strict=True):
        fade *= (
            np.clip((limit - distance) / (min(limit, _BLEND * radius) - radius), 0, 1)
            if limit < _BLEND * radius
            else 1
        )
    inward = 1 - square / np.maximum(np.hypot(*offset.T), 1e-300)
    points -= (fade * inward * radius / np.maximum(square, radius))[:, None] * offset

    used, renumbered = np.unique(_delaunay(points, quads[kept]), return_inverse=True)
    boundaries = {"drain": segments(np.concatenate(wall)), "surface": segments(nodes[0])}
    mesh = ElementMesh(
        points[used],
        renumbered.reshape(-1, 3).astype(np.int32),
        geometry="planar",
        boundaries={
            name: used.searchsorted(facets).astype(np.int32) for name, facets in boundaries.items()
        },
    )
    return mesh, rows


def _delaunay(points: Floats, quads: Indices) -> Indices:
    """Cut each quadrilateral, given as two triangles, along the diagonal that conducts water the
    right way: the one whose opposite angles add up to less than two right angles."""
    a, b, c, d = (points[quads[:, corner]] @ [1, 1j] for corner in (0, 1, 2, 5))
    opposite = (np.angle([(a - b) / (c - b), (c - d) / (a - d)]) % (2 * np.pi)).sum(axis=0)
    return np.where((opposite > np.pi + 1e-9)[:, None], quads[:, [0, 1, 5, 1, 2, 5]], quads)
