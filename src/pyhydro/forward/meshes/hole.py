"""The mesh around a borehole: a grid graded towards its wall, its floor and its waterline."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Indices
from pyhydro.forward.meshes.elements import quadrilaterals, require_size
from pyhydro.forward.meshes.grading import Focus, Grading
from pyhydro.forward.meshes.mapped import ENDLESS
from pyhydro.forward.meshes.sources import MeshRequirements, SourceMesh, SourceMeshes
from pyhydro.forward.settings import Density

# Cells per e-fold of distance at `standard`.
_CELLS, _CELLS_FOR_PROBES = 4.0, 10.0
# Factors on that for the columns below the floor and beside the hole. The second gives the
# coarsest grid more than two columns there. With two, refining a Guelph run costs about three times
# as much.
_BELOW, _BESIDE = 0.7, 1.2
# Cells stop getting smaller within about this fraction of the radius, and of the depth of water.
_AT_WALL, _AT_WATERLINE = 0.3, 0.3
# A front that is thinner than this fraction of its surroundings is left to error control.
_THINNEST = 0.03
# The wall that a falling level passes gets at most so many foci.
_MOST_FOCI = 12
# Where a casing ends at the floor, the potential goes as the cube root of the distance from that
# corner. Cells that shrink as this power restore the second order.
_AT_CASED_CORNER = 3.0


class Hole(NamedTuple):
    """In cm."""

    radius: float
    depth: float
    casing: float
    """The depth to which it is cased."""
    held: Sequence[float]
    """The depths of water that are held."""
    passed: Sequence[float]
    """The least and the greatest that a moving level has, if there is one."""

    @property
    def wetted_height(self) -> float:
        return min(max([*self.held, *self.passed, 0.0]), self.depth - self.casing)


def hole_meshes(hole: Hole, requirements: MeshRequirements, has_water_table: bool) -> SourceMeshes:
    profile, fronts, early, probes, enlargement, _ = requirements
    radius, depth = hole.radius, hole.depth
    aspects = [math.sqrt(soil.anisotropy) for soil in profile.soils]
    limit = ENDLESS * max(radius, hole.wetted_height)
    spread = limit if has_water_table else enlargement * fronts.spread()
    width = min(max(spread * max(aspects), 0.01 * radius), limit)
    height = depth + min(max(spread + enlargement * fronts.fall(), 0.01 * radius), limit)
    is_endless = min(width, height - depth) >= limit
    width = max([width, *(1.5 * (r - radius) for r, _ in probes)])
    height = max([height, *(1.5 * z - 0.5 * depth for _, z in probes)])
    interfaces = [own for own in profile.interfaces() if own < height]
    height = max(height, 1.5 * max(interfaces, default=0.0) - 0.5 * depth)

    aspect = aspects[int(profile.layer_at(depth))]
    room = _AT_WALL * radius / aspect
    scale = 0.7 * max(
        min(fronts.early_depth(early), fronts.capillary_length, room), _THINNEST * room
    )
    cells = _CELLS_FOR_PROBES if probes else _CELLS
    below, beside_hole = (
        Grading(ends, [(radius, scale * aspect)], cells * factor)
        for ends, factor in (([0.0, radius], _BELOW), ([radius, radius + width], _BESIDE))
    )
    stops, foci = _waterlines(hole, [0.0, *interfaces, depth, height], scale)
    # The fronts are those of the layers from the waterline down.
    wetted = profile.interfaces()[len(profile.soils) - len(fronts.layers) :]
    for at, length in zip(wetted, fronts.boundary_scales(), strict=True):
        foci += [(at, max(length, scale, 0.1 * abs(at - depth)))] * (at < height)
    foci = [f for f in foci if not any(abs(f[0] - at) + length < f[1] for at, length in foci)]
    down = Grading(stops, foci, cells)

    def mesh_at(density: Density) -> SourceMesh:
        depths = down.points(density)
        # Faces and nodes take turns. The first node moves to the axis, and the last to the end.
        doubled = Density(density.factor, 2 * density.across.level)
        points = below.points(doubled)[:-1] + beside_hole.points(doubled)
        require_size(len(points) // 2 * len(depths), ("solver", "mesh_density"))
        if not hole.wetted_height:
            depths = _crowded(depths, down.stops, depth, scale)
            points = _crowded(points, [0.0, radius, radius + width], radius, scale * aspect)
        columns, beside, floor = (
            [0.0, *points[3:-2:2], points[-1]],
            points.index(radius) // 2,
            depths.index(depth),
        )
        materials = [bisect.bisect_right(interfaces, own) for own in depths[:-1]]
        mesh = _core.HoleMesh(columns, points[2:-1:2], depths, materials, beside, floor)

        def nodes() -> Indices:
            """By row and column, and negative in the hole."""
            is_soil = np.ones((len(depths), len(columns)), bool)
            is_soil[:floor, :beside] = False
            return np.where(is_soil, is_soil.cumsum().reshape(is_soil.shape) - 1, -1).astype(
                np.int32
            )

        def elements() -> Indices:
            corners = quadrilaterals(nodes())
            return np.asarray(corners[corners.min(axis=1) >= 0])

        def margin() -> list[int]:
            own = nodes()
            return [*own[-2].tolist(), *own[:-2, -2].tolist()]

        wall = mesh.wall(depth - hole.casing, aspects)
        return SourceMesh(
            mesh, elements, [mesh.floor()], mesh.bottom(), None if is_endless else margin, wall=wall
        )

    return mesh_at


def _waterlines(hole: Hole, stops: list[float], scale: float) -> tuple[list[float], list[Focus]]:
    """A level that is held gets a row of its own, so that the grids converge evenly."""
    foci, room = [(hole.depth, scale)], hole.depth - hole.casing
    for level in sorted(
        {min(own, room) for own in (*hole.held, *hole.passed[1:]) if own > 0} - {0}
    ):
        at, length = hole.depth - level, max(_AT_WATERLINE * min(hole.radius, level), scale)
        foci.append((at, length))
        stops += [at] * all(abs(at - other) > 0.2 * length for other in stops)
    if hole.passed and hole.passed[0] < room:
        low, high = max(hole.passed[0], 0.0), min(hole.passed[1], room)
        length = max(_AT_WATERLINE * hole.radius, (high - low) / _MOST_FOCI)
        count = math.ceil((high - low) / length) + 1
        foci += [(hole.depth - level, length) for level in np.linspace(low, high, count).tolist()]
    return stops, foci


def _crowded(
    points: list[float], stops: Sequence[float], corner: float, scale: float
) -> list[float]:
    """Those between the corner and the next stop on either side move towards it."""
    index, moved = list(stops).index(corner), np.array(points)
    for stop in (stops[index - 1], stops[index + 1]):
        inside = (moved - corner) * (stop - moved) > 0
        distance, reach = np.abs(moved[inside] - corner), abs(stop - corner)
        shrinking = distance / reach * (reach + scale) / (distance + scale)
        moved[inside] = corner + (moved[inside] - corner) * shrinking ** (_AT_CASED_CORNER - 1)
    return list(moved.tolist())
