"""Triangles for the soil between a drain and the divide, with the drain as a round hole.

The rows and columns of a grid cross on the drain's wall, which so cuts cells along their diagonals.
Every triangle then has a right angle, and no edge can carry water towards a higher head.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.forward.meshes.elements import ElementMesh, segments, triangulated_grid
from pyhydro.forward.meshes.grading import graded
from pyhydro.forward.settings import Density

# Cells at `standard`: per e-fold of distance from the drain, and per radian of its wall.
_COLUMNS, _ROWS, _AROUND = 3.5, 3.5, 3.0
# Columns stop getting wider at this fraction of the way to the divide.
_WIDEST = 0.5
AT_WEATHER = 0.5
"""Rows stop getting thinner within this many cm of a surface under weather."""
# Rows that would be closer than this many radii are one.
_THINNEST = 0.02


class Section(NamedTuple):
    """What the mesh must cover and resolve."""

    half_spacing: float
    depth: float
    drain_depth: float
    radius: float
    interfaces: Sequence[float]
    aspect: float
    """The root of the anisotropy at the drain."""
    water_table: float
    """Its depth at the start."""
    fall: float
    """The range in which it moves."""
    has_weather: bool


def drain_mesh(section: Section, density: Density, rows_in_fall: int) -> tuple[ElementMesh, Floats]:
    """The mesh, with the boundaries "drain" and "surface", and the depths of its rows.

    `rows_in_fall` is their number at standard density.
    """
    half, base, centre, radius, interfaces, aspect, water_table, fall, has_weather = section
    top, bottom = centre - radius, centre + radius
    angles = _wall_angles([abs(z - centre) / radius for z in interfaces], density)
    side, heights = angles.size - 1, radius * np.cos(angles[:-1])
    scale = radius * min(aspect, 1 / aspect) ** 0.5
    beside = graded([radius, half], [(radius, scale)], _COLUMNS, density.across, cap=_WIDEST * half)
    x = np.append(radius * np.sin(angles[:-1]), beside)

    foci = [(top, scale), (bottom, scale), *[(0.0, AT_WEATHER)] * has_weather]
    cap, gap = _ROWS * max(fall, centre / 3, radius) / rows_in_fall, _THINNEST * radius
    stops = [0.0, top, *(z for z in interfaces if z < top - gap)]
    # With a row on the water table, every grid starts to drain in the same way.
    if water_table < top and all(abs(water_table - z) > gap for z in stops):
        stops.append(water_table)
    above = graded(stops, foci, _ROWS, density, cap)
    rows = np.concatenate([above, centre - heights[1:], [centre]])
    if centre < base:
        rows = np.append(rows, centre + heights[::-1])
    if bottom + gap < base:
        stops = [bottom, base, *(z for z in interfaces if z > bottom + gap)]
        rows = np.append(rows, graded(stops, foci, _ROWS, density)[1:])
    rows[-1] = base

    points, _, nodes = triangulated_grid(x, rows)
    # Counted in rows and columns, the wall is a diamond.
    level = np.arange(rows.size)[:, None] - (above.size - 1 + side)
    outside = np.abs(level) + np.arange(x.size) - side
    corners = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=-1)
    triangles = np.where(
        (level[:-1] < 0)[..., None],
        corners[..., [0, 1, 2, 0, 2, 3]],
        corners[..., [0, 1, 3, 1, 2, 3]],
    ).reshape(-1, 3)
    is_soil = np.zeros(len(points), dtype=bool)
    is_soil[nodes] = outside >= 0
    numbers = is_soil.cumsum(dtype=np.int32) - 1
    boundaries = {"drain": nodes[outside == 0], "surface": nodes[0]}
    mesh = ElementMesh(
        points[is_soil],
        numbers[triangles[is_soil[triangles].all(axis=1)]],
        geometry="planar",
        boundaries={name: segments(numbers[chain]) for name, chain in boundaries.items()},
    )
    return mesh, rows


def _wall_angles(heights: Sequence[float], density: Density) -> Floats:
    """From the top of the drain to its side, with one at each of these heights above its centre,
    which are in radii."""
    stops = [0.0]
    for angle in sorted(math.acos(height) for height in heights if height < 1):
        if stops[-1] + _THINNEST < angle < math.pi / 2 - _THINNEST:
            stops.append(angle)
    arcs = [
        np.linspace(a, b, density.across.count(_AROUND * (b - a), least=1), endpoint=False)
        for a, b in itertools.pairwise([*stops, math.pi / 2])
    ]
    return np.concatenate([*arcs, [math.pi / 2]])
