"""A project that is open in one tab: its edits, its last fit, and the file that it came from."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyhydro.app.workspace import Workspace
from pyhydro.common.checks import Floats
from pyhydro.inverse.fit import solve
from pyhydro.inverse.intervals.bands import bands_to_dict
from pyhydro.inverse.problem import InverseProblem
from pyhydro.io.files import read_text, stem_of
from pyhydro.io.project.edits import Document, EditedExperiment, problem_in
from pyhydro.io.project.kinds import kind_of
from pyhydro.io.project.loading import load
from pyhydro.io.project.project import problem_of
from pyhydro.io.project.reader import DocumentReader
from pyhydro.io.project.revisions import revised_text, text_with_experiments
from pyhydro.io.project.text import project_text
from pyhydro.observations.readings import TimeSeries
from pyhydro.report.fit_report import FitReport
from pyhydro.report.traces import curve_with_discrepancy, fitted_curve


class Fit(NamedTuple):
    """With all that the page shows of it, so that none of that is worked out in its own thread."""

    report: FitReport
    curves: list[dict[str, Any]]
    """For each layer, densely, as in a JSON result."""
    series: dict[int, tuple[Floats, Floats]]
    with_discrepancy: dict[int, tuple[Floats, Floats] | None]


class Revision(NamedTuple):
    """The project between two changes."""

    document: Document
    problem: InverseProblem
    typed: str | None
    """The text of our own file. It lacks the changes that `document` has had since `typed_as`."""
    typed_as: Document


class Session:
    def __init__(self, workspace: Workspace, name: str) -> None:
        self.workspace, self.name, path = workspace, name, workspace.path(name)
        self._version = workspace.version(name)
        project = load(path)
        self.is_ours, self._saved = kind_of(path) == "toml", project.to_dict()
        typed = read_text(path) if self.is_ours else None
        self._now = Revision(self._saved, problem_of(project), typed, self._saved)
        self.fit: Fit | None = None
        self._earlier: list[Revision] = []

    @property
    def document(self) -> Document:
        return self._now.document

    @property
    def problem(self) -> InverseProblem:
        return self._now.problem

    @property
    def is_fitted(self) -> bool:
        """Whether the last fit is that of the project as it is now."""
        return self.fit is not None and self.fit.report.outcome.problem is self.problem

    @property
    def stem(self) -> str:
        return stem_of(self.workspace.path(self.name))

    @property
    def is_changed(self) -> bool:
        return self.document != self._saved

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    @property
    def can_fit(self) -> bool:
        readings = self.problem.forward.readings
        return bool(readings) and all(item.value is not None for item in readings)

    def change(self, document: Document) -> None:
        """One that is not valid raises InputError, and changes nothing."""
        self.adopt(self._with_document(document))

    def _with_document(self, document: Document) -> Revision:
        problem = replace(problem_in(document), understood=self.problem.understood)
        return self._now._replace(document=document, problem=problem)

    def experiments(self) -> Any:
        """What the project has under ``experiment``. In our own file, that may name other files."""
        return (tomllib.loads(self.text()) if self._now.typed else self.document)["experiment"]

    def with_experiments(self, edited: Sequence[EditedExperiment]) -> Revision | None:
        """For `adopt`, or None if nothing differs. Raises InputError, and changes nothing itself.

        The times of a run decide what is read from the files that it names. So our own file is
        revised first, and then read like any other.
        """
        if not self._now.typed:
            tables = [own.table for own in edited]
            document = self.document | {"experiment": tables if len(tables) > 1 else tables[0]}
            if document == self.document:
                return None
            revision = self._with_document(document)
            checked = revision.problem.to_dict()["experiment"]
            return revision._replace(document=document | {"experiment": checked})
        path, before = self.workspace.path(self.name), self.text()
        if (typed := text_with_experiments(before, edited)) == before:
            return None
        with self.workspace.confined():
            project = DocumentReader(path.parent).read(tomllib.loads(typed), path)
        return Revision(document := project.to_dict(), problem_of(project), typed, document)

    def adopt(self, revision: Revision) -> None:
        self._earlier.append(self._now)
        self._now = revision

    def undo(self) -> None:
        self._now = self._earlier.pop()

    def text(self) -> str:
        """Our own file keeps its comments, and the other files that it names."""
        path, (document, problem, typed, typed_as) = self.workspace.path(self.name), self._now
        with self.workspace.confined():
            revised = typed and revised_text(typed, path, typed_as, document)
        return revised or project_text(document, problem.understood)

    def save(self, as_copy: bool) -> None:
        """Another program's files are left as they are. Raises Conflict if ours has changed."""
        workspace, name, version = self.workspace, self.name, self._version
        if as_copy or not self.is_ours:
            path = workspace.path(name)
            folder = path if path == workspace.root else path.parent
            name, version = workspace.unused(workspace.name_of(folder / f"{self.stem}.toml")), None
        self._version = workspace.save(name, text := self.text(), version)
        self.name, self.is_ours, self._saved = name, True, self.document
        self._now = self._now._replace(typed=text, typed_as=self.document)
        self.keep_result()

    def overwrite(self) -> None:
        self._version = self.workspace.version(self.name)
        self.save(as_copy=False)

    def keep_result(self) -> None:
        """For the list of projects, if the fit is that of the file as it is."""
        if self.is_fitted and not self.is_changed:
            self.workspace.remember(
                "results", self.name, self.result() | {"of_version": self._version}
            )

    def result(self) -> dict[str, Any]:
        """The JSON document of the last fit, with dense curves."""
        return self.fit.report.document | {"curves": self.fit.curves} if self.fit else {}


def fit_of(problem: InverseProblem) -> Fit:
    report = FitReport(outcome := solve(problem))
    curves = []
    for layer, measured in enumerate(outcome.layer_heads, 1):
        heads = -np.geomspace(0.1, max(1e3, -1.5 * measured.min(initial=0)), 60)
        bands = outcome.bands(np.union1d(heads, measured)[::-1], layer)
        curves.append(bands_to_dict(bands, problem.units))
    readings = enumerate(problem.forward.readings)
    series = {i: fitted_curve(outcome, i) for i, item in readings if isinstance(item, TimeSeries)}
    assert report.tables
    whole = {i: curve_with_discrepancy(outcome, i, curve) for i, curve in series.items()}
    return Fit(report, curves, series, whole)
