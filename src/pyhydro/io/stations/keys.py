"""What a user can state of a table, in place of what the reader would decide."""

from __future__ import annotations

import datetime
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from pyhydro.common.checks import choice, number
from pyhydro.errors import InputError
from pyhydro.io.tables.dates import ORDERS, zone_offset
from pyhydro.io.tables.reading import TableFormat

_MOST_HOURS = 14


@dataclass(frozen=True)
class FileKeys:
    """The keys that may stand beside any `file`."""

    sheet: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    dates: str | None = None
    utc_offset: datetime.tzinfo | None = None
    missing: tuple[str | float, ...] = ()
    where: Mapping[str, Any] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, entry: Mapping[str, Any]) -> FileKeys:
        """Other keys of the `entry` are passed over, and so are those that are None."""
        given = {name: entry[name] for name in NAMES if entry.get(name) is not None}
        for name in given.keys() & {"sheet", "encoding"}:
            if not isinstance(given[name], str):
                raise InputError("expected a name, in quotes", (name,))
        if "dates" in given:
            choice(given["dates"], ORDERS, ("dates",), "order of a date")
        if "decimal" in given:
            choice(given["decimal"], ("point", "comma"), ("decimal",), "decimal mark")
        _check_by_header(given, "units", (str,), '"mm"')
        _check_by_header(given, "where", (str, int, float), '"VALUE"')
        if "utc_offset" in given:
            given["utc_offset"] = _zone_of(given["utc_offset"])
        codes = given.pop("missing", [])
        codes = codes if isinstance(codes, list | tuple) else [codes]
        missing = (own if isinstance(own, str) else number(own, ("missing",)) for own in codes)
        return cls(**given, missing=tuple(missing))

    @property
    def format(self) -> TableFormat:
        return TableFormat(self.sheet, self.decimal, self.encoding)


NAMES = tuple(own.name for own in fields(FileKeys))


def written(key: str, value: Any) -> str:
    """As a user writes it in a project file."""
    if isinstance(value, Mapping):
        pairs = (written(json.dumps(name, ensure_ascii=False), own) for name, own in value.items())
        return f"{key} = {{ {', '.join(pairs)} }}"
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def _check_by_header(given: dict[str, Any], key: str, kinds: tuple[type, ...], like: str) -> None:
    table = given.get(key, {})
    if not isinstance(table, Mapping) or not all(
        isinstance(header, str) and isinstance(value, kinds) for header, value in table.items()
    ):
        raise InputError(f'expected a table, such as {{ "HEADER" = {like} }}', (key,))


def _zone_of(given: Any) -> datetime.tzinfo:
    """From hours, from text such as "-07:00", or from the name of a place."""
    if isinstance(given, str) and re.fullmatch(r"[+-]\d\d?(:\d\d)?", given):
        given = zone_offset(given) / 3600
    if isinstance(given, str):
        from zoneinfo import ZoneInfo

        try:
            return ZoneInfo(given)
        except (KeyError, ValueError, OSError):
            reason = f'{given!r} is no time zone; give hours, or a name such as "Europe/Berlin"'
            raise InputError(reason, ("utc_offset",)) from None
    hours = number(given, ("utc_offset",))
    if abs(hours) > _MOST_HOURS:
        reason = f"give the hours by which the clock is ahead of UTC, within ±{_MOST_HOURS}"
        raise InputError(reason, ("utc_offset",))
    return datetime.timezone(datetime.timedelta(hours=hours))
