"""Between the public objects that describe one run or several, and their forward problem."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, cast

from pyhydro.common.checks import choice
from pyhydro.errors import InputError
from pyhydro.experiments.base import Experiment, setup_of
from pyhydro.experiments.catalogue import read_experiment
from pyhydro.forward.joint import JointSetup
from pyhydro.forward.problem import ForwardProblem
from pyhydro.forward.settings import Settings
from pyhydro.forward.setup import Setup
from pyhydro.observations.base import Observation, as_readings
from pyhydro.observations.catalogue import as_observation
from pyhydro.observations.readings import Readings
from pyhydro.soils.profile import SoilProfile
from pyhydro.soils.site import SITE_TABLES
from pyhydro.units import Units

Experiments = Experiment | Sequence[Experiment]
Observations = Observation | Sequence[Observation] | Sequence[Observation | Sequence[Observation]]
"""For a list of experiments, there is an entry for each."""


def _checked_forms(
    experiment: Experiments, observations: Any
) -> tuple[Setup, tuple[Readings, ...]]:
    if not isinstance(experiment, list | tuple):
        setup = setup_of(cast("Experiment", experiment))
        return setup, tuple(map(setup.usable, as_readings(observations)))
    if not isinstance(observations, Sequence) or not 0 < len(experiment) == len(observations):
        raise InputError(
            "give one observation, or one list of them, for each experiment", ("observations",)
        )
    setups = [setup_of(item) for item in experiment]
    readings = tuple(
        replace(setups[index].usable(item), run=index)
        for index, own in enumerate(observations)
        for item in as_readings(own)
    )
    return JointSetup(setups) if len(setups) > 1 else setups[0], readings


def forward_problem(
    experiment: Experiments, profile: SoilProfile, observations: Observations, settings: Settings
) -> ForwardProblem:
    """Raises InputError unless the experiments, the soil and the observations agree."""
    forward = ForwardProblem(*_checked_forms(experiment, observations), settings)
    forward.setup.check(profile, forward.readings)
    return forward


def with_site(profile: SoilProfile, setup: Setup, names: Collection[str]) -> SoilProfile:
    """With those of the `names` that are numbers of the site, at the values that it gives them."""
    site = {name: own for name, own in setup.site.items() if name in names}
    for name in names:
        if name.split(".")[0] in SITE_TABLES and name not in site:
            if not setup.site:
                raise InputError(f"{name!r} can vary only in a single run under weather", ("free",))
            choice(name, setup.site, ("free",), "number of the site")
    return replace(profile, site=site | {**profile.site}) if site else profile


def forward_document(forward: ForwardProblem) -> dict[str, Any]:
    """For a pickle."""
    runs = [forward.single_run(index) for index in range(len(forward.setup.runs))]
    experiments = [read_experiment(run.setup.to_dict(Units()), Units()) for run in runs]
    observations = [[as_observation(item) for item in run.readings] for run in runs]
    return {
        "experiment": experiments if len(runs) > 1 else experiments[0],
        "observations": observations if len(runs) > 1 else observations[0],
        "solver": forward.settings.to_dict(),
    }


def read_forward_document(document: dict[str, Any]) -> ForwardProblem:
    forms = _checked_forms(document["experiment"], document["observations"])
    return ForwardProblem(*forms, Settings(**document["solver"]))
