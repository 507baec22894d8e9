"""What `Stepper`, `advance_all` and `Columns` have in common: how they take a host's input."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhydro import _core
from pyhydro.common.checks import Floats, choice, numbers
from pyhydro.errors import InputError
from pyhydro.forward.conditions import WEATHER, check_weather
from pyhydro.forward.flow import FlowDiscretization
from pyhydro.forward.records import RECORD_ERROR
from pyhydro.forward.settings import STANDARD_ERROR, Settings
from pyhydro.forward.setup import Setup
from pyhydro.forward.vegetation import DIVIDED, Canopy, Vegetation, canopy_key, has_canopy
from pyhydro.soils.base import native, require_conductivity
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import DAY

# A row of weather ends with no interception, and with roots that are full-grown.
_BEYOND_WEATHER = np.array([0.0] * 6 + [1.0])


def through_vegetation(rows: Floats, vegetation: Vegetation, time: float) -> Floats:
    """Rows of weather as the plants leave them at that time. Each rate is taken to last a day."""
    if has_canopy(vegetation) and rows[:, 2].any():
        raise InputError(DIVIDED, ("vegetation", canopy_key(vegetation)))
    ones = np.ones(len(rows))
    rates = Canopy(vegetation, {}).rates(
        list(rows.T[:3]), time * ones, DAY * ones, np.arange(ones.size)
    )
    return np.column_stack([*rates[:3], *rows.T[3:5], *rates[3:]])


def rows_through(rows: Floats, vegetations: Mapping[Vegetation, Any], time: float) -> Floats:
    """Each vegetation has the indexes of its rows."""
    for vegetation, own in vegetations.items() if rows.size else ():
        rows[own] = through_vegetation(rows[own], vegetation, time)
    return rows


def by_vegetation(setups: Iterable[Setup]) -> dict[Vegetation, list[int]]:
    found: dict[Vegetation, list[int]] = {}
    for index, setup in enumerate(setups):
        if setup.vegetation:
            found.setdefault(setup.vegetation, []).append(index)
    return found


def host_step_error(settings: Settings) -> float:
    density = STANDARD_ERROR / settings.tolerance if settings.tolerance else settings.in_time**2
    return min(max(RECORD_ERROR / density, 1e-8), 1.0)


def checked_threads(threads: Any) -> int | None:
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise InputError("must be a whole number, one or more", ("threads",))
    return threads


def checked_state(state: Any) -> Floats:
    if not isinstance(state, np.ndarray) or state.dtype != np.float64 or state.ndim != 1:
        raise InputError("expected the flat array of float64 that save() gave", ("state",))
    return state


def read_only(copy: Floats) -> Floats:
    """A change of a copy would be lost without a word."""
    copy.flags.writeable = False
    return copy


def refuse_misnamed(name: str, right_names: Mapping[str, str]) -> None:
    """Python would take a near miss for a new attribute, and the model would not change."""
    if name in right_names:
        raise InputError(f"there is no such attribute; assign to {right_names[name]}", (name,))


def native_soils(
    grid: FlowDiscretization, profile: SoilProfile, planned: SoilProfile | None = None
) -> list[_core.Soil]:
    """The materials of `grid`. If that was `planned` for another soil, they must suit it."""
    if planned is not None:
        if profile.interfaces() != planned.interfaces():
            raise InputError("a new soil must keep the same layers, for which the mesh was made")
        if not np.array_equal(profile.multipliers, planned.multipliers):  # type: ignore[arg-type]
            raise InputError("a new soil must keep the same multipliers of ks")
        if grid.built_in_anisotropy not in (None, profile.soils[0].anisotropy):
            raise InputError("the anisotropy cannot change on a mapped mesh; use mesh='triangles'")
        for soil in profile.soils:
            require_conductivity(soil)
    return [*map(native, profile.soils), *grid.apparatus]


def weather_rows(
    weather: Mapping[str, ArrayLike], limits: Mapping[str, Floats], what: str
) -> Floats:
    """A row for each, as the core takes it. `limits` has the defaults of each that are no rates."""
    if not isinstance(weather, Mapping):
        raise InputError('expected a dict, such as {"rain": 1e-5}', ("weather",))
    columns = {name: limits.get(name, np.zeros(1)) for name in ("rain", *WEATHER)}
    rows = np.tile(_BEYOND_WEATHER, (limits["ponding"].size, 1))
    for name, given in weather.items():
        key = ("weather", choice(name, columns, ("weather",), "key"))
        columns[name] = numbers(given, key)
        if columns[name].size not in (1, len(rows)):
            raise InputError(f"give one value, or one for each of {len(rows)} {what}", key)
    check_weather({name: columns[name] for name in weather}, ("weather",))
    for index, values in enumerate(columns.values()):
        rows[:, index] = values
    return rows
