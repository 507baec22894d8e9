"""Vegetation, which divides the demand of the weather and keeps some of its rain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats, number, numbers, under
from pyhydro.errors import InputError, Key
from pyhydro.forward.conditions import rising_times
from pyhydro.forward.keys import Keys, read_keys
from pyhydro.pickles import Pickled
from pyhydro.soils.site import NO_SEASONALITY
from pyhydro.units import DAY, LENGTH, NONE, TIME, Units

YEAR = 365.25 * DAY
SEASONAL = ("cover", "leaf_area", "crop_factor", "soil_factor", "rain_factor", "rooting")
"""Those that may have a value for each time."""
# The largest of each. No canopy keeps a centimetre for each unit of leaf area.
_MOST = dict.fromkeys(SEASONAL, 20.0) | {"cover": 1.0, "rooting": 1.0}
_MOST |= {"interception": 1.0, "extinction": 2.0, "seasonality": 20.0}
_KEYS: Keys = dict.fromkeys(_MOST, NONE) | {"interception": LENGTH, "time": TIME}
_FLAGS = ("yearly", "daily_cycle")
# The cover from which a leaf area is derived is at most this, since a full cover has no finite one.
_DENSEST = 0.999
DIVIDED = (
    "divides the evaporation, but the weather has a transpiration or a cover of its own; "
    "remove one of the two"
)

Seasonal = float | Sequence[float]


@dataclass(frozen=True, kw_only=True)
class Vegetation(Pickled):
    """What plants make of the weather, as the season goes.

    With `cover` or `leaf_area`, the evaporation of the weather is that of a reference crop, ET0.
    The plants then ask for crop_factor * cover * ET0, and the soil for
    soil_factor * (1 - cover) * ET0. Without either, the two factors apply to the transpiration and
    the evaporation that the weather gives.

    Parameters
    ----------
    cover : float or sequence of float, optional
        The fraction of the ground that the canopy shades. A sequence, here and in the next five,
        has a value for each `time`.
    leaf_area : float or sequence of float, optional
        In its place, the leaf area index. The cover is then 1 - exp(-extinction * leaf_area).
    crop_factor, soil_factor, rain_factor : float or sequence of float, default 1
        Factors on the potential transpiration, on the potential evaporation, and on the rain.
    rooting : float or sequence of float, default 1
        The fraction of their depth that the `Roots` have reached.
    time : sequence of float, optional
        In s, on the clock of the stages. Values are linear between these times, and constant
        beyond them.
    yearly : bool, default False
        Whether the times come again every 365.25 days.
    seasonality : sequence of float, default six ones
        Further factors on the potential transpiration, at even steps through each year from time
        zero. The field estimate of a season learns them.
    interception : float, default 0
        The most rain that the canopy keeps in a day, in cm for each unit of leaf area. Crops keep
        about 0.025.
    extinction : float, default 0.463
        The coefficient that relates leaf area and cover.
    daily_cycle : bool, default False
        Whether the demand of each whole day peaks at noon. Time zero is then a midnight.

    Raises
    ------
    InputError
        If a value is not possible, or contradicts another.

    Notes
    -----
    Interception is by the formula of Von Hoyningen-Huene (1983) and Braden (1985), as in SWAP and
    HYDRUS-1D. What the canopy keeps is taken off that day's transpiration.

    Examples
    --------
    >>> import pyhydro as ph
    >>> crop = ph.Vegetation(time=[0, 864000], cover=[0, 1], crop_factor=1.2)
    >>> stages = [(864000, {"evaporation": 0.1 / 86400})]
    >>> plants = {"roots": ph.Roots(depth=40), "vegetation": crop}
    >>> column = ph.Column(depth=100, initial_head=-100, stages=stages, **plants)
    >>> float(ph.simulate(column, ph.typical_soil("loam")).balance.transpiration[-1].round(3))
    0.6
    """

    cover: Seasonal | None = None
    leaf_area: Seasonal | None = None
    crop_factor: Seasonal = 1.0
    soil_factor: Seasonal = 1.0
    rain_factor: Seasonal = 1.0
    rooting: Seasonal = 1.0
    time: Sequence[float] | None = None
    yearly: bool = False
    seasonality: Sequence[float] = NO_SEASONALITY
    interception: float = 0.0
    extinction: float = 0.463
    daily_cycle: bool = False

    def __post_init__(self) -> None:
        if self.time is not None:
            vars(self)["time"] = tuple(rising_times(self.time, ("time",)).tolist())
        for name in _MOST:
            if (given := getattr(self, name)) is not None or name not in ("cover", "leaf_area"):
                vars(self)[name] = _checked(name, given, self.time)
        for name in (name for name in _FLAGS if not isinstance(getattr(self, name), bool)):
            raise InputError("expected true or false", (name,))
        has_lists = any(isinstance(getattr(self, name), tuple) for name in SEASONAL)
        faults = {
            "leaf_area": (
                self.cover is not None and self.leaf_area is not None,
                "gives the cover too; keep one of cover and leaf_area",
            ),
            "interception": (
                self.interception and not has_canopy(self),
                "needs a canopy; give cover or leaf_area",
            ),
            "extinction": (not self.extinction, "must be greater than zero"),
            "time": (self.time and not has_lists, "no value is a list; give one, or remove this"),
            "yearly": (
                self.yearly and (not self.time or np.ptp(self.time) >= YEAR),
                "needs times that lie within one year",
            ),
        }
        for name, (is_wrong, reason) in faults.items():
            if is_wrong:
                raise InputError(reason, (name,))


def _checked(name: str, given: Any, time: Sequence[float] | None) -> float | tuple[float, ...]:
    is_list = name in SEASONAL and isinstance(given, Sequence | np.ndarray) and np.ndim(given)
    is_list = is_list or name == "seasonality"
    values = numbers(given, (name,)) if is_list else np.array([number(given, (name,))])
    if is_list and name in SEASONAL and values.size != len(time or ()):
        raise InputError(f"has {values.size} values; give a time for each", (name,))
    for index in np.flatnonzero((values < 0) | (values > _MOST[name]))[:1].tolist():
        cure = "; give a fraction, not a percentage" * (_MOST[name] == 1 and name in SEASONAL)
        raise InputError(
            f"must be from 0 to {_MOST[name]:g}{cure}", (name, *[index] * bool(is_list))
        )
    return tuple(values.tolist()) if is_list else float(values[0])


def has_canopy(vegetation: Vegetation) -> bool:
    return vegetation.cover is not None or vegetation.leaf_area is not None


def canopy_key(vegetation: Vegetation) -> str:
    return "cover" if vegetation.leaf_area is None else "leaf_area"


def checked_vegetation(value: Any, key: Key) -> Vegetation | None:
    if not isinstance(value, Vegetation | None):
        raise InputError("expected Vegetation, such as Vegetation(cover=0.8)", key)
    return value


def read_vegetation(keys: Mapping[str, Any], units: Units) -> dict[str, Vegetation]:
    """The argument `vegetation`, if an experiment's keys have it."""
    if "vegetation" not in keys:
        return {}
    with under("vegetation"):
        given = read_keys(keys["vegetation"], units, {}, {**_KEYS, **dict.fromkeys(_FLAGS)})
        return {"vegetation": Vegetation(**given)}


