"""A project that is open in one tab: its edits, its last fit, and the file that it came from."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyhydro.app.workspace import Workspace
from pyhydro.common.checks import Floats
from pyhydro.inverse.fit import solve
from pyhydro.inverse.intervals.bands import bands_to_dict
from pyhydro.inverse.problem import InverseProblem
from pyhydro.io.files import read_text, stem_of
from pyhydro.io.project.edits import Document, problem_in
from pyhydro.io.project.kinds import kind_of
from pyhydro.io.project.loading import load
from pyhydro.io.project.project import problem_of
from pyhydro.io.project.revisions import revised_text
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


class Session:
    def __init__(self, workspace: Workspace, name: str) -> None:
        self.workspace, self.name, path = workspace, name, workspace.path(name)
        self._version = workspace.version(name)
        project = load(path)
        self.understood, self.is_ours = project.understood, kind_of(path) == "toml"
        self._typed = read_text(path) if self.is_ours else None
        self.document = self._saved = project.to_dict()
        self.problem = problem_of(project)
        self.fit: Fit | None = None
        self._earlier: list[Document] = []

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
        self.problem = replace(problem_in(document), understood=tuple(self.understood))
        self._earlier.append(self.document)
        self.document = document

    def undo(self) -> None:
        self.change(self._earlier.pop())
        self._earlier.pop()

    def text(self) -> str:
        """Our own file keeps its comments, and the other files that it names."""
        path = self.workspace.path(self.name)
        with self.workspace.confined():
            revised = self._typed and revised_text(self._typed, path, self._saved, self.document)
        return revised or project_text(self.document, self.understood)

    def save(self, as_copy: bool) -> None:
        """Another program's files are left as they are. Raises Conflict if ours has changed."""
        workspace, name, version = self.workspace, self.name, self._version
        if as_copy or not self.is_ours:
            path = workspace.path(name)
            folder = path if path == workspace.root else path.parent
            name, version = workspace.unused(workspace.name_of(folder / f"{self.stem}.toml")), None
        self._version = workspace.save(name, text := self.text(), version)
        self.name, self.is_ours, self._saved, self._typed = name, True, self.document, text
        self.keep_result()

    def overwrite(self) -> None:
        self._version = self.workspace.version(self.name)
        self.save(as_copy=False)

    def keep_result(self) -> None:
        """For the list of projects, if the fit is that of the file as it is."""
        if self.fit and self.fit.report.outcome.problem is self.problem and not self.is_changed:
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
