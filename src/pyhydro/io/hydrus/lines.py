"""The lines of a HYDRUS input file. HYDRUS skips their labels, and reads values by position.

It does so by Fortran's list-directed input. So values may go on in the next line, `3*0.5` is three
of them, `3.6-2` has an exponent, and whatever follows the last that is needed is a comment.
"""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from pyhydro.common import limits
from pyhydro.errors import InputError
from pyhydro.io.files import read_text, require_allowed
from pyhydro.io.fortran import is_number, to_number, words

_LOGICAL = re.compile(r"(?i)\.?(t|f|true|false)\.?")
_REPEATED = re.compile(r"(\d{1,4})\*(.+)")
_BARE_EXPONENT = re.compile(r"^([+-]?(?:\d+\.?\d*|\.\d+))([+-]\d+)$")


def _items(text: str) -> list[str]:
    found = []
    for word in words(text.partition("/")[0]):
        repeated = _REPEATED.fullmatch(word)
        count, item = (int(repeated[1]), repeated[2]) if repeated else (1, word)
        found += [_BARE_EXPONENT.sub(r"\1e\2", item)] * count
    return found


def _is_value(word: str) -> bool:
    return is_number(word) or bool(_LOGICAL.fullmatch(word))


class Causes(list[str]):
    """Why a project cannot be run. All are gathered, so that the user hears of them at once."""

    def refuse(self, place: str, what: str) -> None:
        if not any(own.endswith(f" {what}") for own in self):
            self.append(f"{place}: pyhydro does not model {what}")

    def require_none(self) -> None:
        if not self:
            return
        cure = "switch that off in HYDRUS, or run the project there"
        refuses = any(" does not model " in own for own in self)
        if len(self) == 1:
            raise InputError(self[0] + f", which would change the flow; {cure}" * refuses)
        lines = [f"this project cannot be run, for {len(self)} reasons:", *(f"- {c}" for c in self)]
        ending = [f"What is not modelled would change the flow; {cure}."] * refuses
        raise InputError("\n".join(lines + ending))


def find_file(folder: Path, name: str) -> Path | None:
    """In any letter case."""
    require_allowed(folder)
    try:
        found = sorted(path for path in folder.iterdir() if path.name.upper() == name)
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}") from None
    if len(found) > 1:
        raise InputError(f"{folder} holds both {found[0].name} and {found[1].name}; remove one")
    return found[0] if found else None


class Lines:
    """`number` is that of the line last read."""

    def __init__(self, folder: Path, name: str, encoding: str | None, causes: Causes) -> None:
        path = find_file(folder, name)
        if path is None:
            raise InputError(f"{folder} has no {name}, which this HYDRUS-1D project needs; add it")
        self.path, self.number, self.causes = path, 0, causes
        self.texts = read_text(path, encoding).rstrip().split("\n")
        stated = re.match(r"Pcp_File_Version=\s*(\d+)", self.texts[0])
        self.version = int(stated[1]) if stated else 0

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.number}"

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.place}: {reason}")

    def refuse(self, what: str) -> None:
        self.causes.refuse(self.place, what)

    def go_to(self, label: str) -> None:
        """To the next line that has this text."""
        for index in range(self.number, len(self.texts)):
            if label.lower() in self.texts[index].lower():
                self.number = index + 1
                return
        self.number = len(self.texts)
        raise self.error(f"the file ends here, without {label!r}; restore the missing lines")

    def peek(self) -> list[str]:
        """The values of the next line that has any, short of the end of the block."""
        return list(itertools.takewhile(_is_value, self._next()[1]))

    @property
    def next_number(self) -> int:
        """That of the line with those values."""
        return self._next()[0]

    def label(self) -> str:
        """The text before those values, in lower case."""
        return " ".join(self.texts[self.number : self.next_number - 1]).lower()

    @property
    def has_flags(self) -> bool:
        """Whether the next value is true or false."""
        return any(not is_number(word) for word in self.peek()[:1])

    def _next(self) -> tuple[int, list[str]]:
        for index in range(self.number, len(self.texts)):
            text = self.texts[index]
            if "***" in text:
                return index + 1, []
            found = _items(text)
            if found and _is_value(found[0]):
                return index + 1, found
        return len(self.texts), []

    def values(self, names: str, optional: str = "") -> dict[str, float]:
        """The values `names`, with t and f as one and zero. Later ones are optional."""
        self.number, found = self._next()
        wanted = names.split()
        if not found:
            raise self.error(f"the values end here, before {wanted[0]}; restore the missing lines")
        while len(found) < len(wanted) and self.peek() and not self.label().strip():
            self.number, more = self._next()
            found += more
        if len(found) < len(wanted):
            raise self.error(f"the value of {wanted[len(found)]} is missing; add it")
        values = dict.fromkeys(optional.split(), 0.0)
        found[len(wanted) :] = itertools.takewhile(_is_value, found[len(wanted) :])
        for name, word in zip([*wanted, *values], found, strict=False):
            values[name] = self._value(word, name)
        return values

    def flags(self, known: str) -> dict[str, float]:
        """A later version may have more. One of those that is on is refused, but for a dummy."""
        labels, names, count = self.label().split(), known.split(), len(self.peek())
        further = [f"flag({place + 1})" for place in range(len(names), count)]
        values = self.values(names[0], " ".join(names[1:] + further))
        for place, name in enumerate(further, len(names)):
            label = labels[place] if place < len(labels) else "" if self.version > 4 else "dummy"
            if values.pop(name) and not re.search("dummy|lpart|lcosmic", label):
                shown = words(self.texts[self.number - 2])[place : place + 1] or [name]
                self.refuse(f"the unknown option {shown[0]}")
        return values

    def count(self, value: float, name: str, least: int = 1) -> int:
        if not value.is_integer() or not least <= value <= limits.HYDRUS_COUNT:
            raise self.error(
                f"{name} must be a whole number from {least} to {limits.HYDRUS_COUNT:,}; correct it"
            )
        return int(value)

    def many(self, name: str, count: int) -> list[float]:
        """They may go on over several lines."""
        names = " ".join(f"{name}({k + 1})" for k in range(count))
        return list(self.values(names).values()) if count else []

    def _value(self, word: str, name: str) -> float:
        if _LOGICAL.fullmatch(word):
            return float("t" in word.lower())
        if (value := to_number(word)) is None:
            raise self.error(f"expected a number for {name}, not {word!r}; correct it")
        return value
