"""A campaign: fitting all runs of a table, and looking through their results."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

from nicegui import ui

from pyhydro.app import forms, groups
from pyhydro.app.exports import ExportDialog
from pyhydro.app.layout import (
    address,
    alert,
    beside,
    box,
    button,
    card,
    code,
    finished,
    frame,
    message,
    reporting,
    started,
    text,
)
from pyhydro.app.workspace import Workspace
from pyhydro.batch.campaign import run_campaign
from pyhydro.batch.entries import Entry, warning_codes
from pyhydro.batch.folder import ARCHIVE, file_of
from pyhydro.batch.groups.design import StatedDesign, design_of
from pyhydro.batch.groups.figures import Drawing, drawings_of
from pyhydro.batch.run_tables import leading_cells
from pyhydro.batch.runs import RunFinder, file_name
from pyhydro.batch.summary import Summary
from pyhydro.common.jobs import Cancelled, Job, before_run
from pyhydro.errors import InputError, PyhydroError
from pyhydro.exports.sources import of_groups
from pyhydro.io.tables.cells import to_float
from pyhydro.io.tables.choices import Choice, quoted
from pyhydro.io.tables.reading import read_tables

_BY = forms.Field(
    "by", "Runs are named by", "For a long table, with one run below the other.", choices={}
)
_FIELDS = (*forms.APPARATUS, _BY, *forms.SOIL)
_NAME_CELL = """<q-td :props="props">
<a v-if="props.row.link" :href="props.row.link">{{ props.value }}</a>
<span v-else>{{ props.value }}</span></q-td>"""
_MOST_REMARKS = 30
_DOWNLOADS = {"Campaign page": "campaign.html", "Table": "summary.csv", "All files": ARCHIVE}


class CampaignPage:
    """Of a table, or of a folder that a batch has written."""

    def __init__(self, workspace: Workspace, name: str) -> None:
        self._workspace, self._name, self._path = workspace, name, workspace.path(name)
        self._folder = (
            self._path if self._path.is_dir() else self._path.with_name(f"{self._path.stem}-batch")
        )
        self._form = forms.Form(workspace.recall("forms", name), self._remember)
        self._job: Job[Any] | None = None
        self._done = (0, 1)

    async def show(self) -> None:
        with frame(self._workspace, self._name):
            text("A campaign", tag="h1")
            with box("" if self._path.is_dir() else "split"):
                if not self._path.is_dir():
                    await self._add_form()
                self._results = box("stack")
        await self._draw()

    async def _add_form(self) -> None:
        tables = await beside(self._workspace, lambda: read_tables(self._path))
        with card("For all runs", "side"):
            with box("actions"):
                self._start = button("Fit all runs", self._run, "play_arrow", "unelevated")
                self._stop = button("Cancel", self._cancel, look="outline")
            self._bar = ui.linear_progress(show_value=False).props(
                "instant-feedback aria-label=Progress"
            )
            self._state, self._fault = text("", "hint").props("role=status"), alert()
            text("A column of the table with the same name sets a value for each run.", "hint")
            with box("fields"):
                self._form.add(_FIELDS)
            self._form.offer_columns([column.header for column in tables[0].columns])
        self._tell_progress()
        ui.timer(0.3, self._tell_progress)

    def _cancel(self) -> None:
        if self._job:
            self._job.cancel()

    def _remember(self) -> None:
        self._workspace.remember("forms", self._name, self._form.typed)

    def _tell_progress(self) -> None:
        self._start.enabled = self._job is None
        self._stop.visible = self._bar.visible = self._job is not None
        if self._job:
            self._bar.value, self._state.text = (
                self._done[0] / self._done[1],
                "{} of {} runs".format(*self._done),
            )

    def _options(self) -> dict[str, Any]:
        return {name: value for name, value in self._form.options().items() if name != "run"}

    async def _run(self) -> None:
        def progress(done: int, total: int) -> None:
            self._done = done, total
            before_run()

        def work() -> None:
            by = [options.pop("by")] if "by" in options else []
            finder = RunFinder([self._path], options, by)
            run_campaign(finder, self._folder, self._suitable(finder.labels()), progress=progress)

        self._form.clear_faults()
        if not self._form.check(_FIELDS, requires=False):
            return
        options, self._fault.text, self._done = self._options(), "", (0, 1)
        self._job = started(self._workspace, work)
        self._tell_progress()
        try:
            await finished(self._job)
            self._state.text = "All runs are done."
        except Cancelled:
            self._state.text = "Cancelled. The finished runs are kept, and the next start goes on."
        except PyhydroError as error:
            words, self._state.text = message(self._workspace, error), ""
            self._fault.text = "" if self._form.blame(words) else self._form.worded(words)
        self._job = None
        await self._draw()

    async def _regroup(self, design: StatedDesign) -> None:
        with reporting(self._workspace):
            await self._draw(design)
            self._workspace.remember("designs", self._name, vars(design))

    async def _draw(self, design: StatedDesign | None = None) -> None:
        def read() -> tuple[Summary, list[Drawing]] | None:
            document = self._workspace.document(self._folder / "summary.json")
            try:
                if not (entries := document.get("runs", [])):
                    return None
                stated = design or self._suitable([entry["labels"] for entry in entries])
                summary = Summary(self._path.stem, entries, stated)
                return summary, drawings_of(summary.report, with_png=False)
            except (KeyError, TypeError, AttributeError):
                raise InputError(
                    f"{self._folder} holds no summary of a batch; fit it again"
                ) from None

        found = await beside(self._workspace, read)
        with self._results.clear():
            if found is None:
                with card("No results yet"):
                    text("Describe the runs, and press “Fit all runs”.", "hint")
            else:
                self._add_results(*found)

    def _suitable(self, labels: list[dict[str, str]]) -> StatedDesign:
        """The design last chosen here, or else that of the batch, if it suits these runs."""
        of_batch = self._workspace.document(self._folder / "summary.json").get("design", {})
        for own in (self._workspace.recall("designs", self._name), of_batch.get("stated")):
            with suppress(InputError, TypeError):
                if own:
                    design_of(labels, stated := StatedDesign(**own))
                    return stated
        return StatedDesign()

    def _add_results(self, summary: Summary, drawings: list[Drawing]) -> None:
        report = summary.report
        with card():
            with box("heading"):
                groups.add_design(report.found.design, self._regroup)
                with box("actions"):
                    for label, name in _DOWNLOADS.items():
                        button(
                            label, partial(self._download, summary, name), "download", "flat dense"
                        )
                    button("Export", partial(self._export, summary), "ios_share", "flat dense")
            groups.add_findings(report, drawings)
        groups.add_details(report, drawings)
        self._add_runs(list(summary.entries))
        if report.to_look_at:
            with card("Runs that need a look"):
                for name, reason in report.to_look_at[:_MOST_REMARKS]:
                    text(self._workspace.without_root(f"{name}: {reason}"), "warning")
                if (more := len(report.to_look_at) - _MOST_REMARKS) > 0:
                    text(f"There are {more} more. The table has the warnings of all.", "hint")
        if not self._path.is_dir():
            stated = groups.stated_of(report.found.design)
            pairs = [
                *(("compare", own) for own in stated.compare),
                ("control", stated.control),
                ("within", stated.within),
            ]
            flags = " ".join(f"--{name} {quoted(own)}" for name, own in pairs if own)
            with card("In a terminal, from the workspace"):
                out = quoted(self._workspace.name_of(self._folder))
                code(
                    f"pyhydro batch {quoted(self._name)} {Choice(self._options(), '').flags} "
                    f"{flags} --out {out}"
                )

    def _add_runs(self, entries: list[Entry]) -> None:
        labels = [
            n for n in entries[0]["labels"] if any(e["labels"].get(n) != e["name"] for e in entries)
        ][:4]
        names = {
            "name": "run",
            **{f"label{i}": n for i, n in enumerate(labels)},
            "status": "status",
        }
        names |= {
            "head": "wettest head",
            "k": "K there",
            "limits": "95% interval",
            "unit": "unit",
            "warnings": "warnings",
        }
        rows = []
        for entry in entries:
            head, value, limits, _ = leading_cells(entry)
            result = self._workspace.name_of(
                self._folder / "runs" / f"{file_name(entry['name'])}.json"
            )
            row = {f"label{i}": entry["labels"].get(name) for i, name in enumerate(labels)}
            row |= {"name": entry["name"], "status": entry["status"], "limits": limits}
            row |= {key: to_float(cell, ".") for key, cell in (("head", head), ("k", value))}
            row |= {
                "unit": "/".join(entry.get("units", {}).values()),
                "warnings": " ".join(warning_codes(entry)),
            }
            rows.append(row | {"link": "units" in entry and address("project", name=result)})
        with card("Runs"):
            columns = [
                {"name": k, "field": k, "label": n, "sortable": True, "align": "left"}
                for k, n in names.items()
            ]
            ui.table(rows=rows, columns=columns, row_key="name", pagination=15).props(
                "flat dense"
            ).add_slot("body-cell-name", _NAME_CELL)

    def _export(self, summary: Summary) -> None:
        subjects = of_groups(summary.report.found, list(summary.entries))
        ExportDialog(self._workspace, self._path.stem.removesuffix("-batch"), subjects)

    async def _download(self, summary: Summary, name: str) -> None:
        """It is made anew, for the design that is shown."""
        with reporting(self._workspace):
            content = await beside(self._workspace, partial(file_of, summary, name))
            ui.download.content(content, name)
