"""Which kind of file a path holds."""

from __future__ import annotations

import re
from pathlib import Path

from pyhydro.io.disc.disc_in import looks_like_disc_in
from pyhydro.io.files import read_text
from pyhydro.io.hydrus.project import hydrus_folder
from pyhydro.io.hyprop.export import is_hyprop
from pyhydro.io.tables.rows import is_workbook

_KINDS = {".toml": "toml", ".json": "json", ".in": "disc", ".csv": "table", ".tsv": "table"}


def kind_of(path: Path) -> str:
    """One of toml, json, disc, hydrus, hyprop and table: by the name, or else by the contents."""
    if hydrus_folder(path):
        return "hydrus"
    kind = "table" if is_workbook(path) else _KINDS.get(path.suffix.lower()) or _by_contents(path)
    return "hyprop" if kind == "table" and is_hyprop(path) else kind


def _by_contents(path: Path) -> str:
    text = read_text(path)[:10_000]
    if text.lstrip().startswith("{"):
        return "json"
    if re.search(r"(?m)^\s*(format\s*=|\[experiment\])", text):
        return "toml"
    return "disc" if looks_like_disc_in(text) else "table"


def flags_of(kind: str) -> set[str]:
    """Those of a field sheet that another kind of file takes too."""
    return {"priors", "encoding"} | (
        {"model", "fix", "free", "decimal"} if kind == "hyprop" else set()
    )
