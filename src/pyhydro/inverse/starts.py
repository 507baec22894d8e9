"""Starting points from the texture classes, so that a poor first guess does not decide a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyhydro.errors import PyhydroError
from pyhydro.experiments.observations import Inflow
from pyhydro.experiments.simulation import Case
from pyhydro.inverse.objective import Objective
from pyhydro.soils.ground import Ground
from pyhydro.soils.texture import TEXTURES

GIVEN = "the given start"

# The most by which screening changes ks at once, in e-folds.
_LARGEST_RESCALING = 7.0


@dataclass(frozen=True, eq=False)
class Start:
    name: str
    ground: Ground
    value: float


def screened_starts(case: Case, objective: Objective, textures: int) -> list[Start]:
    """The given soil, and the `textures` classes that fit best, with ks scaled to the inflow.

    Free parameters take the class's values and fixed ones stay. Starts that cannot be solved are
    left out.
    """
    space = objective.space
    candidates = {GIVEN: space.decode(space.encode(space.ground))}
    for name, texture in TEXTURES.items() if textures else ():
        typical = [soil._typical(texture) | {"ks": texture.ks} for soil in space.ground.soils]
        places = {n: space.ground.places[n] for n in space.names}
        values = {n: typical[i][field] for n, (i, field) in places.items() if field in typical[i]}
        try:
            ground = space.nearest(values)
        except PyhydroError:
            continue
        if all(ground.soils != other.soils for other in candidates.values()):
            candidates[name] = ground

    given, *classes = (_screen(name, soil, case, objective) for name, soil in candidates.items())
    ranked = sorted((start for start in classes if start), key=lambda start: start.value)
    return [*([given] if given else []), *ranked[:textures]]


def _screen(name: str, ground: Ground, case: Case, objective: Objective) -> Start | None:
    """Classes differ most in ks, which is the easiest parameter to correct; left as it is, it would
    hide how well the shape of each suits the data."""
    space = objective.space
    conductivities = [n for n in space.names if ground.places[n][1] == "ks"]
    inflow = np.repeat(
        [isinstance(item, Inflow) for item in case.observations],
        [item.count for item in case.observations],
    )
    inflow &= objective.fitted
    try:
        _, run = case.solve(ground, space.names, jacobian=conductivities, precise=False)
        best = Start(name, ground, objective.value(ground, run.values))
        simulated, observed = run.values[inflow].sum(), objective.observed[inflow].sum()
        if not conductivities or simulated * observed <= 0:
            return best
        values = np.array([ground.value(n) for n in conductivities])
        # Inflow goes as a power of ks, between a half (absorption) and one (steady flow).
        power = min(max(run.jacobian[inflow].sum(axis=0) @ values / simulated, 0.5), 1.0)
        shift = math.log(observed / simulated) / power
        values *= math.exp(min(max(shift, -_LARGEST_RESCALING), _LARGEST_RESCALING))
        scaled = ground.with_values(dict(zip(conductivities, values.tolist(), strict=True)))
        scaled = space.decode(space.encode(scaled))
        _, run = case.solve(scaled, space.names, precise=False)
    except PyhydroError:
        return None
    return min(
        best, Start(name, scaled, objective.value(scaled, run.values)), key=lambda s: s.value
    )
