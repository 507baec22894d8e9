"""The models of a field estimate, with their priors: the user's, and that with a second mode."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

from pyhydro.experiments.problems import with_site
from pyhydro.forward.setup import Setup
from pyhydro.inverse.field.population import Population, shipped_population
from pyhydro.inverse.field.priors import (
    ONE_MODE,
    Knowledge,
    field_priors,
    second_mode_priors,
    uncertain_names,
    weak_priors,
)
from pyhydro.inverse.field.site_priors import site_prior, uncertain_site
from pyhydro.inverse.objective.curve_prior import CurvePrior
from pyhydro.inverse.objective.parameters import Estimate, ParameterSpace, estimates_of, has_prior
from pyhydro.inverse.problem import InverseProblem
from pyhydro.soils.base import Soil, model_of, parameter_value
from pyhydro.soils.catalogue import DEFAULT_MODEL, MODELS
from pyhydro.soils.description import SoilDescription
from pyhydro.soils.profile import SoilProfile

_OF_EVERY_MODEL = ("theta_r", "theta_s", "ks", "anisotropy")


def _fields_in(profile: SoilProfile, layer: int, names: Collection[str]) -> dict[str, str]:
    """Those of `names` that are a layer's, under their names within it."""
    return {own: n for n, (index, own) in profile.places.items() if index == layer and n in names}


def uncertain_parameters(
    profile: SoilProfile, free: Collection[str], assumed: Collection[str]
) -> list[str]:
    """The `free` ones, and those `assumed` ones that are too uncertain to hold."""
    found = []
    for layer, soil in enumerate(profile.soils):
        own = [_fields_in(profile, layer, names) for names in (free, assumed)]
        found += [(own[0] | own[1])[name] for name in uncertain_names(model_of(soil), *own)]
    return found


def default_priors(
    profile: SoilProfile, setup: Setup, names: Collection[str], layer: int, known: SoilDescription
) -> dict[str, Estimate]:
    """For those of `names` that are a layer's, around the water contents of `profile`."""
    soil, own = profile.soils[layer], _fields_in(profile, layer, names)
    knowledge = Knowledge.of(soil, known)._replace(initial=setup.theta_range(profile, layer))
    return {own[n]: prior for n, prior in field_priors(model_of(soil), own, knowledge).items()}


def _shaped_layers(problem: InverseProblem) -> list[int]:
    """Those whose whole shape is free. They get the prior of the curves."""
    profile, names = problem.profile, {*problem.estimates, *problem.field_priors}
    return [
        layer
        for layer, soil in enumerate(profile.soils if problem.known else ())
        if _fields_in(profile, layer, names).keys() >= set(model_of(soil).usually_free)
    ]


def _all_priors(problem: InverseProblem) -> tuple[dict[str, Estimate], list[str]]:
    """The priors of the table ``priors``, with the defaults wherever that has none or a weak one.
    Also gives the names of those that the user has stated."""
    profile, given = problem.profile, problem.field_priors
    found, stated = dict[str, Estimate](), list[str]()
    for layer, soil in enumerate(profile.soils):
        own = _fields_in(profile, layer, {*problem.estimates, *given})
        known = problem.known[layer] if problem.known else SoilDescription()
        weak = {own[name]: prior for name, prior in _weak_priors(soil, own).items()}
        defaults = default_priors(profile, problem.forward.setup, own.values(), layer, known)
        found |= weak if layer in _shaped_layers(problem) else defaults
        stated += [n for n in own.values() if n in given and not _is_default(given[n], weak[n])]
    found |= {name: site_prior(name, value) for name, value in profile.site.items()}
    stated += [name for name in profile.site if name in given and has_prior(given[name])]
    unstated = {name: given.get(name, Estimate()) for name in found}
    unstated = {name: Estimate(min=own.min, max=own.max) for name, own in unstated.items()}
    return _filled(unstated, found) | {name: given[name] for name in stated}, stated


def _is_default(own: Estimate, weak: Estimate) -> bool:
    """But for the rounding of a change of units."""
    pairs = (
        (getattr(own, key), getattr(weak, key)) for key in ("prior", "prior_sd", "prior_log_sd")
    )
    if own.prior_ratio:
        return own == weak
    return own.prior is None or all(math.isclose(a or 0, b or 0) for a, b in pairs)


def with_default_priors(problem: InverseProblem) -> InverseProblem:
    """With every prior written out, so that a saved result has them."""
    priors = _all_priors(problem)[0]
    return replace(
        problem, field_priors={n: priors[n] for n in problem.profile.places if n in priors}
    )


