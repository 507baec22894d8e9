"""The field estimate with its defaults, beside Rosetta and the closed forms.

python bench/field.py SWIG_FOLDER [MORE_FOLDER]

Each run is fitted with a prior that was learned without its source. The first folder's runs help to
learn the priors, and those of the second never do. field_runs.py says what the folders hold.
"""

from __future__ import annotations

import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from field_priors import evidence_in, of_cores, using, with_field_runs
from field_runs import (
    APPARATUS,
    TEXTURE_KEYS,
    Sheet,
    Truth,
    real_soils,
    simulated_sheet,
    swig_sheets,
)
from threadpoolctl import threadpool_limits
from timing import cpu_seconds, yardstick

import pyhydro as ph
from pyhydro.inverse.field.population import Population
from pyhydro.soils.texture import TEXTURES, class_of

THETA_HEADS, K_HEADS = np.array([-100.0, -330, -15000]), np.array([0.0, -2, -6, -15, -100])
_CLASS_SEEDS = 3


@dataclass(frozen=True)
class Fitted:
    sheet: Sheet
    theta: Any
    log_k: Any
    """As `theta`, with a row each for the estimate, the lower and the upper limit."""
    wettest: Any
    """The same at the wettest applied head, even if that was left out."""
    ks: float
    misfit: float
    codes: list[str]
    closed_forms: list[ph.PointEstimate]
    seconds: float

    @property
    def rosetta(self) -> Any:
        return ph.typical_soil(**{key: self.sheet.flags.get(key) for key in TEXTURE_KEYS})


def fitted(case: tuple[Sheet, Population]) -> Fitted:
    sheet, population = case
    project = sheet.load()
    with threadpool_limits(1), using(population):
        begun = time.process_time()
        result = project.fit()
        result.to_dict()
        seconds = time.process_time() - begun

    def curve(name: str, heads: Any) -> Any:
        bands = result.bands(heads)
        return np.array([getattr(bands, name + end) for end in ("", "_lower", "_upper")])

    wettest = sheet.heads[-1] if sheet.left_out is None else sheet.left_out
    return Fitted(
        sheet,
        curve("theta", THETA_HEADS),
        np.log(curve("conductivity", K_HEADS)),
        np.log(curve("conductivity", [wettest]))[:, 0],
        result.soil.ks,
        result.misfit,
        [warning.code for warning in result.warnings],
        list(result.closed_forms.estimates) if result.closed_forms else [],
        seconds,
    )


Fitter = Callable[[Iterable[Sheet]], list[Fitted]]


def show(label: str, values: Any, form: str) -> None:
    print(
        f"  {label:34}", ", ".join(format(own, form) for own in np.atleast_1d(values)), flush=True
    )


def rms(errors: Any) -> Any:
    return np.sqrt(np.mean(np.square(errors), axis=0))


def hold(limits: Any, truth: Any) -> Any:
    return np.mean((limits[:, 1] <= truth) & (truth <= limits[:, 2]), axis=0)


def show_warnings(runs: Sequence[Fitted]) -> None:
    counts = Counter(code for run in runs for code in run.codes)
    print("  warnings:", ", ".join(f"{code} {n}" for code, n in counts.most_common()) or "none")


def against_truth(title: str, runs: Sequence[Fitted], truths: Sequence[Truth]) -> None:
    print(f"\n{title}: {len(runs)} simulated runs")
    theta, log_k = np.array([run.theta for run in runs]), np.array([run.log_k for run in runs])
    true_theta = np.array([own.soil.theta(THETA_HEADS) for own in truths])
    true_k = np.log([own.soil.conductivity(K_HEADS) for own in truths])
    show(f"RMSE of theta at {THETA_HEADS}", rms(theta[:, 0] - true_theta), ".3f")
    show("the bands hold", hold(theta, true_theta), ".0%")
    show(f"factor on K at {K_HEADS}", np.exp(np.median(abs(log_k[:, 0] - true_k), 0)), ".2f")
    show("median bands", np.exp(np.median(log_k[:, 2] - log_k[:, 1], 0)), ".1f")
    show("the bands hold", hold(log_k, true_k), ".0%")
    if "sand" in runs[0].sheet.flags:
        guesses = [run.rosetta for run in runs]
        show("Rosetta's RMSE", rms([s.theta(THETA_HEADS) for s in guesses] - true_theta), ".3f")
        errors = np.log([soil.conductivity(K_HEADS) for soil in guesses]) - true_k
        show("Rosetta's factor", np.exp(np.median(abs(errors), 0)), ".2f")
    errors_by_method: dict[str, list[float]] = {}
    for run, truth in zip(runs, truths, strict=True):
        for own in (own for own in run.closed_forms if own.conductivity > 0):
            error = abs(math.log(own.conductivity / truth.soil.conductivity(own.head)))
            errors_by_method.setdefault(own.method, []).append(error)
    for method, own in errors_by_method.items():
        show(f"factor by {method}, of {len(own)}", math.exp(np.median(own)), ".2f")
    show_warnings(runs)


