"""The points of a HYPROP export, as a sample."""

from __future__ import annotations

from pathlib import Path

from pyhydro.errors import FitWarning
from pyhydro.io.hyprop.export import read_export
from pyhydro.io.hyprop.run import run_of
from pyhydro.io.laboratory.tables import Sample
from pyhydro.io.tables.reading import TableFormat
from pyhydro.observations.points import Conductivity, Retention


def sample_of_export(path: Path, stated: TableFormat) -> Sample:
    """Those that HYPROP-FIT has evaluated, with any that were added. Without them, the raw readings
    give their own."""
    export, sample = read_export(path, stated), Sample(path.stem, str(path))
    retention, conductivity = export.retention[:2], export.conductivity[:2]
    message = "The evaluated points were fitted. The file's other tables were not used."
    if not retention[0].size:
        run = run_of(export)
        retention, conductivity = run.points
        message = "The file has no evaluated points, so they were worked out from its readings."
        sample.notes += run.notes
    sample.notes.append(FitWarning("unused-tables", message))
    sample.observations.append(Retention(*retention))
    if conductivity[0].size:
        sample.observations.append(Conductivity(*conductivity))
    return sample