def one_mode_space(problem: InverseProblem) -> ParameterSpace:
    """Every free parameter has a prior: the user's own, or else that of the field estimate."""
    setup = problem.forward.setup
    site = uncertain_site(setup, problem.profile.site)
    problem = replace(problem, profile=with_site(problem.profile, setup, site))
    profile, (estimates, stated) = problem.profile, _all_priors(problem)
    curves = {i: _curve_prior(problem, i, profile.soils[i]) for i in _shaped_layers(problem)}
    estimates |= _filled(problem.estimates, estimates)
    stated += [name for name, own in problem.estimates.items() if has_prior(own)]
    starts = {
        n: e.prior
        for n, e in estimates.items()
        if n not in problem.estimates and e.prior is not None and profile.places[n][0] not in curves
    }
    start, ordered = profile.with_values(starts), estimates_of(estimates, profile)
    return ParameterSpace(start, ordered, setup, curves, stated)


def _filled(wanted: Mapping[str, Estimate], priors: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Each of the `wanted` keeps its bounds, and takes that of `priors` if it has no prior."""
    return {
        name: own if has_prior(own) else replace(priors[name], min=own.min, max=own.max)
        for name, own in wanted.items()
    }


def _weak_priors(soil: Soil, names: Collection[str]) -> dict[str, Estimate]:
    shapes = shipped_population().two_modes if soil.model == "durner" else {}
    return weak_priors(model_of(soil), names, shapes)


def _curve_prior(problem: InverseProblem, layer: int, soil: Soil) -> CurvePrior:
    assert problem.known is not None
    population, setup = shipped_population(), problem.forward.setup
    # A core in the laboratory may be as wet as anyone has made it.
    in_field = any(run.source_radius for run in setup.runs)
    initial = sorted(set(setup.theta_range(problem.profile, layer) or ())) if in_field else ()
    return _prior_of(population, problem.known[layer], tuple(initial), "w2" in model_of(soil).specs)


@lru_cache(maxsize=16)
def _prior_of(
    population: Population, known: SoilDescription, initial: tuple[float, ...], has_two_modes: bool
) -> CurvePrior:
    """The runs of a campaign often share it."""
    if has_two_modes:
        return population.curve_prior(known, initial)
    return _prior_of(population, known, initial, True).widened(population.one_mode_errors)


def two_mode_space(
    problem: InverseProblem, first: ParameterSpace, fitted: SoilProfile
) -> ParameterSpace | None:
    """With Durner's model in the topmost soil of one mode whose shape is free, if there is one.

    The search starts from the priors, with the water contents and the other layers of `fitted`.
    """
    setup, durner = problem.forward.setup, MODELS["durner"]
    estimates = {p.name: p.estimate for p in first.scalars}
    for layer, soil in enumerate(fitted.soils):
        prefix, model = f"layer{layer + 1}." * (len(fitted.soils) > 1), model_of(soil)
        own = {n: estimates[full] for n, full in _fields_in(fitted, layer, estimates).items()}
        if "w2" in model.specs or model.has_hysteresis or not own.keys() >= set(model.usually_free):
            continue
        values = {name: parameter_value(soil, name) for name in _OF_EVERY_MODEL}
        if soil.model == DEFAULT_MODEL:
            values["l"] = parameter_value(soil, "l")
        else:
            usual = Knowledge(soil.theta_s, "texture")
            own = field_priors(MODELS[DEFAULT_MODEL], ONE_MODE, usual) | {
                name: own[name] for name in _OF_EVERY_MODEL if name in own
            }
            initial = setup.theta_range(fitted, layer) or [1]
            values["theta_r"] = min(soil.theta_r, min(initial) / 2)
        priors, curves = second_mode_priors(own), dict(first.curve_priors)
        if layer in curves:
            left = {n: e for n, e in priors.items() if prefix + n not in first.stated}
            weak = weak_priors(durner, left, shipped_population().two_modes)
            priors |= _filled({n: Estimate(min=e.min, max=e.max) for n, e in left.items()}, weak)
        for name in priors.keys() - _OF_EVERY_MODEL:
            prior = priors[name]
            values[name] = min(
                max(prior.prior or 0.0, prior.min or -math.inf), prior.max or math.inf
            )
        soils = (*fitted.soils[:layer], durner.build(values), *fitted.soils[layer + 1 :])
        if layer in curves:
            curves[layer] = _curve_prior(problem, layer, soils[layer])
        others = {n: e for n, e in estimates.items() if fitted.places[n][0] != layer}
        others |= {prefix + name: prior for name, prior in priors.items()}
        start = replace(fitted, soils=soils)
        return ParameterSpace(start, estimates_of(others, start), setup, curves, first.stated)
    return None
