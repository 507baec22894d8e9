"""Learns the prior of the field estimate, and writes it to the package's population.json.

python bench/field_priors.py SWIG_FOLDER

The cores of UNSODA give a regression of the points of both curves on the texture and the bulk
density. For the water contents it only corrects Rosetta. Real runs then show how much more a field
soil conducts near saturation. field_runs.py describes the data.
"""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from field_runs import TEXTURE_KEYS, Sheet, Truth, in_another_model, real_soils, swig_sheets
from rosetta import rosetta

import pyhydro as ph
from pyhydro.inverse.field.population import DENSITIES, Population, terms
from pyhydro.inverse.objective.curve_prior import (
    IS_THETA,
    SUCTIONS,
    CurvePrior,
    curve_points,
)
from pyhydro.inverse.result import outcome_of
from pyhydro.soils.description import SoilDescription

# The regression starts from Rosetta: wholly for theta, and by this fraction for ln K. It is drawn
# to that as if by so many further soils: in its constant, and in its slopes by sand, clay and
# density. All were chosen by bench/field.py.
_OF_ROSETTA = np.where(IS_THETA, 1.0, 0.4)
_RIDGE_OF_THETA, _RIDGE_OF_K = 30 * np.ones(4), 100 * np.array([0, 1, 1, 1])
# The soils are all Durner's. Each point of a real one is free of the others by this part of its sd.
_ROUGHNESS = 0.09
# The prior is for both kinds of soil: those that are like cores, and those of the field runs. The
# runs come from 5 sources, and only 2 of those have several tensions.
_FIELD_SHARE, _LEVEL_SHARE = 0.1, 0.5
# The suction in cm that drains the pores which cores lack.
_MACROPORES = 2.0
_EM_STEPS = 30


class Evidence(NamedTuple):
    """What one real run says of the points of its curves, as a normal likelihood."""

    source: str
    known: SoilDescription
    initial_theta: float | None
    precision: Any
    shift: Any
    """The precision times the likeliest points."""


@contextmanager
def using(own: Population) -> Iterator[None]:
    with patch("pyhydro.inverse.field.models.shipped_population", lambda: own):
        yield


def weights_of(sources: Sequence[str]) -> Any:
    """Soils of one source are alike, so its n soils count as the root of n. The mean is one."""
    counts = Counter(sources)
    weights = np.array([counts[source] ** -0.5 for source in sources])
    return weights / weights.mean()


@cache
def rosetta_coefficients() -> Any:
    """A polynomial that follows Rosetta's curves, so that a fit need not call it."""
    grid = [
        (sand, 100 - sand - clay, clay, density)
        for sand in range(0, 101, 5)
        for clay in range(0, min(100 - sand, 75) + 1, 5)
        for density in np.linspace(*DENSITIES, 6)
    ]
    soils = [
        ph.VanGenuchten(theta_r=r, theta_s=s, alpha=alpha, n=n, ks=ks / 86400)
        for r, s, alpha, n, ks in rosetta(3, grid, "geo")[0][:, :5]
    ]
    sand, _, clay, density = np.array(grid).T
    points = np.array([curve_points(soil) for soil in soils])
    return np.linalg.lstsq(terms(sand, clay, density), points)[0]


def _terms_and_points(soils: Sequence[Truth]) -> tuple[Any, Any]:
    sand, _, clay, density = np.array([[own.known[k] for k in TEXTURE_KEYS] for own in soils]).T
    points = np.array([curve_points(own.soil) for own in soils])
    return terms(sand, clay, np.clip(density, *DENSITIES)), points


def _regression(soils: Sequence[Truth]) -> Any:
    (rows, points), coefficients = _terms_and_points(soils), rosetta_coefficients() * _OF_ROSETTA
    weighted = rows[:, :4].T * weights_of([own.source for own in soils])
    misses = weighted @ (points - rows @ coefficients)
    for columns, ridge in ((IS_THETA, _RIDGE_OF_THETA), (~IS_THETA, _RIDGE_OF_K)):
        normal = weighted @ rows[:, :4] + np.diag(ridge)
        coefficients[:4, columns] += np.linalg.solve(normal, misses[:, columns])
    return coefficients


@cache
def _one_mode_error(truth: Truth) -> Any:
    return curve_points(in_another_model(truth, "van-genuchten").soil) - curve_points(truth.soil)


def _shapes(soils: Sequence[Truth]) -> dict[str, list[float]]:
    """The second mode is that of the larger pores."""
    rows = []
    for soil in (own.soil for own in soils):
        modes = sorted([(soil.alpha, soil.n, 1 - soil.w2), (soil.alpha2, soil.n2, soil.w2)])
        rows.append([*modes[0][:2], *modes[1], soil.l])
    found = {}
    for name, values in zip(
        ("alpha", "n", "alpha2", "n2", "w2", "l"), np.array(rows).T, strict=True
    ):
        coordinates = values if name == "l" else np.log(values - name.startswith("n"))
        found[name] = [float(np.median(values)), float(np.std(coordinates))]
    return found


