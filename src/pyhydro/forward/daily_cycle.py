"""The course of the demand through a day, for weather that has only daily totals.

It is that of HYDRUS-1D, after Fayer (2000): 1% of the total in each hour of the night, and a sine
in between.
"""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.units import DAY

_DAWN, _AT_NIGHT, _AT_NOON = 0.264, 0.24, 2.75
CUTS = np.append(0.0, np.linspace(_DAWN, 1 - _DAWN, 7))
"""The fractions of a day at which its records begin."""


def _so_far(part: Floats) -> Floats:
    """The integral of the cycle from midnight."""
    sunlit = np.clip(part, _DAWN, 1 - _DAWN)
    of_sine = (np.sin(2 * np.pi * _DAWN) - np.sin(2 * np.pi * sunlit)) / (2 * np.pi)
    return np.asarray(_AT_NIGHT * (part - sunlit + _DAWN) + _AT_NOON * of_sine)


def cycle_factors(begins: Floats, ends: Floats) -> Floats:
    """The mean of the cycle in each of these intervals. Over a whole day it is one."""
    days, parts = np.divmod(np.array([begins, ends]) / DAY, 1.0)
    before, after = days + _so_far(parts) / _so_far(np.ones(1))
    return np.asarray((after - before) * DAY / (ends - begins))
