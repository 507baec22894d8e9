"""Boundary conditions as users write them: a name, or a table of names and values.

A table with the key ``time`` is a series. Its rates hold up to each time, and its heads are linear
between the times.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, Indices, choice, number, numbers
from pyhydro.common.descriptions import number_or_numbers
from pyhydro.errors import InputError, Key
from pyhydro.forward.initial import Spatial
from pyhydro.forward.keys import read_keys
from pyhydro.units import LENGTH, PER_LENGTH, TIME, VELOCITY, Units

_VALUED = {
    "head": LENGTH,
    "flux": VELOCITY,
    "rain": VELOCITY,
    "seepage": LENGTH,
    "water_table": LENGTH,
}
_PLAIN = ("no-flow", "free-drainage", "seepage", "initial-head")
WEATHER = {"evaporation": 0.0, "transpiration": 0.0, "min_head": -15000.0, "ponding": 0.0}
"""What the weather has besides its rain, in the order of the core, with the defaults."""
RATES = ("rain", "evaporation", "transpiration")
DIMENSIONS = (
    _VALUED | dict.fromkeys(RATES, VELOCITY) | dict.fromkeys(("min_head", "ponding"), LENGTH)
)
DIMENSIONS["time"] = TIME
_DEEP_DRAINAGE = {"deep_drainage": VELOCITY, "decay": PER_LENGTH, "level": LENGTH}
DIMENSIONS |= _DEEP_DRAINAGE

# Oven-dry soil, in cm; and in cm/s, twenty times what the sun can evaporate at noon.
_DRIEST, _MOST_EVAPORATION = -1e7, 1e-3

Condition = str | Mapping[str, Spatial]


class Checked(NamedTuple):
    kind: str
    values: Floats | None = None
    """One, one for each node, or in a series one for each time. Under weather they are the rain."""
    weather: Mapping[str, Any] = MappingProxyType({})
    """The keys of `WEATHER`. In a series, a rate may have a value for each time."""
    time: Floats | None = None
    ready: _core.Condition | None = None
    """The core's form, for a supply that its experiment has made."""
    demand: float = 0.0
    """The potential transpiration under a head or a flux."""

    @property
    def is_series(self) -> bool:
        """Weather and transpiration count too, since they are solved as a series is."""
        return self.time is not None or self.kind == "weather" or bool(self.demand)

    @property
    def transpires(self) -> bool:
        return bool(np.any(self.weather.get("transpiration", self.demand)))

    def to_dict(self, units: Units) -> Any:
        if self.values is None:
            return self.kind
        entry: dict[str, Any] = {} if self.time is None else {"time": self.time}
        if self.kind == "deep_drainage":
            entry = dict(zip(_DEEP_DRAINAGE, self.values, strict=True))
        else:
            entry["rain" if self.weather else self.kind] = self.values.squeeze()
        entry |= {"transpiration": self.demand} if self.demand else self.weather
        return {name: units.express(value, DIMENSIONS[name]) for name, value in entry.items()}

    def native(self, nodes: Indices, depth: Floats, gravity: float = 1.0) -> _core.Condition:
        """`nodes` are those of the patch's faces, and `depth` is that of all nodes.

        `gravity` is the part that acts along the depth. Whatever a series has for each time is left
        at zero.
        """
        kind, values = self.kind, self.values
        if self.ready:
            return self.ready
        if values is not None and kind != "deep_drainage":
            values = np.zeros(1) if self.time is not None else values
            values = values if values.size == 1 else values[nodes]
        if kind == "water_table" and values is not None:
            kind, values = "head", gravity * (depth[nodes] - values)
        on_faces = [] if values is None else values.tolist()
        if kind == "weather":
            weather = {n: 0.0 if np.ndim(v) else v for n, v in self.weather.items()}
            return _core.Condition(on_faces, **weather)
        return _core.Condition(_KINDS[kind.replace("-", "_")], on_faces, self.demand)


_KINDS = _core.ConditionKind.__members__
CLOSED = Checked("no-flow")


