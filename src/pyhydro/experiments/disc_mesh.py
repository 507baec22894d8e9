"""Meshes for a disc, sized from the fronts that they must resolve."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyhydro import _core
from pyhydro._checks import Floats
from pyhydro.experiments.fronts import Fronts
from pyhydro.experiments.mesh import Indices, Mesh, require_size, segments, triangulated_grid
from pyhydro.experiments.settings import scaled_count
from pyhydro.soils.ground import Ground

# A fixed head this many radii away changes the inflow by less than 0.1%, even in saturated soil.
_ENDLESS = 1000.0

# On a square grid, a fixed head acts as if it reached this share of a cell beyond its last node.
# Setting that node back from the rim removes the first-order error of the singularity there.
_RIM_SETBACK = 1 / math.sqrt(8)
# The further share per unit of growth from cell to cell: a second-order term, found by trial.
_GRADING_SETBACK = 0.6

# Cells per e-fold of distance at `standard`, tuned on the reference cases and on bench/sweep.py.
# Inflow is an integral and forgives a blurred front; a probe sees it pass.
_XI_CELLS, _XI_CELLS_FOR_PROBES = 5.5, 26.0
_ETA_CELLS, _ETA_CELLS_FOR_PROBES = 3.0, 9.0
_TRIANGLE_CELLS, _TRIANGLE_CELLS_FOR_PROBES = 7.0, 10.0


@dataclass(frozen=True)
class DiscMesh:
    native: _core.SpheroidalMesh | _core.SimplexMesh
    elements: Callable[[], Indices]
    disc: _core.Patch
    far_field: _core.Patch
    margin: _core.Stencil | None
    """The nodes next to the far boundary; None if the boundary is too far away to matter."""


def mapped_mesh(
    radius: float,
    ground: Ground,
    fronts: Fronts,
    early: float,
    probes: Sequence[tuple[float, float]],
    density: float,
    reach: float,
) -> DiscMesh:
    """Elements in oblate spheroidal coordinates. `early` is the first time to resolve."""
    anisotropy = ground.soils[0].anisotropy
    # The mapping sees depth stretched so that the soil is isotropic.
    stretch = math.sqrt(anisotropy) / radius
    extent = min(reach * (fronts.spread() + fronts.fall()) * stretch, _ENDLESS)
    farthest = max((math.hypot(r / radius, depth * stretch) for r, depth in probes), default=0.0)
    last = math.acosh(1 + max(extent, 1.5 * farthest, 1e-6))
    first = max(fronts.early_depth(early) * stretch, 1e-3 * min(extent, 1.0), 1e-8)
    first = min(first, 0.5, last / 2)
    sharp = fronts.sharpness(1 / stretch)
    # A long run ends near steady flow, whose error no longer cancels that of storage.
    steady = min(max(last - 4, 0.0) / 2, 1.0)
    cells = (
        _XI_CELLS_FOR_PROBES if probes else _XI_CELLS * (1 + 0.5 * max(min(2 * sharp, 1.0), steady))
    )
    xi = _graded(0.0, last, 0.8 * first, cells, density)

    # Distance from the rim goes as the square of xi and eta.
    rim = math.sqrt(max(min(first, fronts.capillary_length * stretch), 1e-2))
    cells = _ETA_CELLS_FOR_PROBES if probes else _ETA_CELLS * (1 + max(1.2 * sharp, 0.7 * steady))
    eta = _graded(0.0, math.pi / 2, 1.3 * rim, cells, density)
    require_size(xi.size * eta.size, ("solver", "mesh_density"))
    mesh = _core.SpheroidalMesh(radius, xi.tolist(), eta.tolist(), anisotropy)
    margin = np.arange((xi.size - 2) * eta.size, (xi.size - 1) * eta.size, dtype=np.int32)
    return DiscMesh(
        mesh,
        partial(_quadrilaterals, xi.size, eta.size),
        mesh.disc(),
        mesh.far_field(),
        _mean(margin) if extent < _ENDLESS else None,
    )


def triangle_mesh(
    radius: float,
    ground: Ground,
    fronts: Fronts,
    early: float,
    probes: Sequence[tuple[float, float]],
    density: float,
    reach: float,
) -> DiscMesh:
    """Triangles on a grid that follows the layers, graded towards the rim and the surface."""
    widest = math.sqrt(max(soil.anisotropy for soil in ground.soils))
    limit = _ENDLESS * radius
    width = max(min(reach * fronts.spread() * widest, limit), 0.01 * radius)
    height = max(min(reach * (fronts.spread() + fronts.fall()), limit), 0.01 * radius)
    width = max([width, *(1.5 * r - radius for r, _ in probes)])
    height = max([height, *(1.5 * depth for _, depth in probes)])
    interfaces = [depth for depth in ground.interfaces() if depth < height]

    aspect = math.sqrt(ground.soils[0].anisotropy)
    scale = min(fronts.early_depth(early), fronts.capillary_length, 0.3 * radius / aspect)
    scale = min([0.7 * max(scale, 0.01 * radius), *interfaces])
    cells = _TRIANGLE_CELLS_FOR_PROBES if probes else _TRIANGLE_CELLS
    limits = [0.0, *interfaces, max(height, 1.5 * max(interfaces, default=0.0))]
    pieces = [_graded(*span, scale, cells, density)[1:] for span in itertools.pairwise(limits)]
    depth = np.concatenate([[0.0], *pieces])
    setback = _RIM_SETBACK + min(_GRADING_SETBACK / (cells * density), 0.2)
    rim = radius - setback * depth[1] * aspect
    inside = rim - _graded(0.0, rim, scale * aspect, cells, density)[::-1]
    x = np.concatenate([inside, rim + _graded(0.0, width, scale * aspect, cells, density)[1:]])

    points, triangles, nodes = triangulated_grid(x, depth)
    boundaries = {"disc": segments(nodes[0, : inside.size]), "far": segments(nodes[-1])}
    mesh, patches = Mesh(points, triangles, geometry="axisymmetric", boundaries=boundaries)._native(
        ground
    )
    margin = np.concatenate([nodes[-2], nodes[:-2, -2]])
    return DiscMesh(
        mesh,
        lambda: triangles,
        patches["disc"],
        patches["far"],
        _mean(margin) if min(width, height) < limit else None,
    )


def _graded(start: float, end: float, scale: float, cells: float, density: float) -> Floats:
    """Points whose spacing is in proportion to their distance from `-scale`."""
    span = math.log((end + scale) / (start + scale))
    count = scaled_count(cells * span, density)
    points: Floats = start + (start + scale) * np.expm1(np.arange(count + 1) * (span / count))
    points[-1] = end
    return points


def _mean(nodes: Indices) -> _core.Stencil:
    return _core.Stencil(nodes, np.full(nodes.size, 1 / nodes.size))


def _quadrilaterals(rows: int, columns: int) -> Indices:
    nodes = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
    corners = [nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]]
    return np.stack(corners, axis=-1).reshape(-1, 4)
