"""Options and steps that several subcommands have in common."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from pyhydro import FitResult

Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON document; write files only with --out.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for output files.")]


def output_folder(
    inputs: Sequence[Path], out: Path | None, default: str | None, names: Iterable[str]
) -> Path | None:
    from pyhydro.report.folders import check_folder

    folder = out or (Path(default) if default else None)
    if folder is not None:
        check_folder(folder, names, inputs)
    return folder


def write(writer: Callable[[Any, Path], None], result: Any, folder: Path | None) -> None:
    if folder is not None:
        writer(result, folder)
        print(f"Files are in {folder}", file=sys.stderr)


def finish(results: Sequence["FitResult"]) -> None:
    """Print the warnings, and exit with status 1 unless every fit converged."""
    for result in results:
        name = f" {result._task.title}:" if len(results) > 1 else ""
        for warning in result.warnings:
            print(f"warning [{warning.code}]:{name} {warning.message}", file=sys.stderr)
    raise typer.Exit(0 if all(result.converged for result in results) else 1)


@contextmanager
def working(message: str) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(message):
        yield
