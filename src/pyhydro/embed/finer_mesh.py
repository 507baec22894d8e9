"""How a stepper's input is carried to the finer mesh on which its error is estimated."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyhydro import _core


class Transfer:
    """From the nodes of one mesh to those of another: linearly on a line, else from the nearest."""

    def __init__(self, own: _core.Network, finer: _core.Network) -> None:
        self._own, self._finer, self._nearest = own, finer, None
        if own.elements != own.nodes - 1:
            from scipy.spatial import KDTree

            places = (np.column_stack([mesh.x, mesh.depth]) for mesh in (own, finer))
            self._nearest = KDTree(next(places)).query(next(places))[1]

    def __call__(self, given: Any) -> Any:
        """Any values for each node within `given` are carried over, and the rest stays."""
        if isinstance(given, Mapping):
            return {name: self(value) for name, value in given.items()}
        if np.shape(given) != (self._own.nodes,):
            return given
        if self._nearest is not None:
            return np.asarray(given)[self._nearest]
        order = self._own.depth.argsort()
        return np.interp(self._finer.depth, self._own.depth[order], np.asarray(given)[order])
