"""A table of series: its times, and the numbers in its other columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhydro.common.checks import Floats, Mask, RowIndices
from pyhydro.errors import InputError
from pyhydro.io.stations.calendar import Calendar
from pyhydro.io.stations.keys import FileKeys, written
from pyhydro.io.stations.long_tables import repeated_time, widened
from pyhydro.io.stations.moments import Moments, read_moments
from pyhydro.io.stations.remarks import Remarks
from pyhydro.io.stations.selection import name_of, stated_table, with_units
from pyhydro.io.stations.units import Unit, unit_of, unknown_unit
from pyhydro.io.tables.cells import EMPTY, is_value
from pyhydro.io.tables.column import Column
from pyhydro.io.tables.dates import moment_text
from pyhydro.io.tables.table import Table
from pyhydro.units import DAY, TIME, Dimension, Units

_TIME_WORDS = "t time elapsed seconds minutes"
_COUNTERS = {"day days doy": DAY, "hour hours": 3600.0}
_CODE = re.compile(r"-?(9{2,6}(\.9*0*)?|[678]999|8{3,4}(\.8*)?|3276[78])")
# A number such as -9999 is a code if it is this many times as large as the readings beside it.
_APART = 3.0


@dataclass(frozen=True, eq=False)
class SeriesTable:
    table: Table
    keys: FileKeys
    moments: Moments | None
    """None if its times are elapsed ones."""
    clock: Column | None
    """The column of those."""
    others: list[Column]
    remarks: Remarks

    @classmethod
    def read(
        cls, path: Path, keys: FileKeys, headers: Sequence[str], remarks: Remarks
    ) -> SeriesTable:
        """`headers` are those that will be asked for."""
        table = stated_table(path, keys, headers)
        if table.sheet and keys.sheet is None:
            remarks.tell(table, f"the sheet is {table.sheet!r}")
        moments = read_moments(table, keys.dates)
        if moments and (other := widened(table, moments) or _oldest_first(table, moments)):
            table, moments = other, read_moments(other, keys.dates)
        places = [table.columns.index(own) for own in moments.columns] if moments else []
        table = with_units(table, keys)
        others = [own for place, own in enumerate(table.columns) if place not in places]
        clock = _elapsed(table, others, moments)
        others = [own for own in others if own is not clock]
        return cls(table, keys, None if clock else moments, clock, others, remarks)

    def name(self, column: Column) -> str:
        return name_of(self.table, column)

    def times(
        self, calendar: Calendar, units: Units | None, suits: Callable[[Floats], bool]
    ) -> Floats:
        """Elapsed ones, in `units` if they state none; or dates on the clock of the `calendar`.

        If the rows leave the order of day and month open, it is the only one that `suits`.
        """
        if self.moments is None:
            return self._elapsed_times(units)
        orders = self.moments.orders
        suited = {name: own for name, own in orders.items() if len(orders) == 1 or suits(own)}
        if len(suited) != 1:
            raise self.table.error(
                f"day and month could be swapped; give {order_choices(orders)}", 0
            )
        ((name, seconds),) = suited.items()
        if name != "year-first":
            self.remarks.tell(self.table, f"the dates are {name}")
        return calendar.on_its_clock(self.table, seconds, self.moments, self.keys, self.remarks)

    def _elapsed_times(self, units: Units | None) -> Floats:
        clock = self.clock
        assert clock is not None
        unit, values = self.unit(clock, [TIME]), self.table.numbers(clock)
        sizes = [size for words, size in _COUNTERS.items() if clock.has(words)]
        if unit is None and not sizes and units is None:
            raise self.needs_unit(clock, "h")
        return values * (
            unit.size if unit else sizes[0] if sizes else (units or Units()).size(TIME)
        )

    def unit(self, column: Column, wanted: Sequence[Dimension], like: str = "h") -> Unit | None:
        """None if it states none. Another dimension is refused, with a unit `like` this one."""
        unit = unit_of(column, wanted)
        if unit.dimension not in wanted if unit else unknown_unit(column):
            key = written("units", {self.name(column): like})
            raise self.table.error(
                f"the unit of column {column.header!r} does not suit the quantity; name another "
                f"column, or state the unit, as in {key}"
            )
        return unit

    def needs_unit(self, column: Column, like: str) -> InputError:
        key = written("units", {self.name(column): like})
        return self.table.error(f"column {column.header!r} needs a unit; state it, as in {key}")

    def numbers(self, column: Column, rows: RowIndices) -> Floats:
        """Those of these rows alone, with NaN where one is missing."""
        table = self.table.only(rows.tolist(), [column])
        (own,) = table.columns
        for cell in dict.fromkeys(own.cells):
            if cell.lower() not in EMPTY and not is_value(cell) and not re.search(r"\d", cell):
                raise table.error(
                    f"{cell!r} is not a number; if it stands for a missing value, give "
                    f"{written('missing', [cell])}",
                    own.cells.index(cell),
                )
        values = table.numbers(own)
        values[_are_codes(own, values)] = np.nan
        if coded := [r for r in np.flatnonzero(np.isnan(values)).tolist() if own.filled[r]]:
            told = f"{own.cells[coded[0]]} in {self.name(column)!r} was taken as missing"
            self.remarks.warn(table, "missing-values", f"{told}, at {table.lines_of(coded)}.")
        return values

    def require_rising(self, seconds: Floats, rows: RowIndices, but: Sequence[Column]) -> None:
        """At these rows. Any column `but` those of the values may tell several series apart."""
        for row in rows[np.isnan(seconds[rows])][:1].tolist():
            raise self.table.error("this row has no time; give it one, or remove the row", row)
        for k in np.flatnonzero(np.diff(seconds[rows]) <= 0)[:1].tolist():
            labels = [own for own in self.others if own not in but]
            raise repeated_time(self.table, labels, int(rows[k]), int(rows[k + 1]))


def span_text(seconds: Floats) -> str:
    return " to ".join(moment_text(end(seconds)) for end in (np.nanmin, np.nanmax))


def order_choices(orders: dict[str, Floats]) -> str:
    return ", or ".join(
        f"{written('dates', name)} if they run from {span_text(own)}"
        for name, own in sorted(orders.items())
    )


def _oldest_first(table: Table, moments: Moments) -> Table | None:
    """None if it is so already."""
    steps = np.diff(moments.seconds)
    is_reversed = np.mean(steps < 0) > 0.9 if steps.size else False
    return table.only(range(len(table.lines))[::-1]) if is_reversed else None


def _elapsed(table: Table, columns: list[Column], moments: Moments | None) -> Column | None:
    """Beside dates, it must rise and keep pace with them: T_min is a temperature."""
    timed = [column for column in columns if column.has(_TIME_WORDS)]
    if moments is None:
        return (timed or [own for own in columns if own.header] or columns)[0]
    for column in timed:
        unit, values = unit_of(column, [TIME]), table.numbers_if_any(column)
        if unit and unit.dimension == TIME and values is not None:
            steps = np.diff(values[~np.isnan(values)]) * unit.size
            lags = [abs(steps.sum() - np.nanmax(o) + np.nanmin(o)) for o in moments.orders.values()]
            if np.all(steps >= 0) and steps.any() and min(lags) < DAY - min(steps.sum(), DAY / 2):
                return column
    return None


def _are_codes(column: Column, values: Floats) -> Mask:
    """Such numbers may be real where the readings before and after come near them."""
    codes = {cell for cell in set(column.cells) if _CODE.fullmatch(cell)}
    is_suspect = np.array([cell in codes for cell in column.cells], dtype=bool)
    # An amount of 99 or 99.9 is too common to be a code.
    is_suspect &= (values < 0) | (values > 99.95)
    sound = np.flatnonzero(~is_suspect & ~np.isnan(values))
    if not (sound.size and is_suspect.any()):
        return np.asarray(is_suspect & (np.abs(values) > 1000))
    after = sound.searchsorted(np.arange(values.size))
    beside = values[sound[np.clip([after - 1, after], 0, sound.size - 1)]]
    return np.asarray(is_suspect & (np.abs(values) > _APART * np.abs(beside).max(axis=0)))
