"""The subcommand that takes a soil to another model."""

import sys
import textwrap
from pathlib import Path
from typing import Annotated

import typer

import pyhydro
from pyhydro.cli.shared import warn, working

_FLAGS = ("to", "group", "depth", "initial_theta", "into", "sample")


def export(
    result: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT",
            help="The folder that fit, curves or batch wrote, or its JSON file; or a project.",
        ),
    ],
    to: Annotated[
        str, typer.Option(metavar="TARGET", help="hydrus, swap, apsim, dssat, swmm, or draws.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default NAME-TARGET/.")
    ] = None,
    group: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One group or sample; by default each, in its folder."),
    ] = None,
    depth: Annotated[
        float | None,
        typer.Option(metavar="CM", help="Of the profile; by default that of a season, or 100."),
    ] = None,
    into: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="For hydrus: a project to copy, with this soil on top."
        ),
    ] = None,
    initial_theta: Annotated[
        float | None,
        typer.Option(metavar="THETA", help="For swmm: before the rain; by default field capacity."),
    ] = None,
    sample: Annotated[
        int | None,
        typer.Option(metavar="STEPS", min=20, help="For draws: take them from Markov chains."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Write a fitted soil for HYDRUS-1D, SWAP, APSIM, DSSAT or SWMM.

    pyhydro export run-fit --to hydrus

    With --to draws it writes 400 soils from the posterior, so that the uncertainty can travel too.
    """
    from pyhydro._version import FORMAT
    from pyhydro.io.tables.choices import flag
    from pyhydro.report.folders import to_json

    folder = out or Path(f"{_name_of(result)}-{to.lower()}")
    try:
        with working("Exporting"):
            found = pyhydro.export(
                result,
                to,
                folder,
                group=group,
                depth=depth,
                initial_theta=initial_theta,
                into=into,
                sample=sample,
            )
    except pyhydro.InputError as error:
        if error.key[:1] and error.key[0] in _FLAGS:
            raise pyhydro.InputError(error.reason, (flag(str(error.key[0])),)) from None
        raise
    document = {
        "format": FORMAT,
        "files": [str(path) for path in found.files],
        "notes": list(found.notes),
        "warnings": [own._asdict() for own in found.warnings],
    }
    print(to_json(document) if json else "\n".join(textwrap.fill(own, 100) for own in found.notes))
    sys.stdout.flush()
    warn(found.warnings)
    names = ", ".join(dict.fromkeys(path.relative_to(folder).parts[0] for path in found.files))
    print(f"Files are in {folder}: {names}", file=sys.stderr)


def _name_of(result: Path) -> str:
    """That of the sheet or the project behind it."""
    from pyhydro.io.files import stem_of

    name = stem_of(result.parent if result.name in ("result.json", "summary.json") else result)
    return name.removesuffix("-fit").removesuffix("-batch")
