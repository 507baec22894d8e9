"""One project from several files, each of which is a run on the same soil."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyhydro.errors import InputError
from pyhydro.experiments.base import Experiment
from pyhydro.experiments.curves import Curves
from pyhydro.experiments.problems import forward_problem
from pyhydro.inverse.objective.parameters import estimates_of
from pyhydro.io.laboratory.samples import one_sample
from pyhydro.io.project.kinds import kind_of
from pyhydro.io.project.project import Project, problem_of
from pyhydro.io.project.sources import Source
from pyhydro.io.sheets.options import PER_RUN
from pyhydro.io.tables.choices import flag
from pyhydro.observations.base import Observation


def options_for_each(paths: Sequence[Path], options: Mapping[str, Any]) -> list[dict[str, Any]]:
    """An option with a list of values gives one to each sheet in turn. Other files take none."""
    sheets = [index for index, path in enumerate(paths) if kind_of(path) == "table"]
    shared = {name: value for name, value in options.items() if name == "priors" or not sheets}
    each = [dict(shared) for _ in paths]
    for name, given in options.items():
        values = list(given) if name in PER_RUN and isinstance(given, list | tuple) else [given]
        if sheets and len(values) not in (1, len(sheets)):
            raise InputError(
                f"give {flag(name)} once, or once for each of the {len(sheets)} sheets"
            )
        for turn, index in enumerate(sheets):
            each[index][name] = values[turn % len(values)]
    return each


def joined(projects: Sequence[Project], points: Any, inputs: Sequence[Path]) -> Project:
    """The soil, the settings and the units are those of the first project.

    `points` names any tables of laboratory points, and `inputs` are the files behind the projects.
    """
    experiments: list[Experiment] = []
    observations: list[Sequence[Observation]] = []
    for project in projects:
        is_several = isinstance(project.experiment, list)
        experiments += project.experiment if is_several else [project.experiment]
        observations += project.observations if is_several else [project.observations]
    tables = [
        Path(item) for item in ([points] if isinstance(points, str | os.PathLike) else points or ())
    ]
    source, understood = Source([*inputs, *tables], {}), []
    if tables:
        sample = one_sample(tables)
        experiments, observations = [*experiments, Curves()], [*observations, sample.observations]
        counts = ", ".join(f"{item.count} of {item.quantity}" for item in sample.observations)
        understood = [f"laboratory points: {counts}", *(note.message for note in sample.notes)]
    problems = [problem_of(project) for project in projects]
    first = problems[0]
    # Whatever one run can tell is free, and the start must hold the initial water of every run.
    estimates = {
        n: e
        for problem in reversed(problems)
        for n, e in problem.estimates.items()
        if n in first.profile.places
    }
    driest = min(problems, key=lambda problem: problem.profile.soils[0].theta_r)
    wettest = max(problems, key=lambda problem: problem.profile.soils[0].theta_s)
    owners = {"theta_r": driest, "theta_s": wettest} if len(first.profile.soils) == 1 else {}
    profile = first.profile.with_values(
        {n: getattr(p.profile.soils[0], n) for n, p in owners.items()}
    )
    priors = {
        n: p.field_priors[n]
        for n, p in owners.items()
        if n in p.field_priors and n in first.field_priors
    }
    with source.locating():
        forward = forward_problem(experiments, profile, observations, first.forward.settings)
    problem = replace(
        first,
        forward=forward,
        profile=profile,
        estimates=estimates_of(estimates, profile),
        field_priors={**first.field_priors, **priors},
        title=" + ".join(dict.fromkeys(project.title for project in projects))[:200],
        understood=tuple(
            dict.fromkeys([*(line for p in projects for line in p.understood), *understood])
        ),
    )
    if len(experiments) == 1:
        return Project(experiments[0], observations[0], problem, source)
    return Project(experiments, observations, problem, source)
