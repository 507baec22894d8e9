"""From the rows of a table of weather to rates that hold over intervals."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats, RowIndices, choice
from pyhydro.errors import InputError
from pyhydro.forward.conditions import RATES, check_weather
from pyhydro.io.stations.climate import beyond_records, impossibility, likely_unit
from pyhydro.io.stations.intervals import DRY, NO_ROW, Intervals
from pyhydro.io.stations.keys import written
from pyhydro.io.stations.series import SeriesTable
from pyhydro.io.stations.totals import TOTALS
from pyhydro.io.stations.units import Unit
from pyhydro.io.tables.column import Column
from pyhydro.units import DAY, LENGTH, VELOCITY, Units

SUPPLIES = ("rain", "irrigation")
FILL = 'gaps = "fill"'
# Dew and frost return at most this share of what evaporates.
_MOST_DEW = 0.5


@dataclass(frozen=True)
class WeatherKeys:
    """Those that a table of weather has, beside the keys of any file."""

    stamps: str | None = None
    totals: str | None = None
    gaps: str | None = None

    @classmethod
    def of(cls, entry: Mapping[str, Any]) -> WeatherKeys:
        options = {"stamps": ("start", "end"), "totals": TOTALS, "gaps": ("fill", "refuse")}
        given = {key: entry[key] for key in options if entry.get(key) is not None}
        return cls(**{key: choice(own, options[key], (key,)) for key, own in given.items()})


@dataclass(frozen=True, eq=False)
class Recorded:
    """One column, at the rows that are read."""

    name: str
    column: Column
    values: Floats
    unit: Unit | None

    @classmethod
    def of(
        cls, series: SeriesTable, name: str, column: Column, rows: RowIndices, unit: Unit | None
    ) -> Recorded:
        values = series.numbers(column, rows) * ((unit and unit.sign) or 1)
        # A legend may give a code for a trace, as in "-1 for <0.05 mm".
        if trace := re.search(r"(-\d+) \w+ ?<", column.legend):
            values[values == float(trace[1])] = 0.0
        return cls(name, column, values, unit)


@dataclass(frozen=True, eq=False)
class Records:
    series: SeriesTable
    rows: RowIndices
    """Those of the table that the intervals count."""
    intervals: Intervals
    keys: WeatherKeys

    def rates(self, columns: list[Recorded], units: Units | None) -> dict[str, Floats]:
        """Columns that state no unit are rates in `units`."""
        self._judge_units([own for own in columns if own.unit is None], units)
        return {own.name: self._checked(own, self._raw(own, units)) for own in columns}

    def _at_intervals(self, own: Recorded) -> Floats:
        rows = self.intervals.rows
        return np.select([rows == DRY, rows == NO_ROW], [0.0, np.nan], own.values[rows.clip(0)])

    def _raw(self, own: Recorded, units: Units | None) -> Floats:
        if own.unit is None:
            return self._at_intervals(own) * (units or Units()).size(VELOCITY)
        spans = self.intervals.spans if own.unit.dimension == LENGTH else 1.0
        return self._at_intervals(own) * own.unit.size / spans

    def _impossibility(self, own: Recorded, rates: Floats) -> str | None:
        is_dated, spans = self.series.moments is not None, self.intervals.spans
        return impossibility(own.name in SUPPLIES, np.nan_to_num(rates).clip(0), spans, is_dated)

    def _judge_units(self, columns: list[Recorded], units: Units | None) -> None:
        if not columns:
            return
        series, spans = self.series, self.intervals.spans
        likely = {series.name(c.column): likely_unit(self._at_intervals(c), spans) for c in columns}
        cure, names = written("units", likely), " and ".join(map(repr, likely))
        if units is None:
            raise series.table.error(f"{names} needs a unit; state it, as in {cure}")
        label = units.label(VELOCITY)
        for own in columns:
            if reason := self._impossibility(own, self._raw(own, units)):
                raise series.table.error(
                    f"{series.name(own.column)!r} states no unit, and in {label} it gives "
                    f"{reason}, unlike any usual climate; state the unit, probably {cure}"
                )
        message = f"No unit is stated for {names}, so {label} was assumed. State it, as in {cure}."
        series.remarks.warn(series.table, "assumed-unit", message)

    def _error(self, reason: str, interval: int) -> InputError:
        later = self.intervals.rows[interval:]
        row = (
            later[later >= 0][0] if (later >= 0).any() else self.intervals.rows.max(initial=-1) + 1
        )
        return self.series.table.error(reason, int(self.rows[min(row, self.rows.size - 1)]))

    def _checked(self, own: Recorded, rates: Floats) -> Floats:
        series, name, spans = self.series, self.series.name(own.column), self.intervals.spans
        is_supply, is_dated = own.name in SUPPLIES, series.moments is not None
        for k in np.flatnonzero(beyond_records(rates, spans) & is_supply & is_dated)[:1].tolist():
            code = written("missing", [float(self._at_intervals(own)[k])])
            cure = f"if it is a code, give {code}; else state the unit with units"
            raise self._error(f"{name!r} is more rain than has ever fallen; {cure}", k)
        rates = rates if is_supply else self._without_dew(own, rates)
        for k in np.flatnonzero(rates < 0)[:1].tolist():
            code = written("missing", [float(self._at_intervals(own)[k])])
            turned = written("units", {name: f"-{own.unit.text if own.unit else 'mm'}"})
            cure = f"give {turned}" if np.nansum(rates) < 0 else f"if it is a code, give {code}"
            raise self._error(f"{name!r} cannot be negative; {cure}", k)
        rates = self._filled(own, rates)
        try:
            check_weather({own.name if own.name in RATES else "rain": rates}, ())
        except InputError as error:
            k = int(error.key[-1]) if len(error.key) > 1 else 0
            key = written("units", {name: likely_unit(self._at_intervals(own), spans)})
            raise self._error(f"{name!r} {error.reason}, and state it as in {key}", k) from None
        if own.unit and (reason := self._impossibility(own, rates)):
            message = f"{name!r} gives {reason}, unlike any usual climate. Check its unit."
            series.remarks.warn(series.table, "unusual-values", message)
        return rates

    def _without_dew(self, own: Recorded, rates: Floats) -> Floats:
        amounts = np.nan_to_num(rates) * self.intervals.spans
        dew = -amounts[amounts < 0].sum()
        if not 0 < dew < _MOST_DEW * amounts[amounts > 0].sum():
            return rates
        told = f"{10 * dew:.2g} mm of dew in {self.series.name(own.column)!r} count as no demand"
        self.series.remarks.tell(self.series.table, told)
        return np.where(rates < 0, 0.0, rates)

    def _filled(self, own: Recorded, rates: Floats) -> Floats:
        """With no rain, and with the demand of the days before and after at the same hour."""
        missing, name, edges = np.isnan(rates), self.series.name(own.column), self.intervals.edges
        if not missing.any():
            return rates
        if self.keys.gaps != "fill" or missing.all():
            raise self._gap(own, int(np.argmax(missing)))
        if own.name in SUPPLIES:
            filled, how = np.nan_to_num(rates), "taken as dry"
        else:
            middles, how = (edges[1:] + edges[:-1]) / 2, "interpolated"
            filled = np.interp(middles, middles[~missing], rates[~missing])
            hours = np.round(middles % DAY)
            for hour in np.unique(hours[missing]):
                wanted, known = missing & (hours == hour), ~missing & (hours == hour)
                if known.any():
                    filled[wanted] = np.interp(middles[wanted], middles[known], rates[known])
        share = self.intervals.spans[missing].sum() / np.ptp(edges)
        message = f"{name!r} lacks {missing.sum()} records, or {share:.1%} of the time, which were"
        self.series.remarks.warn(self.series.table, "filled-gaps", f"{message} {how}.")
        return filled

    def _gap(self, own: Recorded, interval: int) -> InputError:
        rows, name = self.intervals.rows, self.series.name(own.column)
        cure = f"{FILL} takes the rain there as zero, and interpolates the rest"
        if rows[interval] != NO_ROW:
            cell = own.column.cells[self.rows[rows[interval]]]
            told = f"there is a gap in {name!r}" + f", as {cell} means missing" * bool(cell)
            return self._error(f"{told}; fill it in, or {cure}", interval)
        count = int(np.argmax(np.append(rows[interval:], 0) != NO_ROW))
        before = self.rows[rows[interval - 1]] if interval else self.rows[0]
        return self._error(
            f"there is a gap after line {self.series.table.lines[before]}, where {count} of the "
            f"records are missing; add them, or {cure}",
            interval,
        )
