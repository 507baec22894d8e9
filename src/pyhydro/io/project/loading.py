"""Opening any file that describes a project."""

from __future__ import annotations

import json
import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyhydro.common import limits
from pyhydro.common.docstrings import with_keywords
from pyhydro.errors import InputError
from pyhydro.io.disc.disc_in import parse_disc_in
from pyhydro.io.files import read_text
from pyhydro.io.hydrus.project import hydrus_folder, import_hydrus
from pyhydro.io.hyprop.project import import_hyprop
from pyhydro.io.project.kinds import flags_of, kind_of
from pyhydro.io.project.project import Project, source_of, with_priors
from pyhydro.io.project.reader import DocumentReader
from pyhydro.io.project.several import joined, options_for_each
from pyhydro.io.project.sources import Source
from pyhydro.io.sheets.options import SHEET_KEYWORDS, SheetOptions
from pyhydro.io.sheets.project import checked_options, sheet_document, table_format
from pyhydro.io.sheets.runs import one_run
from pyhydro.io.tables.choices import flag
from pyhydro.io.tables.reading import read_tables
from pyhydro.io.tables.table import Table

_TOO_DEEP = f"tables or lists are nested past the limit of {limits.NESTING} levels; remove those"


@with_keywords(SHEET_KEYWORDS)
def load(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], **options: Any
) -> Project:
    """Read a project file, a field sheet, a saved result, or the files of another program.

    Those are a DISC.IN, the folder of a HYDRUS-1D project, and a HYPROP export. The keywords give
    what a field sheet does not say, and are the flags of ``pyhydro fit``. Other files take
    `priors`, `points` and `encoding`, and a HYPROP export also `model`, `fix`, `free` and
    `decimal`.

    Parameters
    ----------
    path : str, path-like, or a list of them
        The file. Several files are runs on one soil, which is described by the first. The size, the
        head and the water contents may then be lists, with a value for each sheet.
    {keywords}

    Returns
    -------
    Project
        The experiment, the soil and the readings, in cm and seconds.

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous. The message names the line and the cure.

    Examples
    --------
    >>> import pyhydro as ph
    >>> sheet = "examples/sheet/run.csv"
    >>> ph.load(sheet, diameter=20, initial_theta=0.12, texture="loam").experiment
    <Disc: radius 10 cm, 3 stages>
    """
    given: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    if not given or not all(isinstance(item, str | os.PathLike) for item in given):
        raise InputError(f"expected the path of a file, not {path!r}")
    paths, points = [Path(item) for item in given], options.pop("points", None)
    projects = [
        _load_one(*pair) for pair in zip(paths, options_for_each(paths, options), strict=True)
    ]
    if len(projects) == 1 and not points:
        return projects[0]
    return joined(
        projects, points, [item for project in projects for item in source_of(project).inputs]
    )


def _load_one(path: Path, options: dict[str, Any]) -> Project:
    flags, kind = checked_options(options), kind_of(path)
    if kind == "table":
        return from_table(one_run(read_tables(path, table_format(flags)), flags), flags)
    for name in flags.given().keys() - flags_of(kind):
        raise InputError(f"{path}: {flag(name)} is for tables; this file must say it itself")
    reader = DocumentReader(path.parent)
    if kind in ("hydrus", "hyprop"):
        folder = hydrus_folder(path)
        imported = import_hydrus(folder, flags.encoding) if folder else import_hyprop(path, flags)
        reader.lines |= imported.places
        reader.inputs += imported.inputs
        with Source([path], reader.lines).locating():
            project = reader.read(imported.document, path, imported.understood, imported.notes)
    else:
        text = read_text(path, flags.encoding)
        with Source([path], reader.lines).locating():
            if kind == "disc":
                data, lines = parse_disc_in(text)
                reader.lines.update({key: f"{path}, line {line}" for key, line in lines.items()})
            else:
                data = _parse(text, is_json=kind == "json")
            project = reader.read(data, path)
    return project if flags.priors is None else with_priors(project, flags.priors)


def from_table(table: Table, options: SheetOptions) -> Project:
    document, understood = sheet_document(table, options)
    with Source([table.path], {}).locating():
        return DocumentReader(table.path.parent).read(document, table.path, understood)


def _require_shallow(data: Any) -> None:
    """The readers of a project's tables are recursive."""
    level: list[Any] = [[data]]
    for _ in range(limits.NESTING + 1):
        entries = (own.values() if isinstance(own, dict) else own for own in level)
        level = [entry for own in entries for entry in own if isinstance(entry, dict | list)]
    if level:
        raise InputError(_TOO_DEEP)


def _parse(text: str, is_json: bool) -> Any:
    try:
        data = json.loads(text) if is_json else tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        detail = str(error).replace(
            "at end of document", f"at line {text.count(chr(10)) + 1}, the last"
        )
        kind = "JSON" if is_json else "a project file (TOML)"
        raise InputError(f"this is not valid as {kind}: {detail}; correct it there") from None
    _require_shallow(data)
    if not (is_json and isinstance(data, dict) and "project" in data):
        return data
    # A field estimate that was saved without ``known`` had priors on its parameters alone.
    is_estimate = "field_estimate" in data and isinstance(data["project"], dict)
    return {"priors": {}} | data["project"] if is_estimate else data["project"]
