"""The figures of a comparison of groups, one for each group, quantity and head."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pyhydro.batch.groups.comparison import GroupComparison, Series
from pyhydro.batch.groups.mixed_model import Estimate
from pyhydro.common.words import listed
from pyhydro.inverse.intervals.sorptivity import sorptivity_unit
from pyhydro.io.files import printable
from pyhydro.pickles import Pickled
from pyhydro.units import LENGTH, VELOCITY, Units

NAMES = {"conductivity": "K", "flux": "flux", "sorptivity": "sorptivity"}


@dataclass(frozen=True)
class Comparison(Pickled):
    """One quantity of one group at one head, as in `Campaign.comparisons`.

    Parameters
    ----------
    factor : str
        The column that makes the groups. It is empty if all runs are one group.
    level : str
        The name of the group.
    quantity : str
        "conductivity" or "flux", in cm/s; or "sorptivity", in cm/s^0.5. The flux is the rate of
        inflow over the last third of the stage.
    head : float
        The head, in cm.
    value : float
        The geometric mean of the group.
    lower, upper : float or None
        Its 95% interval. None where the design gives no figure.
    ratio : float or None
        The mean over that of the control. None for the control itself.
    ratio_lower, ratio_upper : float or None
        The interval of that. Those of all the groups hold together with 95%.
    runs : int
        How many runs it rests on.
    plots : int or None
        How many plots they are in. None if the design has no plots.

    Examples
    --------
    >>> import pyhydro as ph
    >>> campaign = ph.fit_campaign("examples/campaign/runs.csv", mini_disk=True, texture="loam")
    >>> first = campaign.comparisons[0]
    >>> first.factor, first.quantity, first.head
    ('tillage', 'conductivity', -1.0)
    """

    factor: str
    level: str
    quantity: str
    head: float
    value: float
    lower: float | None
    upper: float | None
    ratio: float | None
    ratio_lower: float | None
    ratio_upper: float | None
    runs: int
    plots: int | None


def comparisons_of(found: GroupComparison, series: Series) -> Iterator[Comparison]:
    design = found.design
    for group, mean in series.means.items():
        runs = series.has_value & (design.places.group == group)
        yield Comparison(
            design.factor,
            design.levels[group],
            series.quantity,
            series.head,
            math.exp(mean.value),
            *_factors(mean)[1:],
            *_factors(series.ratios.get(group)),
            int(runs.sum()),
            design.plots_among(runs),
        )


def comparison_to_dict(item: Comparison, units: Units) -> dict[str, Any]:
    size, unit = unit_of(item.quantity, units)
    figures = {
        key: (own := getattr(item, key)) and own / size for key in ("value", "lower", "upper")
    }
    return vars(item) | {"head": units.express(item.head, LENGTH), **figures, "unit": unit}


def unit_of(quantity: str, units: Units) -> tuple[float, str]:
    """Its size in cm and seconds, and its name."""
    if quantity == "sorptivity":
        return sorptivity_unit(units)
    return units.size(VELOCITY), units.label(VELOCITY)


def heads_text(heads: list[float], units: Units) -> str:
    return f"{listed([f'{units.express(head, LENGTH):.3g}' for head in heads])} {units.length}"


def name_of(series: Series, units: Units) -> str:
    return f"{NAMES[series.quantity]} at {heads_text([series.head], units)}"


def shortened(names: Sequence[str], longest: int) -> list[str]:
    """Long names lose the words that all have, and then their middles. None becomes another."""
    names, half = [printable(name) for name in names], longest // 2
    if max(map(len, names)) > longest and len(names) > 1:
        common = set.intersection(*(set(name.split()) for name in names))
        names = [" ".join(w for w in name.split() if w not in common) or name for name in names]
    cut = [own if len(own) <= longest else f"{own[:half]}…{own[1 - half :]}" for own in names]
    return [own if cut.count(own) == 1 else f"{own} {k}" for k, own in enumerate(cut, 1)]


def _factors(logs: Estimate | None) -> tuple[float | None, float | None, float | None]:
    ends = (math.nan,) * 3 if logs is None else logs[:3]
    value, lower, upper = (math.exp(own) if abs(own) < 100 else None for own in ends)
    return value, lower, upper
