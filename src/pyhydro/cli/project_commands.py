"""The subcommands that take a project."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pyhydro
from pyhydro.cli.shared import Json, Out, finish, output_folder, working, write

if TYPE_CHECKING:
    from pyhydro.experiments.settings import SolverOptions

File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A project file, a DISC.IN, or a saved result.json.")
]
Accuracy = Annotated[
    str | None, typer.Option(metavar="LEVEL", help="draft, standard or fine; overrides the file.")
]


def fit(file: File, out: Out = None, json: Json = False, accuracy: Accuracy = None) -> None:
    """Estimate soil parameters from readings.

    Writes result.json, FIT.OUT and fit.png to NAME-fit/ unless --out names another folder.
    """
    from pyhydro.report import console, folders

    project = pyhydro.load(file)
    folder = output_folder(
        project._inputs, out, None if json else f"{file.stem}-fit", folders.FIT_FILES
    )
    with working("Fitting"):
        result = project.fit(**_solver(accuracy))
    print(folders.to_json(result.to_dict()) if json else console.fit_summary(result), flush=True)
    write(folders.write_fit, result, folder)
    finish([result])


def simulate(
    file: File,
    out: Out = None,
    json: Json = False,
    accuracy: Accuracy = None,
    field: Annotated[
        list[float] | None,
        typer.Option(metavar="TIME", help="Write the state at this time as VTU; may be repeated."),
    ] = None,
) -> None:
    """Predict the readings in the file's soil.

    Writes files only with --out or --field; the default folder is NAME-simulation/.
    """
    from pyhydro.io.meshes import import_meshio
    from pyhydro.report import console, folders
    from pyhydro.units import TIME

    project = pyhydro.load(file)
    if field:
        import_meshio()
    default = f"{file.stem}-simulation" if field else None
    folder = output_folder(project._inputs, out, default, folders.SIMULATION_FILES)
    times = sorted(time * project._task.units.size(TIME) for time in field or [])
    with working("Simulating"):
        run = project.simulate(fields=times, **_solver(accuracy))
    print(
        folders.to_json(run.to_dict()) if json else console.simulation_summary(project._task, run)
    )
    write(folders.write_simulation, run, folder)


def mesh_study(file: File, out: Out = None, json: Json = False) -> None:
    """Show how the answers depend on the mesh.

    Writes mesh-study.json and mesh-study.png to NAME-mesh-study/ unless --out names another folder.
    """
    from pyhydro.report import console, folders

    project = pyhydro.load(file)
    folder = output_folder(
        project._inputs, out, None if json else f"{file.stem}-mesh-study", folders.STUDY_FILES
    )
    with working("Running the meshes"):
        study = project.mesh_study()
    print(folders.to_json(study.to_dict()) if json else console.mesh_study_summary(study))
    write(folders.write_study, study, folder)


def _solver(accuracy: str | None) -> "SolverOptions":
    return {} if accuracy is None else {"accuracy": accuracy}
