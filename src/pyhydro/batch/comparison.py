"""K across the runs of a campaign: by treatment or site, and which runs stand apart."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pyhydro.batch.summary import Entry
from pyhydro.common.checks import Floats
from pyhydro.inverse.objective.linearization import t_quantile
from pyhydro.units import LENGTH, VELOCITY, Units

_MOST_GROUPS, _MOST_LABELS, _MOST_HEADS = 30, 4, 4
# A run stands apart beyond this many robust standard deviations of log K, and a factor of three.
_APART, _LEAST_FOR_SPREAD = 3.5, 5


class Conductivity(NamedTuple):
    """With its 95% limits, where they are known."""

    name: str
    value: float
    lower: float | None
    upper: float | None


class Group(NamedTuple):
    mean: Conductivity
    """The geometric mean. Its limits come from the scatter between the runs."""
    runs: list[Conductivity]
    ratio: Conductivity | None
    """Of the mean to that of the first group, with Welch's limits."""


class Comparison(NamedTuple):
    label: str
    """The column that makes the groups; empty for all runs together."""
    head: str
    groups: list[Group]


class Overview(NamedTuple):
    unit: str
    comparisons: list[Comparison]
    to_look_at: list[tuple[str, str]]
    """The name of a run, and the reason."""
    states: Counter[str]


def overview_of(entries: Iterable[Entry]) -> Overview:
    """Runs are compared only at a head that they share, and in the units of the first."""
    units, states, to_look_at = None, Counter[str](), []
    at_head: dict[float, list[tuple[dict[str, str], Conductivity]]] = defaultdict(list)
    for entry in entries:
        states[entry["status"]] += 1
        to_look_at += [(entry["name"], reason) for reason in _reasons(entry)]
        if entry["status"] == "converged":
            units = units or Units(**entry["units"])
            for head, conductivity in _conductivities(entry, units):
                at_head[head].append((entry["labels"], conductivity))
    units = units or Units()
    heads = sorted(sorted(at_head, key=lambda head: (-len(at_head[head]), -head))[:_MOST_HEADS])
    comparisons = []
    for head in reversed(heads):
        runs = at_head[head]
        for index, label in enumerate(_labels([labels for labels, _ in runs]) or [""]):
            members: dict[str, list[Conductivity]] = defaultdict(list)
            for labels, run in runs:
                members[labels.get(label) or ("not given" if label else "all runs")].append(run)
            comparisons.append(Comparison(label, f"{head:g} {units.length}", _groups(members)))
            if index == 0:
                to_look_at += _standing_apart(comparisons[-1])
    return Overview(units.label(VELOCITY), comparisons, to_look_at, states)


def _reasons(entry: Entry) -> list[str]:
    if entry["status"] == "failed":
        return [f"It failed: {entry['error']}"]
    return [warning["message"] for warning in entry["warnings"]]


def _conductivities(entry: Entry, units: Units) -> Iterator[tuple[float, Conductivity]]:
    """At each applied head, or else at the wettest one that was measured."""
    own, keys = (
        Units(**entry["units"]),
        ("head", "conductivity", "conductivity_lower", "conductivity_upper"),
    )
    rows: Any = [[entry["wettest"][key] for key in keys]] if entry["wettest"] else []
    if entry["applied"]:
        rows = zip(*(entry["applied"][key] for key in keys), strict=True)
    for head, *figures in rows:
        if figures[0]:
            converted: Any = (
                units.express(own.internal(k, VELOCITY), VELOCITY) or None for k in figures
            )
            head = float(f"{units.express(own.internal(head, LENGTH), LENGTH):.3g}")
            yield head, Conductivity(entry["name"], *converted)


def _labels(labels: list[dict[str, str]]) -> list[str]:
    """The columns that divide the runs into groups with replicates, the coarsest first."""
    names = dict.fromkeys(name for own in labels for name in own)
    counts = {name: len({own.get(name) for own in labels}) for name in names}
    usable = [n for n, count in counts.items() if 1 < count <= min(len(labels) - 1, _MOST_GROUPS)]
    return sorted(usable, key=counts.__getitem__)[:_MOST_LABELS]


def _groups(members: dict[str, list[Conductivity]]) -> list[Group]:
    groups, logs = [], [np.log([run.value for run in runs]) for runs in members.values()]
    for (name, runs), own in zip(members.items(), logs, strict=True):
        ratio = (
            None if own is logs[0] else _estimate(name, own.mean() - logs[0].mean(), [own, logs[0]])
        )
        groups.append(Group(_estimate(name, own.mean(), [own]), runs, ratio))
    return groups


def _estimate(name: str, logarithm: float, samples: list[Floats]) -> Conductivity:
    """Student's interval of one mean, or Welch's of the difference between two."""
    value = math.exp(logarithm)
    if min(sample.size for sample in samples) < 2:
        return Conductivity(name, value, None, None)
    variances = np.array([sample.var(ddof=1) / sample.size for sample in samples]) + 1e-30
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [s.size - 1 for s in samples])
    factor = math.exp(min(t_quantile(freedom) * math.sqrt(variances.sum()), 100))
    return Conductivity(name, value, value / factor, value * factor)


def _standing_apart(comparison: Comparison) -> Iterator[tuple[str, str]]:
    for mean, runs, _ in comparison.groups:
        distances = np.log([run.value for run in runs])
        distances -= np.median(distances)
        limit = max(_APART * 1.48 * np.median(np.abs(distances)), math.log(3))
        for run, distance in zip(runs, distances, strict=True):
            if len(runs) >= _LEAST_FOR_SPREAD and abs(distance) > limit:
                times = f"{math.exp(distance):.2g} times"
                yield run.name, f"K at {comparison.head} is {times} the median of {mean.name}."
