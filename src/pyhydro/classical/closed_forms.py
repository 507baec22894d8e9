"""Conductivities by the classical formulas of each apparatus, as a check on an inversion."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar

from pyhydro._version import FORMAT
from pyhydro.classical.boreholes import hole_estimates
from pyhydro.classical.discs import two_radii, two_tensions, zhang
from pyhydro.classical.estimates import PointEstimate, saturated_estimate
from pyhydro.classical.falling_heads import core_estimates, falling_ring_estimates
from pyhydro.classical.rings import ring_estimates
from pyhydro.classical.runoff import no_runoff
from pyhydro.classical.runs import CoreConditions, HoleConditions, InfiltrationRun, RingConditions
from pyhydro.classical.steady_rates import SteadyRate, steady_rates
from pyhydro.errors import FitWarning, InputError
from pyhydro.pickles import Pickled
from pyhydro.soils.base import Soil
from pyhydro.units import LENGTH, NONE, PER_LENGTH, TIME, VELOCITY, Units

_DIMENSIONS = {"head": LENGTH, "heads": LENGTH, "radius": LENGTH, "radii": LENGTH}
_DIMENSIONS |= dict.fromkeys(("rate", "conductivity", "ks", "fitted"), VELOCITY)
_DIMENSIONS |= {"alpha": PER_LENGTH, "n": NONE, "change": NONE}


@dataclass(frozen=True)
class ClosedForms(Pickled):
    """The classical analyses of one or more runs, as `wooding` returns them.

    Parameters
    ----------
    rates : list of SteadyRate
        The rate at the end of each stage, from dry to wet.
    estimates : list of PointEstimate
        The conductivities that the formulas give.
    warnings : list of FitWarning
        Where a formula does not apply, or a rate was not steady.

    Examples
    --------
    >>> import pyhydro as ph
    >>> forms = ph.load("examples/sahel/DISC.IN").fit().closed_forms
    >>> all(estimate.conductivity > 0 for estimate in forms.estimates)
    True
    """

    rates: list[SteadyRate]
    estimates: list[PointEstimate]
    warnings: list[FitWarning]
    _units: Units = field(repr=False)

    _nested: ClassVar[Mapping[str, Any]] = {"_units": Units}

    def to_dict(self) -> dict[str, Any]:
        """Give the JSON document of ``pyhydro wooding``.

        Returns
        -------
        dict
            In the units of the project, or else in cm and seconds.

        Examples
        --------
        >>> import pyhydro as ph
        >>> forms = ph.load("examples/sahel/DISC.IN").fit().closed_forms
        >>> forms.to_dict()["rates"][0]["head"]
        -11.5
        """

        def expressed(item: Any) -> dict[str, Any]:
            return {
                key: self._units.express(value, _DIMENSIONS[key]) if key in _DIMENSIONS else value
                for key, value in asdict(item).items()
            }

        root = self._units.size(LENGTH) / math.sqrt(self._units.size(TIME))
        return {
            "format": FORMAT,
            "units": self._units.to_dict(),
            "rates": [expressed(rate) for rate in self.rates],
            "estimates": [
                expressed(item) | {"sorptivity": item.sorptivity and item.sorptivity / root}
                for item in self.estimates
            ],
            "warnings": [warning._asdict() for warning in self.warnings],
        }


def require_run(run: InfiltrationRun | None) -> InfiltrationRun:
    if run is None:
        raise InputError(
            "the formulas need a disc, a ring or a borehole, with measured volumes, depths or rates"
        )
    return run


def closed_forms(runs: Sequence[tuple[InfiltrationRun, Soil | None]], units: Units) -> ClosedForms:
    """For one or more runs on one soil, each with the guess that Zhang's method needs."""
    rates: list[SteadyRate] = []
    of_discs: list[SteadyRate] = []
    found: list[PointEstimate | FitWarning | None] = []
    for run, guess in runs:
        own = steady_rates(run)
        rates += own
        if run.source is not None:
            found += _under_water(run, own)
            continue
        found += [two_tensions(*pair) for pair in itertools.pairwise(own)]
        if len(own) < 2 and run.is_cumulative:
            found.append(zhang(run, guess))
        of_discs += own
    # Runs of one disc at one tension each make pairs too.
    singles = sorted(
        (own[0] for run, _ in runs if run.source is None and len(own := steady_rates(run)) == 1),
        key=lambda r: (r.radius, r.head),
    )
    found += [
        two_tensions(dry, wet)
        for dry, wet in itertools.pairwise(singles)
        if dry.radius == wet.radius and dry.head < wet.head
    ]
    for small, large in itertools.combinations(sorted(of_discs, key=lambda rate: rate.radius), 2):
        if math.isclose(small.head, large.head) and large.radius > 1.01 * small.radius:
            found.append(two_radii(small, large))
    estimates = [item for item in found if isinstance(item, PointEstimate)]
    warnings = [item for item in found if isinstance(item, FitWarning)]
    is_held = all(run.levels is None for run, _ in runs)
    if is_held and (len(rates) > 1 or len(of_discs) < len(rates)):
        warnings += _unsteady(rates, units)
    if not (estimates or warnings):
        warnings.append(
            FitWarning(
                "too-few-readings",
                "Wooding's analysis needs rates at two tensions or two radii, and Zhang's method "
                "three cumulative readings in the first stage. A ring needs a head of zero or "
                "more.",
            )
        )
    return ClosedForms(rates, estimates, list(dict.fromkeys(warnings)), units)


def _under_water(
    run: InfiltrationRun, rates: Sequence[SteadyRate]
) -> Iterator[PointEstimate | FitWarning]:
    source, held = run.source, rates if run.levels is None else []
    if warning := no_runoff(run):
        yield warning
    elif isinstance(source, RingConditions):
        yield from ring_estimates(run, source, held)
        yield from falling_ring_estimates(run, source)
    elif isinstance(source, HoleConditions):
        yield from hole_estimates(run, source, held)
    elif isinstance(source, CoreConditions):
        yield from core_estimates(run, source)
    else:
        yield from (
            saturated_estimate("final-rate", [0.0], run.radius, own.rate)
            for own in held
            if own.rate > 0
        )


def beside_fit(forms: ClosedForms, soil: Soil) -> ClosedForms:
    """With the K of the fitted `soil` beside each estimate."""
    pairs = [replace(e, fitted=float(soil.conductivity(e.head))) for e in forms.estimates]
    return replace(forms, estimates=pairs)


def _unsteady(rates: Sequence[SteadyRate], units: Units) -> Iterator[FitWarning]:
    def listed(verdict: bool | None) -> str:
        heads = dict.fromkeys(units.express(r.head, LENGTH) for r in rates if r.steady is verdict)
        return ", ".join(f"{head:g}" for head in heads)

    if heads := listed(False):
        yield FitWarning(
            "not-steady",
            f"The rate was still changing at the end of the stage at {heads} {units.length}, and "
            "the formulas need steady flow. Run such stages longer, or rely on a fit.",
        )
    if heads := listed(None):
        yield FitWarning(
            "not-steady",
            f"There are too few readings at {heads} {units.length} to tell whether the rate was "
            "steady. Take at least five in each stage.",
        )
