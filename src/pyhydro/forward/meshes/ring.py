"""The mesh for round sources with walls or layers: a grid graded towards their edges."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhydro import _core
from pyhydro.forward.meshes.elements import quadrilaterals, require_size
from pyhydro.forward.meshes.grading import Grading
from pyhydro.forward.meshes.mapped import ENDLESS
from pyhydro.forward.meshes.sources import MeshRequirements, SourceMesh, SourceMeshes
from pyhydro.forward.settings import Density

# Cells per e-fold of distance at `standard`.
_CELLS, _CELLS_FOR_PROBES = 4.0, 10.0
# A front that is thinner than this fraction of its surroundings is left to error control.
_THINNEST = 0.02


class Region(NamedTuple):
    """The soil that a mesh must cover."""

    width: float
    """Beyond the outer source."""
    height: float
    interfaces: list[float]
    aspect: float
    """The root of the anisotropy at the edge of the source."""
    scale: float
    """The depth within which cells stop getting smaller towards that edge."""
    is_endless: bool


def region_of(radii: Sequence[float], insertion: float, requirements: MeshRequirements) -> Region:
    profile, fronts, early, probes, enlargement, has_weather = requirements
    # The weather moves the water at the far side too, so that cannot be watched for the front.
    enlargement *= 1 + has_weather
    inner, outer = radii[0], radii[-1]
    widest = math.sqrt(max(soil.anisotropy for soil in profile.soils))
    limit = ENDLESS * outer
    width = max(min(enlargement * fronts.spread() * widest, limit), 0.01 * inner)
    height = max(min(enlargement * (fronts.spread() + fronts.fall()), limit), 0.01 * inner)
    width = max([width, *(1.5 * r - outer for r, _ in probes)])
    height = max([height, 1.5 * insertion, *(1.5 * depth for _, depth in probes)])
    interfaces = [depth for depth in profile.interfaces() if depth < height]
    height = max(height, 1.5 * max(interfaces, default=0.0))

    aspect = math.sqrt(profile.soils[int(profile.layer_at(insertion))].anisotropy)
    room = 0.3 * min(inner, outer - inner or inner) / aspect
    scale = 0.7 * max(min(fronts.early_depth(early), fronts.capillary_length, room), 0.03 * room)
    scale = min([scale, *interfaces, insertion or math.inf])
    return Region(width, height, interfaces, aspect, scale, min(width, height) >= limit)


def ring_meshes(
    radii: Sequence[float], insertion: float, requirements: MeshRequirements
) -> SourceMeshes:
    """One source or two about the same axis, with walls down to `insertion`."""
    width, height, interfaces, aspect, scale, is_endless = region_of(radii, insertion, requirements)
    cells = _CELLS_FOR_PROBES if requirements.probes else _CELLS
    edges = radii if insertion else radii[-1:]
    across = Grading(
        [0.0, *radii, radii[-1] + width], [(edge, scale * aspect) for edge in edges], cells
    )
    fronts = requirements.fronts
    foci = {
        (0.0, min(scale, max(fronts.early_depth(requirements.early), _THINNEST * scale))),
        (insertion, scale),
    }
    foci |= {
        (z, max(length, _THINNEST * z))
        for z, length in zip(interfaces, fronts.boundary_scales(), strict=False)
    }
    # A focus within the reach of a finer one has no effect.
    foci = {f for f in foci if not any(abs(f[0] - at) + length < f[1] for at, length in foci)}
    down = Grading([0.0, insertion, *interfaces, height], foci, cells)

    def mesh_at(density: Density) -> SourceMesh:
        depths = down.points(density)
        # Faces and nodes take turns. The first node moves to the axis, and the last to the end.
        points = across.points(Density(density.factor, 2 * density.across.level))
        require_size(len(points) // 2 * len(depths), ("solver", "mesh_density"))
        ends = [points.index(radius) // 2 - 1 for radius in radii]
        if not insertion:
            points = _set_back(points, radii, depths[1] * aspect)
        columns = [0.0, *points[3:-2:2], points[-1]]
        materials = [bisect.bisect_right(interfaces, depth) for depth in depths[:-1]]
        walls, tip = ends if insertion else [], depths.index(insertion)
        mesh = _core.RingMesh(columns, points[2:-1:2], depths, materials, walls, tip, aspect)
        rows, count = range(len(depths)), range(len(columns))
        below, beside = mesh.node(1, 0), mesh.node(0, 1)
        return SourceMesh(
            mesh,
            lambda: quadrilaterals(
                np.array([[i * below + j * beside for j in count] for i in rows], np.int32)
            ),
            [mesh.surface(first + 1, last) for first, last in itertools.pairwise([-1, *ends])],
            mesh.bottom(),
            margin=None
            if is_endless
            else lambda: [
                *(rows[-2] * below + j * beside for j in count),
                *(
                    i * below + count[-2] * beside
                    for i in rows[:-2]
                    if not requirements.has_weather
                ),
            ],
            bare=mesh.surface(ends[-1] + 1, count[-1]) if requirements.has_weather else None,
        )

    return mesh_at


def _set_back(points: list[float], radii: Sequence[float], first_row: float) -> list[float]:
    """Move the edge of a source without a wall to where it acts as if it were at its radius.

    With cells of h along the surface and k down, a fixed head acts as if it reached
    sqrt(h² + k²) / 4 beyond its last node. That is the first-order error of the singularity.
    """
    inner, edge = [0.0, *radii][-2:]
    at = points.index(edge)
    shift = edge - points[at - 1] - math.hypot(points[at + 1] - points[at - 1], first_row) / 4
    stretch = max(shift / (edge - inner), -0.5)
    return [x + stretch * min(max(x - inner, 0.0), edge - inner) for x in points]
