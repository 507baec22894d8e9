"""Turning what callers pass into numbers or paths, or into an error that names the argument."""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhydro.errors import InputError, Key

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
RowIndices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# No soil experiment comes near this in cm and seconds, and its cube still fits in a double.
_LARGEST = 1e30


def as_path(value: Any, key: Key = ()) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"expected a path, not {value!r}", key)
    return Path(value)


def number(value: Any, key: Key) -> float:
    """`value` as a finite float."""
    if type(value) is float and abs(value) <= _LARGEST:
        return value
    try:
        if isinstance(value, bool | str):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"expected a number, not {value!r}", key) from None
    if not math.isfinite(result):
        raise InputError(f"{result} is not a usable number; give a finite value", key)
    if abs(result) > _LARGEST:
        raise InputError(f"the number is far too large, over {_LARGEST:g}; check its exponent", key)
    return result


def positive(value: Any, key: Key) -> float:
    """`value` as a finite float above zero."""
    result = number(value, key)
    if result <= 0:
        raise InputError("must be greater than zero", key)
    return result


def extent(value: Any, key: Key) -> float:
    """`value` as the size of an apparatus or a site, in cm."""
    if not 0.01 <= positive(value, key) <= 1e6:
        raise InputError("must lie between 0.1 mm and 10 km; check the unit", key)
    return float(value)


def numbers(values: Any, key: Key) -> Floats:
    """A read-only copy of `values` as a flat array of one or more finite floats."""
    if isinstance(values, np.ndarray) and np.any(getattr(values, "mask", False)):
        raise InputError("some entries are masked; remove those readings", key)
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M"):
        raise InputError("give times as plain numbers of seconds", key)
    try:
        array = np.array(values, ndmin=1)
        # NumPy would parse text, and drop an imaginary part with only a warning.
        if array.dtype.kind not in "fiuO":
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError("expected a list of numbers", key) from None
    if array.ndim != 1 or array.size == 0:
        raise InputError("expected a flat list of at least one number", key)
    usable = np.abs(array) <= _LARGEST
    if not usable.all():
        index = int(np.argmin(usable))
        raise InputError(
            f"{array[index]} is not a usable number; correct or remove the entry", (*key, index)
        )
    array.flags.writeable = False
    return array


def choice(value: Any, options: Iterable[str], key: Key, what: str = "value") -> str:
    """`value`, if it is one of `options`."""
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise InputError(f"unknown {what} {value!r}; {suggestion(str(value), options)}", key)
    return value


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Put `key` before the key of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise error.under(*key) from None


def suggestion(word: str, options: list[str]) -> str:
    """The option nearest to a mistyped `word`, or else all of them."""
    nearest = difflib.get_close_matches(word.lower(), options, n=1)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return f"use one of {', '.join(options)}" if options else "there are none"
