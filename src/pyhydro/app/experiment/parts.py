"""The parts of a form for a table of a project file. They hold what is typed, and draw nothing.

A shape says what a table may hold. For each key it has a `Slot` that the user fills, a value that
must stand there, or the shape of an inner table.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyhydro.app.typed import typed_number
from pyhydro.common.checks import under
from pyhydro.errors import InputError, Key, format_key
from pyhydro.units import NONE, Dimension

Shape = Mapping[str, Any]

_LONGEST_LIST = 60
_AS_GIVEN = "As in the file"
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")


class Slot(NamedTuple):
    label: str
    dimension: Dimension = NONE
    hint: str = ""
    empty: str | None = None
    """What it means to leave it empty. None if it must be filled."""
    holds: type = float
    """Or `list` for several numbers, or `str`."""
    unit: str = ""
    """One that the project's units do not change."""
    preset: str = ""
    """Its text when its shape is first chosen."""


class Entry:
    """A field. Until its text is changed, it gives the very value that it was given."""

    def __init__(self, name: str, slot: Slot, given: Any) -> None:
        self.name, self.slot, self._given = name, slot, given
        self.typed = _shown(given)

    def table(self) -> dict[str, Any]:
        if self._given is not None and self.typed == _shown(self._given):
            return {self.name: self._given}
        if not self.typed.strip():
            if self.slot.empty is None:
                raise InputError("this is needed; fill it in", (self.name,))
            return {}
        with under(self.name):
            return {self.name: self._read()}

    def _read(self) -> Any:
        if self.slot.holds is str:
            return self.typed
        if self.slot.holds is float:
            return _number(self.typed.strip(), "write one number, without its unit")
        cure = "write numbers without their unit, with spaces between them"
        return [_number(word, cure) for word in re.split(r"[,;]?\s+|;", self.typed.strip())]


@dataclass
class Kept:
    """Keys that pass through as they are. The sentence says where they are set."""

    given: dict[str, Any]
    sentence: str = ""

    def table(self) -> dict[str, Any]:
        return self.given


@dataclass
class Inner:
    """A table within another. It is left out while it is empty."""

    name: str
    parts: Sequence[Part]

    def table(self) -> dict[str, Any]:
        with under(self.name):
            table = table_of(self.parts)
        return {self.name: table} if table else {}


class Switch:
    """A choice among shapes. Each keeps what was typed into it while another is chosen.

    `unstated` is the one that applies if no key is given.
    """

    def __init__(
        self, label: str, shapes: Mapping[str, Shape], given: dict[str, Any], unstated: str = ""
    ) -> None:
        fitting = (name for name, shape in shapes.items() if _fits(shape, given))
        self.label, self._shapes = label, shapes
        self.chosen = next(fitting, _AS_GIVEN) if given or not unstated else unstated
        self.choices = [*shapes, *[_AS_GIVEN] * (self.chosen == _AS_GIVEN)]
        is_unstated = not given and bool(unstated)
        shape = {} if is_unstated else shapes.get(self.chosen, {})
        self._parts = {self.chosen: parts_of(shape, given)}

    @property
    def parts(self) -> Sequence[Part]:
        if self.chosen not in self._parts:
            self._parts[self.chosen] = parts_of(self._shapes[self.chosen], {})
            for _, entry in entries_in(self._parts[self.chosen]):
                entry.typed = entry.slot.preset
        return self._parts[self.chosen]

    def table(self) -> dict[str, Any]:
        return table_of(self.parts)


Part = Entry | Kept | Inner | Switch


def table_of(parts: Sequence[Part]) -> dict[str, Any]:
    """Raises InputError, with the key of a field that cannot be read."""
    return {name: value for part in parts for name, value in part.table().items()}


def entries_in(parts: Sequence[Part], key: Key = ()) -> Iterator[tuple[Key, Entry]]:
    for part in parts:
        if isinstance(part, Entry):
            yield (*key, part.name), part
        elif isinstance(part, Inner):
            yield from entries_in(part.parts, (*key, part.name))
        elif isinstance(part, Switch):
            yield from entries_in(part.parts, key)


def parts_of(shape: Shape, given: Mapping[str, Any], key: Key = ()) -> list[Part]:
    """What is given, and has no place in the shape, is kept."""
    parts, rest = list[Part](), dict(given)
    for name, wanted in shape.items():
        value = given.get(name)
        if isinstance(wanted, Mapping):
            parts.append(Inner(name, parts_of(wanted, value or {}, (*key, name))))
        elif not isinstance(wanted, Slot):
            parts.append(Kept({name: wanted}))
        elif _is_estimate(value):
            guess = wanted._replace(hint="It is estimated. This is the first guess.", empty=None)
            parts.append(Inner(name, parts_of({"start": guess}, given[name], (*key, name))))
        elif value is None or (_suits(wanted, value) and not _is_long(value)):
            parts.append(Entry(name, wanted, value))
        else:
            continue
        rest.pop(name, None)
    return [*parts, Kept(rest, _where_set(rest, key))] if rest else parts


def _fits(shape: Shape, given: Any) -> bool:
    def fits(wanted: Any, value: Any) -> bool:
        if isinstance(wanted, Slot):
            return wanted.empty is not None if value is None else _suits(wanted, value)
        return _fits(wanted, value) if isinstance(wanted, Mapping) else bool(wanted == value)

    return (
        isinstance(given, dict)
        and given.keys() <= shape.keys()
        and all(fits(wanted, given.get(name)) for name, wanted in shape.items())
    )


def _suits(slot: Slot, value: Any) -> bool:
    if slot.holds is str:
        return isinstance(value, str)
    values = value if slot.holds is list and isinstance(value, list) else [value]
    return _is_estimate(value) or all(isinstance(own, int | float) for own in values)


def _is_estimate(value: Any) -> bool:
    return isinstance(value, dict) and "start" in value


def _is_long(value: Any) -> bool:
    return isinstance(value, list) and len(value) > _LONGEST_LIST


def _where_set(table: Mapping[str, Any], key: Key) -> str:
    names = ", ".join(f"“{format_key((*key, name))}”" for name in table)
    place = f"Change {'it' if len(table) == 1 else 'them'} in the project file"
    if file := _file_in(table):
        return f"This comes from {file}. Change that file, or {names} in the project file."
    if any(map(_is_long, table.values())):
        return f"Too long for a field, which shows {_LONGEST_LIST} values: {names}. {place}."
    return f"Also given: {names}. {place}."


def _file_in(table: Mapping[str, Any]) -> Any:
    inner = (_file_in(own) for own in table.values() if isinstance(own, dict))
    return table.get("file") or next(filter(None, inner), None)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "  ".join(map(_shown, value))
    return "" if value is None else value if isinstance(value, str) else f"{value:.12g}"


def _number(word: str, cure: str) -> float:
    if _THOUSANDS_OR_DECIMALS.fullmatch(word.lstrip("+-\N{MINUS SIGN}")):
        whole, decimal = word.replace(",", ""), word.replace(",", ".")
        raise InputError(f"the comma could mean two things; write {whole} or {decimal}")
    value = typed_number(word)
    if value is None or not math.isfinite(value):
        raise InputError(f"{word!r:.40} is not a number; {cure}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
