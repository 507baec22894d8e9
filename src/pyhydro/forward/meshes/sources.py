"""What a mesh around a disc, a ring or a borehole must resolve, and what it gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pyhydro import _core
from pyhydro.common.checks import Indices
from pyhydro.forward.meshes.fronts import Fronts
from pyhydro.forward.settings import Density
from pyhydro.soils.profile import SoilProfile

NativeMesh = _core.SpheroidalMesh | _core.RingMesh | _core.HoleMesh | _core.SimplexMesh


class MeshRequirements(NamedTuple):
    """What a mesh must resolve."""

    profile: SoilProfile
    fronts: Fronts
    early: float
    """The first time that matters, from the start of the first supply."""
    probes: Sequence[tuple[float, float]]
    enlargement: float
    has_weather: bool = False
    """On the bare surface, which then needs a patch and changes all the way to the far side."""


@dataclass(frozen=True)
class SourceMesh:
    native: NativeMesh
    elements: Callable[[], Indices]
    sources: list[_core.Patch]
    """All are held at the supply head, and the first is the one that is read."""
    far_field: _core.Patch
    """It keeps its initial head."""
    margin: Callable[[], Sequence[int]] | None = None
    """Lists the nodes next to an artificial far boundary, unless it is too far away to matter."""
    built_in_anisotropy: float | None = None
    bare: _core.Patch | None = None
    """The surface beside the sources."""
    wall: _core.Wall | None = None
    """That of a borehole, whose floor is the source."""


SourceMeshes = Callable[[Density], SourceMesh]
"""Meshes that differ in their density alone."""
