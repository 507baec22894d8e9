"""The error for a table that can be read in several ways. It names the flag for each."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from pyhydro.errors import InputError


class Choice(NamedTuple):
    options: Mapping[str, Any]
    """The keywords that select it. A value of None is for the user to give."""
    meaning: str
    """Completes "if ..."."""

    @property
    def flags(self) -> str:
        return " ".join(_spelled(name, value) for name, value in self.options.items())


class AmbiguousTable(InputError):
    choices: Sequence[Choice] = ()

    @classmethod
    def of(cls, problem: str, choices: Sequence[Choice]) -> Self:
        advice = ", or ".join(f"{choice.flags} if {choice.meaning}" for choice in choices)
        error = cls(f"{problem}{'' if problem.endswith('or else') else ';'} give {advice}")
        error.choices = choices
        return error

    def at(self, place: str) -> AmbiguousTable:
        error = AmbiguousTable(f"{place}: {self}")
        error.choices = self.choices
        return error


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def quoted(text: str) -> str:
    """For any shell."""
    return text if re.fullmatch(r"[\w.:/-]+", text) else f'"{text}"'


def _spelled(name: str, value: Any) -> str:
    if value is None or value is True:
        return flag(name)
    values = value if isinstance(value, list) else [value]
    return " ".join(f"{flag(name)} {quoted(str(item))}" for item in values)
