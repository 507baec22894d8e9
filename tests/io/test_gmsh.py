"""Gmsh files whose entities are in several physical groups."""

import numpy as np
import pytest
from support import DATA

import pyhydro as ph

meshio = pytest.importorskip("meshio")
FAULTS = DATA / "faults"


def summary(path):
    """The length of each boundary, and the mean depth of each material."""
    mesh = ph.read_mesh(path, geometry="planar")
    lengths = {
        name: round(
            np.linalg.norm(
                np.diff(np.column_stack([mesh.x, mesh.depth])[ends], axis=1), axis=2
            ).sum(),
            6,
        )
        for name, ends in mesh.boundaries.items()
    }
    depths = mesh.depth[mesh.elements].mean(axis=1)
    return lengths, [round(depths[mesh.materials == k].mean() / 15) for k in (0, 1)]


@pytest.mark.parametrize("version", ["2.2", "4.1"])
@pytest.mark.parametrize(("name", "more"), [("twogroups", {"disc": 20}), ("signed", {})])
def test_every_tag_counts_whatever_its_sign(name, more, version):
    assert summary(FAULTS / f"{name}-{version}.msh") == ({"top": 40, "base": 40} | more, [1, 3])


@pytest.mark.parametrize(
    "changes",
    [
        {'2 3 "upper"': '2 3 "top"'},
        {"0 1 4 4 1 2": "0 1 -4 4 1 2"},
        {"0 1 4 4 1 2": "0 2 1 4 4 1 2", "0 1 3 5 8 3": "0 2 1 3 5 8 3"},
    ],
    ids=["a shared name", "a signed surface", "a group of all surfaces"],
)
def test_surfaces_keep_their_soils(changes, tmp_path):
    text = (FAULTS / "signed-4.1.msh").read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "a.msh").write_text(text)
    assert summary(tmp_path / "a.msh") == ({"top": 40, "base": 40}, [1, 3])


def test_a_binary_file(tmp_path):
    meshio.gmsh.write(tmp_path / "a.msh", meshio.gmsh.read(FAULTS / "signed-4.1.msh"), "4.1", True)
    assert summary(tmp_path / "a.msh") == ({"top": 40, "base": 40}, [1, 3])
