"""The lines of a HYDRUS input file. HYDRUS skips their labels, and reads values by position."""

from __future__ import annotations

import re
from pathlib import Path

from pyhydro.errors import InputError
from pyhydro.io.files import read_text, require_allowed
from pyhydro.io.fortran import is_number, to_number, words

_LOGICAL = re.compile(r"(?i)\.?(t|f|true|false)\.?")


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

    def __init__(self, folder: Path, name: str, encoding: str | None) -> None:
        path = find_file(folder, name)
        if path is None:
            raise InputError(f"{folder} has no {name}, which this HYDRUS-1D project needs; add it")
        self.path, self.number = path, 0
        self.texts = read_text(path, encoding).rstrip().split("\n")

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.number}"

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.place}: {reason}")

    def refuse(self, what: str) -> InputError:
        return self.error(
            f"pyhydro does not model {what}, which would change the flow; switch it off in HYDRUS, "
            "or run the project there"
        )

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
        return self._next()[1]

    def _next(self) -> tuple[int, list[str]]:
        for index in range(self.number, len(self.texts)):
            text = self.texts[index]
            if "***" in text:
                return index + 1, []
            found = words(text)
            if found and (is_number(found[0]) or _LOGICAL.fullmatch(found[0])):
                return index + 1, found
        return len(self.texts), []

    def values(self, names: str, optional: str = "") -> dict[str, float]:
        """A line of the values `names`, with t and f as one and zero. Later ones are optional."""
        self.number, found = self._next()
        wanted = names.split()
        if not found:
            raise self.error(f"the values end here, before {names}; restore the missing lines")
        if len(found) < len(wanted):
            raise self.error(f"expected {names}, but {wanted[len(found)]} is missing; add it")
        values = dict.fromkeys(optional.split(), 0.0)
        for name, word in zip([*wanted, *values], found, strict=False):
            if name in wanted or is_number(word) or _LOGICAL.fullmatch(word):
                values[name] = self._value(word, name)
        return values

    def count(self, value: float, name: str, least: int = 1) -> int:
        if not value.is_integer() or not least <= value <= 10**7:
            raise self.error(f"{name} must be a whole number, {least} or more; correct it")
        return int(value)

    def many(self, name: str, count: int) -> list[float]:
        """They may go on over several lines."""
        values: list[float] = []
        while len(values) < count:
            size = min(max(len(self.peek()), 1), count - len(values))
            values += self.values(
                " ".join(f"{name}({len(values) + k + 1})" for k in range(size))
            ).values()
        return values

    def _value(self, word: str, name: str) -> float:
        if _LOGICAL.fullmatch(word):
            return float("t" in word.lower())
        if (value := to_number(word)) is None:
            raise self.error(f"expected a number for {name}, not {word!r}; correct it")
        return value
