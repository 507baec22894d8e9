"""An experiment while it is being edited.

The form follows from the arguments of the experiment's class, and from what its setup can do.
Whether the values make sense is for the library to say.
"""

from __future__ import annotations

import copy
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, cast

from pyhydro.app.experiment import shapes
from pyhydro.app.experiment.parts import (
    Entry,
    Inner,
    Kept,
    Part,
    Shape,
    Slot,
    Switch,
    entries_in,
    parts_of,
    table_of,
)
from pyhydro.common.checks import under
from pyhydro.errors import InputError, Key, format_key
from pyhydro.experiments.base import KINDS
from pyhydro.forward.domain_setup import DomainSetup
from pyhydro.forward.line_setup import ENDS
from pyhydro.forward.setup import Setup
from pyhydro.inverse.problem import InverseProblem
from pyhydro.io.project.edits import EditedExperiment
from pyhydro.soils.hysteresis import has_hysteresis
from pyhydro.units import NONE, Dimension

_REQUIRED = inspect.Parameter.empty


@dataclass(eq=False)
class Stage:
    until: Entry
    parts: list[Part]
    origin: int | None
    """Its index before the edit. None for a new one."""


class Draft:
    """`table` is that of the file, so it may name other files."""

    def __init__(self, table: dict[str, Any], setup: Setup, has_branches: bool) -> None:
        self.kind, self._given, self._setup = setup.kind, table, setup
        self._takes = inspect.signature(KINDS[setup.kind]).parameters
        self._rest = {name: own for name, own in table.items() if name not in ("kind", "stages")}
        self.has_stages = "stages" in self._takes and setup.custom is None
        self.head = shapes.HEADS.get(self.kind, shapes.HEAD)
        self.sections: dict[str, list[Part]] = {}
        self.start: list[Part] = []
        self.stages: list[Stage] = []
        if setup.custom:
            shape = self._arguments(setup.custom.dimensions)
            given = {name: own for name, own in table.items() if name != "kind"}
            self.sections["Settings"] = parts_of(shape, given)
        elif self._takes:
            self.start = parts_of({"start": shapes.START}, self._take("start"))
            initial, around = self._initial(has_branches), self._surroundings()
            self.sections = {"Sizes": self._sizes(), "Initial state": initial, "Around it": around}
            self.stages = [self._stage(own, k) for k, own in enumerate(table.get("stages", []))]

    def insert_stage(self, index: int) -> Stage:
        """It is like the one that it comes before, or else like the last. Its end is left open."""
        like = self.stages[min(index, len(self.stages) - 1)] if self.stages else None
        parts = copy.deepcopy(like.parts) if like else self._conditions({})
        stage = Stage(Entry("until", shapes.UNTIL, None), parts, None)
        self.stages.insert(index, stage)
        return stage

    def edited(self) -> EditedExperiment:
        """Raises InputError for a field that cannot be read."""
        table = {"kind": self._given["kind"]}
        for parts in (*self.sections.values(), self.start):
            table |= table_of(parts)
        if self.has_stages and (self.stages or self._takes["stages"].default is _REQUIRED):
            table["stages"] = []
            for index, stage in enumerate(self.stages):
                with under("stages", index):
                    table["stages"].append(table_of([stage.until, *stage.parts]))
        return EditedExperiment(table, [stage.origin for stage in self.stages])

    def entries(self) -> Iterator[tuple[Key, Entry]]:
        """The fields that apply now, by their keys."""
        for parts in (*self.sections.values(), self.start):
            yield from entries_in(parts)
        for index, stage in enumerate(self.stages):
            yield from entries_in([stage.until, *stage.parts], ("stages", index))

    def _take(self, *names: str) -> dict[str, Any]:
        return {name: self._rest.pop(name) for name in names if name in self._rest}

    def _arguments(self, dimensions: Mapping[str, Dimension | None]) -> Shape:
        """Those of an experiment from another package. What is neither number nor text is kept."""
        shape = {}
        for name, dimension in dimensions.items():
            default = self._takes[name].default
            value = self._given.get(name, default)
            holds = list if isinstance(value, list | tuple) else type(value)
            if holds in (int, float, list, str) or (value is None and dimension):
                slot = Slot(_label(name), dimension or NONE, empty=_empty(default))
                shape[name] = slot._replace(holds=holds if holds in (list, str) else float)
        return shape

    def _sizes(self) -> list[Part]:
        """With every key that no other section has taken."""
        shape: dict[str, Any] = {}
        for name, argument in self._takes.items():
            if slot := shapes.SIZES.get(f"{self.kind}.{name}", shapes.SIZES.get(name)):
                shape[name] = slot._replace(empty=slot.empty or _empty(argument.default))
            elif name in shapes.INNER_SIZES:
                shape[name] = shapes.INNER_SIZES[name]
        meshes: list[Part] = []
        if mesh := self._take("geometry", "mesh"):
            source = mesh["mesh"] if isinstance(mesh["mesh"], str) else "the project file"
            sentence = (
                f"The sizes are those of the {mesh['geometry']} mesh in {source}. To use another, "
                "change “mesh” and “geometry” in the project file."
            )
            meshes.append(Kept(mesh, sentence))
        return [*meshes, *parts_of(shape, self._rest)]

    def _initial(self, has_branches: bool) -> list[Part]:
        given, states = dict(self._rest.pop("initial")), dict[str, Shape]()
        if "initial_theta" in self._takes:
            states |= shapes.MEASURED_STATES | (
                {} if "mesh" in self._takes else shapes.JUDGED_STATES
            )
        if "initial_water_table" in self._takes:
            states |= shapes.WATER_TABLE
        branch = {"branch": given.pop("branch")} if "branch" in given else {}
        parts: list[Part] = [Switch("Given as", states, given)]
        if has_branches or branch:
            parts.append(Switch("Branch", shapes.BRANCHES, branch, "Drying"))
        return [Inner("initial", parts)]

    def _surroundings(self) -> list[Part]:
        if "surface" in self._takes:
            return [Switch("The soil beside it", shapes.BARE_SOIL, self._take("surface"))]
        if "bottom" in self._takes:
            conditions = shapes.BELOW | shapes.AT_ANY_BOUNDARY
            return [_condition("Bottom", "bottom", conditions, self._take("bottom"), shapes.FREE)]
        return []

    def _stage(self, given: dict[str, Any], origin: int) -> Stage:
        given = dict(given)
        until = given.pop("until", None)
        slot = shapes.UNTIL._replace(empty="its last time" if until is None else None)
        return Stage(Entry("until", slot, until), self._conditions(given), origin)

    def _conditions(self, given: dict[str, Any]) -> list[Part]:
        anywhere = shapes.AT_ANY_BOUNDARY | shapes.ABOVE
        anywhere |= shapes.WITH_ROOTS if "roots" in self._given else {}
        if "mesh" in self._takes:
            own, names = given.get("boundaries", {}), cast("DomainSetup", self._setup).mesh.patches
            conditions = anywhere | shapes.BELOW
            inner = Inner("boundaries", [_condition(n, n, conditions, own) for n in names])
            return [inner] if own else [Kept(given), inner]
        if "plate" in self._takes:
            ends = anywhere | shapes.WEIGHED, anywhere | shapes.WEIGHED | shapes.BELOW
            pairs = zip(ENDS, ends, strict=True)
            return [_condition(_label(name), name, own, given) for name, own in pairs]
        return [Switch("Supply", self._supplies(), given)]

    def _supplies(self) -> dict[str, Shape]:
        held: dict[str, Shape] = {"Constant head": {"head": self.head._replace(hint="")}}
        supplies = shapes.RECHARGE | held if "recharge" in self._takes else held | shapes.NO_SUPPLY
        supplies |= shapes.LEVELS if "level" in self._setup.flow_dimensions else {}
        supplies |= shapes.RAIN if "runoff" in self._setup.flow_dimensions else {}
        return supplies | (shapes.WEATHERS if "vegetation" in self._takes else {})


