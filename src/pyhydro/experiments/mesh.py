"""Meshes of line elements or triangles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhydro import _core
from pyhydro._checks import Floats, choice, numbers
from pyhydro.errors import InputError, Key
from pyhydro.soils.ground import Ground
from pyhydro.units import LENGTH, Units

Indices = NDArray[np.int32]

_GEOMETRIES = dict(_core.Geometry.__members__)


class Mesh:
    """Nodes, elements, and named parts of the boundary.

    `geometry` is "planar" or "axisymmetric" for triangles, whose `points` are pairs of x and depth
    in cm; or "vertical" for line elements, whose `points` are depths. Nodes count from zero.
    `boundaries` maps names to pairs of nodes, or to the end nodes of a vertical mesh. `materials`
    gives each element's index in a list of soils; without it, layers are assigned by depth.
    """

    def __init__(
        self,
        points: ArrayLike,
        elements: ArrayLike,
        *,
        geometry: str,
        boundaries: Mapping[str, ArrayLike] | None = None,
        materials: ArrayLike | None = None,
    ) -> None:
        self.geometry = choice(geometry, _GEOMETRIES, ("geometry",), "geometry")
        corners = 2 if geometry == "vertical" else 3
        coordinates = _table(points, corners - 1, ("points",))
        require_size(len(coordinates), ("points",))
        self.depth: Floats = coordinates[:, -1]
        self.x: Floats = coordinates[:, 0] if corners == 3 else np.zeros_like(self.depth)
        self.elements = _indices(elements, corners, ("elements",))
        if not isinstance(boundaries, Mapping | None):
            raise InputError("expected a dict of names and their nodes", ("boundaries",))
        self.boundaries = {
            name: _indices(facets, corners - 1, ("boundaries", name))
            for name, facets in (boundaries or {}).items()
        }
        self.materials = None if materials is None else _indices(materials, 1, ("materials",))[:, 0]
        given = np.zeros(len(self.elements), np.int32) if self.materials is None else self.materials
        self._assembled = (given, *self._assemble(given))

    @classmethod
    def line(cls, depth: ArrayLike) -> Mesh:
        """Line elements between rising depths, with the boundaries "top" and "bottom"."""
        depths = _rising(depth, "depth")
        nodes = np.arange(depths.size)
        return cls(
            depths,
            np.column_stack([nodes[:-1], nodes[1:]]),
            geometry="vertical",
            boundaries={"top": [0], "bottom": [depths.size - 1]},
        )

    @classmethod
    def rectangle(cls, x: ArrayLike, depth: ArrayLike, *, geometry: str = "planar") -> Mesh:
        """A grid cut into triangles, with the boundaries "top", "bottom", "left" and "right"."""
        across, down = _rising(x, "x"), _rising(depth, "depth")
        points, triangles, nodes = triangulated_grid(across, down)
        sides = {"top": nodes[0], "bottom": nodes[-1], "left": nodes[:, 0], "right": nodes[:, -1]}
        boundaries = {name: segments(side) for name, side in sides.items()}
        return cls(points, triangles, geometry=geometry, boundaries=boundaries)

    def __repr__(self) -> str:
        return f"<Mesh: {self.geometry}, {self.depth.size} nodes, {len(self.elements)} elements>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.geometry, self._to_dict(Units()))

    def _assemble(self, materials: Indices) -> tuple[_core.SimplexMesh, dict[str, _core.Patch]]:
        mesh = _core.SimplexMesh(
            _GEOMETRIES[self.geometry], self.x, self.depth, self.elements, materials
        )
        patches = {}
        for name, facets in self.boundaries.items():
            try:
                patches[name] = mesh.patch(facets)
            except InputError as error:
                raise error.under("boundaries", name) from None
        return mesh, patches

    def _materials_for(self, ground: Ground) -> Indices:
        if self.materials is None:
            return np.asarray(ground.layer_at(self.depth[self.elements].mean(axis=1)), np.int32)
        if self.materials.max() >= len(ground.soils):
            raise InputError(
                f"the mesh names material {self.materials.max()} but there are "
                f"{len(ground.soils)} soils; count materials from zero, with one soil for each",
                ("soil",),
            )
        return self.materials

    def _native(self, ground: Ground) -> tuple[_core.SimplexMesh, dict[str, _core.Patch]]:
        materials = self._materials_for(ground)
        given, mesh, patches = self._assembled
        return (mesh, patches) if np.array_equal(materials, given) else self._assemble(materials)

    def _patch(self, name: str) -> _core.Patch:
        return self._assembled[2][name]

    def _split(self, materials: Indices) -> tuple[Mesh, NDArray[np.int64]]:
        """The mesh with every edge halved, and the two parents of each new node.

        New nodes follow the old ones, and element e becomes the elements k * count + e.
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
        mesh = Mesh(
            np.vstack([points, points[parents].mean(axis=1)]),
            np.vstack([nodes[:, child] for child in children]),
            geometry=self.geometry,
            boundaries=boundaries,
            materials=np.tile(materials, len(children)),
        )
        return mesh, parents

    def _edge_keys(self, pairs: Indices) -> NDArray[np.int64]:
        low, high = pairs.min(axis=-1).astype(np.int64), pairs.max(axis=-1)
        return np.asarray(low * self.depth.size + high)

    def _to_dict(self, units: Units) -> dict[str, Any]:
        points = (
            self.depth if self.geometry == "vertical" else np.column_stack([self.x, self.depth])
        )
        entry = {
            "points": units.express(points, LENGTH),
            "elements": self.elements.tolist(),
            "boundaries": {name: facets.tolist() for name, facets in self.boundaries.items()},
        }
        return entry if self.materials is None else entry | {"materials": self.materials.tolist()}


def _rebuild(geometry: str, arguments: dict[str, Any]) -> Mesh:
    return Mesh(geometry=geometry, **arguments)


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


def segments(chain: Indices) -> Indices:
    return np.column_stack([chain[:-1], chain[1:]])


def require_size(nodes: int, key: Key) -> None:
    if nodes > _core.MAX_NODES:
        raise InputError(
            f"a mesh of {nodes:,} nodes is past the limit of {_core.MAX_NODES:,}; coarsen it",
            key,
        )


def _rising(values: ArrayLike, name: str) -> Floats:
    array = numbers(values, (name,))
    if array.size < 2 or np.any(np.diff(array) <= 0):
        raise InputError("give two or more increasing coordinates", (name,))
    return array


def _table(values: ArrayLike, columns: int, key: Key) -> Floats:
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"expected rows of {columns} numbers", key) from None
    if columns == 1 and array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] != columns or not array.size:
        raise InputError(f"expected rows of {columns} numbers, not the shape {array.shape}", key)
    array.flags.writeable = False
    return array


def _indices(values: ArrayLike, columns: int, key: Key) -> Indices:
    array = _table(values, columns, key)
    whole = (array == np.round(array)) & (np.abs(array) < 2**31)
    if not whole.all():
        raise InputError("expected whole numbers in range", (*key, int(whole.all(axis=1).argmin())))
    indices = array.astype(np.int32)
    indices.flags.writeable = False
    return indices
