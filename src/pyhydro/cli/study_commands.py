"""The subcommands that study a project."""

import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pyhydro
from pyhydro.cli.shared import (
    Accuracy,
    By,
    File,
    Json,
    Out,
    Settings,
    load_project,
    output_folder,
    progress_bar,
    solver_options,
    tell_understood,
    warn,
    working,
    write,
)
from pyhydro.cli.sheet_flags import with_sheet_flags
from pyhydro.common.limits import SURFACE_POINTS

if TYPE_CHECKING:
    from pyhydro import Project


def sensitivity(file: File, out: Out = None, json: Json = False, accuracy: Accuracy = None) -> None:
    """Show what each reading would tell about each parameter.

    If every set of readings states its errors, also predicts the intervals of a fit. Writes
    sensitivity.json and sensitivity.png to NAME-sensitivity/ unless --out names another folder.
    """
    from pyhydro.report import console

    project = load_project(file)
    output = _Output("sensitivity", project, out, json)
    with working("Differentiating"):
        study = project.sensitivity(**solver_options(accuracy))
    output.give(study, study.to_dict(), console.sensitivity_summary)
    warn(study.warnings)


def surface(
    file: File,
    axes: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME[=LOW:HIGH]]...",
            help="Two or more parameters, such as alpha=0.002:0.06 n; by default the free ones.",
        ),
    ] = None,
    points: Annotated[
        int, typer.Option(metavar="N", min=2, max=SURFACE_POINTS, help="On each axis.")
    ] = 30,
    log: Annotated[bool, typer.Option("--log", help="Space LOW:HIGH logarithmically.")] = False,
    out: Out = None,
    json: Json = False,
    accuracy: Accuracy = None,
) -> None:
    """Map the objective over each pair of parameters.

    Writes surface.json and surface.png to NAME-surface/ unless --out names another folder.
    """
    from pyhydro.analysis.surfaces import surfaces_document
    from pyhydro.report import console

    project = load_project(file)
    ticks = dict(_axis(text, project, points, log) for text in axes) if axes else None
    output = _Output("surface", project, out, json)
    with progress_bar("Mapping") as progress:
        found = project.surfaces(
            ticks, points=points, progress=progress, **solver_options(accuracy)
        )
    output.give(found, surfaces_document(found), console.surfaces_summary)


@with_sheet_flags
def wooding(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="A disc or ring run, several on one soil, or a campaign."
        ),
    ],
    sheet_flags: dict[str, Any],
    by: By = None,
    settings: Settings = None,
    each: Annotated[
        bool, typer.Option("--each", help="The files are a campaign, and not runs on one soil.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write closed-forms.csv, with a row for each run."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Find K by the classical formulas for discs and rings, without a fit.

    Discs get Wooding's analysis or Zhang's method, which needs a texture. Rings get the formulas of
    Reynolds and Elrick, the steady Beerkan formula, and with water contents BEST and Haverkamp's.

    A table of many runs, or a list of runs, is read as by batch. Each run then gets a row.
    """
    from pyhydro.batch.closed_forms import holds_several
    from pyhydro.io.classical_runs import closed_forms_of
    from pyhydro.report import console, folders

    is_campaign = (
        by
        or settings
        or each
        or (len(files) == 1 and (out or holds_several(files[0], sheet_flags)))
    )
    if is_campaign:
        raise typer.Exit(_forms_of_campaign(files, sheet_flags, by or [], settings, out, json))
    if out:
        raise pyhydro.InputError("--out writes a row for each run; add --each, or leave it out")
    found, understood = closed_forms_of(files, sheet_flags)
    tell_understood(understood, json)
    print(folders.to_json(found.to_dict()) if json else console.closed_forms_summary(found))
    warn(found.warnings)
    raise typer.Exit(0 if found.estimates else 1)


def _forms_of_campaign(
    files: list[Path],
    flags: dict[str, Any],
    by: list[str],
    settings: Path | None,
    out: Path | None,
    json: bool,
) -> int:
    """Gives the exit status."""
    from pyhydro.batch.closed_forms import CampaignForms
    from pyhydro.batch.runs import RunFinder
    from pyhydro.io.files import printable, write_text
    from pyhydro.report.folders import to_json

    name = "closed-forms.csv"
    folder = output_folder([*files, *filter(None, [settings])], out, None, [name])
    with working("Reading the runs"):
        found = CampaignForms.of(RunFinder(files, flags, by, settings))
    tell_understood(found.understood, json)
    print(to_json(found.to_dict()) if json else found.as_text(), flush=True)
    warn(found.warnings())
    for entry in (entry for entry in found.entries if "error" in entry):
        print(printable(f"error: {entry['name']}: {entry['error']}"), file=sys.stderr)
    write(lambda text, place: write_text(place / name, text), found.as_csv(), folder)
    return 0 if found.is_usable else 1


def mesh_study(file: File, out: Out = None, json: Json = False) -> None:
    """Show how the answers depend on the mesh.

    Writes mesh-study.json and mesh-study.png to NAME-mesh-study/ unless --out names another folder.
    """
    from pyhydro.report import console

    project = load_project(file)
    output = _Output("mesh-study", project, out, json)
    with working("Running the meshes"):
        study = project.mesh_study()
    output.give(study, study.to_dict(), console.mesh_study_summary)


class _Output:
    """Checks the folder before the work, and prints and writes the result after it."""

    def __init__(self, name: str, project: "Project", out: Path | None, json: bool) -> None:
        from pyhydro.io.files import stem_of
        from pyhydro.io.project.project import problem_of, source_of
        from pyhydro.report.folders import study_files

        inputs, self._problem = source_of(project).inputs, problem_of(project)
        default = None if json else f"{stem_of(inputs[0])}-{name}"
        self._name, self._json = name, json
        self._folder = output_folder(inputs, out, default, study_files(name))

    def give(
        self, study: Any, document: dict[str, Any], summary: Callable[[Any, Any], str]
    ) -> None:
        from pyhydro.report import folders

        print(
            folders.to_json(document) if self._json else summary(self._problem, study), flush=True
        )
        write(
            partial(folders.write_study, self._problem, self._name, document), study, self._folder
        )


def _axis(text: str, project: "Project", points: int, log: bool) -> tuple[str, Any]:
    import numpy as np

    from pyhydro.io.project.project import problem_of

    problem = problem_of(project)
    name, equals, span = text.partition("=")
    profile = problem.profile
    if not equals or name not in profile.places:
        return name, None
    try:
        low, high = map(float, span.split(":"))
    except ValueError:
        low = high = math.nan
    if not (0 if log else -math.inf) < low < high < math.inf:
        raise pyhydro.InputError(
            f"{text}: give a range that rises{', above zero' * log}, such as alpha=0.002:0.06"
        )
    values = (np.geomspace if log else np.linspace)(low, high, points)
    return name, values * problem.units.size(profile.spec(name).dimension)
