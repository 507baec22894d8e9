"""Roots, which take the potential transpiration from the soil as far as it is moist enough."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, choice, extent, number, numbers, under
from pyhydro.errors import InputError, Key
from pyhydro.forward.keys import read_keys
from pyhydro.pickles import Pickled
from pyhydro.units import DAY, LENGTH, NONE, VELOCITY, Units

_STRESS = dict.fromkeys(("h1", "h2", "h3_high", "h3_low", "h4"), LENGTH)
_STRESS |= {"high_rate": VELOCITY, "low_rate": VELOCITY, "h50": LENGTH, "exponent": NONE}
_STRESS["compensation"] = NONE
# Roots that grow have their shares worked out at this many even depths.
_AGES = 20


@dataclass(frozen=True, kw_only=True)
class Roots(Pickled):
    """The roots of a crop: where they are, and how a dry or a wet soil holds them back.

    Without stress they take exactly the potential transpiration of the weather. What one depth
    cannot deliver is made up at another only with `compensation`.

    Parameters
    ----------
    depth : float
        The depth that they reach, in cm.
    density : sequence of float, default (1, 0)
        Their relative density at even steps from the surface to `depth`, and linear in between.
        By default it falls evenly to zero. ``[1]`` is the same density throughout.
    stress : {"feddes", "van-genuchten"}, default "feddes"
        The function by which uptake falls.
    h1, h2 : float, default -10 and -25
        For "feddes", in cm: uptake is zero in soil wetter than `h1`, and full from `h2`.
    h3_high, h3_low : float, default -200 and -800
        The head in cm below which it falls again, under a high and under a low demand.
    h4 : float, default -8000
        The wilting point in cm, where it ends.
    high_rate, low_rate : float, default 5 and 1 mm a day
        Those two demands, in cm/s. Between them the head is interpolated.
    h50 : float, default -800
        For "van-genuchten": the head in cm at which uptake is halved.
    exponent : float, default 3
        The p in its function, 1 / (1 + (h / h50)^p).
    compensation : float, default 1
        Uptake stays whole until the stress allows less than this fraction of it, on average over
        the roots. So 1 is no compensation, and 0 is full.

    Raises
    ------
    InputError
        If a density is negative, or the heads do not fall from `h1` to `h4`.

    Notes
    -----
    The functions are those of Feddes, Kowalik and Zaradny (1978) and of van Genuchten (1987). The
    default heads are the ones in common use for pasture. Compensation is that of Jarvis (1989), as
    Šimůnek and Hopmans (2009) give it.

    Examples
    --------
    >>> import pyhydro as ph
    >>> day = {"rain": 0, "evaporation": 0, "transpiration": 0.2 / 86400}
    >>> roots = ph.Roots(depth=40)
    >>> column = ph.Column(depth=100, initial_head=-100, stages=[(86400, day)], roots=roots)
    >>> float(ph.simulate(column, ph.typical_soil("loam")).balance.transpiration[-1].round(6))
    0.2
    """

    depth: float
    density: Sequence[float] = (1.0, 0.0)
    stress: str = "feddes"
    h1: float = -10.0
    h2: float = -25.0
    h3_high: float = -200.0
    h3_low: float = -800.0
    h4: float = -8000.0
    high_rate: float = 0.5 / DAY
    low_rate: float = 0.1 / DAY
    h50: float = -800.0
    exponent: float = 3.0
    compensation: float = 1.0

    def __post_init__(self) -> None:
        density = numbers(self.density, ("density",))
        if density.min() < 0 or not density.any():
            raise InputError("must be zero or more, and not zero throughout", ("density",))
        choice(self.stress, ("feddes", "van-genuchten"), ("stress",), "stress function")
        vars(self).update(
            depth=extent(self.depth, ("depth",)),
            density=tuple(density.tolist()),
            **{name: number(getattr(self, name), (name,)) for name in _STRESS},
        )
        driest, wettest = sorted((self.h3_high, self.h3_low))
        faults = {
            "h2": (not self.h1 >= self.h2 >= wettest, "must lie between h1 and both heads h3"),
            "h4": (not -1e7 <= self.h4 < driest, "must lie below both heads h3, down to -1e7 cm"),
            "low_rate": (not 0 <= self.low_rate < self.high_rate, "must be below high_rate"),
            "h50": (self.h50 >= 0, "must be negative"),
            "exponent": (not 1 <= self.exponent <= 30, "must be from 1 to 30"),
            "compensation": (not 0 <= self.compensation <= 1, "must be from 0 to 1"),
        }
        for name, (is_wrong, reason) in faults.items():
            if is_wrong:
                raise InputError(reason, (name,))

    def _restore(self, document: dict[str, Any]) -> None:
        """Release 2 had no compensation."""
        super()._restore(document | {"compensation": document.get("compensation", 1.0)})


def checked_roots(value: Any, key: Key) -> Roots | None:
    if not isinstance(value, Roots | None):
        raise InputError("expected Roots, such as Roots(depth=50)", key)
    return value


def read_roots(keys: Mapping[str, Any], units: Units) -> dict[str, Roots]:
    """The argument `roots`, if an experiment's keys have it."""
    if "roots" not in keys:
        return {}
    with under("roots"):
        optional = {"density": NONE, "stress": None, **_STRESS}
        return {"roots": Roots(**read_keys(keys["roots"], units, {"depth": LENGTH}, optional))}


