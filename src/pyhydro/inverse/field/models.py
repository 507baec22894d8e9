"""The models between which a field estimate chooses: the user's, and that with a second mode."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from pyhydro.forward.setup import Setup
from pyhydro.inverse.field.priors import (
    ONE_MODE,
    Knowledge,
    field_priors,
    second_mode_priors,
    uncertain_names,
)
from pyhydro.inverse.objective.parameters import Estimate, ParameterSpace, estimates_of
from pyhydro.inverse.problem import InverseProblem
from pyhydro.soils.base import model_of, parameter_value
from pyhydro.soils.catalogue import DEFAULT_MODEL, MODELS
from pyhydro.soils.profile import SoilProfile

_OF_EVERY_MODEL = ("theta_r", "theta_s", "ks", "anisotropy")


def default_priors(
    profile: SoilProfile,
    setup: Setup,
    free: Collection[str],
    assumed: Collection[str],
    known: Sequence[Knowledge] = (),
) -> dict[str, Estimate]:
    """For the `free` parameters, and for those `assumed` ones that are too uncertain to hold.

    `known` has an entry for each layer. Without it, the water contents are those of `profile`.
    """
    priors: dict[str, Estimate] = {}
    for layer, soil in enumerate(profile.soils):
        names = {field: name for name, (index, field) in profile.places.items() if index == layer}
        own = [
            {field for field, name in names.items() if name in given} for given in (free, assumed)
        ]
        knowledge = known[layer] if known else Knowledge(soil.theta_s, "texture", soil.theta_r)
        knowledge = knowledge._replace(initial=setup.theta_range(profile, layer))
        found = field_priors(model_of(soil), uncertain_names(model_of(soil), *own), knowledge)
        priors |= {names[field]: prior for field, prior in found.items()}
    return priors


def one_mode_space(problem: InverseProblem) -> ParameterSpace:
    """Every free parameter has a prior: the user's own, or else that of the field estimate."""
    profile, setup = problem.profile, problem.forward.setup
    estimates = default_priors(profile, setup, problem.estimates, ()) | dict(problem.field_priors)
    for name, own in problem.estimates.items():
        if own.prior is None:
            estimates[name] = replace(estimates[name], min=own.min, max=own.max)
        else:
            estimates[name] = own
    starts = {
        n: e.prior
        for n, e in estimates.items()
        if n not in problem.estimates and e.prior is not None
    }
    return ParameterSpace(profile.with_values(starts), estimates_of(estimates, profile), setup)


def two_mode_space(
    first: ParameterSpace, fitted: SoilProfile, setup: Setup
) -> ParameterSpace | None:
    """With Durner's model in the topmost soil of one mode whose shape is free, if there is one.

    The search starts from the priors, with the water contents and the other layers of `fitted`.
    """
    estimates, durner = {p.name: p.estimate for p in first.scalars}, MODELS["durner"]
    for layer, soil in enumerate(fitted.soils):
        prefix, model = f"layer{layer + 1}." * (len(fitted.soils) > 1), model_of(soil)
        own = {
            name.removeprefix(prefix): e for name, e in estimates.items() if name.startswith(prefix)
        }
        if "w2" in model.specs or not own.keys() >= set(model.usually_free):
            continue
        values = {name: parameter_value(soil, name) for name in _OF_EVERY_MODEL}
        others = {n: e for n, e in estimates.items() if not n.startswith(prefix)}
        if soil.model == DEFAULT_MODEL:
            values["l"] = parameter_value(soil, "l")
        else:
            usual = field_priors(
                MODELS[DEFAULT_MODEL], ONE_MODE, Knowledge(soil.theta_s, "texture")
            )
            own = usual | {name: own[name] for name in _OF_EVERY_MODEL if name in own}
            values["theta_r"] = min(
                soil.theta_r, *(t / 2 for t in setup.theta_range(fitted, layer) or [1])
            )
        priors = second_mode_priors(own)
        for name in priors.keys() - _OF_EVERY_MODEL:
            prior = priors[name]
            values[name] = min(
                max(prior.prior or 0.0, prior.min or -math.inf), prior.max or math.inf
            )
        soils = (*fitted.soils[:layer], durner.build(values), *fitted.soils[layer + 1 :])
        start = replace(fitted, soils=soils)
        others |= {prefix + name: prior for name, prior in priors.items()}
        return ParameterSpace(start, estimates_of(others, start), setup)
    return None
