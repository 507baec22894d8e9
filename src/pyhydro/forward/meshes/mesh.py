"""A mesh of the user's own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyhydro.common.checks import Floats, Indices, choice, numbers
from pyhydro.common.descriptions import Check, Description, checked, or_none
from pyhydro.errors import InputError, Key
from pyhydro.forward.meshes.elements import GEOMETRIES, ElementMesh, segments, triangulated_grid
from pyhydro.units import Units


class Mesh(Description[ElementMesh]):
    """Nodes, elements, and named parts of the boundary, for a `Domain`.

    Parameters
    ----------
    points : array_like
        For each node its x and its depth, in cm; for a vertical mesh its depth alone.
    elements : array_like of int
        The nodes of each triangle or line element. Nodes count from zero.
    geometry : "planar", "axisymmetric" or "vertical"
        Triangles in a vertical plane, triangles around the axis x = 0, or line elements.
    boundaries : dict of str to array_like of int, optional
        For each name, pairs of nodes along the boundary, or the end node of a vertical mesh.
        By default the whole boundary is closed.
    materials : array_like of int, optional
        Each element's index in a list of soils. By default layers are assigned by depth.

    Attributes
    ----------
    x, depth : ndarray
        The coordinates of the nodes, in cm. These and the other arguments may be set again.

    Raises
    ------
    InputError
        If an element is degenerate or names a node that is not there, or the mesh folds over.

    See Also
    --------
    read_mesh : Read a mesh from a Gmsh file.

    Examples
    --------
    >>> import pyhydro as ph
    >>> corners = [(0, 0), (10, 0), (10, 5), (0, 5)]
    >>> ph.Mesh(corners, [(0, 1, 2), (0, 2, 3)], geometry="planar", boundaries={"top": [(0, 1)]})
    <Mesh: planar, 4 nodes, 2 elements>
    """

    geometry: str
    x: Floats
    depth: Floats
    elements: Indices
    boundaries: dict[str, Indices]
    materials: Indices | None

    _checks: ClassVar[Mapping[str, Check]] = {
        "geometry": lambda value, key: choice(value, GEOMETRIES, key, "geometry"),
        "x": lambda values, key: _rows(values, 1, key)[:, 0],
        "depth": lambda values, key: _rows(values, 1, key)[:, 0],
        "elements": lambda values, key: _indices(values, None, key),
        "boundaries": lambda given, key: _boundaries(given, key),
        "materials": or_none(lambda values, key: _indices(values, 1, key)[:, 0]),
    }

    def __init__(
        self,
        points: ArrayLike,
        elements: ArrayLike,
        *,
        geometry: str,
        boundaries: Mapping[str, ArrayLike] | None = None,
        materials: ArrayLike | None = None,
    ) -> None:
        self.geometry = geometry
        is_line = geometry == "vertical"
        coordinates = _rows(points, 1 if is_line else 2, ("points",))
        self._describe(
            depth=coordinates[:, -1],
            x=np.zeros(len(coordinates)) if is_line else coordinates[:, 0],
            elements=elements,
            boundaries=boundaries,
            materials=materials,
        )

    def _mutable_parts(self) -> Sequence[object]:
        return [*self.boundaries, *self.boundaries.values()]

    def _build(self) -> ElementMesh:
        corners = 2 if self.geometry == "vertical" else 3
        if self.x.size != self.depth.size:
            raise InputError(f"there are {self.x.size} for {self.depth.size} depths", ("x",))
        boundaries = {
            name: _indices(facets, corners - 1, ("boundaries", name))
            for name, facets in self.boundaries.items()
        }
        return ElementMesh(
            np.column_stack([self.x, self.depth])[:, 3 - corners :],
            _indices(self.elements, corners, ("elements",)),
            self.geometry,
            boundaries,
            self.materials,
        )

    def _document(self) -> dict[str, Any]:
        return {"geometry": self.geometry} | checked(self).to_dict(Units())

    def _restore(self, document: dict[str, Any]) -> None:
        Mesh.__init__(self, **document)

    @classmethod
    def line(cls, depth: ArrayLike) -> Mesh:
        """Make a vertical mesh, with the boundaries "top" and "bottom".

        Parameters
        ----------
        depth : array_like
            The depth of each node, in cm, rising.

        Returns
        -------
        Mesh
            Line elements between those depths.

        Raises
        ------
        InputError
            If there are fewer than two depths, or they do not rise.

        Examples
        --------
        >>> import pyhydro as ph
        >>> ph.Mesh.line(range(101))
        <Mesh: vertical, 101 nodes, 100 elements>
        """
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
        """Make a rectangular mesh, with the boundaries "top", "bottom", "left" and "right".

        Parameters
        ----------
        x, depth : array_like
            The positions of the columns and of the rows of nodes, in cm, rising.
        geometry : {"planar", "axisymmetric"}, default "planar"
            Whether the rectangle is a section of a long slab, or turns around the axis x = 0.

        Returns
        -------
        Mesh
            Two triangles for each cell.

        Raises
        ------
        InputError
            If a list has fewer than two entries, or does not rise.

        Examples
        --------
        >>> import pyhydro as ph
        >>> ph.Mesh.rectangle([0, 5, 10], [0, 2, 4, 8])
        <Mesh: planar, 12 nodes, 12 elements>
        """
        across, down = _rising(x, "x"), _rising(depth, "depth")
        points, triangles, nodes = triangulated_grid(across, down)
        sides = {"top": nodes[0], "bottom": nodes[-1], "left": nodes[:, 0], "right": nodes[:, -1]}
        boundaries = {name: segments(side) for name, side in sides.items()}
        return cls(points, triangles, geometry=geometry, boundaries=boundaries)

    def __repr__(self) -> str:
        return f"<Mesh: {self.geometry}, {self.depth.size} nodes, {len(self.elements)} elements>"


def _rising(values: ArrayLike, name: str) -> Floats:
    array = numbers(values, (name,))
    if array.size < 2 or np.any(np.diff(array) <= 0):
        raise InputError("give two or more increasing coordinates", (name,))
    return array


def _rows(values: ArrayLike, columns: int | None, key: Key) -> Floats:
    """A table of numbers. Without `columns`, it may have any number of them."""
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"expected rows of {columns or 'node'} numbers", key) from None
    columns = columns or (array.shape[1] if array.ndim > 1 else 1)
    if columns == 1 and array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] != columns or not array.size:
        raise InputError(f"expected rows of {columns} numbers, not the shape {array.shape}", key)
    array.flags.writeable = False
    return array


def _indices(values: ArrayLike, columns: int | None, key: Key) -> Indices:
    array = _rows(values, columns, key)
    whole = (array == np.round(array)) & (np.abs(array) < 2**31)
    if not whole.all():
        raise InputError("expected whole numbers in range", (*key, int(whole.all(axis=1).argmin())))
    indices = array.astype(np.int32)
    indices.flags.writeable = False
    return indices


def _boundaries(given: Any, key: Key) -> dict[str, Indices]:
    if not isinstance(given, Mapping | None):
        raise InputError("expected a dict of names and their nodes", key)
    return {name: _indices(facets, None, (*key, name)) for name, facets in (given or {}).items()}
