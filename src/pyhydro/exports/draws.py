"""Soils drawn from the posterior, as a table with a column for each parameter."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.stats import chi2

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError, PyhydroError
from pyhydro.exports.nearest import LEAST_K, CurveFit, Curves, Difference, nearest_soil
from pyhydro.exports.subject import Notes, Options, SoilLayer, Subject, Written, heads_text
from pyhydro.inverse.error_model.curve_draws import DRAWS, limits_of
from pyhydro.inverse.intervals.bands import Mixture
from pyhydro.inverse.objective.curve_prior import SUCTIONS
from pyhydro.inverse.objective.linearization import NORMAL_95
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.inverse.result import FitResult, outcome_of
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.report.spreadsheets import as_csv
from pyhydro.soils.base import Soil, model_of
from pyhydro.soils.catalogue import DEFAULT_MODEL, MODELS
from pyhydro.soils.profile import SoilProfile

# A soil model may miss a draw by this much in theta and in ln K, beside the spread of the draws.
_MODEL_ERROR = (0.002, 0.02)
# With equal weights, the lower limit of a real disc run's available water was 0.04 too low.
_WEIGHTS = (2.0, 1.0)
# A model suits unless it moves the median of theta, or of ln K at a measured head, by more than
# this. In that run van Genuchten's lost 0.14 of the available water of 0.18.
_MOST_SHIFTS = np.array([[0.02], [0.25]])
# So many draws are run again, to see whether they fit. More than this share of misses is a warning.
_CHECKED, _MOST_MISSES = 20, 0.3
_TRIES = 200
_BRANCHES = {"both": "both branches", "mixed": "mixed branches"}


def write(subject: Subject, options: Options) -> Written:
    units, random = subject.units, np.random.default_rng(0)
    notes = Notes(subject, f"lengths in {units.length} and times in {units.time}")
    if subject.layers[0].means:
        if options.sample:
            raise InputError("is for one fit, and not for a group; leave it out", ("sample",))
        profiles = _of_means(subject.layers[0], random, notes)
    elif subject.fitted is None:
        raise InputError("draws need one fit with its readings; give the result.json of that")
    else:
        profiles = _of_fit(subject.fitted(), options.sample, random, notes)
    notes.add("Each row is one soil. Use whole rows, since the parameters depend on each other.")
    first = profiles[0]
    names = [name for name in first.places if math.isfinite(first.effective(name))]
    names = [n for n in names if "anisotropy" not in n or {p.value(n) for p in profiles} != {1.0}]
    sizes = [units.size(first.spec(name).dimension) for name in names]
    rows = (
        [*(f"{own.effective(n) / size:.7g}" for n, size in zip(names, sizes, strict=True)), number]
        for number, own in enumerate(profiles, 1)
    )
    return Written({"draws.csv": as_csv([[*names, _last_header(subject)], *rows])}, notes)


def _last_header(subject: Subject) -> str:
    """A line of comment would stop most readers, so the column that counts the draws has this."""
    heads = [end for layer in subject.layers for end in layer.measured or ()]
    branch = _BRANCHES.get(subject.branch or "", f"{subject.branch or 'unknown'} branch")
    measured = f" / measured at {heads_text((min(heads), max(heads)))}" if heads else ""
    return f"draw (in {subject.units.length} and {subject.units.time} / {branch}{measured})"


def _of_fit(
    result: FitResult, steps: int | None, random: np.random.Generator, notes: Notes
) -> list[SoilProfile]:
    outcome = outcome_of(result)
    best = outcome.best_fit
    if best.uncertainty is None or not best.objective.space.names:
        raise InputError("draws need free parameters, and no free ks multipliers; fit it so")
    _compare_with_saved(best.profile, notes)
    if steps:
        posterior = result.sample(steps, seed=outcome.problem.options.seed)
        notes.add("The draws are from Markov chains, and are of the soil behind the fit's curves.")
        notes.warnings += posterior.warnings
        table = np.transpose(list(posterior.samples.values()))
        rows = random.choice(table, min(DRAWS, len(table)), replace=False).tolist()
        return [
            best.profile.with_values(dict(zip(posterior.samples, own, strict=True))) for own in rows
        ]
    mixture = outcome.field.mixture if outcome.field else []
    if len(mixture) > 1 or any(fit.curve_draws or outcome.has_two_modes for _, fit in mixture):
        return _of_curves(outcome, mixture, random, notes)
    notes.add("The draws are from a normal law around the fit, with the widths of its intervals.")
    profiles = _normal(best, random)
    _check_fit(best, profiles, notes)
    return profiles


def _compare_with_saved(profile: SoilProfile, notes: Notes) -> None:
    for soil, layer in zip(profile.soils, notes.subject.layers, strict=True):
        heads = layer.curves.heads
        difference = Difference.between(Curves.of(soil, heads), layer.curves)
        if difference.theta > 0.002 or difference.factor > 1.02:
            notes.warn(
                "fitted-again",
                f"Draws need the fit to be run again. Its soil differs from the saved one by up "
                f"to {difference}, as after a change of version. The draws are of the new fit.",
            )


def _normal(fit: BestFit, random: np.random.Generator) -> list[SoilProfile]:
    """In the coordinates of the search, and within their bounds."""
    space, uncertainty, found = fit.objective.space, fit.uncertainty, list[SoilProfile]()
    assert uncertainty is not None
    cure = "fix it or give it a prior, or sample the posterior with --sample"
    for name, width in zip(space.names, uncertainty.half_widths, strict=True):
        if not math.isfinite(width):
            raise InputError(f"the readings leave {name} open, so it has no normal law; {cure}")
    values, axes = np.linalg.eigh(uncertainty.correlation)
    factor = uncertainty.half_widths[:, None] / NORMAL_95 * axes * np.sqrt(values.clip(0))
    points = space.encode(fit.profile) + random.normal(size=(_TRIES * DRAWS, len(axes))) @ factor.T
    for point in points[((space.lower <= points) & (points <= space.upper)).all(axis=1)]:
        try:
            found.append(space.decode(point))
        except InputError:  # such as a theta_r above theta_s
            continue
        if len(found) == DRAWS:
            return found
    loosest = space.names[int(np.argmax(uncertainty.half_widths / (space.upper - space.lower)))]
    raise InputError(f"the interval of {loosest} lies mostly beyond its bounds; {cure}")


def _check_fit(fit: BestFit, profiles: Sequence[SoilProfile], notes: Notes) -> None:
    """A normal law cannot follow a valley of the objective that is curved."""
    assert fit.uncertainty is not None
    likelihood, names, misses = fit.uncertainty.likelihood(), fit.objective.space.names, 0
    least = likelihood.value(fit.profile, fit.prediction.values)
    for profile in profiles[:_CHECKED]:
        try:
            values = fit.forward.solve(profile, names, precise=False)[1].values
            misses += likelihood.value(profile, values) - least > chi2.ppf(0.999, len(names))
        except PyhydroError:
            misses += 1
    if misses > _MOST_MISSES * _CHECKED:
        notes.warn(
            "rough-draws",
            f"Of {_CHECKED} draws that were run again, {misses} fit the readings far worse than "
            "the best soil. So the draws overstate the spread of what was measured. For better "
            "ones, use --sample 3000, which takes longer.",
        )


def _of_curves(
    outcome: FitOutcome, mixture: Mixture, random: np.random.Generator, notes: Notes
) -> list[SoilProfile]:
    """The bands of a field estimate allow for curves of any form, and so must its draws."""
    notes.add("The draws follow the curves behind the fit's bands.")
    profile, richest, soils = outcome.profile, mixture[-1][1], []
    heads = np.union1d(-SUCTIONS, np.minimum(outcome.problem.forward.setup.applied_heads, 0))[::-1]
    for index in range(len(profile.soils)):
        pool, bands = _pool(mixture, index, heads, random), outcome.bands(heads, index + 1)
        models = [
            (own.soils[index], _free_in(fit, index))
            for own, fit in ((profile, outcome.parameter_fit), (richest.profile, richest))
        ]
        soils.append(_in_first_that_suits(models, heads, pool, index, notes))
        k = np.log([bands.conductivity_lower + LEAST_K, bands.conductivity_upper + LEAST_K])
        _state_error(
            soils[-1], heads, np.array([[bands.theta_lower, bands.theta_upper], k]), index, notes
        )
    notes.add(*["The layers are drawn independently."] * (len(soils) > 1))
    return [SoilProfile(own, profile.bottoms) for own in zip(*soils, strict=True)]


def _free_in(fit: BestFit, layer: int) -> list[str]:
    places = (fit.profile.places[name] for name in fit.objective.space.names)
    return [field for index, field in places if index == layer]


def _pool(mixture: Mixture, layer: int, heads: Floats, random: np.random.Generator) -> Floats:
    """Draws of theta and ln K. Those that are free of a model's form stand for all models."""
    drawn = [fit.curve_draws[layer] for _, fit in mixture if layer in fit.curve_draws]
    parts, weights = [own.at(heads).swapaxes(0, 1) for own in drawn], [1.0] * len(drawn)
    for weight, fit in () if drawn else mixture:
        soils = (own.soils[layer] for own in _normal(fit, random))
        parts.append(np.array([Curves.of(soil, heads).compared for soil in soils]))
        weights.append(weight + 1e-12)
    odds = np.repeat(weights, [len(own) for own in parts])
    return random.choice(np.concatenate(parts), DRAWS, replace=False, p=odds / odds.sum())


