"""The list of subcommands. Each imports the library on use, so that --help is quick."""

from typing import Annotated

import typer

import pyhydro
from pyhydro.cli.export_command import export
from pyhydro.cli.file_commands import app as page
from pyhydro.cli.file_commands import batch, example, init
from pyhydro.cli.help import GroupedHelp
from pyhydro.cli.project_commands import fit, predict, simulate
from pyhydro.cli.soil_commands import curves, soil
from pyhydro.cli.study_commands import mesh_study, sensitivity, surface, wooding
from pyhydro.cli.verbose import Verbose, with_verbose

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    page,
    fit,
    batch,
    curves,
    simulate,
    predict,
    export,
    init,
    example,
    soil,
    sensitivity,
    surface,
    wooding,
    mesh_study,
):
    app.command(cls=GroupedHelp)(with_verbose(command))
app.command(
    "closed-forms", cls=GroupedHelp, help="Another name for wooding, which takes rings too."
)(with_verbose(wooding))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pyhydro {pyhydro.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
    verbose: Verbose = 0,
) -> None:
    """Soil hydraulic properties from infiltration experiments and laboratory curves.

    Exit status: 0 done, 1 not converged, 2 bad input.
    """
