"""What the reader of another program's files hands on."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from pyhydro.errors import FitWarning, Key


class Imported(NamedTuple):
    document: dict[str, Any]
    """The tables of a project file."""
    understood: list[str]
    places: dict[Key, str]
    """The file and line behind a key."""
    inputs: list[Path]
    notes: tuple[FitWarning, ...] = ()
