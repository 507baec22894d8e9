"""The simplified evaporation method of Schindler (1980), as Peters and Durner (2008) state it."""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import Floats

# In cm. A smaller difference in total head between the tensiometers is mostly their error.
_LEAST_DIFFERENCE = 2.0


def simplified_evaporation(
    time: Floats, heads: Floats, water: Floats, length: float, distance: float
) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
    """Points of retention and of conductivity, each as heads and values.

    `heads` has a row for the upper tensiometer and one for the lower, which lie `distance` apart
    about the middle of the core. `water` is the depth of water in it. The mean water content goes
    with the mean head, and half of the evaporation flows through the middle.
    """
    head = heads.mean(axis=0)
    difference = heads[1] - heads[0] - distance
    head_between, difference = ((own[:-1] + own[1:]) / 2 for own in (head, difference))
    flux = -np.diff(water) / np.diff(time) / 2
    clear = (difference > _LEAST_DIFFERENCE) & (flux > 0) & (head_between < 0)
    conductivity = flux[clear] * distance / difference[clear]
    return (head[head < 0], water[head < 0] / length), (head_between[clear], conductivity)