def of_cores(soils: Sequence[Truth]) -> Population:
    (rows, points), sources = _terms_and_points(soils), [own.source for own in soils]
    coefficients = _regression(soils)
    misses = points - rows @ coefficients
    covariance = misses.T * weights_of(sources) @ misses / len(soils)
    densities = [own.known["bulk_density"] for own in soils]
    return Population(
        coefficients,
        covariance + np.diag(_ROUGHNESS**2 * np.diag(covariance)),
        [np.mean(densities), np.std(densities)],
        np.sqrt(np.mean([_one_mode_error(own) ** 2 for own in soils], axis=0)),
        _shapes(soils),
    )


def evidence_of(sheet: Sheet, cores: Population) -> Evidence:
    """The posterior of its fit, divided by the prior."""
    with using(cores):
        outcome = outcome_of(sheet.load().fit())
    fit = outcome.field.two_modes.fit
    draws, prior = fit.curve_draws[0], fit.objective.space.curve_priors[0]
    points = curve_points(draws.soil) + draws.changes.mean(axis=0)
    precision = np.linalg.inv(np.cov(draws.changes.T))
    # In the prior's own units, where no direction can be less certain than before.
    factor = np.linalg.inv(prior.whitening)
    sizes, axes = np.linalg.eigh(factor.T @ precision @ factor)
    axes, sizes = prior.whitening.T @ axes, np.maximum(sizes, 1.0)
    gained = axes * (sizes - 1) @ axes.T
    shift = gained @ prior.mean + (axes * sizes * (sizes > 1)) @ axes.T @ (points - prior.mean)
    known = outcome.problem.known[0]
    return Evidence(sheet.source, known, sheet.flags.get("initial_theta"), gained, shift)


def _field_effect(cores: Population, runs: Sequence[Evidence]) -> CurvePrior:
    """What a field adds to ln K of a core, by the EM algorithm."""
    priors = [cores.curve_prior(run.known, filter(None, [run.initial_theta])) for run in runs]
    means, covariances = (np.array([getattr(p, n) for p in priors]) for n in ("mean", "covariance"))
    precisions, shifts = (
        np.array([getattr(run, n) for run in runs]) for n in ("precision", "shift")
    )
    weights, size = weights_of([run.source for run in runs]) / len(runs), IS_THETA.size
    # Two ways: at all heads alike, and in the pores that drain before the given suction.
    logs = np.log1p(SUCTIONS)
    ways = np.zeros((2, size))
    ways[:, ~IS_THETA] = np.ones(logs.size), np.maximum(1 - logs / np.log1p(_MACROPORES), 0)
    mean, covariance = np.zeros(size), ways.T @ ways
    for _ in range(_EM_STEPS):
        spread = np.linalg.inv(np.eye(size) + precisions @ (covariances + covariance))
        pulls = spread @ (shifts[:, :, None] - precisions @ (means + mean)[:, :, None])
        moves = pulls[:, :, 0] @ covariance
        left = covariance - covariance @ np.tensordot(weights, spread @ precisions, 1) @ covariance
        move = weights @ moves
        mean, covariance = mean + move, left + (moves - move).T * weights @ (moves - move)
    return CurvePrior(mean, (covariance + covariance.T) / 2)


def _robust_sd(values: Sequence[float]) -> float:
    """A few soils are peat or rubble."""
    return float(np.ptp(np.quantile(values, [0.16, 0.84])) / 2)


def with_field_runs(cores: Population, runs: Sequence[Evidence]) -> Population:
    effect, coefficients, share = (
        _field_effect(cores, runs),
        cores.coefficients.copy(),
        _FIELD_SHARE,
    )
    coefficients[0] += share * effect.mean
    added = share * (effect.covariance + (1 - share) * np.outer(effect.mean, effect.mean))
    # Whatever the field adds at all heads says nothing of the retention. It counts for more.
    level = ~IS_THETA * np.sqrt(effect.covariance[-1, -1])
    added += (_LEVEL_SHARE - share) * np.outer(level, level)
    densities = [run.known.bulk_density for run in runs if run.known.bulk_density]
    variance = (_robust_sd(densities) ** 2 + cores.density[1] ** 2) / 2
    return replace(
        cores,
        coefficients=coefficients,
        covariance=cores.covariance + added,
        density=[(np.median(densities) + cores.density[0]) / 2, np.sqrt(variance)],
    )


def evidence_in(sheets: Sequence[Sheet], each: Callable[..., Any]) -> list[Evidence]:
    return list(each(partial(evidence_of, cores=of_cores(real_soils())), sheets))


def rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: rounded(own) for name, own in value.items()}
    return [rounded(own) for own in value] if np.ndim(value) else float(f"{value:.4g}")


def main() -> None:
    with ProcessPoolExecutor() as pool:
        runs = evidence_in(swig_sheets(Path(sys.argv[1])), pool.map)
    numbers = rounded(vars(with_field_runs(of_cores(real_soils()), runs)))
    lines = (
        f' "{name}": {json.dumps(own)}'.replace("], [", "],\n  [") for name, own in numbers.items()
    )
    path = Path(__file__).parents[1] / "src/pyhydro/inverse/field/population.json"
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
