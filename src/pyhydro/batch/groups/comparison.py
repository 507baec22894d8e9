"""K, the flux and the sorptivity of each group beside the control's, and its mean curves."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyhydro.batch.entries import Entry
from pyhydro.batch.groups.design import Design, StatedDesign, design_of
from pyhydro.batch.groups.kinds import RunKinds
from pyhydro.batch.groups.measures import Apparatus, Measures, is_same_head, measures_of
from pyhydro.batch.groups.mixed_model import Errors, Estimate, MixedModel
from pyhydro.batch.groups.pooling import pooled_runs
from pyhydro.common import limits
from pyhydro.common.checks import Floats, Mask, RowIndices
from pyhydro.inverse.intervals.bands import usual_heads
from pyhydro.inverse.objective.linearization import NORMAL_95
from pyhydro.units import Units

# A head is compared if it was applied in this fraction of the runs of some group.
_USUAL = 0.2


class Series(NamedTuple):
    """One quantity at one head, in logarithms of cm and seconds."""

    quantity: str
    head: float
    values: Floats
    """For each run; NaN if it has none."""
    is_measured: Mask
    """Otherwise a value is read from the run's curve, at a head that it did not apply."""
    means: dict[int, Estimate]
    ratios: dict[int, Estimate]
    """Both by group, for those that have one."""

    @property
    def has_value(self) -> Mask:
        return np.asarray(np.isfinite(self.values))


class Fitted(NamedTuple):
    model: MixedModel
    runs: Mask
    groups: list[int]
    """The number in the design of each of the model's groups."""


