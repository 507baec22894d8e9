"""The flag --verbose, which every command takes."""

import functools
import inspect
import logging
from collections.abc import Callable
from typing import Annotated, Any

import typer

from pyhydro.common.log import show_log


def _show(count: int) -> None:
    if count:
        show_log(logging.INFO if count == 1 else logging.DEBUG)


Verbose = Annotated[
    int,
    typer.Option(
        "--verbose",
        "-v",
        count=True,
        callback=_show,
        metavar="",
        show_default=False,
        help="Tell the starts, the grids and every failure on the way. Twice: each solver run.",
    ),
]


def with_verbose(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flag. The command itself does not see it."""

    @functools.wraps(command)
    def wrapped(verbose: int, **arguments: Any) -> None:
        command(**arguments)

    flag = inspect.Parameter(
        "verbose", inspect.Parameter.KEYWORD_ONLY, default=0, annotation=Verbose
    )
    parameters = [*inspect.signature(command).parameters.values(), flag]
    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {item.name: item.annotation for item in parameters}
    return wrapped
