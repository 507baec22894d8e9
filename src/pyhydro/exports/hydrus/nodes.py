"""PROFILE.DAT: nodes that are fine enough for HYDRUS to give a converged answer."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, RowIndices
from pyhydro.common.limits import HYDRUS_OBSERVED
from pyhydro.forward.history import End, History
from pyhydro.soils.profile import SoilProfile

# More cells are not better, since HYDRUS works in single precision. With 400, small at both ends,
# it lost up to 24% of the flow through a plate or from below a water table. With 120, a front was
# 0.6% off.
_CELLS, _IN_PLATE = 200, 4
# Cells grow from an open end as the distance plus this fraction of the length.
_AT_END, _AT_PLATE = 0.004, 0.3
# HYDRUS gives materials to nodes, so two stand this fraction of a cell from a boundary.
_BESIDE = 0.2
_DRIEST = -1e7


class Nodes(NamedTuple):
    """In cm, from the top down."""

    depth: Floats
    head: Floats
    material: RowIndices
    roots: Floats
    observed: list[int]

    def lines(self, length: float) -> Iterator[str]:
        """`length` is the size of the file's unit."""
        yield from ("0", f"{self.depth.size} 0 0 1 x h Mat Lay Beta Axz Bxz Dxz")
        for number, (depth, head, material, roots) in enumerate(zip(*self[:4], strict=True), 1):
            place = f"{0.0 - depth / length:.7e} {head / length:.7e}"
            yield f"{number} {place} {material + 1} 1 {roots:.6e} 1 1 1"
        yield str(len(self.observed))
        yield from [" ".join(str(own + 1) for own in self.observed)] * bool(self.observed)


def nodes_of(history: History, profile: SoilProfile, probes: Sequence[float]) -> Nodes:
    interfaces = [*profile.interfaces(), *[history.length] * bool(history.plate)]
    depth = _depths(history, interfaces)
    material, initial = np.searchsorted(interfaces, depth), history.initial
    head = np.broadcast_to(initial.at(depth), depth.shape).copy()
    for node, layer in enumerate(material.tolist() if initial.kind == "theta" else ()):
        soil = profile.soils[layer]
        head[node] = max(initial.head_in(soil, min(head[node], soil.theta_s)), _DRIEST)
    roots = 0 * depth
    if own := history.roots:
        roots = np.interp(depth, np.linspace(0, own.depth, len(own.density)), own.density)
        roots *= depth <= own.depth
    observed = sorted({int(np.abs(depth - own).argmin()) for own in probes})
    return Nodes(depth, head, material, roots, observed[:HYDRUS_OBSERVED])


def _has_front(end: End, is_bottom: bool) -> bool:
    """Below a water table small cells would only add to HYDRUS's errors of rounding."""
    is_submerged = is_bottom and end.kind == "head" and end.values[0] > 0
    return not is_submerged and end.kind not in ("no-flow", "free-drainage", "deep_drainage")


def _depths(history: History, interfaces: Sequence[float]) -> Floats:
    length = history.length
    is_open = (
        any(_has_front(span.top, False) for span in history.spans),
        any(_has_front(span.bottom, True) for span in history.spans),
    )
    foci = [end for end, own in zip((0.0, length), is_open, strict=True) if own] or [0.0]
    fine = length * (1 - np.cos(np.linspace(0, np.pi, 4001))) / 2
    nearest = [length * (_AT_PLATE if end and history.plate else _AT_END) for end in foci]
    sizes = (np.abs(fine[:, None] - foci) + nearest).min(axis=1)
    places = np.append(0, np.cumsum(np.diff(fine) / sizes[1:]))
    places *= _CELLS / places[-1]
    stops, parts = np.interp([0, *(z for z in interfaces if z < length), length], fine, places), []
    for top, bottom in itertools.pairwise(stops):
        count = max(round(bottom - top), 3) + 1
        parts.append(np.interp(np.linspace(top, bottom, count), places, fine))
    if history.plate:
        parts.append(length + np.linspace(0, history.plate[0], _IN_PLATE))
    for above, below in itertools.pairwise(parts):
        gap = _BESIDE * min(above[-1] - above[-2], below[1] - below[0])
        above[-1], below[0] = above[-1] - gap, below[0] + gap
    return np.concatenate(parts)
