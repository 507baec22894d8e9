"""The flags that describe a field sheet, for every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

import typer

from pyhydro.cli.shared import assignments
from pyhydro.io.sheets.options import KINDS, PER_RUN, SheetOptions
from pyhydro.io.tables.choices import flag

_TYPES = {"float": float | None, "str": str | None, "bool": bool | None}
_LISTS = {"float": list[float] | None}


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a number; write it with a decimal point, and without a unit"
        ) from None


def with_sheet_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the flags in place of the parameter `sheet_flags`, which gets those given."""
    own = dict(inspect.signature(command).parameters)
    del own["sheet_flags"]
    added = {
        item.name: inspect.Parameter(
            item.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=item.default,
            annotation=Annotated[
                _LISTS.get(KINDS[item.name], list[str] | None)
                if item.name in PER_RUN
                else _TYPES.get(KINDS[item.name], list[str] | None),
                typer.Option(
                    flag(item.name) + "/--no-priors" * (item.name == "priors"),
                    metavar=item.metadata["metavar"] or None,
                    help=item.metadata["help"],
                    parser=_number if KINDS[item.name] == "float" else None,
                ),
            ],
        )
        for item in fields(SheetOptions)
        if item.name not in own
    }

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        flags = {name: arguments.pop(name) for name in added}
        flags["fix"] = assignments(flags["fix"] or []) or None
        flags |= {name: flags[name][0] for name in PER_RUN if len(flags[name] or ()) == 1}
        command(**arguments, sheet_flags=SheetOptions(**flags).given())

    parameters = own | added
    wrapped.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    wrapped.__annotations__ = {name: item.annotation for name, item in parameters.items()}
    return wrapped
