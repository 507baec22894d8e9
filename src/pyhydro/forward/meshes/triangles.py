"""Triangles for round sources: the meshes of other programs, for comparison and for hosts."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from pyhydro.common.checks import Floats, Indices
from pyhydro.forward.meshes.elements import ElementMesh, segments, triangulated_grid
from pyhydro.forward.meshes.grading import graded
from pyhydro.forward.meshes.ring import region_of
from pyhydro.forward.meshes.sources import MeshRequirements, SourceMesh
from pyhydro.forward.settings import Density

# On a square grid, a fixed head acts as if it reached this fraction of a cell beyond its last node,
# and a wall as if it ended that much sooner. Moving the node by as much removes the first-order
# error of the singularity there.
_SETBACK = 1 / math.sqrt(8)

# Cells per e-fold of distance at `standard`. A wall removes the strongest singularity.
_CELLS, _CELLS_WITH_WALLS, _CELLS_FOR_PROBES = 8.5, 5.5, 10.0


def triangle_mesh(
    radii: Sequence[float], insertion: float, requirements: MeshRequirements, density: Density
) -> SourceMesh:
    """One source or two about the same axis, with walls down to `insertion`."""
    profile, probes = requirements.profile, requirements.probes
    inner, outer = radii[0], radii[-1]
    width, height, interfaces, aspect, scale, is_endless = region_of(radii, insertion, requirements)
    cells = _CELLS_FOR_PROBES if probes else _CELLS_WITH_WALLS if insertion else _CELLS
    first_cell, first_column = (
        scale * math.expm1(1 / (cells * max(own.overall, 0.2))) for own in (density, density.across)
    )
    # That of square cells, and a factor for those that are not.
    stretch = math.sqrt((1 + (first_column / first_cell) ** 2) / 2)
    setback = _SETBACK * first_cell * stretch

    tip = insertion + setback if insertion else 0.0
    # A tip next to a layer boundary is put on it, rather than leave a sliver between them.
    tip = next((z for z in interfaces if insertion and abs(z - tip) < 0.3 * first_cell), tip)
    depth = graded([0.0, tip, *interfaces, height], {(0.0, scale), (tip, scale)}, cells, density)
    if insertion:
        edges = list(radii)
    else:
        setback = _SETBACK * depth[1] * stretch
        # With no wall between them, two sources meet half-way between two nodes.
        meeting = [inner + side * first_column * aspect / 2 for side in (-1, 1) if outer > inner]
        edges = [*meeting, outer - setback * aspect]
    foci = [(edge, scale * aspect) for edge in (edges if insertion else edges[-1:])]
    x = graded([0.0, *edges, outer + width], foci, cells, density.across)
    if not insertion and outer > inner:
        x = x[(x <= edges[0]) | (x >= edges[1])]

    points, triangles, nodes = triangulated_grid(x, depth)
    columns = [0, *x.searchsorted(edges)]
    surface = [nodes[0, a : b + 1].copy() for a, b in itertools.pairwise(columns)]
    if insertion:
        for wall, column in enumerate(columns[1:]):
            points, twins = _cut(points, triangles, nodes[: depth.searchsorted(tip), column])
            if wall + 1 < len(surface):
                surface[wall + 1][0] = twins[0]
    elif outer > inner:
        del surface[1]

    boundaries = {str(index): segments(chain) for index, chain in enumerate(surface)}
    boundaries["far"] = segments(nodes[-1])
    if requirements.has_weather:
        chain = nodes[0, columns[-1] :].copy()
        chain[0] = twins[0] if insertion else chain[0]
        boundaries["bare"] = segments(chain)
    mesh, patches = ElementMesh(points, triangles, "axisymmetric", boundaries).native_for(profile)
    bare = patches.pop("bare", None)
    *sources, far_field = patches.values()
    return SourceMesh(
        mesh,
        lambda: triangles,
        sources,
        far_field,
        margin=None if is_endless else lambda: [*nodes[-2], *([] if bare else nodes[:-2, -2])],
        bare=bare,
    )


def _cut(points: Floats, triangles: Indices, wall: Indices) -> tuple[Floats, Indices]:
    """Give the triangles outside a wall their own copies of its nodes, in place."""
    twins = np.arange(len(points), len(points) + wall.size, dtype=np.int32)
    renamed = np.arange(len(points), dtype=np.int32)
    renamed[wall] = twins
    outside = points[triangles, 0].mean(axis=1) > points[wall[0], 0]
    triangles[outside] = renamed[triangles[outside]]
    return np.vstack([points, points[wall]]), twins
