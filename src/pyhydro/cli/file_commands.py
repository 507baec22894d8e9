"""The subcommands that make files to start from, and the one that fits many."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import pyhydro
from pyhydro.cli.shared import (
    By,
    Json,
    Out,
    Runs,
    Settings,
    load_runs,
    output_folder,
    progress_bar,
    tell_understood,
)
from pyhydro.cli.sheet_flags import with_sheet_flags


@with_sheet_flags
def batch(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Runs, or a table of them with a column 'file'."),
    ],
    sheet_flags: dict[str, Any],
    by: By = None,
    settings: Settings = None,
    compare: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="The treatment; repeat it to compare combinations."),
    ] = None,
    control: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="The group that the others are set against.")
    ] = None,
    within: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="The plots or blocks that hold the runs, or 'none'."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes; one per core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    reports: Annotated[
        bool, typer.Option("--reports", help="Write a report for each run too; this is slower.")
    ] = False,
    out: Out = None,
    json: Json = False,
) -> None:
    """Fit many runs on all cores, and compare their groups.

    Writes campaign.html, tables, figures and each run's result to NAME-batch/ unless --out names
    another folder. Started again, it fits only the runs that are new or changed, so another design
    is quick. Exit status 1 means that some run failed or did not converge.
    """
    from pyhydro.batch.campaign import run_campaign
    from pyhydro.batch.groups.design import StatedDesign
    from pyhydro.batch.runs import RunFinder
    from pyhydro.io.files import printable, stem_of
    from pyhydro.report import folders

    if len(within or ()) > 1:
        raise pyhydro.InputError("give --within once: the blocks, or else the largest places")
    finder = RunFinder(files, sheet_flags, by or [], settings)
    default = f"{stem_of(files[0]) if len(files) == 1 else 'runs'}-batch"
    folder = output_folder(
        [*files, *filter(None, [settings])], out, None if json else default, folders.BATCH_FILES
    )
    try:
        with progress_bar("Fitting") as bar:
            summary = run_campaign(
                finder,
                folder,
                StatedDesign(tuple(compare or ()), control, within[0] if within else None),
                workers=workers,
                scheduler=scheduler,
                reports=reports,
                progress=bar,
                understood=lambda lines: tell_understood(lines, json),
            )
    except KeyboardInterrupt:
        if folder is not None:
            print(f"Finished runs are in {folder}; repeat the command to go on", file=sys.stderr)
        raise
    sys.stdout.writelines(summary.json_pieces() if json else [summary.as_text(), "\n"])
    sys.stdout.flush()
    for name, error in summary.failures:
        print(printable(f"error: {name}: {error}"), file=sys.stderr)
    if folder is not None:
        print(f"Files are in {folder}", file=sys.stderr)
    raise typer.Exit(0 if summary.all_converged else 1)


@with_sheet_flags
def init(
    files: Runs,
    sheet_flags: dict[str, Any],
    by: By = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default NAME.toml, in this folder.")
    ] = None,
    latitude: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="Of a station; negative in the south.")
    ] = None,
    altitude: Annotated[float | None, typer.Option(metavar="M", help="Of a station.")] = None,
    sensor_depth: Annotated[
        list[float] | None,
        typer.Option(metavar="CM", help="Once for each sensor whose header does not give it."),
    ] = None,
) -> None:
    """Write a commented project file from a field sheet, a DISC.IN, or the files of a station.

    A station has dates, rain, evaporation or temperatures, and sensors in the soil, in one table or
    in several:

    pyhydro init station.csv --latitude 39.1 --texture "silty clay loam"
    """
    from pyhydro.io.files import stem_of, write_text
    from pyhydro.io.project.season import SOIL_FLAGS, SeasonOptions, season_text
    from pyhydro.io.project.station_tables import is_station
    from pyhydro.io.project.text import project_text
    from pyhydro.io.tables.choices import flag

    target = out or Path(f"{stem_of(files[0])}.toml")
    if target.exists():
        raise pyhydro.InputError(f"{target} exists already; remove it, or give another with --out")
    if sheet_flags.keys() <= set(SOIL_FLAGS) and any(map(is_station, files)):
        options = SeasonOptions(latitude, altitude, sensor_depth or (), sheet_flags)
        text, understood = season_text(files, target.parent, options)
    elif latitude is not None or altitude is not None or sensor_depth:
        others = ", ".join(flag(name) for name in sheet_flags if name not in SOIL_FLAGS)
        raise pyhydro.InputError(
            f"a station does not take {others}; remove that"
            if others
            else f"{files[0]} has no sensors with a week or more of dates; a header such as "
            "'VWC 10 cm' marks one. Give the file of the sensors too"
        )
    else:
        project = load_runs(files, sheet_flags, by)
        made = f"Made by pyhydro init from {', '.join(file.name for file in files)}"
        understood = project.understood
        text = project_text(project.to_dict(), [made, *understood])
    tell_understood(understood, json=False)
    write_text(target, text)
    print(f"Wrote {target}. Edit it, and then run: pyhydro fit {target}")


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave out to list.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default NAME/.")] = None,
) -> None:
    """Copy an example into a new folder."""
    from pyhydro.io.examples import EXAMPLES, copy_example
    from pyhydro.report.text import table

    if name is None:
        print(table(["example", "shows"], ([key, text] for key, (text, _) in EXAMPLES.items()), 2))
        return
    folder = out or Path(name)
    copy_example(name, folder)
    print(f"Copied to {folder}. To run it:\n\n  cd {folder}\n  {EXAMPLES[name][1]}")


def app(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="The workspace.")] = Path(),
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open the page in a browser.")] = True,
) -> None:
    """Open a page in your browser, with the projects of a folder.

    It runs on this computer alone, and needs no network.
    """
    from pyhydro.app.server import serve

    serve(folder, port, browser)
