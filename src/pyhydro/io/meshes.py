"""Gmsh meshes in and VTU fields out, through meshio. In both, y points up."""

from __future__ import annotations

import contextlib
import io
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro.common.checks import Indices, Mask, choice
from pyhydro.common.extras import optional
from pyhydro.errors import InputError
from pyhydro.forward.discretization import Field
from pyhydro.forward.meshes.mesh import Mesh
from pyhydro.io.files import replacing, require_readable
from pyhydro.io.gmsh_groups import Groups, entity_groups, physical_names, without_groups
from pyhydro.units import LENGTH, Units

_SHAPES = {2: "line", 3: "triangle", 4: "quad"}


def read_mesh(path: str | os.PathLike[str], *, geometry: str, length: str = "cm") -> Mesh:
    """Read a mesh of linear triangles in the x-y plane from a Gmsh file.

    Depth is measured down from the highest node. Physical curves become boundaries, under their
    names. Physical surfaces, if there are several, become materials in the order of their tags.
    A curve may be in several boundaries. A surface that is in several groups takes the smallest.

    Parameters
    ----------
    path : str or path-like
        A .msh file.
    geometry : "planar" or "axisymmetric"
        Whether the mesh is a section of a long slab, or turns around the axis x = 0.
    length : {"cm", "mm", "m"}, default "cm"
        The unit of the coordinates in the file.

    Returns
    -------
    Mesh
        In cm.

    Raises
    ------
    InputError
        If the file cannot be read or has other elements, or the extra "mesh" is not installed.

    Examples
    --------
    >>> import pyhydro as ph
    >>> "base" in ph.read_mesh("examples/strip/strip.msh", geometry="planar").boundaries
    True
    """
    path = Path(path)
    choice(geometry, ("planar", "axisymmetric"), ("geometry",), "geometry of triangles")
    require_readable(path)
    meshio = import_meshio()
    try:
        data = path.read_bytes()
        names, groups = physical_names(data), entity_groups(data)
        with contextlib.redirect_stdout(io.StringIO()), tempfile.TemporaryDirectory() as folder:
            bare = Path(folder, "mesh.msh")
            bare.write_bytes(without_groups(data))
            source = meshio.gmsh.read(bare)
    except Exception as error:  # meshio raises whatever its parsing happens to run into
        detail = f" ({error})" if str(error) else ""
        raise InputError(
            f"{path} is not a readable Gmsh file{detail}; save it again as .msh"
        ) from None
    try:
        return _convert(source, names, groups, geometry, Units(length=length).size(LENGTH))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _convert(
    source: Any,
    names: dict[tuple[int, int], str],
    groups: Groups | None,
    geometry: str,
    scale: float,
) -> Mesh:
    cells = source.cells_dict
    others = sorted(set(cells) - {"vertex", "line", "triangle"})
    if others or "triangle" not in cells:
        found = f"has {', '.join(others)} elements" if others else "has no triangles"
        raise InputError(f"the mesh {found}; mesh a physical surface with first-order triangles")
    if cells["triangle"].min() < 0 or cells["triangle"].max() >= len(source.points):
        raise InputError("a triangle names a node that is not in the file")
    # Gmsh also saves the points that only built the geometry.
    elements, materials = _materials(cells["triangle"], _members(source, groups, "triangle"), names)
    used, triangles = np.unique(elements, return_inverse=True)
    points = source.points[used] * scale
    if points.shape[1] > 2 and np.ptp(points[:, 2]) > 1e-9 * np.ptp(points[:, :2]):
        raise InputError("the mesh must lie in the x-y plane, with y pointing up")
    renumbered = np.full(len(source.points), -1)
    renumbered[used] = np.arange(used.size)

    boundaries = {
        names.get((1, tag), str(tag)): renumbered[cells["line"][members]]
        for tag, members in _members(source, groups, "line").items()
    }
    return Mesh(
        np.column_stack([points[:, 0], points[:, 1].max() - points[:, 1]]),
        triangles.reshape(-1, 3),
        geometry=geometry,
        boundaries=boundaries,
        materials=materials if materials.any() else None,
    )


def _members(source: Any, groups: Groups | None, shape: str) -> dict[int, Mask]:
    """The elements of one shape in each physical group, in the order of the tags."""
    kind, dimension = "physical" if groups is None else "geometrical", 1 + (shape != "line")
    tags = np.abs(source.cell_data_dict.get(f"gmsh:{kind}", {}).get(shape, []))
    members: dict[int, Mask] = {}
    for own in np.unique(tags).tolist():
        for tag in {own} - {0} if groups is None else groups.get((dimension, own), ()):
            members[tag] = members.get(tag, False) | (tags == own)
    return dict(sorted(members.items()))


def _materials(
    triangles: Indices, members: dict[int, Mask], names: dict[tuple[int, int], str]
) -> tuple[Indices, Indices]:
    """Each triangle once, and its material. Format 2 repeats a triangle for each of its groups."""
    _, first, same = np.unique(np.sort(triangles), axis=0, return_index=True, return_inverse=True)
    inside = {tag: np.bincount(same.ravel(), own) > 0 for tag, own in members.items()}
    tags = np.zeros(first.size, dtype=int)
    for tag in sorted(inside, key=lambda tag: (-inside[tag].sum(), -tag)):
        if (others := np.unique(tags[inside[tag]])).size > 1:
            pair = " and ".join(repr(names.get((2, t), t)) for t in (tag, int(others[-1])))
            raise InputError(
                f"the physical surfaces {pair} overlap in part; give each soil its own"
            )
        tags[inside[tag]] = tag
    order = np.argsort(first)
    return triangles[first[order]], np.unique(tags[order], return_inverse=True)[1].astype(np.int32)


def write_vtu(path: str | os.PathLike[str], field: Field, *, length: str = "cm") -> None:
    """Write the state of the soil as a VTU file for ParaView, with y = -depth.

    Parameters
    ----------
    path : str or path-like
        The file to write. An existing one is replaced.
    field : Field
        One of `Simulation.fields`.
    length : {"cm", "mm", "m"}, default "cm"
        The unit of the coordinates and the heads in the file.

    Raises
    ------
    InputError
        If the file cannot be written, or the extra "mesh" is not installed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pyhydro as ph
    >>> run = ph.load("examples/sahel/forward.toml").simulate(fields=[600])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ph.write_vtu(pathlib.Path(folder, "bulb.vtu"), run.fields[0])
    """
    if not isinstance(field, Field):
        raise InputError("expected one field, such as run.fields[0]", ("field",))
    meshio, scale = import_meshio(), Units(length=length).size(LENGTH)
    mesh = meshio.Mesh(
        np.column_stack([field.x, -field.depth, np.zeros_like(field.x)]) / scale,
        [(_SHAPES[field.elements.shape[1]], field.elements)],
        point_data={"head": field.head / scale, "theta": field.theta},
    )
    with replacing(Path(path)) as temporary:
        meshio.vtu.write(temporary, mesh)


def import_meshio() -> Any:
    return optional("meshio", "mesh", "Gmsh and VTU files")
