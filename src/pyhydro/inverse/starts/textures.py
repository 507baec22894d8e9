"""Starting points from the texture classes, so that a poor first guess does not decide a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import PyhydroError
from pyhydro.forward.problem import ForwardProblem
from pyhydro.inverse import tuning
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.objective.sum_of_squares import Objective
from pyhydro.observations.readings import Inflow
from pyhydro.soils.base import model_of
from pyhydro.soils.profile import SoilProfile
from pyhydro.soils.texture import TEXTURES, Texture

GIVEN = "the given start"


@dataclass(frozen=True, eq=False)
class Start:
    name: str
    profile: SoilProfile
    value: float


def screened_starts(forward: ForwardProblem, objective: Objective, textures: int) -> list[Start]:
    """The given soil, and the `textures` classes that fit best, with ks scaled to the inflow.

    Free parameters take the class's values and fixed ones stay. Starts that cannot be solved are
    left out.
    """
    space = objective.space
    candidates = {GIVEN: space.decode(space.encode(space.profile))}
    for name, texture in TEXTURES.items() if textures else ():
        try:
            profile = space.nearest(texture_values(space, texture))
        except PyhydroError:
            continue
        if all(profile.soils != other.soils for other in candidates.values()):
            candidates[name] = profile

    given, *classes = (_screen(name, soil, forward, objective) for name, soil in candidates.items())
    ranked = sorted((start for start in classes if start), key=lambda start: start.value)
    return [*([given] if given else []), *ranked[:textures]]


def texture_values(space: ParameterSpace, texture: Texture) -> dict[str, float]:
    """Of the free parameters but for the water contents."""
    soils, places = space.profile.soils, {n: space.profile.places[n] for n in space.names}
    typical = [model_of(soil).shape_like(texture) | {"ks": texture.ks} for soil in soils]
    return {n: typical[i][field] for n, (i, field) in places.items() if field in typical[i]}


def _screen(
    name: str, profile: SoilProfile, forward: ForwardProblem, objective: Objective
) -> Start | None:
    """Classes differ most in ks, which is the easiest parameter to correct; left as it is, it would
    hide how well the shape of each suits the data."""
    try:
        values, scaled = _rescaled(forward, objective, profile)
        best = Start(name, profile, objective.value(profile, values))
        if scaled is profile:
            return best
        _, run = forward.solve(scaled, objective.space.names, precise=False)
    except PyhydroError:
        return None
    return min(
        best, Start(name, scaled, objective.value(scaled, run.values)), key=lambda s: s.value
    )


def scaled_to_inflow(
    forward: ForwardProblem, objective: Objective, profile: SoilProfile
) -> SoilProfile:
    """With any free ks changed so that about as much water enters as was measured."""
    return _rescaled(forward, objective, profile)[1]


def _rescaled(
    forward: ForwardProblem, objective: Objective, profile: SoilProfile
) -> tuple[Floats, SoilProfile]:
    """The readings in `profile`, and that with its ks scaled."""
    space = objective.space
    conductivities = [n for n in space.names if profile.places[n][1] == "ks"]
    inflow = objective.fitted & np.repeat(
        [isinstance(item, Inflow) for item in forward.readings],
        [item.count for item in forward.readings],
    )
    _, run = forward.solve(profile, space.names, jacobian=conductivities, precise=False)
    simulated, observed = run.values[inflow].sum(), objective.observed[inflow].sum()
    if not conductivities or simulated * observed <= 0:
        return run.values, profile
    values = np.array([profile.value(n) for n in conductivities])
    # Inflow goes as a power of ks, between a half (absorption) and one (steady flow).
    power = min(max(run.jacobian[inflow].sum(axis=0) @ values / simulated, 0.5), 1.0)
    shift = math.log(observed / simulated) / power
    values *= math.exp(min(max(shift, -tuning.LARGEST_RESCALING), tuning.LARGEST_RESCALING))
    scaled = profile.with_values(dict(zip(conductivities, values.tolist(), strict=True)))
    return run.values, space.decode(space.encode(scaled))
