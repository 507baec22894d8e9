"""A soil for SWMM: the three parameters of Green and Ampt (1911)."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError, SolverError
from pyhydro.experiments.column import Column
from pyhydro.exports.subject import Notes, Options, Subject, Written, as_text
from pyhydro.observations.series import Infiltration
from pyhydro.simulation import simulate
from pyhydro.soils.base import Soil
from pyhydro.soils.description import FIELD_CAPACITY
from pyhydro.soils.hysteresis import on_wetting
from pyhydro.soils.sorptivity import sorptivity

_HOUR, _OVEN_DRY = 3600.0, -1e7
# By the name of its file: SWMM's flow units, their unit of length, and how many make a cm.
_SYSTEMS = {
    "infiltration.inp": ("CMS, LPS or MLD", "mm", 10.0),
    "infiltration-us.inp": ("CFS, GPM or MGD", "in", 1 / 2.54),
}
# The model is checked for a storm of this length, or until this many cm have entered.
_STORM, _MOST_WATER = 6 * _HOUR, 20.0
_LEAST_DEFICIT, _LARGE_ERROR = 1e-4, 0.5


class GreenAmpt(NamedTuple):
    """In cm and seconds."""

    suction: float
    ks: float
    deficit: float

    def infiltration(self, time: Floats) -> Floats:
        """Under a pond of no depth."""
        scale = self.suction * self.deficit
        scaled = self.ks * time / scale
        # Lambert's function underflows at late times, and there two steps of its iteration suffice.
        late = scaled + np.log1p(scaled + np.log1p(scaled))
        early = -1 - lambertw(-np.exp(-1 - np.minimum(scaled, 500)), -1).real
        return np.asarray(scale * np.where(scaled < 500, early, late))


def write(subject: Subject, options: Options) -> Written:
    subject.require_conductivity("SWMM")
    units = "mm and mm/h in infiltration.inp; inches and in/h in infiltration-us.inp"
    notes, soil = Notes(subject, units), on_wetting(subject.soils[0])
    notes.add("Put the last line among the INFILTRATION of your project, for each subcatchment.")
    notes.add(*["SWMM has one soil, so this is the top layer."] * (len(subject.layers) > 1))
    notes.add(*["The parameters are of the wetting curve."] * (subject.branch == "both"))
    notes.of_means()
    theta, least = options.initial_theta, float(soil.theta(_OVEN_DRY))
    if theta is not None and not least < theta < soil.theta_s - _LEAST_DEFICIT:
        limits = f"{least:.3f} and {soil.theta_s:.3f}"
        raise InputError(f"must lie between this soil's {limits}", ("initial_theta",))
    head = FIELD_CAPACITY if theta is None else float(soil.head(theta))
    deficit = soil.theta_s - float(soil.theta(head))
    if deficit < _LEAST_DEFICIT:
        raise InputError("this soil is still saturated at field capacity; give --initial-theta")
    suction = sorptivity(soil, head, 0.0) ** 2 / (2 * soil.ks * deficit)
    model = GreenAmpt(suction, soil.ks, deficit)
    state = "field capacity" if theta is None else "the given state"
    notes.add(
        f"The deficit is from saturation to {state}, a theta of {soil.theta_s - deficit:.3f}. The "
        "suction is the one that gives the soil's sorptivity from there."
    )
    _state_error(model, soil, head, notes)
    name = re.sub(r"[^\w.-]+", "_", subject.name, flags=re.ASCII).strip("._-")[:16] or "Soil"
    # Some readers take brackets for the start of a section, even in a comment.
    comments, files = [own.replace("[", "(").replace("]", ")") for own in notes.lines(";; ")], {}
    for file, (flows, unit, size) in _SYSTEMS.items():
        values = size * suction, size * soil.ks * _HOUR, deficit
        table = [
            f";;For a project whose FLOW_UNITS are {flows}.",
            f"{';;Subcatchment':16} {f'Suction ({unit})':14} {f'Ksat ({unit}/h)':14} IMD",
            f"{name:16} {' '.join(f'{own:<14.5g}' for own in values)} 0 0 GREEN_AMPT",
        ]
        method = ["[OPTIONS]", f"FLOW_UNITS {flows[:3]}", "INFILTRATION GREEN_AMPT", ""]
        files[file] = as_text([*method, "[INFILTRATION]", *comments, *table])
    return Written(files, notes)


def _state_error(model: GreenAmpt, soil: Soil, head: float, notes: Notes) -> None:
    """Against Richards' equation, for a pond on a deep column."""
    time = np.geomspace(1e-3, _STORM, 200)
    end = float(np.interp(_MOST_WATER, model.infiltration(time), time))
    time = end * np.linspace(0.02, 1, 50)
    own = model.infiltration(time)
    column = Column(depth=3 * own[-1] / model.deficit, initial_head=head, stages=[(end, 0.0)])
    try:
        exact = simulate(column, soil, Infiltration(time)).values[0]
    except (InputError, SolverError) as error:
        notes.warn("other-model", f"The error of Green-Ampt is not known in this soil: {error}")
        return
    factors = np.geomspace(1, 0.1, 100)
    others = (model._replace(suction=factor * model.suction) for factor in factors)
    errors = np.array([other.infiltration(time) / exact - 1 for other in others])
    worst, best = errors[0, np.abs(errors[0]).argmax()], np.abs(errors).max(axis=1).argmin()
    notes.add_or_warn(
        abs(worst) > _LARGE_ERROR,
        f"In the first {end / _HOUR:.2g} h of ponding, Green-Ampt lets in up to {abs(worst):.0%} "
        f"{'more' if worst > 0 else 'less'} water than Richards' equation with the whole curves.",
    )
    if best:
        notes.add(
            f"For so long a flood, {factors[best]:.2f} times this suction does better, and is "
            f"within {np.abs(errors[best]).max():.0%}. It lets in too little at first."
        )