@dataclass(frozen=True, eq=False)
class Nodes:
    """Those of a mesh, at which values may be given."""

    x: Floats
    depth: Floats

    def evaluate(self, values: Any) -> Any:
        try:
            return values(self.x, self.depth) if callable(values) else values
        except (TypeError, ValueError) as error:
            raise InputError(
                "a function for a value must take two arrays, the x and the depth of all nodes, "
                f"and return an array; this one failed with: {error}"
            ) from error

    def values(self, values: Any, key: Key) -> Floats:
        array = numbers(self.evaluate(values), key)
        if array.size not in (1, self.depth.size):
            each = f"one for each of {self.depth.size} nodes" if self.depth.size > 1 else "a time"
            raise InputError(
                f"give one value, or {each}{' for each' * (self.depth.size == 1)}", key
            )
        return array

    def condition(self, condition: Condition, faces_down: bool, key: Key) -> Checked:
        if isinstance(condition, Mapping) and condition:
            return self._of_table(condition, key)
        if not isinstance(condition, str) or condition in ("head", "flux", "rain"):
            raise InputError("expected a head or a flux with its value, or a condition's name", key)
        choice(condition, _PLAIN, key, "condition")
        if condition == "free-drainage" and not faces_down:
            raise InputError("only a boundary that faces down can drain freely", key)
        return Checked(condition, np.zeros(1) if condition == "seepage" else None)

    def _of_table(self, table: Mapping[str, Any], key: Key) -> Checked:
        names = [choice(name, DIMENSIONS, key, "condition") for name in table if name != "time"]
        if _DEEP_DRAINAGE.keys() & names:
            return _deep_drainage(table, key)
        if len(names) == 2 and {"head", "flux"} & {*names} and "transpiration" in names:
            demand = number(table["transpiration"], (*key, "transpiration"))
            check_weather({"transpiration": demand}, key)
            rest = {name: own for name, own in table.items() if name != "transpiration"}
            return self._of_table(rest, key)._replace(demand=demand)
        time = rising_times(table["time"], (*key, "time")) if "time" in table else None
        is_weather = any(name in WEATHER for name in names) or (
            time is not None and "rain" in names
        )
        kinds = [name for name in names if name not in WEATHER] or ["rain"] * is_weather
        if len(kinds) != 1 or (is_weather and kinds != ["rain"]):
            raise InputError("expected one condition: a head, a flux, or the weather", key)
        (name,), values = kinds, table.get(kinds[0], 0.0)
        at = (*key, name)
        values = self.values(values, at) if time is None else _for_each(values, time, at)
        if not is_weather:
            return Checked(name, values, time=time)
        weather: dict[str, Any] = {
            n: _for_each(table[n], time, (*key, n))
            if time is not None and n in RATES and np.ndim(table.get(n, 0))
            else number(table.get(n, default), (*key, n))
            for n, default in WEATHER.items()
        }
        check_weather({"rain": values, **weather}, key)
        return Checked("weather", values, weather, time)


def _deep_drainage(table: Mapping[str, Any], key: Key) -> Checked:
    if table.keys() != _DEEP_DRAINAGE.keys():
        raise InputError("deep_drainage needs its decay and its level, and no other key", key)
    values = np.array([number(table[name], (*key, name)) for name in _DEEP_DRAINAGE])
    if values[1] < 0:
        raise InputError("cannot be negative; give its size, without a sign", (*key, "decay"))
    return Checked("deep_drainage", values)


ONE_NODE = Nodes(np.zeros(1), np.zeros(1))
"""For experiments that make their own mesh, and so take one value for a whole boundary."""


def check_weather(weather: Mapping[str, Any], key: Key) -> None:
    """The values are numbers or arrays. Any key may be missing."""
    weather = {"rain": 0.0, **WEATHER, **weather}

    def refuse(name: str, is_wrong: Any, reason: str) -> None:
        if is_wrong is True or (is_wrong is not False and is_wrong.any()):
            place = (int(np.argmax(is_wrong)),) if np.size(is_wrong) > 1 else ()
            raise InputError(reason, (*key, name, *place))

    for name in (*RATES, "ponding"):
        refuse(name, weather[name] < 0, "cannot be negative; give its size, without a sign")
    for name in RATES[1:]:
        reason = "is over 36 mm an hour, which is beyond any weather; check the unit"
        refuse(name, weather[name] > _MOST_EVAPORATION, reason)
    least = weather["min_head"]
    reason = "must be negative, and above oven-dry soil at -1e7 cm; check the sign and the unit"
    refuse("min_head", (least >= 0) | (least < _DRIEST), reason)


def rising_times(given: Any, key: Key) -> Floats:
    time = numbers(given, key)
    for index in np.flatnonzero(np.diff(time) <= 0)[:1].tolist():
        raise InputError(
            "this time is not after the one before; the times must rise", (*key, index + 1)
        )
    return time


def _for_each(given: Any, time: Floats, key: Key) -> Floats:
    values = numbers(given, key)
    if values.size not in (1, time.size):
        raise InputError(f"there are {values.size} values for {time.size} times", key)
    return np.broadcast_to(values, time.shape)


def fixed_condition(condition: Any, key: Key) -> Any:
    """A copy that cannot be changed."""
    if not isinstance(condition, Mapping):
        return condition
    return MappingProxyType(
        {n: v if callable(v) else number_or_numbers(v, (*key, n)) for n, v in condition.items()}
    )


def read_condition(entry: Any, units: Units) -> Any:
    """From a project file."""
    return read_keys(entry, units, {}, DIMENSIONS) if isinstance(entry, dict) else entry


NO_FLOW = _core.Condition(_core.ConditionKind.no_flow, [])
INITIAL_HEAD = _core.Condition(_core.ConditionKind.initial_head, [])
OFF = "off"
"""Stands for the head of a stage without a supply."""


def surface_limits(conditions: Iterable[Checked]) -> dict[str, float]:
    """Those of the first weather among them."""
    first = next((condition.weather for condition in conditions if condition.weather), {})
    return {name: first[name] for name in first if name not in RATES}
