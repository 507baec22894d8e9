"""What the reader of a series tells the user."""

from __future__ import annotations

from dataclasses import dataclass, field

from pyhydro.errors import FitWarning
from pyhydro.io.tables.table import Table


@dataclass
class Remarks:
    understood: list[str] = field(default_factory=list)
    """How the tables were read."""
    _doubts: dict[str, list[str]] = field(default_factory=dict)

    def tell(self, table: Table, remark: str) -> None:
        line = f"{table.path.name}: {remark}"
        self.understood += [line] * (line not in self.understood)

    def warn(self, table: Table, code: str, message: str) -> None:
        """Of what was assumed, and may be wrong."""
        own, line = self._doubts.setdefault(code, []), f"{table.path.name}: {message}"
        own += [line] * (line not in own)

    @property
    def warnings(self) -> tuple[FitWarning, ...]:
        """One for each code."""
        return tuple(FitWarning(code, " ".join(own)) for code, own in self._doubts.items())
