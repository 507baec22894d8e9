"""Finding where a tensiometer has stopped following the soil."""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import Floats

# In cm. No tensiometer fails at a lower suction than this.
_LEAST_SUCTION = 400.0
# A record that falls back by this fraction of its peak has broken down.
_FALL = 0.1


def sound_readings(time: Floats, head: Floats, keeps_drying: bool) -> int:
    """How many come before cavitation, in a soil that is never wetted.

    Where it `keeps_drying`, as under evaporation, the suction rises ever faster. A record that
    levels off has then failed as well.
    """
    suction, peak = -head, int(head.argmin())
    most = suction[peak]
    if most < _LEAST_SUCTION:
        return head.size
    if keeps_drying:
        rising, high = (int(np.argmax(suction >= part * most)) for part in (0.75, 0.95))
        last = int(np.flatnonzero(suction >= 0.95 * most)[-1])
        if last > high + 1 and time[last] - time[high] > time[high] - time[max(rising - 1, 0)]:
            return high
    return peak + 1 if suction[peak:].min() < (1 - _FALL) * most else head.size
