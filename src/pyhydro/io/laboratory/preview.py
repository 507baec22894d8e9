"""How a laboratory table is understood, and the project that fits one of its samples."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from pyhydro.errors import InputError
from pyhydro.io.laboratory.columns import LabOptions, role_of, series_of
from pyhydro.io.laboratory.fits import CurveOptions, fit_sample
from pyhydro.io.laboratory.samples import read_samples
from pyhydro.io.laboratory.tables import Sample
from pyhydro.io.laboratory.transposed import in_long_form
from pyhydro.io.sheets.preview import Preview
from pyhydro.io.tables.reading import TableFormat, read_tables
from pyhydro.units import TIME

_OF_FORMAT = ("sheet", "decimal", "encoding")
_ROLES = {"theta": "water content", "k": "conductivity"}


def holds_points(path: Path) -> bool:
    """Whether it has water contents or conductivities, and no times."""
    try:
        columns = [column for table in read_tables(path) for column in in_long_form(table).columns]
    except InputError:
        return False
    is_timed = any(column.dimension == TIME or column.has("time clock") for column in columns)
    return not is_timed and any(role_of(column) in _ROLES for column in columns)


def preview_points(path: Path, given: dict[str, Any]) -> tuple[Preview, list[Sample]]:
    """`given` holds the flags of ``pyhydro curves`` that describe a table."""
    stated = TableFormat(**{name: given.get(name) for name in _OF_FORMAT})
    options = LabOptions(format=stated, **{n: v for n, v in given.items() if n not in _OF_FORMAT})
    found = Preview()
    try:
        tables = [in_long_form(table) for table in read_tables(path, stated)]
        found = Preview(table := max(tables, key=lambda table: len(table.lines)))
        with suppress(InputError):
            series = series_of(table, options, only_k=False)
            roles = {s.head: "head" for s in series} | {s.values: _ROLES[s.role] for s in series}
            found = Preview(table, roles)
        return found, read_samples([path], options)
    except InputError as error:
        return found._replace(error=error), []


def sample_document(sample: Sample, model: str) -> dict[str, Any]:
    return fit_sample(sample, {}, CurveOptions(model))[0].problem.to_dict()
