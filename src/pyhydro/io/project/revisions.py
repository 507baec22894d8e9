"""A user's project file with some changes, and otherwise as it was typed."""

from __future__ import annotations

import math
import tomllib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable, Item, Table

from pyhydro.errors import InputError, Key
from pyhydro.io.project.edits import Document, EditedExperiment
from pyhydro.io.project.reader import DocumentReader
from pyhydro.io.project.text import project_text, toml_item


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


def _differences(old: Any, new: Any, place: Key = ()) -> Iterator[tuple[Key, Any]]:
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


def _with_keys(text: str, places: list[Key], after: Document) -> str:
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


def _with_tables(text: str, places: list[Key], after: Document) -> str:
    page, whole = tomlkit.parse(text), tomlkit.parse(project_text(after, ()))
    for name in dict.fromkeys(str(place[0]) for place in places):
        if name in whole:
            page[name] = whole[name]
        else:
            page.pop(name, None)
    return tomlkit.dumps(page)


def text_with_experiments(text: str, edited: Sequence[EditedExperiment]) -> str:
    """The tables are those of the file, which may name other files, and not those of a document.

    The result is read back. Raises InputError if the file's layout has hidden an edit.
    """
    data = tomllib.loads(text)
    is_list = isinstance(data["experiment"], list)
    given = data["experiment"] if is_list else [data["experiment"]]
    wanted = [own.table for own in edited]
    if wanted == given:
        return text
    with suppress(TOMLKitError, ValueError, LookupError):
        page = tomlkit.parse(text := text.removesuffix("\n") + "\n")
        tables: Any = page["experiment"] if is_list else [page["experiment"]]
        for table, old, (new, origins) in zip(tables, given, edited, strict=True):
            if origins and old.get("stages"):
                _revise_stages(table["stages"], old["stages"], new["stages"], origins)
                old = old | {"stages": new["stages"]}
            _revise_keys(table, old, new)
        revised = _with_comments_in_place(text, tomlkit.dumps(page))
        if tomllib.loads(revised) == data | {"experiment": wanted if is_list else wanted[0]}:
            return revised
    raise InputError(
        "this change does not go into the file as it is laid out; make it in a text editor",
        ("experiment",),
    )


def _revise_stages(
    stages: Any, old: list[Document], new: list[Document], origins: Sequence[int | None]
) -> None:
    """A stage that stays keeps its line, and so its comment."""
    for stage, origin in zip(new, origins, strict=True):
        if origin is not None:
            _revise(stages, origin, old[origin], stage)
    is_padded = _is_padded(stages[0])
    for index in sorted(set(range(len(old))).difference(origins), reverse=True):
        del stages[index]
    for index, (stage, origin) in enumerate(zip(new, origins, strict=True)):
        if origin is None and isinstance(stages, AoT):
            table = tomlkit.table()
            table.update({key: toml_item(value) for key, value in stage.items()})
            for remark in _taken_from_end(stages[index - 1]) if index else ():
                table.add(remark)
            stages.insert(index, table)
        elif origin is None:
            stages.insert(index, _inline(stage, is_padded))


def _taken_from_end(table: Table) -> list[Any]:
    """The comments and the empty lines after its last key, which lead to the next table."""
    body, taken = table.value.body, list[Any]()
    if body and isinstance(body[-1][1], Table):
        return _taken_from_end(body[-1][1])
    while body and body[-1][0] is None:
        taken.insert(0, body.pop()[1])
    return taken


def _revise_keys(table: Any, old: Document, new: Document) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key in old:
            _revise(table, key, old[key], value)
        else:
            table[key] = toml_item(value)


def _revise(parent: Any, key: str | int, old: Any, new: Any) -> None:
    if old == new:
        return
    if not (isinstance(old, dict) and isinstance(new, dict)):
        parent[key] = toml_item(new, inline=isinstance(parent, InlineTable))
    elif isinstance(parent[key], InlineTable) and old.keys() != new.keys():
        # tomlkit would leave the spaces of the former keys behind.
        in_order = {name: new[name] for name in old | new if name in new}
        parent[key] = _inline(in_order, _is_padded(parent[key]))
    else:
        _revise_keys(parent[key], old, new)


def _is_padded(table: Item) -> bool:
    return table.as_string().startswith("{ ")


def _inline(value: Any, is_padded: bool) -> Item:
    """A table on one line, with or without spaces inside its braces."""
    if not isinstance(value, dict):
        return toml_item(value, inline=True)
    pairs = ", ".join(
        f"{tomlkit.key(key).as_string()} = {_inline(own, is_padded).as_string()}"
        for key, own in value.items()
    )
    return tomlkit.value(f"{{ {pairs} }}" if is_padded else f"{{{pairs}}}")


def _with_comments_in_place(before: str, after: str) -> str:
    """A line of comment belongs to what follows it, but tomlkit counts it to the table above.

    It would be lost with that table, and new keys would come between it and its subject.
    """
    old, new = before.splitlines(keepends=True), after.splitlines(keepends=True)
    lost, lines = Counter(old) - Counter(new), list[str]()
    for tag, a, b, c, d in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        added, below = new[c:d], list[str]()
        if tag == "insert":
            # Among equal headers, the new one is the first.
            while lines and lines[-1] == added[-1]:
                added.insert(0, added.pop())
                below.insert(0, lines.pop())
            while lines and lines[-1].strip()[:1] in ("", "#"):
                below.insert(0, lines.pop())
        elif tag != "equal":
            below = [line for line in old[a:b] if lost[line] and line.lstrip().startswith("#")]
        lines += added + below
    return "".join(lines)
