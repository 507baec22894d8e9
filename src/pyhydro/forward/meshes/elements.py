"""Line elements or triangles, assembled by the core."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhydro import _core
from pyhydro.common.checks import Floats, Indices
from pyhydro.errors import InputError, Key
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, Units

GEOMETRIES = dict(_core.Geometry.__members__)


class ElementMesh:
    """The checked form of a `Mesh`. `points` has a row for each node, whose last entry is depth."""

    def __init__(
        self,
        points: Floats,
        elements: Indices,
        geometry: str,
        boundaries: Mapping[str, Indices],
        materials: Indices | None = None,
    ) -> None:
        require_size(len(points), ("points",))
        self.geometry, self.elements, self.materials = geometry, elements, materials
        self.depth: Floats = points[:, -1]
        self.x: Floats = points[:, 0] if points.shape[1] == 2 else np.zeros_like(self.depth)
        self.boundaries = dict(boundaries)
        self._given = np.zeros(len(elements), np.int32) if materials is None else materials
        self.native, self.patches = self._assemble(self._given)

    def _assemble(self, materials: Indices) -> tuple[_core.SimplexMesh, dict[str, _core.Patch]]:
        mesh = _core.SimplexMesh(
            GEOMETRIES[self.geometry], self.x, self.depth, self.elements, materials
        )
        patches = {}
        for name, facets in self.boundaries.items():
            try:
                patches[name] = mesh.patch(facets)
            except InputError as error:
                raise error.under("boundaries", name) from None
        return mesh, patches

    def materials_for(self, profile: SoilProfile) -> Indices:
        if self.materials is None:
            return np.asarray(profile.layer_at(self.depth[self.elements].mean(axis=1)), np.int32)
        if self.materials.max() >= len(profile.soils):
            raise InputError(
                f"the mesh names material {self.materials.max()} but there are "
                f"{len(profile.soils)} soils; count materials from zero, with one soil for each",
                ("soil",),
            )
        return self.materials

    def native_for(self, profile: SoilProfile) -> tuple[_core.SimplexMesh, dict[str, _core.Patch]]:
        materials = self.materials_for(profile)
        if np.array_equal(materials, self._given):
            return self.native, self.patches
        return self._assemble(materials)

    def split(
        self, materials: Indices, by_depth: bool = False
    ) -> tuple[ElementMesh, NDArray[np.int64]]:
        """The mesh with every edge halved, and the two parents of each node.

        New nodes follow the old ones, unless all are numbered `by_depth`, which solves faster.
        Element e becomes the elements k * count + e.
        """
        corners = self.elements.shape[1]
        sides = self.elements[:, [[0, 1]] if corners == 2 else [[0, 1], [1, 2], [2, 0]]]
        require_size(self.depth.size + sides[..., 0].size // 2, ("solver", "mesh_density"))
        keys, middle = np.unique(self._edge_keys(sides), return_inverse=True)
        middle = middle.reshape(sides.shape[:2]) + self.depth.size
        points = np.column_stack([self.x, self.depth])[:, 3 - corners :]
        parents = np.column_stack(np.divmod(keys, len(points)))
        children = (
            [[0, 2], [2, 1]] if corners == 2 else [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]
        )
        nodes = np.hstack([self.elements, middle])
        boundaries = dict(self.boundaries)
        if corners == 3:
            for name, facets in self.boundaries.items():
                new = keys.searchsorted(self._edge_keys(facets)) + self.depth.size
                boundaries[name] = np.column_stack([facets[:, 0], new, new, facets[:, 1]]).reshape(
                    -1, 2
                )
        parents = np.vstack([np.arange(len(points)).repeat(2).reshape(-1, 2), parents])
        points = (points[parents[:, 0]] + points[parents[:, 1]]) / 2
        order = np.lexsort(points.T) if by_depth else np.arange(len(points))
        numbers = order.argsort().astype(np.int32)
        mesh = ElementMesh(
            points[order],
            numbers[np.vstack([nodes[:, child] for child in children])],
            geometry=self.geometry,
            boundaries={name: numbers[facets] for name, facets in boundaries.items()},
            materials=np.tile(materials, len(children)),
        )
        return mesh, parents[order]

    def _edge_keys(self, pairs: Indices) -> NDArray[np.int64]:
        low, high = pairs.min(axis=-1).astype(np.int64), pairs.max(axis=-1)
        return np.asarray(low * self.depth.size + high)

    def to_dict(self, units: Units) -> dict[str, Any]:
        points = (
            self.depth if self.geometry == "vertical" else np.column_stack([self.x, self.depth])
        )
        entry = {
            "points": units.express(points, LENGTH),
            "elements": self.elements.tolist(),
            "boundaries": {name: facets.tolist() for name, facets in self.boundaries.items()},
        }
        return entry if self.materials is None else entry | {"materials": self.materials.tolist()}


def triangulated_grid(x: Floats, depth: Floats) -> tuple[Floats, Indices, Indices]:
    """The points and triangles of a grid, and its node numbers by row and column."""
    require_size(x.size * depth.size, ())
    count = np.arange(x.size * depth.size, dtype=np.int32)
    # Numbering along the shorter side first keeps the band narrow.
    nodes = (
        count.reshape(depth.size, x.size) if x.size <= depth.size else count.reshape(x.size, -1).T
    )
    points = np.empty((count.size, 2))
    points[nodes, 0], points[nodes, 1] = x, depth[:, None]
    a, b, c, d = nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]
    return points, np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3), nodes


def quadrilaterals(nodes: Indices) -> Indices:
    """The elements of a grid whose node numbers are given by row and column."""
    corners = [nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def segments(chain: Indices) -> Indices:
    return np.column_stack([chain[:-1], chain[1:]])


def require_size(nodes: int, key: Key) -> None:
    if nodes > _core.MAX_NODES:
        raise InputError(
            f"a mesh of {nodes:,} nodes is past the limit of {_core.MAX_NODES:,}; coarsen it, "
            "or lower mesh_density",
            key,
        )
