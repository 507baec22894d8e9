"""The dialog for the sizes, the initial state and the stages. Its changes count as one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from nicegui import ui

from pyhydro.app.experiment.draft import Draft, Drafts, Stage
from pyhydro.app.experiment.parts import Entry, Inner, Kept, Part, Switch
from pyhydro.app.layout import alert, beside, box, button, dialog, message, named, tabs, text
from pyhydro.app.session import Session
from pyhydro.errors import InputError
from pyhydro.units import TIME

_STAGES_ON_A_PAGE = 20
_INTO_VIEW = "event => event.target.scrollIntoView({block: 'nearest'})"


class ExperimentDialog:
    def __init__(self, session: Session, drafts: Drafts) -> None:
        self._session, self._drafts = session, drafts
        self._draft, self._page = drafts.runs[0], 0
        self._fields: dict[Entry, ui.input] = {}
        self._blamed: Entry | None = None

    async def ask(self) -> bool:
        """Whether the project has been changed."""
        runs = self._drafts.runs
        heading = f"Experiment: {runs[0].kind}" if len(runs) == 1 else "Experiments"
        with dialog(heading, "experiment") as self._dialog:
            self._dialog.props("persistent")
            self._tabs = tabs({str(k): f"Run {k + 1}: {own.kind}" for k, own in enumerate(runs)})
            self._tabs.on_value_change(lambda event: self._show(runs[int(event.value)]))
            self._tabs.visible = len(runs) > 1
            self._body = box("stack body")
            self._fault = alert()
            with box("actions"):
                self._apply = button("Apply", self._try_draft, look="unelevated")
                self._cancel = button("Cancel", self._dialog.close)
                text(self._what_stays(), "hint")
        self._draw()
        is_changed = bool(await self._dialog)
        self._dialog.delete()
        return is_changed

    def _what_stays(self) -> str:
        if self._session.is_ours:
            return "The readings stay as they are, and so does a sheet that they came from."
        return "The files that you opened stay as they are. “Save” makes a project file."

    def _show(self, draft: Draft) -> None:
        if draft is not self._draft:
            self._draft, self._page = draft, 0
            self._draw()

    def _draw(self) -> None:
        draft = self._draft
        with self._body.clear():
            for heading, parts in draft.sections.items():
                if parts:
                    with box("stack", "section"):
                        text(heading, tag="h3")
                        with box("fields inline"):
                            self._add(parts)
            if draft.has_stages:
                self._stages = box("stack", "section")
                self._draw_stages()
            if not draft.sections:
                text("Laboratory points have no sizes and no stages.", "hint")

    def _draw_stages(self) -> None:
        stages = self._draft.stages
        last = max(len(stages) - 1, 0) // _STAGES_ON_A_PAGE
        self._page = min(self._page, last)
        first = self._page * _STAGES_ON_A_PAGE
        with self._stages.clear():
            text("Stages", tag="h3")
            with box("stage"):
                text("", tag="span")
                with box("fields inline"):
                    self._add(self._draft.start)
                clock = "Each stage begins where the one before ends, on one running clock."
                text(f"{clock} {self._draft.head.hint}", "hint kept conditions")
            for index, stage in enumerate(stages[first : first + _STAGES_ON_A_PAGE], first):
                self._add_stage(index, stage)
            with box("heading"):
                button("Add a stage", partial(self._insert, len(stages)), "add", "outline")
                if last:
                    pages = ui.pagination(1, last + 1, value=self._page + 1, on_change=self._turn)
                    named(pages.props("max-pages=8 boundary-numbers"), "Pages of stages")

    def _add_stage(self, index: int, stage: Stage) -> None:
        name = f"stage {index + 1}"
        with named(box("stage").props("role=group"), name.capitalize()):
            text(str(index + 1), "number", "span")
            with box("fields inline"):
                self._add([stage.until])
            with box("conditions"):
                self._add(stage.parts, in_rows=True)
            with box("actions"):
                for label, icon, action in (
                    (f"Insert a stage before {name}", "add", partial(self._insert, index)),
                    (f"Remove {name}", "delete_outline", partial(self._remove, stage)),
                ):
                    own = button("", action, icon, "flat round dense color=grey-8")
                    named(own, label).props["title"] = label

    def _add(self, parts: Sequence[Part], in_rows: bool = False) -> None:
        """With `in_rows`, each choice has a row for itself and its fields."""
        for part in parts:
            if isinstance(part, Entry):
                self._add_entry(part)
            elif isinstance(part, Inner):
                self._add(part.parts, in_rows)
            elif isinstance(part, Kept):
                text(part.sentence, "hint kept")
            else:
                with box("fields inline" if in_rows else "contents"):
                    self._add_switch(part)

    def _add_entry(self, entry: Entry) -> None:
        def changed(event: Any) -> None:
            entry.typed = event.value or ""
            field.props["error"] = False

        slot = entry.slot
        field = ui.input(slot.label, value=entry.typed, placeholder=slot.empty, on_change=changed)
        field.props("outlined dense stack-label hide-bottom-space no-error-icon")
        field.props["suffix"] = slot.unit or self._session.problem.units.label(slot.dimension)
        field.props["error"] = entry is self._blamed
        if slot.hint:
            field.props["hint"] = field.props["error-message"] = slot.hint
        field.classes("several" * (slot.holds is list)).on("keydown.enter", self._try_draft, [])
        self._fields[entry] = field.on("focus", js_handler=_INTO_VIEW)

    def _add_switch(self, switch: Switch) -> None:
        def choose(event: Any) -> None:
            switch.chosen = event.value
            with place.clear():
                self._add(switch.parts)

        if len(switch.choices) > 1:
            control = ui.select(switch.choices, label=switch.label, value=switch.chosen)
            control.props("outlined dense options-dense stack-label").on_value_change(choose)
        with box("contents") as place:
            self._add(switch.parts)

    def _turn(self, event: Any) -> None:
        self._page = event.value - 1
        self._draw_stages()

    def _insert(self, index: int) -> None:
        stage = self._draft.insert_stage(index)
        self._page = index // _STAGES_ON_A_PAGE
        self._forget_fault()
        self._draw_stages()
        self._fields[stage.until].props("autofocus")

    def _remove(self, stage: Stage) -> None:
        self._draft.stages = [own for own in self._draft.stages if own is not stage]
        self._forget_fault()
        self._draw_stages()

    def _forget_fault(self) -> None:
        if self._blamed:
            self._fields[self._blamed].props["error"] = False
        self._fault.text, self._blamed = "", None

    async def _try_draft(self) -> None:
        if not self._apply.enabled:
            return
        session = self._session
        self._forget_fault()
        self._apply.enabled = self._cancel.enabled = False
        try:
            work = partial(session.with_experiments, self._drafts.edited())
            revision = await beside(session.workspace, work)
        except InputError as error:
            self._blame(error)
        except Exception as error:  # what was typed must stay, whatever the library has met with
            self._fault.text = message(session.workspace, error)
        else:
            if revision:
                session.adopt(revision)
            self._dialog.submit(revision is not None)
        self._apply.enabled = self._cancel.enabled = True

    def _advice(self, error: InputError) -> str:
        """For a fault that lies partly in what this dialog does not show."""
        key, problem = error.key, self._session.problem
        if key[-1:] == ("theta",) and "theta_r" in error.reason:
            return (
                ". These are the values from which a fit starts. To change one, cancel this, type "
                "it under “Soil”, and tick “fit” again if it is to be fitted."
            )
        if key[:1] == ("observations",) and key[2:3] == ("time",):
            times = problem.forward.setup.times(problem.forward.readings[int(key[1])])
            first, last = problem.units.express(times[[0, -1]], TIME)
            return f". These readings are from {first:.10g} to {last:.10g} {problem.units.time}."
        if key[:1] == ("observations",):
            return ". The places of the readings are set in the project file."
        return ""

    def _blame(self, error: InputError) -> None:
        """The field at fault comes into view, and takes the keyboard."""
        place, draft, self._blamed = self._drafts.place_of(error)
        reason = message(self._session.workspace, InputError(error.reason))
        self._fault.text = (f"{place}: {reason}" if place else reason) + self._advice(error)
        if draft is None:
            return
        self._draft = draft
        self._tabs.value = str(self._drafts.runs.index(draft))
        for key, entry in draft.entries():
            if entry is self._blamed and key[0] == "stages" and draft.has_stages:
                self._page = int(key[1]) // _STAGES_ON_A_PAGE
        self._draw()
        if self._blamed:
            self._fields[self._blamed].props("autofocus")
