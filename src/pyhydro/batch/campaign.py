"""Fitting every run of a campaign. Each result is saved as it comes, so a second start resumes.

Runs are read only as workers become free, and nothing of a finished one stays in memory.
"""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from pyhydro._version import VERSION
from pyhydro.batch.cluster import on_cluster
from pyhydro.batch.entries import summary_entry
from pyhydro.batch.groups.design import StatedDesign, design_of
from pyhydro.batch.runs import Run, RunFinder, file_name
from pyhydro.batch.spool import Spool
from pyhydro.batch.summary import Summary
from pyhydro.batch.workers import in_processes
from pyhydro.common.parallel import Progress, cores
from pyhydro.errors import InputError
from pyhydro.io.files import read_text, stem_of, write_text
from pyhydro.report.folders import BATCH_FILES, check_folder, to_json

_KEY = "batch_key"


def run_campaign(
    finder: RunFinder,
    folder: Path | None,
    design: StatedDesign,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    reports: bool = False,
    progress: Progress | None = None,
    understood: Callable[[Sequence[str]], None] | None = None,
) -> Summary:
    """`understood` is told how the first run was read. With zero `workers`, it fits them itself."""
    if design != StatedDesign() and (labels := finder.labels()):
        design_of(labels, design)  # so that a mistyped name costs no fits
    runs = iter(finder)
    read: list[Run] = []
    for run in runs:
        read.append(run)
        if not run.error:
            break
    else:
        reason = read[0].error if read else f"{finder.paths[0]} lists none"
        raise InputError(f"no run could be read; {reason}")
    if understood is not None:
        understood(read[-1].understood)
    title = stem_of(finder.paths[0]) if len(finder.paths) == 1 else (folder or Path("runs")).name
    entries, reports = Spool(), reports and folder is not None
    summary = Summary(title, entries, design)
    places: dict[Run, int] = {}

    def finish(place: int, run: Run, result: dict[str, Any] | None, error: str | None) -> None:
        entries.put(place, summary_entry(run, result, error))
        if progress is not None:
            progress(len(entries), max(finder.expected, place + 1))

    def waiting() -> Iterator[Run]:
        for place, run in enumerate(itertools.chain(read, runs)):
            saved = None
            if folder is not None and not run.error:
                check_folder(folder, [*BATCH_FILES, _name(run, ".json")], run.inputs)
                saved = _saved(run, folder, reports, summary)
            if run.error or saved:
                summary.resumed += bool(saved)
                finish(place, run, saved, run.error)
            else:
                places[run] = place
                yield run

    outcomes = (
        in_processes(waiting(), reports, cores() if workers is None else workers)
        if scheduler is None
        else on_cluster(waiting(), reports, scheduler)
    )
    with closing(outcomes):
        for run, outcome in outcomes:
            if folder is not None and "result" in outcome:
                if reports:
                    write_text(folder / _name(run, ".html"), outcome["report"])
                result = outcome["result"] | {_KEY: run.key}
                write_text(folder / _name(run, ".json"), to_json(result))
            finish(places.pop(run), run, outcome.get("result"), outcome.get("error"))
    if folder is not None:
        from pyhydro.batch.folder import write_campaign

        write_campaign(summary, folder)
    return summary


def _name(run: Run, suffix: str) -> str:
    return f"runs/{file_name(run.name)}{suffix}"


def _saved(run: Run, folder: Path, reports: bool, summary: Summary) -> dict[str, Any] | None:
    """The result of an earlier start, if it was of the same data, settings and version."""
    try:
        text = read_text(path := folder / _name(run, ".json"))
        document = json.loads(text)
    except ValueError:
        return None
    if not isinstance(document, dict):
        return None
    # This version cannot make that result again, so a copy is kept.
    if (version := document.get("version", VERSION)) != VERSION:
        earlier = file_name(f"runs-{version}")
        write_text(folder / earlier / path.name, text)
        summary.set_aside[earlier] += 1
    has_report = not reports or (folder / _name(run, ".html")).exists()
    return document if document.get(_KEY) == run.key and has_report else None
