"""Free-format input as Fortran programs read it: line by line, split at blanks and commas."""

from __future__ import annotations

import math
import re

from pyhydro.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")


def words(line: str) -> list[str]:
    return re.findall(r"[^\s,]+", line)


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


class Records:
    """`line` is the number of the line last read."""

    def __init__(self, text: str) -> None:
        self._lines = text.rstrip().split("\n")
        self.line = 0

    @property
    def finished(self) -> bool:
        return self.line >= len(self._lines)

    def error(self, reason: str) -> InputError:
        return InputError(f"line {self.line}: {reason}")

    def text(self, what: str) -> str:
        if self.finished:
            raise self.error(f"the file ends here, before {what}; restore the missing lines")
        self.line += 1
        return self._lines[self.line - 1].strip()

    def filled(self, what: str) -> str:
        while not (line := self.text(what)):
            pass
        return line

    def number(self, word: str, name: str) -> float:
        if (value := to_number(word)) is None:
            raise self.error(f"expected a number for {name}, not {word!r}")
        return value


def to_number(word: str) -> float | None:
    value = float(word.lower().replace("d", "e")) if is_number(word) else math.nan
    return value if math.isfinite(value) else None
