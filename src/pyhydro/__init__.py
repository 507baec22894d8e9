"""Soil hydraulic properties from infiltration experiments, by inverting Richards' equation.

Lengths are in cm and times in seconds. Pressure head is negative under tension, and depth is
positive downward.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyhydro._version import VERSION
from pyhydro.errors import InputError, PyhydroError, SolverError

if TYPE_CHECKING:
    from pyhydro.analysis.mesh_study import MeshStudy as MeshStudy
    from pyhydro.experiments.disc import Disc as Disc
    from pyhydro.experiments.domain import Domain as Domain
    from pyhydro.experiments.mesh import Mesh as Mesh
    from pyhydro.experiments.observations import FinalTheta as FinalTheta
    from pyhydro.experiments.observations import Head as Head
    from pyhydro.experiments.observations import Infiltration as Infiltration
    from pyhydro.experiments.observations import Rate as Rate
    from pyhydro.experiments.observations import Theta as Theta
    from pyhydro.experiments.observations import Volume as Volume
    from pyhydro.experiments.simulation import Simulation as Simulation
    from pyhydro.experiments.simulation import simulate as simulate
    from pyhydro.inverse.fit import fit as fit
    from pyhydro.inverse.parameters import Estimate as Estimate
    from pyhydro.inverse.result import FitResult as FitResult
    from pyhydro.io.meshes import read_mesh as read_mesh
    from pyhydro.io.meshes import write_vtu as write_vtu
    from pyhydro.io.project import Project as Project
    from pyhydro.io.project import load as load
    from pyhydro.soils.base import Soil as Soil
    from pyhydro.soils.gardner import Gardner as Gardner
    from pyhydro.soils.ground import KsField as KsField
    from pyhydro.soils.ground import Layer as Layer
    from pyhydro.soils.van_genuchten import VanGenuchten as VanGenuchten

__version__ = VERSION

# Modules load on first use, so that `pyhydro --help` does not wait for NumPy.
_HOMES = {
    name: module
    for module, names in {
        "analysis.mesh_study": "MeshStudy",
        "experiments.disc": "Disc",
        "experiments.domain": "Domain",
        "experiments.mesh": "Mesh",
        "experiments.observations": "FinalTheta Head Infiltration Rate Theta Volume",
        "experiments.simulation": "Simulation simulate",
        "inverse.fit": "fit",
        "inverse.parameters": "Estimate",
        "inverse.result": "FitResult",
        "io.meshes": "read_mesh write_vtu",
        "io.project": "Project load",
        "soils": "Gardner Soil VanGenuchten",
        "soils.ground": "KsField Layer",
    }.items()
    for name in names.split()
}

__all__ = ["InputError", "PyhydroError", "SolverError"]
__all__ += sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pyhydro' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"pyhydro.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