class Drafts:
    """One for each run of a project. `tables` is what its file has under ``experiment``."""

    def __init__(self, tables: Any, problem: InverseProblem) -> None:
        pairs = zip(
            tables if isinstance(tables, list) else [tables],
            problem.forward.setup.runs,
            strict=True,
        )
        has_branches = any(map(has_hysteresis, problem.profile.soils))
        self.runs = [Draft(table, setup, has_branches) for table, setup in pairs]

    def edited(self) -> list[EditedExperiment]:
        """An InputError has the key that the library would give it."""
        edited = []
        for index, draft in enumerate(self.runs):
            with under("experiment", *[index] * (len(self.runs) > 1)):
                edited.append(draft.edited())
        return edited

    def place_of(self, error: InputError) -> tuple[str, Draft | None, Entry | None]:
        """The place of a fault in the page's words and by its key, with its run and its field."""
        key, names = error.key[1:], list[str]()
        if error.key[:1] != ("experiment",):
            return format_key(error.key), None, None
        draft = self.runs[0]
        if key and isinstance(key[0], int):
            names, draft, key = [f"run {key[0] + 1}"], self.runs[key[0]], key[1:]
        is_of_stage = key[:1] == ("stages",)
        if is_of_stage and len(key) > 1:
            names.append(f"stage {int(key[1]) + 1}")
        is_narrow = len(key) > 2 * is_of_stage
        found = (own for at, own in draft.entries() if at[: len(key)] == key[: len(at)])
        if entry := next(found, None) if is_narrow else None:
            names.append(f"“{entry.slot.label}”")
        words, spelled = ", ".join(names), format_key(error.key)
        return f"{words[0].upper()}{words[1:]} ({spelled})" if words else spelled, draft, entry


def _condition(
    label: str,
    name: str,
    conditions: Mapping[str, Shape | str],
    table: Mapping[str, Any],
    unstated: str = shapes.CLOSED,
) -> Switch:
    """For the key `name` of a table."""
    given = {name: table[name]} if name in table else {}
    return Switch(label, {own: {name: shape} for own, shape in conditions.items()}, given, unstated)


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _empty(default: Any) -> str | None:
    if default is _REQUIRED:
        return None
    return "none" if default is None else "0" if default == 0 else "the default"
