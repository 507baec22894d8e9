"""What the rows of a table of weather are: days, intervals, wet days alone, or tips of a bucket."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyhydro.common.checks import Floats, RowIndices
from pyhydro.io.stations.calendar import Calendar
from pyhydro.io.stations.intervals import Intervals, Spacing, are_tips, intervals_of, of_tips
from pyhydro.io.stations.records import FILL, SUPPLIES, Recorded, Records, WeatherKeys
from pyhydro.io.stations.reference import Reference
from pyhydro.io.stations.series import SeriesTable
from pyhydro.io.stations.totals import amounts_if_running, could_be_running
from pyhydro.io.stations.weather_columns import OF_WATER
from pyhydro.io.tables.column import Column
from pyhydro.units import DAY, LENGTH

Window = tuple[float, float]


@dataclass(frozen=True, eq=False)
class WeatherRows:
    series: SeriesTable
    columns: Mapping[str, Column]
    keys: WeatherKeys
    times: Floats
    reference: Reference | None = None

    def records(
        self, calendar: Calendar, span: Window | None
    ) -> tuple[Records, list[Recorded], float]:
        """With the columns at their rows, and the moment at which the time is zero."""
        (start, end), zero = span or (-np.inf, np.inf), 0.0
        if self.series.moments:
            if calendar.zero is None:
                calendar.zero = self._beginning - (start if span else 0.0)
            zero = calendar.zero
        window = zero + start, zero + end
        rows = self._rows_near(window)
        recorded = [self._recorded(name, column, rows) for name, column in self.columns.items()]
        if self._are_tips:
            intervals, amounts = of_tips(self.times, self._amounts(recorded[0]).values)
            recorded = [replace(recorded[0], values=amounts)]
            self.series.remarks.tell(self.series.table, f"the rows are {rows.size} tips of a gauge")
        else:
            self.series.require_rising(self.times, rows, list(self.columns.values()))
            intervals = self._intervals(rows, window)
        if self.reference:
            step = self._spacing.step
            middles = self._clock[rows] + step * (0.5 if self._are_starts else -0.5)
            recorded.append(self.reference.recorded(self.series, rows, middles, step))
        # A list of rains says nothing of the dry days before and after.
        if self._are_tips or (self._only_rains and self.keys.gaps == "fill"):
            intervals = intervals.dry_around(*window)
        return Records(self.series, rows, intervals.within(*window), self.keys), recorded, zero

    @cached_property
    def _clock(self) -> Floats:
        """As the table has it, whatever its time zone."""
        moments = self.series.moments
        return self.times + (moments.seconds[0] - self.times[0]) % DAY if moments else self.times

    @cached_property
    def _are_days(self) -> bool:
        moments = self.series.moments
        return moments is not None and not np.any(np.nan_to_num(moments.seconds) % DAY)

    @cached_property
    def _rains(self) -> Floats | None:
        """If the table has dates and rain alone, and no row is dry."""
        if self.series.moments is None or self.columns.keys() != {"rain"} or self.reference:
            return None
        values = self.series.table.numbers_if_any(self.columns["rain"])
        return values if values is not None and np.all(values > 0) else None

    @property
    def _only_rains(self) -> bool:
        return self._rains is not None and self.keys.stamps is None

    @cached_property
    def _are_tips(self) -> bool:
        if self._rains is None or self.keys.stamps or self._are_days:
            return False
        return are_tips(self.times, self._rains)

    @cached_property
    def _spacing(self) -> Spacing:
        lone = DAY if self.series.moments else float(self.times[0])
        spacing = Spacing.of(self.times, self._are_days, lone)
        if spacing.is_regular or not self._only_rains or self.times.size < 4:
            return spacing
        steps = np.diff(self.times)
        step = DAY if self._are_days else float(steps[steps > 0].min(initial=DAY))
        if self.keys.gaps == "fill":
            return Spacing(step, True)
        raise self.series.table.error(
            f"the rows are unevenly spaced, and none is dry; give {FILL} if only the wet times are "
            'listed, or stamps = "end" if each row holds the rain since the one before'
        )

    @cached_property
    def _are_starts(self) -> bool:
        """Campbell's loggers stamp a day's total with the midnight that ends it. Elapsed times
        that start at zero are beginnings."""
        moments = self.series.moments
        if self.keys.stamps or moments is None:
            return self.keys.stamps == "start" if self.keys.stamps else self.times[0] == 0
        is_logged = moments.has_clocks and moments.columns[0].header.startswith("TIMESTAMP")
        return self._are_days and not is_logged

    @property
    def _beginning(self) -> float:
        self.series.require_rising(self.times, np.arange(1), ())
        if self._rains is not None and self._are_tips:
            return float(of_tips(self.times, self._rains)[0].edges[0])
        return float(self.times[0] - self._spacing.step * (not self._are_starts))

    def _rows_near(self, window: Window) -> RowIndices:
        """With one more at each end, which gives the length of the last, or a total before."""
        count = self.times.size
        if self._are_tips:
            return np.arange(count)
        before = np.flatnonzero(self.times >= window[0])[:1]
        first = max(int(before[0]) - 2, 0) if before.size else count - 1
        within = np.flatnonzero(self.times < window[1])
        return np.arange(first, max(min(within.max(initial=-1) + 2, count), first + 1))

    def _intervals(self, rows: RowIndices, window: Window) -> Intervals:
        intervals = intervals_of(self.times[rows], self._spacing, self._are_starts, window)
        is_even = np.allclose(np.diff(self.times), self._spacing.step, rtol=0.01)
        if not (self.series.moments or self._are_starts or is_even or rows[0]):
            intervals.edges[0] = 0.0
        return intervals

    def _recorded(self, name: str, column: Column, rows: RowIndices) -> Recorded:
        series = self.series
        unit = series.unit(column, OF_WATER, "mm")
        if unit and unit.is_pressure:
            raise series.needs_unit(column, "mm")
        own, is_supply = Recorded.of(series, name, column, rows, unit), name in SUPPLIES
        if (unit and unit.dimension != LENGTH) or self._are_tips:
            return own
        stated = self.keys.totals if is_supply or self.keys.totals == "each-row" else None
        by_shape = is_supply and series.moments is not None
        amounts = amounts_if_running(column.header, own.values, self._clock[rows], stated, by_shape)
        is_open = by_shape and could_be_running(own.values, self._clock[rows])
        if not stated and (amounts is not None or is_open):
            told = "was not taken as one" if amounts is None else "was taken as one"
            series.remarks.warn(
                series.table,
                "running-total",
                f"{series.name(column)!r} looks like a running total, and {told}. State what it "
                'is, with totals = "running" or totals = "each-row".',
            )
        return own if amounts is None else self._amounts(replace(own, values=amounts))

    def _amounts(self, own: Recorded) -> Recorded:
        """Tips and totals need a unit of length, since a column with none is taken for rates."""
        if own.unit is None or own.unit.dimension != LENGTH:
            raise self.series.needs_unit(own.column, "mm")
        return own
