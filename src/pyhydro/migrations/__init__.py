"""Reads what earlier releases saved. Its modules are imported only once such a thing turns up."""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec
from typing import Any

from pyhydro import pickles

# The modules that pickles of release 1 refer to, and that have moved since.
_FORMER_MODULES = frozenset(
    f"pyhydro.{package}.{module}"
    for package, modules in {
        "soils": "brooks_corey gardner ground haverkamp kosugi musiake_herath spec van_genuchten",
        "experiments": "accuracy conditions grid initial mesh observations points sensors settings "
        "simulation",
        "inverse": "bands closed_forms covariance noise optimum parameters posterior priors "
        "profile scores statistics steady_rates task uncertainty",
    }.items()
    for module in modules.split()
)


def install() -> None:
    """Let pickles and steppers fall back on the migrations, and Python on the former modules."""
    pickles.migrations = _Migrations()
    sys.meta_path.append(_FormerModules())


class _Migrations:
    def former(self, module: str, name: str) -> Any:
        from pyhydro.migrations import release_1

        return release_1.former(module, name)

    def restore(self, target: Any, state: dict[str, Any]) -> None:
        from pyhydro.migrations import release_1

        release_1.restore(target, state)

    def former_setups(self, setup: Any) -> list[Any]:
        from pyhydro.migrations import warped_drain

        return warped_drain.former_setups(setup)


class _FormerModules:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _FORMER_MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: object) -> None:
        vars(module)["__getattr__"] = pickles.former_names(vars(module)["__name__"])
