"""The experiment in which a fitted project is to predict: another project's, or its own under
another table of weather."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from pyhydro.common.checks import under
from pyhydro.errors import FitWarning, InputError
from pyhydro.experiments.base import setup_of
from pyhydro.experiments.catalogue import read_experiment
from pyhydro.experiments.problems import Experiments
from pyhydro.forward.vegetation import YEAR
from pyhydro.inverse.problem import InverseProblem
from pyhydro.io.files import read_text
from pyhydro.io.meshes import read_mesh
from pyhydro.io.project.kinds import kind_of
from pyhydro.io.project.loading import load
from pyhydro.io.project.project import problem_of
from pyhydro.io.project.series_files import SeriesFiles
from pyhydro.io.project.site_section import without_estimates
from pyhydro.io.project.sources import Source
from pyhydro.units import DAY, TIME, moment_at

# Two clocks this close within the year give the plants the same seasons.
_SAME_SEASON = 5 * DAY


class Scenario(NamedTuple):
    experiment: Experiments
    observations: Any
    """None for the sensors that were fitted."""
    time_zero: float | None
    understood: list[str]
    warnings: list[FitWarning]


def scenario_of(path: Path, problem: InverseProblem, other: Path) -> Scenario:
    """`problem` was read from `path`."""
    if kind_of(other) == "table":
        with Source([path], {}).locating():
            return _under_weather(path, problem, other)
    project = load(other)
    own, zero = problem_of(project), problem.time_zero
    if zero is not None and own.time_zero is not None and problem.forward.setup.is_season:
        shift = own.time_zero - zero
        if abs(shift - YEAR * round(shift / YEAR)) > _SAME_SEASON:
            raise InputError(
                f"{other}: its time zero is on another day of the year than that of the fit, which "
                f"would shift the seasons of the plants; write time_zero = {moment_at(zero)} at "
                f"its top, and start = {own.units.express(shift, TIME):g} in [experiment]"
            )
    observations = project.observations if own.forward.readings else None
    return Scenario(
        project.experiment, observations, own.time_zero, project.understood, list(own.notes)
    )


def _under_weather(path: Path, problem: InverseProblem, weather: Path) -> Scenario:
    """It is read with the keys of the project's own, and keeps the project's clock."""
    table = tomllib.loads(read_text(path)).get("experiment") if kind_of(path) == "toml" else None
    stages = table.get("stages", []) if isinstance(table, dict) else []
    if not (table and len(stages) == 1 and "file" in stages[0].get("weather", ())):
        raise InputError(
            f"to read {weather.name}, this must be a project file with one stage, whose weather is "
            "a file; or give a second project file in place of that table"
        )
    keys = stages[0]["weather"] | {"file": str(weather.absolute())}
    stage = {name: own for name, own in stages[0].items() if name != "until"} | {"weather": keys}
    units, zero = problem.units, problem.time_zero
    table = without_estimates(table, units)[0] | {"stages": [stage], "start": 0.0}
    with under("experiment"):
        files = SeriesFiles(path.parent.joinpath, units, None)
        files.filled_in({"stages": [stage]})
        if zero is not None and files.time_zero is not None:
            table["start"] = (files.time_zero - zero) / units.size(TIME)
        zero = files.time_zero if zero is None else zero
        files = SeriesFiles(path.parent.joinpath, units, zero and moment_at(zero))
        experiment = read_experiment(
            files.filled_in(table),
            units,
            lambda name, kind: read_mesh(path.parent / name, geometry=kind, length=units.length),
        )
        setup, fitted = setup_of(experiment), problem.forward.setup
        is_within = fitted.start <= setup.start and setup.ends[-1] <= fitted.ends[-1]
        if (
            setup.vegetation
            and setup.vegetation.time
            and not (setup.vegetation.yearly or is_within)
        ):
            raise InputError(
                "its times are those of the fitted season alone; give days of any year, as in "
                '"04-15", or a second project file',
                ("vegetation",),
            )
    return Scenario(experiment, None, zero, files.remarks.understood, list(files.remarks.warnings))
