"""What drives a run under weather, as a function of the numbers of its site."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pyhydro import _core
from pyhydro.common.checks import Floats, Indices, under
from pyhydro.forward.records import Records
from pyhydro.forward.roots import Roots, native_roots, root_change


def _within(table: str, site: Mapping[str, float]) -> dict[str, float]:
    return {name.split(".", 1)[1]: own for name, own in site.items() if name.startswith(table)}


@dataclass(frozen=True, eq=False)
class Forcing:
    """On one mesh. `nodes` and `depth` are as `Records.native` takes them."""

    records: Records
    nodes: Sequence[Indices]
    depth: Floats
    roots: Roots | None
    network: _core.Network
    area: float

    @property
    def roots_grow(self) -> bool:
        return self.records.vegetation.rooting != 1.0

    def stages(self, planned: _core.Stages, site: Mapping[str, float]) -> _core.Stages:
        """With the steps of those that were `planned`."""
        if not _within("vegetation", site):
            return planned
        return _core.with_conditions(planned, self.records.native(self.nodes, self.depth, site))

    def _roots_of(self, site: Mapping[str, float]) -> Roots | None:
        with under("experiment", "roots"):
            return self.roots and replace(self.roots, **_within("roots", site))  # type: ignore[arg-type]

    def _grow(self, site: Mapping[str, float]) -> bool:
        return self.roots_grow or "vegetation.rooting" in site

    def native_roots(self, site: Mapping[str, float]) -> _core.Roots | None:
        return native_roots(self._roots_of(site), self.network, self.area, self._grow(site))

    def change(self, site: Mapping[str, float], name: str) -> _core.Change:
        """The derivatives of the core's problem by one of the numbers."""
        table, key = name.split(".")[:2]
        if table == "vegetation":
            return _core.Change(self.records.change(site, name), None, [])
        if table == "initial":
            return _core.Change(None, None, [1.0])
        roots = self._roots_of(site)
        assert roots is not None
        own = root_change(roots, key, self.network, self.area, self._grow(site))
        return _core.Change(None, own, [])
