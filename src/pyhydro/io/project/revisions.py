"""A user's project file with some changes, and otherwise as it was typed."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from pyhydro.errors import InputError
from pyhydro.io.project.edits import Document
from pyhydro.io.project.reader import DocumentReader
from pyhydro.io.project.text import project_text, toml_item

Place = tuple[str | int, ...]


def revised_text(text: str, path: Path, before: Document, after: Document) -> str | None:
    """`text` is that of the file at `path`, and reads as `before`. The result reads as `after`.

    A file may say a thing in another form than a document does, so each attempt is read back. If
    changing single keys is not enough, their tables are written anew. None if that fails too.
    """

    def read(data: Any) -> Document:
        return DocumentReader(path.parent).read(data, path).to_dict()

    places = [place for place, _ in _differences(before, after)]
    if not places:
        return text
    wanted = dict(_differences(read(before), read(after)))
    for attempt in (_with_keys, _with_tables):
        with suppress(InputError):
            revised = attempt(text, places, after)
            found = _differences(read(tomllib.loads(text)), read(tomllib.loads(revised)))
            if not any(_differences(wanted, dict(found))):
                return revised
    return None


def _differences(old: Any, new: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Each place with its new value, which is None where a key is gone."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            if key in old and key in new:
                yield from _differences(old[key], new[key], (*place, key))
            else:
                yield (*place, key), new.get(key)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True) if old != new else ()):
            yield from _differences(*pair, (*place, index))
    elif old != new and not (
        isinstance(old, float) and isinstance(new, float) and math.isclose(old, new)
    ):
        yield place, new


def _with_keys(text: str, places: list[Place], after: Document) -> str:
    page = tomlkit.parse(text)
    for place in places:
        table: Any = page
        new: Any = after
        for depth, key in enumerate(place, 1):
            own, new = _entry(table, key), _entry(new, key)
            is_list = isinstance(own, list) and isinstance(new, list) and len(own) == len(new)
            is_table = isinstance(own, dict) and isinstance(new, dict)
            if depth < len(place) and (is_list or is_table):
                table = own
                continue
            if new is None:
                table.pop(key, None)
            elif own is None and depth == 1 and isinstance(new, dict):
                table[key] = {name: toml_item(value) for name, value in new.items()}
            else:
                table[key] = toml_item(new)
            break
    return tomlkit.dumps(page)


def _entry(table: Any, key: str | int) -> Any:
    return table.get(key) if isinstance(table, dict) else table[key]


def _with_tables(text: str, places: list[Place], after: Document) -> str:
    page, whole = tomlkit.parse(text), tomlkit.parse(project_text(after, ()))
    for name in dict.fromkeys(str(place[0]) for place in places):
        if name in whole:
            page[name] = whole[name]
        else:
            page.pop(name, None)
    return tomlkit.dumps(page)
