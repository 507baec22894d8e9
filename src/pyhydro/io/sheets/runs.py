"""Finding the runs in a file: on its sheets, side by side, or one below the other."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, choice
from pyhydro.errors import InputError
from pyhydro.io.sheets.clocks import read_times
from pyhydro.io.sheets.forms import in_plain_columns
from pyhydro.io.sheets.meaning import find_meaning
from pyhydro.io.sheets.options import SheetOptions
from pyhydro.io.sheets.order import are_chained, restarted_blocks
from pyhydro.io.sheets.record import timed_rows
from pyhydro.io.sheets.roles import SeveralColumns, find_roles
from pyhydro.io.sheets.saturo import saturo_columns
from pyhydro.io.tables.choices import AmbiguousTable, Choice, quoted
from pyhydro.io.tables.column import Column, distinct_names, listed
from pyhydro.io.tables.groups import (
    NAMES,
    fewest_of,
    label_columns,
    parts_by,
    rows_by,
    table_names,
    titles_of,
)
from pyhydro.io.tables.table import Table

_LEAST_ROWS = 3
_SHOWN = 6
_AS_ONE = Choice({"runs": "one"}, "they are stages of one run")


class Runs(NamedTuple):
    tables: dict[str, Table]
    by: Sequence[Column] = ()
    """The columns that name the runs, if any."""
    others: Sequence[Choice] = ()
    """Further ways to make one run of the file."""


def readings_among(tables: Sequence[Table], options: SheetOptions) -> list[Table]:
    """Those with a time and a column of water; or if there are none, the longest."""
    found = []
    for table in tables:
        with suppress(InputError):
            table = in_plain_columns(table.ignoring(options.ignore_column or ()), options)
            with suppress(SeveralColumns):
                find_roles(table, options)
            found += [table] if len(table.lines) >= _LEAST_ROWS else []
    named = [table for table in found if any(column.header for column in table.columns)]
    longest = max(tables, key=lambda table: len(table.lines))
    return named or found or [longest.ignoring(options.ignore_column or ())]


def find_sheet_runs(tables: Sequence[Table], options: SheetOptions) -> Runs:
    """If there is just one, its name is empty."""
    if options.runs is not None:
        choice(options.runs, ("one", "several"), ("--runs",), "count")
    # The other sheets of a SATURO's workbook are drawn from its raw data.
    if len(raw := [table for table in tables if saturo_columns(table)]) == 1:
        return Runs({"": raw[0]})
    tables = readings_among(tables, options)
    if len(tables) == 1:
        return _runs_of(tables[0], options)
    runs = {
        f"{outer} {inner}".strip(): run
        for outer, table in zip(table_names(tables), tables, strict=True)
        for inner, run in _runs_of(table, options).tables.items()
    }
    sheets = dict.fromkeys(table.sheet for table in tables if table.sheet != tables[0].sheet)
    return Runs(runs, others=[Choice({"sheet": name}, "that sheet has it") for name in sheets][:1])


def one_run(tables: Sequence[Table], options: SheetOptions) -> Table:
    runs, by, others = find_sheet_runs(tables, options)
    if options.run is not None and list(runs) != [""]:
        alike = [name for name in runs if f" {options.run} " in f" {name} "]
        if options.run in runs or len(alike) < 2:
            name = choice(options.run, runs, ("--run",), "run")
            # It may itself hold several, which nothing names.
            alone = replace(options, run=None, ignore_column=None)
            run = one_run([runs[name]], alone) if by and options.runs is None else runs[name]
            return replace(run, titles=[name])
        runs = {name: runs[name] for name in sorted(runs, key=lambda name: name not in alike)}
    if len(runs) == 1:
        return next(iter(runs.values()))
    names = ", ".join(map(repr, list(runs)[:_SHOWN])) + ", ..." * (len(runs) > _SHOWN)
    split = "".join(f" --by {quoted(column.header)}" for column in by)
    choices = [Choice({"run": name}, "you want that one") for name in list(runs)[:_SHOWN]]
    error = AmbiguousTable.of(
        f"{tables[0].path} holds {len(runs)} runs ({names}); pyhydro batch{split} fits each on its "
        "own, or else",
        [choices[0], *others[:_SHOWN]],
    )
    error.choices = [*choices, *others]
    raise error


def _runs_of(table: Table, options: SheetOptions) -> Runs:
    try:
        find_roles(table, options)
    except SeveralColumns as error:
        parts = _side_by_side(table, options, error)
        if parts is None or options.runs == "one":
            raise
        return Runs(parts, others=error.choices[:1] if error.option == "water_column" else ())
    runs = (options.runs != "one" and _Stack(table, options).runs()) or Runs({"": table})
    if options.runs is None or not runs.by:
        return runs
    inner = {
        f"{outer} {name}".strip(): run
        for outer, part in runs.tables.items()
        for name, run in _unnamed_runs(part, options).items()
    }
    return Runs(inner) if len(inner) > len(runs.tables) else runs


def _unnamed_runs(table: Table, options: SheetOptions) -> dict[str, Table]:
    """Within a named run, ``--runs several`` decides only what would else be asked."""
    with suppress(InputError):
        try:
            return _runs_of(table, replace(options, runs=None)).tables
        except AmbiguousTable:
            return _runs_of(table, options).tables
    return {"": table}


def _side_by_side(
    table: Table, options: SheetOptions, several: SeveralColumns
) -> dict[str, Table] | None:
    """A run for each column of water. Each may have its own columns of time and head."""
    columns = table.columns
    if several.option == "water_column":
        parts = [
            [c for c in columns if c is own or c not in several.columns] for own in several.columns
        ]
    else:
        # Runs with columns of their own repeat one pattern, which begins this far to the left.
        marks = [columns.index(column) for column in several.columns]
        width = marks[1] - marks[0]
        lead = min(max(width - (len(columns) - marks[-1]), 0), marks[0])
        starts = [mark - lead for mark in marks]
        parts = [
            columns[: starts[0]] + columns[start:end]
            for start, end in zip(starts, [*starts[1:], len(columns)], strict=True)
        ]
    tables = [replace(table, columns=part) for part in parts]
    try:
        roles = [find_roles(part, options) for part in tables]
    except InputError:
        return None
    # Runs of equal pours differ in their times alone.
    telling = [own.time if options.pour_volume else own.water for own in roles]
    if len(set(telling)) < len(telling):
        return None
    return dict(zip(distinct_names(telling), tables, strict=True))


class _Stack:
    """The rows of a table that have a time, which may be several runs one below the other."""

    def __init__(self, whole: Table, options: SheetOptions) -> None:
        table, self.roles = timed_rows(whole, find_roles(whole, options), options)
        self.table, self.options = replace(table, passed=whole.passed), options
        unused = [c for c in table.columns if c not in self.roles.used and not c.has("stage step")]
        self.labels = label_columns(unused, _LEAST_ROWS)

    @cached_property
    def time(self) -> Floats:
        return read_times(self.table, self.roles, self.options.time_unit).seconds

    @cached_property
    def water(self) -> Floats:
        return self.table.numbers(self.roles.water)

    def runs(self) -> Runs | None:
        """None for one run."""
        if named := fewest_of([column for column in self.labels if column.has(NAMES)]):
            # A fault in one run must not keep the others from being read.
            is_one = False
            with suppress(InputError):
                blocks = list(rows_by(named).values())
                is_one = not (self.options.runs or self._repeats(blocks)) and self._goes_on(blocks)
            if not is_one:
                return self._named_by(self._with_replicates(named))
        headers = [line for line, text in self.table.passed if not text]
        starts = sorted({bisect.bisect(self.table.lines, line) for line in headers})
        sections = [
            rows.tolist() for rows in np.split(np.arange(self.time.size), starts) if rows.size
        ]
        if len(sections) > 1 and self._repeats(sections):
            is_titled = titles_of(self.table, sections)[0] != "1"
            if not self._goes_on(sections) or (is_titled and not self._are_chained(sections)):
                if not is_titled and self._are_intervals(sections[0]):
                    self._ask_unless_stated(sections, "the header comes again here")
                return self._in_blocks(sections)
        blocks = [rows.tolist() for rows in restarted_blocks(self.time)]
        if len(blocks) < 2 or min(map(len, blocks)) < _LEAST_ROWS or self._are_intervals(None):
            return None
        return self._at_restarts(blocks)

    def _with_replicates(self, named: list[Column]) -> list[Column]:
        """And each further label under which the same heads and times come again."""
        for column in sorted(self.labels, key=lambda column: column.is_numeric):
            with suppress(InputError):
                divided = parts_by(named, column)
                if divided and all(map(self._are_replicates, divided)):
                    named = [own for own in self.table.columns if own in (*named, column)]
        return named

    def _are_replicates(self, blocks: list[list[int]]) -> bool:
        if min(map(len, blocks)) < _LEAST_ROWS or not self._repeats(blocks):
            return False
        restarts = all(self.time[b[0]] < self.time[a[-1]] for a, b in itertools.pairwise(blocks))
        return restarts and not self._are_chained(blocks)

    def _at_restarts(self, blocks: list[list[int]]) -> Runs | None:
        """A new head makes a new stage, unless a name changes too and the water does not go on."""
        starts = {rows[0] for rows in blocks}
        marks = fewest_of(
            [
                column
                for column in self.labels
                if not column.is_numeric and {r[0] for r in rows_by([column]).values()} <= starts
            ]
        )
        repeats, chained = self._repeats(blocks), self._are_chained(blocks)
        if not (repeats or self.options.runs or (marks and not chained)):
            return None
        if not (repeats and marks and not chained):
            change = f"{listed(marks)} changes" if marks else "not for a new head"
            self._ask_unless_stated(blocks, f"the time goes backwards here, and {change}")
        return self._named_by(self._with_replicates(marks)) if marks else self._in_blocks(blocks)

    def _ask_unless_stated(self, blocks: list[list[int]], problem: str) -> None:
        """Only the user can tell a new run here from a new stage."""
        if self.options.runs is None:
            several = Choice(
                {"runs": "several"},
                "a new run begins (and use pyhydro batch, whose --by names the runs)",
            )
            raise self.table.ambiguous(problem, [several, _AS_ONE], blocks[1][0])

    def _named_by(self, columns: Sequence[Column]) -> Runs:
        groups = rows_by(columns).items()
        parts = {" ".join(name).strip(): self.table.only(rows) for name, rows in groups}
        return Runs(parts, columns, [_AS_ONE])

    def _in_blocks(self, blocks: list[list[int]]) -> Runs:
        """Where the first head comes again, a new run begins there alone."""
        groups: list[list[int]] = []
        repeats = self._repeats(blocks)
        for rows in blocks:
            if not (groups and repeats) or self._head(rows) == self._head(blocks[0]):
                groups.append([])
            groups[-1] += rows
        pairs = zip(titles_of(self.table, groups), groups, strict=True)
        return Runs({name: self.table.only(rows) for name, rows in pairs}, (), [_AS_ONE])

    def _head(self, rows: list[int]) -> str:
        """The first. A row at time zero may still carry the head before."""
        cells = self.roles.head.cells if self.roles.head else [""] * self.time.size
        return next((cells[row] for row in (*rows[1:3], rows[0]) if cells[row]), "")

    def _repeats(self, blocks: list[list[int]]) -> bool:
        return self._head(blocks[0]) in map(self._head, blocks[1:])

    def _are_chained(self, blocks: list[list[int]]) -> bool:
        levels = [self.water[rows][~np.isnan(self.water[rows])] for rows in blocks]
        return min(map(len, levels)) > 1 and are_chained(levels)

    def _goes_on(self, blocks: list[list[int]]) -> bool:
        """Whether the clock runs on through all blocks, and the water too if they have names."""
        in_order = np.array_equal(np.concatenate(blocks), np.arange(self.time.size))
        if not (
            in_order and np.all(np.diff(self.time) >= 0) and np.mean(np.diff(self.time) > 0) > 0.8
        ):
            return False
        steps = np.diff(self.time)
        are_close = all(steps[rows[0] - 1] <= 3 * steps[max(rows[0] - 3, 0)] for rows in blocks[1:])
        return are_close and (not self.labels or self._are_chained(blocks))

    def _are_intervals(self, rows: list[int] | None) -> bool:
        """True as well if that is in doubt, so that the reader of the run may ask."""
        table = self.table if rows is None else self.table.only(rows)
        roles = find_roles(table, self.options)
        try:
            times = read_times(table, roles, self.options.time_unit)
            return find_meaning(table, roles, self.options, times).intervals
        except AmbiguousTable as error:
            return any("times" in choice.options for choice in error.choices)