def simulated(fit: Fitter) -> None:
    soils = real_soils()
    named = [index for index, own in enumerate(soils) if own.source != "999"]
    for instrument in APPARATUS:
        runs = fit(simulated_sheet(own, instrument) for own in soils)
        against_truth(instrument, runs, soils)
        against_truth("of named sources", [runs[i] for i in named], [soils[i] for i in named])
    sheets = [simulated_sheet(own, "mini disk") for own in soils]
    classes = [class_of(own.known["sand"], own.known["clay"]) for own in soils]
    bare = [sheet.without(*TEXTURE_KEYS) for sheet in sheets]
    for title, variants in {
        "a class alone": (own.with_flags(texture=c) for own, c in zip(bare, classes, strict=True)),
        "nothing of the soil": bare,
        "no initial state": (own.without("initial_theta") for own in sheets),
    }.items():
        against_truth(f"mini disk, told {title}", fit(variants), soils)

    print("\nmini disk: K over the truth, in each class of Carsel and Parrish")
    for name in TEXTURES:
        truth = Truth(name, "", ph.typical_soil(name), {"texture": name})
        runs = fit(simulated_sheet(truth, "mini disk", seed) for seed in range(_CLASS_SEEDS))
        show(
            name,
            np.exp(np.mean([run.wettest[0] for run in runs])) / truth.soil.conductivity(-2),
            ".2f",
        )


def real(fit: Fitter, title: str, sheets: Sequence[Sheet]) -> None:
    runs = fit(sheets)
    for instrument in dict.fromkeys(sheet.instrument for sheet in sheets):
        own = [run for run in runs if run.sheet.instrument == instrument]
        wettest, ks = np.array([run.wettest for run in own]), np.array([run.ks for run in own])
        print(f"\n{title}, {instrument}: {len(own)} real runs")
        show("median band, wettest", np.exp(np.median(wettest[:, 2] - wettest[:, 1])), ".1f")
        show("median misfit", np.nanmedian([run.misfit for run in own]), ".1%")
        far = ["poor-fit" in run.codes for run in own if run.misfit > 0.1]
        show("missed by over 10%, and said so", [len(far), sum(far)], "d")
        show("largest Ks", ks.max(), ".2g")
        if instrument == "tensions":
            shorter = fit(run.sheet.without_wettest() for run in own)
            show(
                "left out and held",
                np.mean([_holds_wettest(*p) for p in zip(shorter, own, strict=True)]),
                ".0%",
            )
        reported = np.array([run.sheet.reported_ks for run in own])
        guessed = [run.rosetta.ks if "sand" in run.sheet.flags else math.nan for run in own]
        for name, values in (("ours", ks), ("Rosetta's", guessed)):
            ratios = np.log(values / reported)
            if (ratios := ratios[np.isfinite(ratios)]).size:
                close = np.mean(np.abs(ratios) < math.log(3))
                show(
                    f"{name} within x3, of {ratios.size}; ratio",
                    [close, np.exp(np.median(ratios))],
                    ".2f",
                )
        if sampled := [run for run in own if run.sheet.reported_theta]:
            truth = [[run.sheet.reported_theta[h] for h in THETA_HEADS[1:]] for run in sampled]
            theta = np.array([run.theta[:, 1:] for run in sampled])
            guesses = np.array([run.rosetta.theta(THETA_HEADS[1:]) for run in sampled])
            show(f"RMSE of theta, of {len(sampled)}", rms(theta[:, 0] - truth), ".3f")
            show("Rosetta's", rms(guesses - truth), ".3f")
            show("the bands hold", hold(theta, np.array(truth)), ".0%")
        show_warnings(own)
    costs = np.array([run.seconds for run in runs]) / cpu_seconds(yardstick)
    print(f"\nA fit costs a median {np.median(costs):.1f} yardsticks, at most {costs.max():.1f}")


def _holds_wettest(shorter: Fitted, whole: Fitted) -> bool:
    _, lower, upper = shorter.wettest
    return bool(lower <= whole.wettest[0] <= upper)


def main() -> None:
    folders = [swig_sheets(Path(name)) for name in sys.argv[1:]]
    with ProcessPoolExecutor() as pool:
        evidence, priors = evidence_in(folders[0], pool.map), dict[str, Population]()

        def fit(given: Iterable[Sheet]) -> list[Fitted]:
            sheets = list(given)
            for source in {sheet.source for sheet in sheets} - priors.keys():
                cores = of_cores([own for own in real_soils() if own.source != source])
                priors[source] = with_field_runs(cores, [e for e in evidence if e.source != source])
            return list(pool.map(fitted, [(sheet, priors[sheet.source]) for sheet in sheets]))

        simulated(fit)
        for name, sheets in zip(sys.argv[1:], folders, strict=True):
            real(fit, Path(name).name, sheets)


if __name__ == "__main__":
    main()
