"""The mesh for a disc on uniform soil: elements in oblate spheroidal coordinates."""

from __future__ import annotations

import math

import numpy as np

from pyhydro import _core
from pyhydro.forward.meshes.elements import quadrilaterals, require_size
from pyhydro.forward.meshes.grading import from_origin
from pyhydro.forward.meshes.sources import MeshRequirements, SourceMesh, SourceMeshes
from pyhydro.forward.settings import Density

ENDLESS = 1000.0
"""A fixed head this many radii away changes the inflow by less than 0.1%, even when saturated."""

# Cells per e-fold of distance at `standard`, tuned on the reference cases and on bench/sweep.py.
_XI_CELLS, _XI_CELLS_FOR_PROBES = 5.5, 26.0
_ETA_CELLS, _ETA_CELLS_FOR_PROBES = 3.0, 9.0
_LEAST_XI, _LEAST_ETA = 24, 6


def mapped_meshes(radius: float, requirements: MeshRequirements) -> SourceMeshes:
    profile, fronts, early, probes, enlargement, _ = requirements
    anisotropy = profile.soils[0].anisotropy
    # The mapping sees depth stretched so that the soil is isotropic.
    stretch = math.sqrt(anisotropy) / radius
    extent = min(enlargement * (fronts.spread() + fronts.fall()) * stretch, ENDLESS)
    farthest = max((math.hypot(r / radius, depth * stretch) for r, depth in probes), default=0.0)
    last = math.acosh(1 + max(extent, 1.5 * farthest, 1e-6))
    first = max(fronts.early_depth(early) * stretch, 1e-3 * min(extent, 1.0), 1e-8)
    first = min(first, 0.5, last / 2)
    sharp = max(fronts.sharpness(1 / stretch))
    # A long run ends near steady flow, whose error no longer cancels that of storage.
    steady = min(max(last - 4, 0.0) / 2, 1.0)
    outward = (
        _XI_CELLS_FOR_PROBES if probes else _XI_CELLS * (1 + 0.5 * max(min(2 * sharp, 1.0), steady))
    )
    around = _ETA_CELLS_FOR_PROBES if probes else _ETA_CELLS * (1 + max(1.2 * sharp, 0.7 * steady))
    # Distance from the rim goes as the square of xi and eta.
    rim = math.sqrt(max(min(first, fronts.capillary_length * stretch), 1e-2))

    def mesh_at(density: Density) -> SourceMesh:
        xi = from_origin(last, 0.8 * first, outward, density, _LEAST_XI)
        eta = from_origin(math.pi / 2, 1.3 * rim, around, density.across, _LEAST_ETA)
        rows, columns = len(xi), len(eta)
        require_size(rows * columns, ("solver", "mesh_density"))
        mesh = _core.SpheroidalMesh(radius, xi, eta, anisotropy)
        return SourceMesh(
            mesh,
            lambda: quadrilaterals(
                np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
            ),
            [mesh.disc()],
            mesh.far_field(),
            margin=(lambda: range((rows - 2) * columns, (rows - 1) * columns))
            if extent < ENDLESS
            else None,
            built_in_anisotropy=anisotropy,
        )

    return mesh_at