def vegetation_entry(vegetation: Vegetation | None, units: Units) -> dict[str, Any]:
    """That key and its table, if there is any vegetation."""
    if vegetation is None:
        return {}
    values = {own.name: getattr(vegetation, own.name) for own in fields(vegetation)}
    changed = {
        own.name: values[own.name] for own in fields(vegetation) if values[own.name] != own.default
    }
    table = {
        n: own if n in _FLAGS else units.express(own, _KEYS[n] or NONE)
        for n, own in changed.items()
    }
    return {"vegetation": table}


def vegetation_numbers(vegetation: Vegetation) -> dict[str, float]:
    """By their names in a fit."""
    found: dict[str, float] = {}
    for name in _MOST:
        if isinstance(own := getattr(vegetation, name), tuple):
            found |= {f"vegetation.{name}.{k}": value for k, value in enumerate(own, 1)}
        elif own is not None:
            found[f"vegetation.{name}"] = own
    return found


class Rates(NamedTuple):
    """For each record, as the core takes them."""

    rain: Floats
    evaporation: Floats
    transpiration: Floats
    interception: Floats
    rooting: Floats


class Canopy:
    """A vegetation's numbers, with any that a fit has put in their place."""

    def __init__(self, vegetation: Vegetation, site: Mapping[str, float]) -> None:
        self._vegetation = vegetation
        self._values: dict[str, Any] = {name: getattr(vegetation, name) for name in _MOST}
        for full, value in site.items():
            table, name, *entry = full.split(".")
            if table == "vegetation" and entry:
                self._values[name] = np.array(self._values[name])
                self._values[name][int(entry[0]) - 1] = value
            elif table == "vegetation":
                self._values[name] = value

    def _at(self, name: str, time: Floats) -> Any:
        own, values = self._vegetation, self._values[name]
        if not np.ndim(values):
            return values
        return np.interp(time, own.time or (), values, period=YEAR if own.yearly else None)

    def rates(self, weather: Sequence[Floats], time: Floats, spans: Floats, days: Any) -> Rates:
        """From the rain, the evaporation and the transpiration of records with their middles at
        `time`. `days` numbers the day of each from zero."""
        (rain, evaporation, transpiration), values = weather, self._values
        cover, leaves = self._at("cover", time), self._at("leaf_area", time)
        if leaves is not None:
            cover = -np.expm1(-values["extinction"] * leaves)
        if cover is not None:
            evaporation, transpiration = (1 - cover) * evaporation, cover * evaporation
        rain, kept = rain * self._at("rain_factor", time), np.zeros(time.size)
        knots = np.linspace(0, YEAR, len(values["seasonality"]), endpoint=False)
        seasonality = np.interp(time, knots, values["seasonality"], period=YEAR)
        transpiration = transpiration * self._at("crop_factor", time) * seasonality
        if values["interception"]:
            if leaves is None:
                leaves = -np.log1p(-np.minimum(cover, _DENSEST)) / values["extinction"]

            def in_its_day(rates: Floats) -> Floats:
                return np.asarray(np.bincount(days, rates * spans)[days] + 1e-300)

            room = values["interception"] * leaves
            kept = rain * cover * room / (room + cover * in_its_day(rain) + 1e-300)
            transpiration *= 1 - np.minimum(
                in_its_day(kept), in_its_day(transpiration)
            ) / in_its_day(transpiration)
        evaporation = evaporation * self._at("soil_factor", time)
        rooting = self._at("rooting", time) + np.zeros(time.size)
        return Rates(rain - kept, evaporation, transpiration, kept, rooting)