def _of_means(layer: SoilLayer, random: np.random.Generator, notes: Notes) -> list[SoilProfile]:
    means, limits = layer.curves, layer.limits
    if limits is None or not np.isfinite(limits).all():
        raise InputError("this group's curves have no interval; draw from one of its runs")
    notes.add(
        "The draws are of the group's mean curves, and not of single places in it. Each moves a "
        "whole curve within its band; theta and K move independently."
    )
    centre, scores = means.compared, random.normal(size=(DRAWS, 2, 1)) / NORMAL_95
    pool = centre + np.abs(scores) * (np.where(scores < 0, limits[:, 0], limits[:, 1]) - centre)
    start = nearest_soil(MODELS[DEFAULT_MODEL], means, layer.measured)
    models = [(own, list(model_of(own).specs)) for own in (start, layer.soil)]
    soils = _in_first_that_suits(models, means.heads, pool, 0, notes)
    _state_error(soils, means.heads, limits, 0, notes)
    return [SoilProfile.of(soil) for soil in soils]


def _in_first_that_suits(
    models: Sequence[tuple[Soil, Sequence[str]]],
    heads: Floats,
    pool: Floats,
    layer: int,
    notes: Notes,
) -> list[Soil]:
    """Each model is a start and its free parameters. The second has two modes."""
    (simple, free), (other, of_other) = models
    soils = _fitted(simple, free, heads, pool)
    curves = [Curves.of(soil, heads) for soil in soils]
    wanted = np.stack([pool[:, 0], np.logaddexp(pool[:, 1], math.log(LEAST_K))], axis=1)
    shifts = np.abs(np.median([own.compared for own in curves], axis=0) - np.median(wanted, axis=0))
    shifts[1] *= curves[0].within(notes.subject.layers[layer].measured)
    if simple.model == other.model or np.all(shifts <= _MOST_SHIFTS):
        return soils
    notes.add(
        f"The {simple.model} model cannot follow the draws of {notes.subject.of_layer(layer)}. So "
        "they have two modes of pores: use w2, alpha2 and n2 too."
    )
    return _fitted(other, of_other, heads, pool)


