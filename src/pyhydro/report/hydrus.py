"""A soil's parameters in the order of HYDRUS's input."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

import numpy as np

from pyhydro.inverse.branches import SENTENCES
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.io.hydrus.soil_rows import soil_rows
from pyhydro.report.text import MARKS, figure
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, VELOCITY, Units

_SHOWN = ("field_capacity", "wilting_point")


def hydrus_text(outcome: FitOutcome) -> str | None:
    """For the fitted soil, and then for any with two modes; with what the figures rest on."""
    profiles = [outcome.profile, *[outcome.best_fit.profile] * outcome.has_two_modes]
    blocks = list(filter(None, (hydrus_lines(p, outcome.units) for p in profiles)))
    remarks = "".join(f"# {line}\n" for own in _remarks(outcome) for line in textwrap.wrap(own, 98))
    return "\n".join([*blocks, remarks]) if blocks else None


def _remarks(outcome: FitOutcome) -> Iterator[str]:
    if outcome.has_two_modes:
        yield (
            "The van Genuchten line is only the nearest single curve to the fitted soil, which has "
            "two modes. The Durner line is that soil."
        )
    yield SENTENCES[outcome.branch]
    units, measured = outcome.units, np.concatenate(outcome.layer_heads)
    if measured.size:
        ends = np.minimum([measured.min(), measured.max()], 0) + 0.0
        heads = " to ".join(dict.fromkeys(figure(end, 3) for end in units.express(ends, LENGTH)))
        yield f"The soil was measured at {heads} {units.length}. Other heads are extrapolated."
    bases = dict(outcome.parameter_bases)
    bases |= {n: own.basis for n, own in outcome.derived.items() if n.endswith(_SHOWN)}
    for basis in MARKS:
        if names := [name for name, own in bases.items() if own == basis]:
            yield f"{basis.capitalize()}: {', '.join(names)}."


def hydrus_lines(profile: SoilProfile, units: Units) -> str | None:
    """One line for each layer. None unless HYDRUS has the model, and ks is known."""
    if (found := soil_rows(profile.soils, units.size(LENGTH), units.size(VELOCITY))) is None:
        return None
    title = f"{found.title}; lengths in {units.length}, times in {units.time}"
    return "\n".join([title, *found.lines()]) + "\n"
