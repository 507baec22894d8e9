"""The subcommands. Each imports the library on use, so that --help is quick."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pyhydro

if TYPE_CHECKING:
    from pyhydro.experiments.settings import SolverOptions

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A project file, a DISC.IN, or a saved result.json.")
]
Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON document; write files only with --out.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for output files.")]
Accuracy = Annotated[
    str | None, typer.Option(metavar="LEVEL", help="draft, standard or fine; overrides the file.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pyhydro {pyhydro.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Soil hydraulic properties from infiltration experiments.

    Exit status: 0 done, 1 not converged, 2 bad input.
    """


@app.command()
def fit(file: File, out: Out = None, json: Json = False, accuracy: Accuracy = None) -> None:
    """Estimate soil parameters from readings.

    Writes result.json, FIT.OUT and fit.png to NAME-fit/ unless --out names another folder.
    """
    from pyhydro.report import console, folders

    project = pyhydro.load(file)
    folder = _folder(project, out, None if json else f"{file.stem}-fit", folders.FIT_FILES)
    with _working("Fitting"):
        result = project.fit(**_solver(accuracy))
    print(folders.to_json(result.to_dict()) if json else console.fit_summary(result), flush=True)
    for warning in result.warnings:
        print(f"warning [{warning.code}]: {warning.message}", file=sys.stderr)
    _write(folders.write_fit, result, folder)
    raise typer.Exit(0 if result.converged else 1)


@app.command()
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
    folder = _folder(project, out, default, folders.SIMULATION_FILES)
    times = sorted(time * project._task.units.size(TIME) for time in field or [])
    with _working("Simulating"):
        run = project.simulate(fields=times, **_solver(accuracy))
    print(
        folders.to_json(run.to_dict()) if json else console.simulation_summary(project._task, run)
    )
    _write(folders.write_simulation, run, folder)


@app.command("mesh-study")
def mesh_study(file: File, out: Out = None, json: Json = False) -> None:
    """Show how the answers depend on the mesh.

    Writes mesh-study.json and mesh-study.png to NAME-mesh-study/ unless --out names another folder.
    """
    from pyhydro.report import console, folders

    project = pyhydro.load(file)
    folder = _folder(project, out, None if json else f"{file.stem}-mesh-study", folders.STUDY_FILES)
    with _working("Running the meshes"):
        study = project.mesh_study()
    print(folders.to_json(study.to_dict()) if json else console.mesh_study_summary(study))
    _write(folders.write_study, study, folder)


def _solver(accuracy: str | None) -> "SolverOptions":
    return {} if accuracy is None else {"accuracy": accuracy}


def _folder(
    project: "pyhydro.Project", out: Path | None, default: str | None, names: Iterable[str]
) -> Path | None:
    from pyhydro.report.folders import check_folder

    folder = out or (Path(default) if default else None)
    if folder is not None:
        check_folder(folder, names, project._inputs)
    return folder


def _write(writer: Callable[[Any, Path], None], result: Any, folder: Path | None) -> None:
    if folder is not None:
        writer(result, folder)
        print(f"Files are in {folder}", file=sys.stderr)


@contextmanager
def _working(message: str) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(message):
        yield
