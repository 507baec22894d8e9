"""How well simulated readings match measured ones."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyhydro._checks import Floats


@dataclass(frozen=True)
class Scores:
    """NaN stands for a figure that these readings do not define."""

    count: int
    rmse: float
    max_error: float
    efficiency: float
    """Nash and Sutcliffe's: one less the squared misfit over the variance of the readings."""
    mape: float
    """The mean absolute percentage error, over the readings that are not zero."""

    @classmethod
    def of(cls, measured: Floats, simulated: Floats) -> Scores:
        if not measured.size:
            return cls(0, math.nan, math.nan, math.nan, math.nan)
        misses, usable = np.abs(simulated - measured), measured != 0
        squared = float(np.mean(misses**2))
        return cls(
            measured.size,
            math.sqrt(squared),
            float(misses.max()),
            1 - squared / float(np.var(measured)) if np.ptp(measured) else math.nan,
            100 * float(np.mean(misses[usable] / np.abs(measured[usable])))
            if usable.any()
            else math.nan,
        )
