"""One column of a table, and what its header says."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhydro.common.checks import Mask
from pyhydro.io.tables.cells import EMPTY, without_unit
from pyhydro.io.tables.unit_names import CLOCK_UNIT, looks_like_unit, unit_among, unit_size
from pyhydro.io.tables.vocabulary import in_english, plain
from pyhydro.units import TIME, Dimension

# In K(h) and I(t) the brackets hold no unit.
_ARGUMENT = re.compile(r"(?i)(?<=[kaθ])\((h|psi|ψ|theta|θ|pf)\)|(?<=\b[iv])\(t\)|(?<=\bk) ?\(h\)")
_BRACKETS = re.compile(r"[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]")
_CAMEL = re.compile(r"(?<=[a-z]{3})(?=[A-Z])")


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    """Empty if the table has no header."""
    cells: list[str]
    group: str = ""
    """A name that stands above this header and its neighbours, such as that of a plot."""
    above: tuple[str, ...] = ()
    """The cells that stand right above its header, such as the port and the kind of a sensor."""
    legend: str = ""
    """What the file says of it elsewhere."""
    given_unit: str | None = None
    """The user's, which overrides all that the file says."""

    @cached_property
    def _tokens(self) -> list[str]:
        """The header in lower case, split at everything but letters, digits and unit signs."""
        header = _BRACKETS.sub(
            lambda match: " " if looks_like_unit(match[1]) else match[0],
            _ARGUMENT.sub("", self.header),
        )
        return re.findall(r"[^\W_]+(?:[/^][^\W_]+)*|%", plain(_CAMEL.sub(" ", header)))

    @cached_property
    def words(self) -> list[str]:
        """Those of the header in English, without a unit in brackets. In t/min only t counts."""
        return [word for token in self._tokens for word in in_english(token.split("/")[0])]

    def has(self, words: str) -> bool:
        return not set(words.split()).isdisjoint(self.words)

    @cached_property
    def bracketed(self) -> str | None:
        """The unit in brackets. Brackets at the end count as one even if it is not known."""
        header = _ARGUMENT.sub("", self.header).rstrip(": ")
        found = [text.lower() for text in _BRACKETS.findall(header)]
        known = [text for text in found if looks_like_unit(text)]
        return next(reversed(known or found * header.endswith((")", "]", "}"))), None)

    @cached_property
    def typed_units(self) -> list[str]:
        """Those that were typed into the cells, in the order in which they come."""
        worded = (cell for cell in self.cells if cell.strip("0123456789+-.,:/ "))
        return list(dict.fromkeys(unit for cell in worded if (unit := without_unit(cell)[1])))

    @cached_property
    def filled(self) -> Mask:
        """Which cells are not empty, and have no word for that."""
        return np.array([cell.lower() not in EMPTY for cell in self.cells], dtype=bool)

    @cached_property
    def unit(self) -> str | None:
        """In brackets, in the cells, or the last words of the header, as in ``rate_mm_h``."""
        if self.given_unit:
            return self.given_unit
        if self.bracketed and (looks_like_unit(self.bracketed) or not self.typed_units):
            return self.bracketed
        named = unit_among(self._tokens, bool(re.search(r"[-⁻]1", self.header)))
        return self.typed_units[0] if self.typed_units else named

    @property
    def dimension(self) -> Dimension | None:
        if CLOCK_UNIT.fullmatch(self.unit or ""):
            return TIME
        size = unit_size(self.unit or "")
        return size and size[1]

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are not empty."""
        return [cell for cell in self.cells[:200] if cell.lower() not in EMPTY]

    @property
    def is_numeric(self) -> bool:
        """Or is meant to be, so that a spoilt column is named and not missed."""
        numeric = sum(bool(re.match(r"[-+(]?[.,]?\d", cell)) for cell in self.sample)
        return 2 * numeric >= len(self.sample) > 0


def listed(columns: list[Column]) -> str:
    return ", ".join(repr(column.header) for column in columns)


def distinct_names(columns: list[Column]) -> list[str]:
    """For columns of one kind side by side: what tells each from the others."""
    groups = [column.group for column in columns]
    if all(groups) and len(set(groups)) == len(groups):
        return groups
    parts = [re.findall(r"[^\s_]+", _BRACKETS.sub(_unless_unit, c.header)) for c in columns]
    shared = set.intersection(*({word.lower() for word in words} for words in parts))
    names = [" ".join(w for w in words if w.lower() not in shared).strip("-:, ") for words in parts]
    if all(names) and len(set(names)) == len(names):
        return names
    return [str(number) for number in range(1, len(columns) + 1)]


def _unless_unit(match: re.Match[str]) -> str:
    return " " if looks_like_unit(match[1]) else f" {match[1]} "
