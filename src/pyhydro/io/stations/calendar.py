"""The one clock that all tables of a project are put on, whatever their time zones."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.io.stations.keys import FileKeys, written
from pyhydro.io.stations.moments import Moments
from pyhydro.io.stations.remarks import Remarks
from pyhydro.io.tables.dates import day_number, moment_text, read_stamp
from pyhydro.io.tables.table import Table
from pyhydro.units import DAY, moment_at

_HOUR = 3600.0
# Clocks change on a Sunday, before this hour, in these months of either hemisphere.
_SUNDAY, _LATEST_HOUR, _MONTHS = 6, 4, (3, 4, 9, 10, 11)
# Those hours are 1% of a year, so of this many gaps one falls there by chance in 3% of records.
_FEW_GAPS = 3


@dataclass
class Calendar:
    """Its clock is that of the first time zone that is stated. A table with none is taken to keep
    that clock, so that nothing is shifted unless both sides are known."""

    zero: float | None = None
    """The moment at which the time is zero, in seconds since the start of the calendar."""
    zone: float | None = None
    _zoned: str = "time_zero"
    _unzoned: Table | None = None

    @classmethod
    def of(cls, time_zero: Any) -> Calendar:
        if time_zero is None:
            return cls()
        stamp = read_stamp(str(time_zero))
        if stamp is None or not (day := day_number(stamp.date, "ymd")):
            raise InputError("expected a date, such as 2024-05-31", ("time_zero",))
        return cls(DAY * day + (stamp.clock or 0.0), stamp.zone)

    def since_zero(self, date: Any) -> float:
        """The seconds from time zero to a date."""
        if self.zero is None:
            raise InputError("a date needs weather with dates, or time_zero at the top of the file")
        try:
            own = Calendar.of(date)
        except InputError:
            raise InputError(
                'expected a time, or a date such as 2024-05-31; plants also take "05-31"'
            ) from None
        shift = 0.0 if own.zone is None or self.zone is None else self.zone - own.zone
        return (own.zero or 0.0) + shift - self.zero

    def days_of_year(self, dates: Sequence[Any]) -> tuple[list[float], bool]:
        """For dates such as "04-15", their times within a year of the first, and True."""
        if not all(isinstance(own, str) and re.fullmatch(r"\d\d-\d\d", own) for own in dates):
            return [], False
        year = moment_at(self.zero or DAY).year
        turns = np.cumsum([0, *(later < own for own, later in itertools.pairwise(dates))])
        return [
            self.since_zero(f"{year + k}-{own}") for k, own in zip(turns, dates, strict=True)
        ], True

    def on_its_clock(
        self, table: Table, seconds: Floats, moments: Moments, keys: FileKeys, remarks: Remarks
    ) -> Floats:
        zones = _offsets_in(keys.utc_offset, seconds) if keys.utc_offset else moments.zones
        if zones is None:
            seconds, self._unzoned = _without_daylight_saving(table, seconds, remarks), table
        else:
            first = float(zones[~np.isnan(zones)][0])
            if self.zone is None:
                self.zone, self._zoned = first, table.path.name
            if first != self.zone:
                hours = (self.zone - first) / _HOUR
                remarks.tell(table, f"moved by {hours:+g} h, to the clock of {self._zoned}")
            # Whole days keep their length.
            seconds = seconds + self.zone - (zones if moments.has_clocks else first)
        if self._unzoned and self.zone is not None:
            hours = float(f"{self.zone / _HOUR:g}")
            key = written("utc_offset", int(hours) if hours.is_integer() else hours)
            remarks.warn(
                self._unzoned,
                "time-zone",
                f"It states no time zone, and was taken to keep the clock of {self._zoned}. Write "
                f"{key} beside its name if that is right, or else its own hours ahead of UTC.",
            )
        return seconds


def _offsets_in(zone: datetime.tzinfo, seconds: Floats) -> Floats:
    """The seconds by which each of these rising times is ahead of UTC there."""
    if (fixed := zone.utcoffset(None)) is not None:
        return np.full(seconds.size, fixed.total_seconds())
    # An hour that comes twice is the later one once the times have stopped rising.
    is_repeated = seconds <= np.fmax.accumulate(np.append(-np.inf, seconds[:-1]))
    offsets = np.full(seconds.size, np.nan)
    for row in np.flatnonzero(~np.isnan(seconds)):
        moment = moment_at(seconds[row]).replace(tzinfo=zone, fold=int(is_repeated[row]))
        offsets[row] = (moment.utcoffset() or datetime.timedelta()).total_seconds()
    return offsets


def _without_daylight_saving(table: Table, seconds: Floats, remarks: Remarks) -> Floats:
    """On the clock of the first row, if that of a regular record jumps as legal time does."""
    steps = np.diff(seconds)
    usual = np.nanmedian(steps) if np.isfinite(steps).any() else np.inf
    if not 0 < usual <= _HOUR:
        return seconds
    seconds, jumps = seconds.copy(), steps - usual
    hourly = np.flatnonzero(np.abs(jumps) == _HOUR)
    changes = [row for row in hourly if _may_change(seconds[row])]
    # In a record that often lacks an hour, one on such a night is a gap like the others.
    if hourly.size - len(changes) > _FEW_GAPS or not np.diff(jumps[changes]).all():
        changes = [row for row in changes if jumps[row] < 0]
    for row in changes:
        remarks.warn(
            table,
            "daylight-saving",
            f"The clock goes {'forward' if jumps[row] > 0 else 'back'} by an hour after "
            f"{moment_text(seconds[row])}, as for daylight saving. Later rows were put back on "
            "the clock of the first. To keep several files in step, name the place of each, as in "
            'utc_offset = "Europe/Berlin". If it is only a gap, give the hours, as in '
            "utc_offset = 1.",
        )
    for row in changes:
        seconds[row + 1 :] -= jumps[row]
    return seconds


def _may_change(seconds: float) -> bool:
    moment = moment_at(seconds)
    return moment.weekday() == _SUNDAY and moment.hour < _LATEST_HOUR and moment.month in _MONTHS
