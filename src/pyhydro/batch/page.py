"""A campaign as one self-contained page. All text is escaped."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from pyhydro._version import VERSION
from pyhydro.batch.comparison import Comparison, Conductivity, overview_of
from pyhydro.batch.summary import Entry, leading_cells, warning_codes
from pyhydro.report.canvas import FITTED, MEASURED
from pyhydro.report.html import picture_of, template
from pyhydro.report.text import Table, figure, interval

# summary.csv has every run.
_MOST_ROWS, _MOST_REMARKS, _MOST_POINTS = 500, 200, 60


def campaign_page(title: str, entries: Iterable[Entry]) -> str:
    overview = overview_of(entries)
    sections = [
        {
            "heading": heading_of(comparison),
            "picture": picture_of(heading_of(comparison), _draw, comparison, overview.unit),
            "table": comparison_table(comparison, overview.unit),
        }
        for comparison in overview.comparisons
    ]
    return template("campaign.html").render(
        title=title,
        states=", ".join(f"{count} {state}" for state, count in overview.states.items()),
        sections=sections,
        remarks=overview.to_look_at[:_MOST_REMARKS],
        more_remarks=len(overview.to_look_at[_MOST_REMARKS:]),
        runs=runs_table(itertools.islice(entries, _MOST_ROWS)),
        count=overview.states.total(),
        version=VERSION,
    )


def heading_of(comparison: Comparison) -> str:
    return f"K at {comparison.head}" + f", by {comparison.label}" * bool(comparison.label)


def comparison_table(comparison: Comparison, unit: str) -> Table:
    def cells(item: Conductivity | None) -> list[str]:
        limits = interval(item.lower, item.upper, 2) if item and item.lower else ""
        return [figure(item.value, 3) if item else "", limits]

    header = [comparison.label, "runs", f"geometric mean K ({unit})", "95% interval"]
    header += ["ratio to the first", "95% interval"] * (len(comparison.groups) > 1)
    rows = [
        [group.mean.name, str(len(group.runs)), *cells(group.mean), *cells(group.ratio)][
            : len(header)
        ]
        for group in comparison.groups
    ]
    return Table(header, rows)


def runs_table(entries: Iterable[Entry]) -> Table:
    rows = []
    for entry in entries:
        units = entry.get("units")
        unit = f"{units['length']}/{units['time']}" if units else ""
        head, value, limits, _ = leading_cells(entry)
        rows.append(
            [
                entry["name"],
                entry["status"],
                head,
                value,
                limits,
                unit,
                " ".join(warning_codes(entry)),
            ]
        )
    return Table(
        ["run", "status", "wettest head", "K there", "95% interval", "unit", "warnings"], rows, 2
    )


def _draw(panel: Axes, comparison: Comparison, unit: str) -> None:
    def bars(places: Any, items: list[Conductivity], **style: Any) -> None:
        values = np.array([[k.value, k.lower or k.value, k.upper or k.value] for k in items]).T
        panel.errorbar(values[0], places, xerr=np.abs(values[1:] - values[0]), ls="", **style)

    for row, group in enumerate(comparison.groups):
        runs = group.runs[:: 1 + len(group.runs) // _MOST_POINTS]
        places = row + np.linspace(-0.05, 0.35, len(runs))
        bars(places, runs, marker="o", ms=3, lw=0.7, color=MEASURED, alpha=0.55)
        bars([row - 0.22], [group.mean], marker="D", ms=7, lw=2.5, color=FITTED)
    names = [group.mean.name[:24] for group in comparison.groups]
    panel.set_yticks(range(len(names)), names, parse_math=False)
    panel.set(xscale="log", xlabel=f"K ({unit})", ylim=(len(names) - 0.4, -0.6))
    low, high = panel.get_xlim()
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.xaxis.set_minor_formatter(NullFormatter())
