"""Whether a misfit is the scatter of the readings, or asks for a wider search."""

from __future__ import annotations

import math

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.observations.readings import has_probes

# The median of the squared difference between two independent normal errors, over their variance.
_OF_VARIANCE = 0.91


def is_scatter(misfit: Floats) -> bool:
    """Whether neighbours differ about as much as independent errors would."""
    scatter = misfit.size * np.median(np.diff(misfit, prepend=0) ** 2)
    return bool(scatter >= tuning.LEAST_SCATTER * (misfit @ misfit))


def is_only_scatter(objective: Objective, misfit: Floats) -> bool:
    """Whether the readings are enough to show that no other soil could fit them much better."""
    sets = [misfit[part.rows] for part in objective.sets if part.rows.size > 1]
    count = sum(own.size for own in sets)
    scatter = sum(own.size * np.median(np.diff(own) ** 2) for own in sets) / _OF_VARIANCE
    allowed = tuning.MOST_OF_SCATTER - tuning.DOUBT_OF_SCATTER / math.sqrt(max(count, 1))
    return bool(misfit @ misfit < allowed * scatter)


def needs_precision(objective: Objective, misfit: Floats | None = None) -> bool:
    """A precise run takes twice the iterations. With probes an ordinary one is already close: it
    errs by nothing beside any scatter, or beside the error of a draft grid, which has no `misfit`.
    """
    is_rough = misfit is None or is_scatter(misfit)
    return not (is_rough and has_probes(part.readings for part in objective.sets))


def barrier(objective: Objective, misfit: Floats, factor: float) -> float:
    """The multiple of the minimum at which a search along a valley ends. It is `factor`, or less if
    the misfit is the scatter of many readings, since those rule out a far smaller rise."""
    if not is_scatter(misfit) or objective.degrees_of_freedom <= tuning.READINGS_IN_BARRIER:
        return factor
    return 1 + (factor - 1) * tuning.READINGS_IN_BARRIER / int(objective.degrees_of_freedom)
