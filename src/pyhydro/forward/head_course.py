"""The head of a supply that changes within a stage, as the level that is read in a ring does."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from pyhydro import _core
from pyhydro.common.checks import Floats, numbers
from pyhydro.errors import InputError, Key
from pyhydro.forward.conditions import rising_times


def is_course(supply: Any) -> bool:
    return isinstance(supply, Mapping) and supply.keys() == {"time", "head"}


def checked_course(supply: Mapping[str, Any], key: Key) -> Mapping[str, Floats]:
    """A copy that cannot be changed."""
    time, head = (
        rising_times(supply["time"], (*key, "time")),
        numbers(supply["head"], (*key, "head")),
    )
    if head.size != time.size:
        raise InputError(f"there are {head.size} heads for {time.size} times", (*key, "head"))
    return MappingProxyType({"time": time, "head": head})


def native_course(course: Mapping[str, Floats], start: float) -> _core.Condition:
    pairs = np.column_stack([course["time"] - start, course["head"]])
    return _core.Condition(_core.ConditionKind.head_course, pairs.ravel().tolist())
