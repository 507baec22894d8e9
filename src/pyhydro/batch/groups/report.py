"""A comparison of groups as sentences, tables and JSON, for the console and for both pages."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyhydro.batch.entries import ENDS
from pyhydro.batch.groups.comparison import GroupComparison, Series
from pyhydro.batch.groups.contrasts import (
    Comparison,
    comparison_to_dict,
    comparisons_of,
    name_of,
    shortened,
    unit_of,
)
from pyhydro.batch.groups.findings import (
    caveats_of,
    design_sentence,
    findings_of,
    ratio_text,
    verdict_of,
)
from pyhydro.batch.groups.methods import methods_of
from pyhydro.batch.groups.remarks import Remark, remarks_of, runs_to_look_at
from pyhydro.common.checks import Floats
from pyhydro.io.files import printable
from pyhydro.report.spreadsheets import as_csv
from pyhydro.report.text import Table, figure
from pyhydro.units import LENGTH, NONE, VELOCITY, Units

_VERDICTS = {"alike": "none shows", "open": "cannot tell"}


@dataclass(frozen=True, eq=False)
class GroupReport:
    found: GroupComparison

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return [item for own in self.found.series for item in comparisons_of(self.found, own)]

    @cached_property
    def remarks(self) -> list[Remark]:
        return remarks_of(self.found)

    @cached_property
    def design(self) -> str:
        return design_sentence(self.found.design)

    @cached_property
    def findings(self) -> list[str]:
        return findings_of(self.found, self.remarks)

    @cached_property
    def caveats(self) -> list[str]:
        return caveats_of(self.found, self.remarks)

    @cached_property
    def methods(self) -> list[str]:
        return methods_of(self.found, self.remarks)

    @cached_property
    def to_look_at(self) -> list[tuple[str, str]]:
        return list(runs_to_look_at(self.found))

    @cached_property
    def document(self) -> dict[str, Any]:
        """What the JSON of a batch has beside its runs."""
        found, design = self.found, self.found.design
        groups = [
            {
                "level": level,
                "runs": int(np.sum(design.places.group == group)),
                "plots": design.plots_among(design.places.group == group),
                "warnings": {
                    own.code: own.counts[group] for own in self.remarks if own.counts[group]
                },
                "units": found.units.to_dict(),
                "curves": curves_to_dict(found.curve_heads, found.curves[group], found.units),
            }
            for group, level in enumerate(design.levels)
        ]
        return {
            "design": design.to_dict(),
            "comparisons": [comparison_to_dict(own, found.units) for own in self.comparisons],
            "findings": self.findings,
            "caveats": self.caveats,
            "groups": groups,
            "methods": "\n".join(self.methods),
        }

    def heading_of(self, series: Series) -> str:
        name, factor = name_of(series, self.found.units), self.found.design.factor
        return name[0].upper() + name[1:] + f", by {factor}" * bool(factor)

    def table(self, only: Series | None = None) -> Table:
        design, units, rows = self.found.design, self.found.units, []
        names = shortened(design.levels, 40)
        for series in [only] if only else self.found.series:
            size, unit = unit_of(series.quantity, units)
            for index, (group, own) in enumerate(
                zip(series.means, comparisons_of(self.found, series), strict=True)
            ):
                row = [
                    f"{name_of(series, units)} ({unit})" * (not index),
                    names[group],
                ]
                row += [str(own.runs), *[str(own.plots)] * bool(design.within)]
                row += _cells(own.value, own.lower, own.upper, size)
                if len(design.levels) > 1:
                    row += _cells(own.ratio, own.ratio_lower, own.ratio_upper, 1.0)
                    verdict = verdict_of(series.ratios[group]) if own.ratio else ""
                    row.append(_VERDICTS.get(verdict, verdict))
                rows.append(row)
        header = ["", printable(design.factor), "runs", *["plots"] * bool(design.within)]
        header += ["geometric mean", "95% interval"]
        header += ["ratio", "95% interval", "difference"] * (len(design.levels) > 1)
        if only is None:
            return Table(header, rows, 2)
        header[header.index("geometric mean")] = f"mean ({unit})"
        return Table(header[1:], [row[1:] for row in rows])

    def warnings_table(self) -> Table:
        design = self.found.design
        sizes = np.bincount(design.places.group + 1)[1:].tolist()
        rows = [
            [level, str(sizes[group]), *(str(own.counts[group]) for own in self.remarks)]
            for group, level in enumerate(design.levels)
        ]
        return Table([design.factor, "runs", *(own.code for own in self.remarks)], rows)

    def as_text(self) -> str:
        if len(self.found.runs) == 1:
            return ""
        lines = [self.design, *self.findings, *self.caveats]
        first, *others = (textwrap.fill(printable(line), 100) for line in lines)
        return "\n\n".join([first, *[self.table().as_text()] * bool(self.comparisons), *others])

    def comparisons_csv(self) -> str:
        header = [*Comparison.__dataclass_fields__, "unit"]
        rows = [[own[key] for key in header] for own in self.document["comparisons"]]
        header[header.index("head")] = f"head ({self.found.units.length})"
        return as_csv([header, *rows])

    def curves_csv(self) -> str:
        units = self.found.units
        header = ["level", f"head ({units.length})", *(f"theta{end}" for end in ENDS)]
        header += [f"conductivity{end} ({units.label(VELOCITY)})" for end in ENDS]
        rows = (
            [group["level"], *row]
            for group in self.document["groups"]
            for row in zip(*group["curves"].values(), strict=True)
        )
        return as_csv([header, *rows])


def curves_to_dict(heads: Floats, curves: Floats, units: Units) -> dict[str, Any]:
    """`curves` has theta and ln K, each with its limits."""
    theta, conductivity = curves[0], np.exp(np.where(np.abs(curves[1]) < 300, curves[1], math.nan))
    return {
        "head": units.express(heads, LENGTH),
        **{f"theta{end}": units.express(own, NONE) for end, own in zip(ENDS, theta, strict=True)},
        **{
            f"conductivity{end}": units.express(own, VELOCITY)
            for end, own in zip(ENDS, conductivity, strict=True)
        },
    }


def _cells(value: float | None, lower: float | None, upper: float | None, size: float) -> list[str]:
    if value is None:
        return ["", ""]
    ends = ["open" if own is None else ratio_text(own / size) for own in (lower, upper)]
    return [figure(value / size, 3), " to ".join(ends) if lower or upper else "none"]
