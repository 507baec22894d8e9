"""The part of the checklist that asks whether a laboratory point or two have chosen the soil."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pyhydro.errors import FitWarning
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.models import ErrorModel
from pyhydro.inverse.objective.covariance import Independent
from pyhydro.inverse.optimizers.methods import METHODS, Minimizer
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.inverse.search.descent import Candidate
from pyhydro.inverse.search.multistart import multistart
from pyhydro.inverse.starts.screening import named_starts
from pyhydro.observations.readings import Points
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import Units

_FEW_POINTS = 2
# A parameter is decided by the points if without them it is another by this factor.
_FACTOR = 3.0
_NO_WEIGHT = 1e30


def decided_by_points(best_fit: BestFit, units: Units) -> Iterator[FitWarning]:
    """No residual shows that one point is wrong, if the soil can bend to meet it."""
    objective, space, profile = best_fit.objective, best_fit.objective.space, best_fit.profile
    lone = [isinstance(part.readings, Points) for part in objective.sets]
    count = sum(
        part.rows.size for part, is_lone in zip(objective.sets, lone, strict=True) if is_lone
    )
    if not 0 < count <= _FEW_POINTS or all(lone) or len(best_fit.minimum.history) < 2:
        return
    of_flow = objective.rescaled(
        [
            Independent(np.full(part.rows.size, _NO_WEIGHT)) if is_lone else part.scale
            for part, is_lone in zip(objective.sets, lone, strict=True)
        ]
    )
    forward, errors = best_fit.forward, ErrorModel(of_flow)
    starts = [Candidate.untried(n, errors, p) for n, p in named_starts(forward, of_flow, True)]
    draft, minimizer = forward.plain(tuning.DRAFT_DENSITY), Minimizer(METHODS["lm"](0), 50)
    other = multistart(starts, draft, minimizer).minimum
    if other.history:
        moves = np.abs(space.encode(other.profile) - space.encode(profile))
        pairs = zip(space.scalars, moves, strict=True)
        moved = [p.name for p, move in pairs if p.spec.above is not None and move > np.log(_FACTOR)]
        own = of_flow.value(profile, best_fit.prediction.values)
        if moved and not of_flow.tells_apart(other.value, own, 4.0):
            subject = ("One laboratory point decides", "Two laboratory points decide")[count - 1]
            fitted, instead = (
                listed_values(p, space.names, units) for p in (profile, other.profile)
            )
            yield FitWarning(
                "decided-by-points",
                f"{subject} {' and '.join(moved)}. The fit has {fitted}. The flow alone is fitted "
                f"at least as well by {instead}. Check the points and their weights, or add more.",
            )


def listed_values(profile: SoilProfile, names: Sequence[str], units: Units) -> str:
    sizes = (units.express(profile.value(n), profile.spec(n).dimension) for n in names)
    return ", ".join(f"{name} = {size:.3g}" for name, size in zip(names, sizes, strict=True))