def _fitted(start: Soil, free: Sequence[str], heads: Floats, pool: Floats) -> list[Soil]:
    """A soil for each draw of theta and ln K. It follows most closely what the draws agree on."""
    free = [name for name in free if name not in ("theta_s", "ks", "anisotropy")]
    targets = [Curves(heads, own[0].clip(0.01, 1), np.exp(own[1])) for own in pool]
    points = np.array([own.compared.ravel() for own in targets])
    errors, weights = (np.repeat(own, heads.size) for own in (_MODEL_ERROR, _WEIGHTS))
    fit = CurveFit(start, free, weights / np.hypot(errors, points.std(axis=0)))
    return [fit(own)[0] for own in targets]


def _state_error(
    soils: Sequence[Soil], heads: Floats, limits: Floats, layer: int, notes: Notes
) -> None:
    """`limits` has for theta and ln K the lower and the upper ends of the band."""
    curves = [Curves.of(soil, heads) for soil in soils]
    found = np.array([limits_of(own) for own in np.stack([c.compared for c in curves], axis=1)])
    misses = np.nan_to_num(np.abs(found - limits)).max(axis=1)
    there = curves[0].within(notes.subject.layers[layer].measured)
    near, whole = Difference.of(misses[:, there]), Difference.of(misses)
    message = (
        f"The {soils[0].model} model is fitted to each draw of {notes.subject.of_layer(layer)}. "
        f"Its 95% limits differ from the bands by up to {near} at the measured heads, and by up to "
        f"{whole} from 0 to {heads[-1]:.0f} cm."
    )
    notes.add_or_warn(near.is_large, message)
