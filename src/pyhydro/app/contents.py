"""What a workspace holds: projects with their last results, tables, and campaigns."""

from __future__ import annotations

import itertools
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pyhydro.app.workspace import Workspace
from pyhydro.common import limits
from pyhydro.errors import InputError
from pyhydro.io.files import read_text, stem_of
from pyhydro.io.hydrus.project import hydrus_title
from pyhydro.io.project.kinds import kind_of
from pyhydro.report.text import figure

_SUFFIXES = (".toml", ".json", ".in", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")
_FOREIGN = {"disc": "DISC input", "hydrus": "HYDRUS-1D", "hyprop": "HYPROP export"}


class Item(NamedTuple):
    name: str
    kind: str
    """One of project, table and campaign."""
    experiment: str
    title: str
    changed: float


def contents(workspace: Workspace) -> list[Item]:
    """The latest first."""
    items = []
    with workspace.confined():
        for path in itertools.islice(_paths(workspace.root, 0), limits.WORKSPACE_FILES):
            with suppress(ValueError, OSError, RecursionError):
                if found := _described(workspace, path):
                    items.append(Item(workspace.name_of(path), *found, path.stat().st_mtime))
    return sorted(items, key=lambda item: -item.changed)


def _paths(folder: Path, depth: int) -> Iterator[Path]:
    """Folders of results are not looked into, and nor are links to folders."""
    with suppress(OSError):
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        names = {path.name.upper() for path in paths}
        if "SELECTOR.IN" in names or (depth and "SUMMARY.JSON" in names):
            yield folder
            paths = [path for path in paths if not depth and path.suffix == ".toml"]
        for path in () if depth and names & {"RESULT.JSON", "PYVENV.CFG"} else paths:
            if path.is_dir():
                yield from (
                    _paths(path, depth + 1)
                    if depth < limits.WORKSPACE_DEPTH and not path.is_symlink()
                    else ()
                )
            elif path.suffix.lower() in _SUFFIXES:
                yield path


def _described(workspace: Workspace, path: Path) -> tuple[str, str, str] | None:
    if path.is_dir() and (path / "summary.json").exists():
        return "campaign", "", ""
    kind = kind_of(path)
    if kind == "table":
        return "table", "", ""
    if kind == "hydrus":
        return "project", _FOREIGN[kind], hydrus_title(path)
    if kind in _FOREIGN:
        return "project", _FOREIGN[kind], ""
    try:
        document = workspace.document(path) if kind == "json" else tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError:
        return "project", "", "It has a fault. Open it to see the line."
    document = document["project"] if isinstance(document.get("project"), dict) else document
    if "experiment" not in document:
        return None
    table = document["experiment"]
    experiment = table.get("kind") if isinstance(table, dict) else "several runs"
    return "project", str(experiment), str(document.get("title", ""))


def last_result(workspace: Workspace, name: str) -> dict[str, Any]:
    """The page's own, if the file is as it was then; or else what the command line has left."""
    kept, path = workspace.recall("results", name), workspace.path(name)
    with suppress(InputError):
        if kept and kept.get("of_version") == workspace.version(name):
            return kept
    left = path.parent / f"{stem_of(path)}-fit" / "result.json"
    with suppress(OSError):
        if left.stat().st_mtime >= path.stat().st_mtime:
            return workspace.document(left)
    return {}


def result_line(result: dict[str, Any]) -> str:
    try:
        shown = (
            (n, p) for n, p in result["parameters"].items() if n.endswith(("alpha", "n", "ks"))
        )
        values = [f"{n} {figure(p['value'], 3)} {p['unit']}".strip() for n, p in shown if p["free"]]
        count = len(result["warnings"])
        state = [] if result["converged"] else ["not converged"]
        return ", ".join(
            [*state, *values[:3], *[f"{count} warning{'s' * (count > 1)}"] * bool(count)]
        )
    except (KeyError, TypeError, AttributeError):
        return ""