def roots_entry(roots: Roots | None, units: Units) -> dict[str, Any]:
    """That key and its table, if there are roots."""
    if roots is None:
        return {}
    changed = [item.name for item in fields(roots) if getattr(roots, item.name) != item.default]
    table = {"depth": units.express(roots.depth, LENGTH), "density": list(roots.density)}
    table |= {n: units.express(getattr(roots, n), _STRESS[n]) for n in changed if n in _STRESS}
    return {"roots": table | {"stress": roots.stress}}


def root_numbers(roots: Roots) -> dict[str, float]:
    """By their names in a fit."""
    return {f"roots.{name}": getattr(roots, name) for name in ("depth", *_STRESS)}


def native_roots(
    roots: Roots | None, network: _core.Network, area: float, grow: bool = False
) -> _core.Roots | None:
    """`area` is that of the surface over which the crop transpires."""
    if roots is None:
        return None
    if roots.depth > np.ptp(network.depth) * (1 + 1e-9):
        raise InputError("the roots reach below the soil", ("experiment", "roots", "depth"))
    shares = _root_shares(roots.depth, roots.density, network, grow) * area
    parameters = [getattr(roots, name) for name in _STRESS]
    return _core.Roots(list(shares), roots.stress == "feddes", parameters)


def root_change(
    roots: Roots, name: str, network: _core.Network, area: float, grow: bool
) -> _core.Roots:
    """The derivatives of `native_roots` by one of their numbers."""
    shares, step = np.zeros((_AGES if grow else 1, network.nodes)), 1e-6 * roots.depth
    if name == "depth":
        depths = roots.depth, roots.depth - step
        deeper, shallower = (_root_shares(own, roots.density, network, grow) for own in depths)
        shares = (deeper - shallower) * (area / step)
    return _core.Roots(list(shares), True, [float(own == name) for own in _STRESS])


def _root_shares(
    reach: float, densities: Sequence[float], network: _core.Network, grow: bool
) -> Floats:
    """Of each node, with a row for each age. Each row adds up to one."""
    depth, volumes = network.depth - network.depth.min(), network.volumes

    def of_age(reach: float) -> Floats:
        knots = np.linspace(0, reach, len(densities))

        def density(at: Floats) -> Floats:
            return np.interp(at, knots, densities) * (at <= reach)

        if network.elements == network.nodes - 1:
            return _integrated(depth, np.append(knots, reach), density)
        return density(depth) * volumes

    ages = _AGES if grow else 1
    shares = np.array([of_age(reach * (age + 1) / ages) for age in range(ages)])
    if not shares.any(axis=1).all():
        raise InputError("no node lies among the roots; refine the mesh", ("experiment", "roots"))
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _integrated(depth: Floats, knots: Floats, density: Any) -> Floats:
    """The density times each node's shape function, exactly, by Gauss's rule between the kinks."""
    order = depth.argsort()
    nodes, edges = depth[order], np.union1d(depth, knots)
    widths = np.diff(edges)
    points = np.concatenate([edges[:-1] + widths * (0.5 + s / np.sqrt(12)) for s in (-1, 1)])
    weights = np.tile(widths, 2) * density(points)
    lower = np.clip(nodes.searchsorted(points), 1, nodes.size - 1)
    part = (points - nodes[lower - 1]) / (nodes[lower] - nodes[lower - 1])
    sums = np.bincount(np.append(lower, lower - 1), np.append(weights * part, weights * (1 - part)))
    return np.asarray(sums[order.argsort()], dtype=float)
