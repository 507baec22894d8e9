"""The design of a campaign: what is compared with what, and which runs share a plot or a block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhydro.batch.groups.labels import Label, label_key, labels_of, usual_control
from pyhydro.batch.groups.mixed_model import Places, numbered, one_of_each, plot_freedom
from pyhydro.common import limits
from pyhydro.common.checks import RowIndices, suggestion
from pyhydro.errors import InputError
from pyhydro.io.tables.cells import NUMBER
from pyhydro.io.tables.column import Column

ALL_RUNS, NOTHING = "all runs", "none"
_MOST_PROPOSED = 30
_JOINT = " / "


@dataclass(frozen=True)
class StatedDesign:
    """What is left out is proposed. `NOTHING` says that there is no such column."""

    compare: Sequence[str] = ()
    """With several columns, each combination of their levels is a group."""
    control: str | None = None
    within: str | None = None


@dataclass(frozen=True, eq=False)
class Design:
    factor: str
    """Empty if all runs are one group."""
    columns: tuple[str, ...]
    """Those that make the factor."""
    levels: list[str]
    """The control is the first."""
    within: str
    places: Places
    """A run without a level is in group -1."""
    plot_names: Sequence[str]
    """For each run, its cell of the column `within`."""
    stated: StatedDesign
    proposed: Sequence[str]
    """Those of "compare", "control" and "within" that the user did not state."""
    labels: Sequence[Label]
    confounded: Sequence[str] = ()
    """The columns of places and dates that change with the factor, and only with it."""
    crossed: Sequence[str] = ()
    """Further treatments, which vary within the groups."""

    @property
    def is_blocked(self) -> bool:
        return self.places.block is not None

    @property
    def without_plot(self) -> int:
        """How many runs have no cell in the column `within`."""
        return sum(not label_key(name) for name in self.plot_names)

    @property
    def names(self) -> list[str]:
        """The levels, for sentences and figures. A bare number gets the name of its column."""
        return [f"{self.factor} {own}" if NUMBER.fullmatch(own) else own for own in self.levels]

    def plots_among(self, chosen: Any) -> int | None:
        return None if self.places.plot is None else np.unique(self.places.plot[chosen]).size

    def to_dict(self) -> dict[str, Any]:
        return {
            "factor": self.factor,
            "control": self.levels[0] if len(self.levels) > 1 else None,
            "within": self.within or None,
            "blocked": self.is_blocked,
            "proposed": list(self.proposed),
            "stated": vars(self.stated) | {"compare": list(self.stated.compare)},
        }


def design_of(rows: Sequence[Mapping[str, str]], stated: StatedDesign) -> Design:
    """`rows` has the labels of each run."""
    labels = labels_of(rows)
    column, is_nested = _nesting(labels, stated.within or "")
    within = _named(labels, column, "--within") if column else None
    named = [own for name in stated.compare if (own := _named(labels, name, "--compare"))]
    if within in named:
        raise InputError("--within: this column is compared; name that of the plots or the blocks")
    others = [own for own in labels if own is not within]
    factor = _joined(named) if stated.compare else _proposed_factor(others, stated.control)
    if factor is None and stated.control:
        raise InputError(f"--control: no column has {stated.control!r}; name one with --compare")
    groups = factor or Label(Column("", [ALL_RUNS] * len(rows)))
    keys = _control_first(groups, stated.control)
    numbers = {key: number for number, key in enumerate(keys)}
    group = np.array([numbers.get(key, -1) for key in groups.keys])
    others = [own for own in labels if own is not factor and own not in named]
    if not stated.within:
        within = _proposed_within(others, groups, group)
    places = _places(group, within, may_block=not is_nested)
    if places.plot is None:
        within = None
    used = {"compare": factor, "control": len(keys) > 1, "within": within}
    return Design(
        groups.header,
        tuple(own.header for own in named or filter(None, [factor])),
        [groups.levels[key] for key in keys],
        within.header if within else "",
        places,
        within.column.cells if within else (),
        stated,
        [name for name, own in used.items() if own and not getattr(stated, name)],
        labels,
        [own.header for own in others if own is not within and _is_confounded(own, groups)],
        [
            own.header
            for own in others
            if own.is_treatment
            and own is not within
            and _has_replicates(own)
            and not groups.lies_within(own)
        ],
    )


def _nesting(labels: Sequence[Label], within: str) -> tuple[str, bool]:
    """The column, and whether it was written as ``treatment/plot``, which rules out blocks."""
    outer, slash, inner = within.rpartition("/")
    headers = {own.header.casefold() for own in labels}
    is_nested = (
        bool(slash) and outer.strip().casefold() in headers and within.casefold() not in headers
    )
    return inner if is_nested else within, is_nested


def _named(labels: Sequence[Label], name: str, flag: str) -> Label | None:
    by_header = {own.header.casefold(): own for own in labels} | {o.header: o for o in labels}
    if found := by_header.get(name) or by_header.get(name.strip().casefold()):
        if not found.levels:
            raise InputError(f"{flag}: the column {found.header!r} is empty; fill it in")
        return found
    if name == NOTHING:
        return None
    cure = suggestion(name, [own.header for own in labels])
    raise InputError(
        f"{flag}: no column {name!r} has one value for each run; "
        + (cure if labels else "add it to the table, to a list of runs, or to --settings")
    )


def _joined(labels: Sequence[Label]) -> Label | None:
    if len(labels) < 2:
        return labels[0] if labels else None
    rows = zip(*([own.levels.get(key, "") for key in own.keys] for own in labels), strict=True)
    cells = [_JOINT.join(row) if all(row) else "" for row in rows]
    return Label(Column(_JOINT.join(own.header for own in labels), cells))


def _control_first(factor: Label, control: str | None) -> list[str]:
    keys = list(factor.levels)
    if not 0 < len(keys) <= limits.GROUPS:
        raise InputError(
            f"--compare: {factor.header!r} makes {len(keys)} groups, and there must be 1 to "
            f"{limits.GROUPS}; name the column of the treatment, or split the campaign"
        )
    first = (
        factor.key_of(control.replace("/", _JOINT) if _JOINT in factor.header else control)
        if control
        else usual_control(keys)
    )
    if first not in keys:
        cure = suggestion(str(control), list(factor.levels.values()))
        raise InputError(f"--control: {factor.header!r} has no level {control!r}; {cure}")
    return [first, *(key for key in keys if key != first)]


def _has_replicates(label: Label) -> bool:
    return 1 < len(label.levels) < sum(map(bool, label.keys))


def _proposed_factor(labels: Sequence[Label], control: str | None) -> Label | None:
    if control:
        found = [own for own in labels if own.key_of(control) in own.levels]
    else:
        found = [
            own
            for own in labels
            if _has_replicates(own) and len(own.levels) <= _MOST_PROPOSED and own.may_group
        ]
        found = [own for own in found if not own.is_block]
    return min(found, key=lambda own: (own.as_treatment, len(own.levels)), default=None)


def _proposed_within(labels: Sequence[Label], factor: Label, group: RowIndices) -> Label | None:
    """The coarsest column of places that divides the groups, or else one that is nested in them."""

    def divides(label: Label) -> bool:
        plot = _places(group, label).plot
        if plot is None or np.unique(plot[group >= 0]).size <= len(factor.levels):
            return False
        is_replicated = np.unique(plot).size < plot.size
        if label.is_place:
            return is_replicated or label.is_block or factor.is_date
        return is_replicated and len(factor.levels) > 1 and label.lies_within(factor)

    found = [own for own in labels if _has_replicates(own) and own.may_group and divides(own)]
    return min(found, key=lambda own: (not own.is_place, len(own.levels)), default=None)


def _places(group: RowIndices, within: Label | None, may_block: bool = True) -> Places:
    """A plot is the runs that have the same group and the same cell of `within`. Cells that come
    in several groups are blocks. If they only number each group's plots, they show no effect."""
    if within is None:
        return Places(group)
    plot = numbered((group + 1) * (within.index.max() + 1) + within.index)
    used = Places(group, plot, within.index).only(group >= 0)
    assert used.plot is not None
    groups, blocks = (one_of_each(used.plot, own) for own in (used.group, used.block))
    is_shared = np.bincount(blocks)[blocks] > 1
    if may_block and is_shared.mean() > 0.5 and plot_freedom(groups, blocks) > 0:
        return Places(group, plot, within.index)
    return Places(group, plot if groups.size < used.group.size else None)


def _is_confounded(label: Label, factor: Label) -> bool:
    return (
        len(label.levels) == len(factor.levels) > 1
        and (label.is_place or label.is_date)
        and label.lies_within(factor)
        and factor.lies_within(label)
    )
