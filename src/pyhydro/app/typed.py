"""A number as a user types it into a field."""

from __future__ import annotations

from pyhydro.io.tables.cells import to_float


def typed_number(typed: object) -> float | None:
    """Its decimal mark is a point or a comma. None if it is no number."""
    return to_float(str(typed).strip().replace(",", ".").replace("\N{MINUS SIGN}", "-"), ".")
