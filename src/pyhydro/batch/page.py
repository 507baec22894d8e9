"""A campaign as one self-contained page. All text is escaped."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

from pyhydro._version import VERSION
from pyhydro.batch.entries import Entry, warning_codes
from pyhydro.batch.groups.figures import Drawing
from pyhydro.batch.groups.report import GroupReport
from pyhydro.batch.run_tables import leading_cells
from pyhydro.report.canvas import svg_source
from pyhydro.report.html import template
from pyhydro.report.text import Table

# summary.csv has every run.
_MOST_ROWS, _MOST_REMARKS = 500, 200


def campaign_page(
    title: str, entries: Iterable[Entry], report: GroupReport, drawings: Sequence[Drawing]
) -> str:
    found, states = report.found, Counter(run.status for run in report.found.runs)
    by_quantity = itertools.groupby(found.series, lambda own: own.quantity)
    sections = {
        quantity: [(report.heading_of(own), report.table(own)) for own in series]
        for quantity, series in by_quantity
    }
    return template("campaign.html").render(
        title=title,
        states=", ".join(f"{count} {state}" for state, count in states.items()),
        report=report,
        figures={own.name: (svg_source(own.svg), own.caption) for own in drawings},
        sections=sections,
        remarks=report.to_look_at[:_MOST_REMARKS],
        more_remarks=len(report.to_look_at[_MOST_REMARKS:]),
        runs=runs_table(itertools.islice(entries, _MOST_ROWS)),
        count=states.total(),
        version=VERSION,
    )


def runs_table(entries: Iterable[Entry]) -> Table:
    rows = []
    for entry in entries:
        head, value, limits, _ = leading_cells(entry)
        unit, codes = "/".join(entry.get("units", {}).values()), " ".join(warning_codes(entry))
        rows.append([entry["name"], entry["status"], head, value, limits, unit, codes])
    return Table(
        ["run", "status", "wettest head", "K there", "95% interval", "unit", "warnings"], rows, 2
    )
