"""The subcommands that fit or run a project."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from pyhydro.cli.shared import (
    Accuracy,
    By,
    File,
    Json,
    Out,
    Runs,
    Tolerance,
    load_project,
    load_runs,
    output_folder,
    progress_bar,
    solver_options,
    tell_understood,
    warn,
    working,
    write,
)
from pyhydro.cli.sheet_flags import with_sheet_flags


@with_sheet_flags
def fit(
    files: Runs,
    sheet_flags: dict[str, Any],
    by: By = None,
    out: Out = None,
    json: Json = False,
    accuracy: Accuracy = None,
    tolerance: Tolerance = None,
    profile: Annotated[
        bool, typer.Option("--profile", help="Add profile-likelihood intervals.")
    ] = False,
    sample: Annotated[
        int | None,
        typer.Option(metavar="STEPS", min=20, help="Sample the posterior, for at most this long."),
    ] = None,
) -> None:
    """Estimate soil parameters from readings.

    A field sheet (CSV, text or Excel) needs only the size of the disc or the ring. The texture and
    the initial water content narrow the answer. Other files need no flag.

    \b
      pyhydro fit run.csv --mini-disk --tension 2 --texture loam
      pyhydro fit run.csv --diameter 20 --initial-theta 0.12
      pyhydro fit run.csv --ring --radius 7.5 --insertion 1 --head 1
      pyhydro fit project.toml

    For one soil from several runs, give several files, a list of runs as for batch, or --by. Repeat
    --radius, --tension, --initial-theta and the like to give each sheet its own.

    Writes report.html, result.json and CSV files to NAME-fit/ unless --out names another folder.
    """
    from pyhydro.inverse.intervals.posterior import import_emcee
    from pyhydro.inverse.result import outcome_of
    from pyhydro.io.files import stem_of
    from pyhydro.io.project.project import problem_of, source_of
    from pyhydro.report import console, folders
    from pyhydro.report.fit_report import FitReport

    project = load_runs(files, sheet_flags, by)
    tell_understood(project.understood, json)
    if sample:
        import_emcee()
    folder = output_folder(
        source_of(project).inputs,
        out,
        None if json else f"{stem_of(files[0])}-fit",
        folders.FIT_FILES,
    )
    with working("Fitting"):
        result = project.fit(**solver_options(accuracy, tolerance))
    profiles = posterior = None
    if profile:
        with progress_bar("Profiling") as progress:
            profiles = result.profile(progress=progress)
    if sample:
        with progress_bar("Sampling") as progress:
            posterior = result.sample(
                sample, seed=problem_of(project).options.seed, progress=progress
            )
    report = FitReport(outcome_of(result), profiles, posterior)
    print(folders.to_json(report.document) if json else console.fit_summary(report), flush=True)
    write(folders.write_fit, report, folder)
    warn(report.warnings)
    raise typer.Exit(0 if result.converged else 1)


def predict(
    file: File,
    other: Annotated[
        Path,
        typer.Argument(metavar="OTHER", help="A table of weather, or a project file to run in."),
    ],
    out: Out = None,
    json: Json = False,
    accuracy: Accuracy = None,
) -> None:
    """Fit a soil, and run it under other weather, with 95% limits.

    A table is read as the weather of FILE is. Of a project file, the experiment and the places and
    times of the observations are used.

    Writes prediction.json, CSV files and pictures to NAME-prediction/ unless --out names another
    folder.
    """
    from dataclasses import replace

    from pyhydro.inverse.forecast import forecast
    from pyhydro.inverse.result import outcome_of
    from pyhydro.io.files import stem_of
    from pyhydro.io.project.other_weather import scenario_of
    from pyhydro.io.project.project import problem_of, source_of
    from pyhydro.report import console, folders

    project = load_project(file)
    problem = problem_of(project)
    experiment, observations, zero, understood, warnings = scenario_of(file, problem, other)
    tell_understood(understood, json)
    default = None if json else f"{stem_of(file)}-prediction"
    inputs = [*source_of(project).inputs, other]
    folder = output_folder(inputs, out, default, folders.FORECAST_FILES)
    with working("Fitting"):
        result = project.fit(**solver_options(accuracy))
        found = forecast(outcome_of(result), experiment, observations, zero, warnings)
    print(folders.to_json(found.to_dict()) if json else console.forecast_summary(problem, found))
    write(partial(folders.write_forecast, replace(problem, time_zero=zero)), found, folder)
    warn(found.warnings)
    raise typer.Exit(0 if result.converged else 1)


def simulate(
    file: File,
    out: Out = None,
    json: Json = False,
    accuracy: Accuracy = None,
    tolerance: Tolerance = None,
    field: Annotated[
        list[float] | None,
        typer.Option(metavar="TIME", help="Write the state at this time as VTU; may be repeated."),
    ] = None,
) -> None:
    """Predict the readings in the file's soil.

    Writes files only with --out or --field; the default folder is NAME-simulation/.
    """
    from pyhydro.io.files import stem_of
    from pyhydro.io.meshes import import_meshio
    from pyhydro.io.project.project import problem_of, source_of
    from pyhydro.report import console, folders
    from pyhydro.units import TIME

    project = load_project(file)
    problem = problem_of(project)
    tell_understood(project.understood, json)
    if field:
        import_meshio()
    default = f"{stem_of(file)}-simulation" if field else None
    folder = output_folder(source_of(project).inputs, out, default, folders.SIMULATION_FILES)
    times = sorted(time * problem.units.size(TIME) for time in field or [])
    with working("Simulating"):
        run = project.simulate(fields=times, **solver_options(accuracy, tolerance))
    print(folders.to_json(run.to_dict()) if json else console.simulation_summary(problem, run))
    write(partial(folders.write_simulation, problem), run, folder)
    warn(run.warnings)