@dataclass(frozen=True, eq=False)
class GroupComparison:
    runs: Sequence[Measures]
    design: Design

    @classmethod
    def of(cls, entries: Iterable[Entry], stated: StatedDesign) -> GroupComparison:
        runs = [measures_of(entry) for entry in entries]
        return cls(runs, design_of([run.labels for run in runs], stated))

    @cached_property
    def units(self) -> Units:
        """Those of the first run."""
        return next((run.units for run in self.runs if run.units), Units())

    @cached_property
    def series(self) -> list[Series]:
        """Each quantity from wet to dry."""
        found = [*self._conductivities(), *self._fluxes(), *self._sorptivities()]
        return [own for own in found if own.means]

    @cached_property
    def curve_heads(self) -> Floats:
        """From wet to dry."""
        return usual_heads(np.minimum(self._heads, 0.0))

    @cached_property
    def curves(self) -> Floats:
        """By group, for theta and ln K: the mean and its limits at the `curve_heads`."""
        found = np.full((len(self.design.levels), 2, 3, self.curve_heads.size), np.nan)
        for (curve, index), (model, _, groups) in self._of_curves.items():
            found[groups, curve, :, index] = [model.mean(own)[:3] for own in range(len(groups))]
        found[:, 0] = found[:, 0].clip(0, 1)
        # Both curves fall as the soil dries, so an upper limit also holds at all drier heads.
        return np.where(np.isnan(found), np.nan, np.fmin.accumulate(found, axis=-1))

    @cached_property
    def pooled(self) -> Floats:
        """The same by run, with what it gains from its neighbours."""
        found = np.full(self._separate.shape, np.nan)
        levels = np.array([_level(run) for run in self.runs])
        for (curve, index), (model, runs, _) in self._of_curves.items():
            found[runs, curve, :, index] = pooled_runs(model, levels[runs]).T
        found[:, 0] = found[:, 0].clip(0, 1)
        return found

    @cached_property
    def apparatus(self) -> Counter[Apparatus]:
        return Counter(run.apparatus for run in self.runs if run.units)

    @cached_property
    def _heads(self) -> list[float]:
        """Those at which K is compared. Ponds of several depths are all at zero."""
        ponds = {head for run in self.runs for head in run.heads if head >= 0}
        top = ponds.pop() if len(ponds) == 1 else 0.0
        return self._usual([[top if h >= 0 else h for h in run.heads] for run in self.runs])

    def _usual(self, of_runs: Sequence[Iterable[float]]) -> list[float]:
        """The commonest of these heads, from wet to dry."""
        group, found = self.design.places.group, list[float]()
        pairs = [(g, round(head, 2)) for g, own in zip(group, of_runs, strict=True) for head in own]
        counts, sizes = Counter(pair for pair in pairs if pair[0] >= 0), np.bincount(group + 1)[1:]
        for head, _ in Counter(head for g, head in pairs if g >= 0).most_common():
            if len(found) == limits.COMPARED_HEADS or any(is_same_head(head, own) for own in found):
                continue
            shares = np.zeros(sizes.size)
            for (g, own), count in counts.items():
                shares[g] += is_same_head(head, own) * count / sizes[g]
            found += [head] * bool(not found or shares.max() >= _USUAL)
        return sorted(found, reverse=True)

    @cached_property
    def _separate(self) -> Floats:
        return np.array([run.curves_at(self.curve_heads) for run in self.runs])

    @cached_property
    def _of_curves(self) -> dict[tuple[int, int], Fitted]:
        """By curve and by head."""
        found, kinds = {}, RunKinds.of(self.runs)
        for index, head in enumerate(self.curve_heads):
            for curve in range(2):
                shared = kinds.errors_at(head, is_conductivity=bool(curve))
                if fitted := self._fitted(self._separate[:, curve, :, index].T, *shared):
                    found[curve, index] = fitted
        return found

    def _fitted(self, limits: Floats, kinds: RowIndices, *shared: Floats) -> Fitted | None:
        """`limits` has rows for the value of each run, and for its own two limits. The others are
        fields of `Errors`."""
        places = self.design.places
        runs = np.isfinite(limits[0]) & (places.group >= 0)
        if not runs.any():
            return None
        sds = np.nan_to_num(np.abs(limits[1:] - limits[0])[:, runs] / NORMAL_95, nan=np.inf)
        errors = Errors(kinds[runs], sds, *(own[runs] for own in shared))
        model = MixedModel(limits[0, runs], places.only(runs), errors)
        return Fitted(model, runs, np.unique(places.group[runs]).tolist())

    def _series(self, quantity: str, head: float, fitted: Fitted | None) -> Series:
        values, means, ratios = np.full(len(self.runs), np.nan), {}, {}
        if fitted:
            model, runs, groups = fitted
            values[runs] = model.values
            means = {group: model.mean(own) for own, group in enumerate(groups)}
            if groups[0] == 0:
                ratios = {g: model.difference(own, 0) for own, g in enumerate(groups) if own}
        return Series(quantity, head, values, np.isfinite(values), means, ratios)

    def _conductivities(self) -> Iterator[Series]:
        for head in self._heads:
            index = self.curve_heads.tolist().index(min(head, 0.0))
            series = self._series("conductivity", head, self._of_curves.get((1, index)))
            is_applied = [run.has_head(head) for run in self.runs]
            yield series._replace(is_measured=series.is_measured & is_applied)

    def _fluxes(self) -> Iterator[Series]:
        """A flux depends on the size of the source, so only those of the commonest are compared."""
        heads = self._usual([run.fluxes for run in self.runs])
        for head in heads:
            rates = [
                next(
                    (rate for own, rate in run.fluxes.items() if _nearest(own, heads) == head), 0.0
                )
                for run in self.runs
            ]
            sizes = Counter(r.apparatus for r, q in zip(self.runs, rates, strict=True) if q > 0)
            usual = sizes.most_common(1)[0][0] if sizes else None
            logs = [
                math.log(rate) if rate > 0 and _is_alike(run.apparatus, usual) else math.nan
                for run, rate in zip(self.runs, rates, strict=True)
            ]
            yield self._of_one_kind("flux", head, np.array([logs] * 3))

    def _sorptivities(self) -> Iterator[Series]:
        table = np.array([run.sorptivity or [np.nan] * 4 for run in self.runs]).T
        heads = self._usual([run.sorptivity[:1] for run in self.runs])
        for head in heads:
            is_there = [_nearest(own, heads) == head for own in table[0]]
            yield self._of_one_kind("sorptivity", head, np.where(is_there, table[1:], np.nan))

    def _of_one_kind(self, quantity: str, head: float, limits: Floats) -> Series:
        return self._series(quantity, head, self._fitted(limits, np.zeros(len(self.runs), int)))


def _nearest(head: float, usual: Sequence[float]) -> float | None:
    """Of those that are the same as it."""
    same = (own for own in usual if is_same_head(own, head))
    return min(same, key=lambda own: abs(own - head), default=None)


def _is_alike(own: Apparatus, usual: Apparatus | None) -> bool:
    """Sizes that are within a tenth of the radius change a flux by a few percent."""
    return (
        usual is not None
        and own.kind == usual.kind
        and all(abs(a - b) <= 0.1 * usual.radius for a, b in zip(own[1:], usual[1:], strict=True))
    )


def _level(run: Measures) -> float:
    """The logarithm of the flux at its wettest head, or else of K there."""
    if run.fluxes and (rate := run.fluxes[max(run.fluxes)]) > 0:
        return math.log(rate)
    return float(np.nan_to_num(run.curves_at(np.array([max(run.heads, default=0.0)]))[1, 0, 0]))
