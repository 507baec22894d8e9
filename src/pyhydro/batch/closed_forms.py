"""The closed forms of every run of a campaign, without a fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyhydro._version import FORMAT
from pyhydro.batch.entries import Entry
from pyhydro.batch.run_tables import closed_form_record, with_labels
from pyhydro.batch.runs import Run, RunFinder
from pyhydro.classical.closed_forms import closed_forms
from pyhydro.errors import FitWarning, InputError
from pyhydro.io.classical_runs import described_runs
from pyhydro.io.files import printable
from pyhydro.io.project.project import problem_of
from pyhydro.io.project.reader import DocumentReader
from pyhydro.report.spreadsheets import as_csv
from pyhydro.report.text import Table, figure

# The lines of `understood` that begin so concern only a fit.
_OF_FITS = ("field estimate", "the initial state")


@dataclass(frozen=True)
class CampaignForms:
    entries: Sequence[Entry]
    understood: Sequence[str]
    """How the first run was read."""

    @classmethod
    def of(cls, finder: RunFinder) -> CampaignForms:
        entries, understood = [], None
        for run in finder:
            entries.append(_entry(run))
            understood = understood or run.understood
        if all("error" in entry for entry in entries):
            reason = entries[0]["error"] if entries else f"{finder.paths[0]} lists none"
            raise InputError(f"no run could be read; {reason}")
        return cls(entries, [line for line in understood or () if not line.startswith(_OF_FITS)])

    @property
    def is_usable(self) -> bool:
        """Whether every run was read, and some formula applies."""
        forms = [entry.get("closed_forms") for entry in self.entries]
        return all(forms) and any(own and own["estimates"] for own in forms)

    def to_dict(self) -> dict[str, Any]:
        runs = [
            {key: own for key, own in entry.items() if key != "closed_forms"}
            | entry.get("closed_forms", {})
            for entry in self.entries
        ]
        return {"format": FORMAT, "runs": runs}

    def as_csv(self) -> str:
        records = [
            with_labels(
                {"run": entry["name"]},
                entry,
                closed_form_record(entry)
                | {"warnings": " ".join(_warnings(entry)), "error": entry.get("error")},
            )
            for entry in self.entries
        ]
        header = sorted(
            dict.fromkeys(key for own in records for key in own),
            key=("warnings", "error").__contains__,
        )
        return as_csv([header, *([own.get(key) for key in header] for own in records)])

    def as_text(self) -> str:
        records = [closed_form_record(entry) for entry in self.entries]
        names = list(dict.fromkeys(key for own in records for key in own))
        rows = [
            [printable(entry["name"])[:40], *(figure(own.get(name)) for name in names)]
            for entry, own in zip(self.entries, records, strict=True)
        ]
        return Table(["run", *names], rows).as_text()

    def warnings(self) -> list[FitWarning]:
        """Each code once, with its count and its first message."""
        of_runs = [_warnings(entry) for entry in self.entries]
        return [
            FitWarning(
                code,
                f"In {count} of {len(of_runs)} runs. {next(w[code] for w in of_runs if code in w)}",
            )
            for code, count in Counter(code for own in of_runs for code in own).most_common()
        ]


def holds_several(path: Path, options: dict[str, Any]) -> bool:
    """A file that cannot be read as a campaign gets the message of a single run."""
    try:
        return "run" not in options and len(RunFinder([path], options).labels()) > 1
    except InputError:
        return False


def _warnings(entry: Entry) -> dict[str, str]:
    return {
        own["code"]: own["message"] for own in entry.get("closed_forms", {}).get("warnings", ())
    }


def _entry(run: Run) -> Entry:
    entry: Entry = {"name": run.name, "labels": run.labels}
    if run.project is None:
        return entry | {"error": run.error}
    try:
        problem = problem_of(DocumentReader(Path()).read(run.project, Path(), run.understood))
        found = closed_forms(described_runs(problem), problem.units).to_dict()
    except InputError as error:
        return entry | {"error": str(error)}
    forms = {key: found[key] for key in ("rates", "estimates", "warnings")}
    return entry | {"units": found["units"], "closed_forms": forms}
