"""Points on a soil's curves. They need no flow, and can be added to any experiment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pyhydro.common.checks import Floats, Mask, choice, numbers
from pyhydro.common.descriptions import Check, as_given, or_none
from pyhydro.common.docstrings import with_keywords
from pyhydro.errors import InputError, Key
from pyhydro.observations.base import Observation
from pyhydro.observations.readings import Points
from pyhydro.observations.stated_errors import ERROR_KEYWORDS, ErrorOptions
from pyhydro.soils.models.van_genuchten import BRANCHES


def _checked_branch(value: Any, key: Key) -> str:
    return choice(value, [*BRANCHES, "mixed"], key, "branch")


def _flag(value: Any, key: Key) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError("expected true or false", key)
    return bool(value)


# A little pressure can go with suctions, in cm. More than this is a lost sign.
_MOST_PRESSURE = 5.0


class _CurvePoints(Observation):
    head: Floats
    layer: int | None
    branch: str | None = None

    _checks: ClassVar[Mapping[str, Check]] = {
        **Observation._checks,
        "head": numbers,
        "layer": as_given,
        "branch": or_none(_checked_branch),
    }

    def __init__(
        self,
        head: ArrayLike,
        value: ArrayLike | None = None,
        *,
        layer: int | None = None,
        branch: str | None = None,
        **accuracy: Unpack[ErrorOptions],
    ) -> None:
        self._describe(head=head, value=value, layer=layer, branch=branch, **accuracy)

    def _build(self) -> Points:
        common = self._common(self.head.size)
        vars(self)["head"] = _signed(self.head, common["errors"].trusted)
        return Points(**common, head=self.head, layer=self.layer, branch=self.branch)


@with_keywords(ERROR_KEYWORDS)
class Retention(_CurvePoints):
    """Points on the retention curve: water contents at given heads.

    Parameters
    ----------
    head : array_like
        The pressure head of each point, in cm, in any order. Heads are negative under tension,
        but a list with no negative entry is taken as suctions.
    value : array_like, optional
        The measured water contents, as volume fractions. Leave them out to simulate them.
    layer : int, optional
        In a layered soil, the layer that the points belong to, counting from one.
    branch : {"drying", "wetting", "mixed"}, optional
        The main curve on which they were measured; by default that of drying. Points of
        both that are to be fitted as one curve are "mixed".
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Retention([10, 100, 1000], [0.41, 0.24, 0.12]).head.tolist()
    [-10.0, -100.0, -1000.0]
    """

    quantity = "retention"


@with_keywords(ERROR_KEYWORDS)
class Conductivity(_CurvePoints):
    """Points on the conductivity curve. They are fitted as log10 K, which is the unit of `sd` too.

    A zero is below what could be measured and has no logarithm, so it is left out with a warning.

    Parameters
    ----------
    head : array_like
        The pressure head of each point, in cm, in any order. Heads are negative under tension,
        but a list with no negative entry is taken as suctions.
    value : array_like, optional
        The measured conductivities, in cm/s. Leave them out to simulate them.
    layer : int, optional
        In a layered soil, the layer that the points belong to, counting from one.
    branch : {"drying", "wetting", "mixed"}, optional
        The main curve on which they were measured; by default that of drying. Points of
        both that are to be fitted as one curve are "mixed".
    logarithmic : bool, default True
        If not, K itself is fitted, as in HYDRUS, and `sd` is in cm/s.
    {keywords}

    Raises
    ------
    InputError
        If a value is not valid, or the lists differ in length.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.Conductivity([-10, -100, -1000], [6e-5, 4e-7, 0], sd=0.2)
    <Conductivity: 2 readings>
    """

    quantity = "conductivity"
    logarithmic: bool = True
    _zeros = 0

    _checks: ClassVar[Mapping[str, Check]] = {**_CurvePoints._checks, "logarithmic": _flag}

    def __init__(
        self,
        head: ArrayLike,
        value: ArrayLike | None = None,
        *,
        layer: int | None = None,
        branch: str | None = None,
        logarithmic: bool = True,
        **accuracy: Unpack[ErrorOptions],
    ) -> None:
        stated = {"layer": layer, "branch": branch, "logarithmic": logarithmic}
        self._describe(head=head, value=value, **stated, **accuracy)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if name == "value":
            self._zeros = 0

    def _build(self) -> Points:
        points = replace(super()._build(), is_linear=not self.logarithmic)
        value, trusted = points.value, points.errors.trusted
        if value is None:
            return points
        usable = np.where(trusted, value, np.inf)
        if usable.min() < 0 or not value.any() or (trusted.any() and not value[trusted].any()):
            raise InputError(
                "a conductivity must be positive; give K itself, not its logarithm or all zeros",
                ("value", int(usable.argmin())),
            )
        kept = value != 0
        if not kept.all():
            errors, zeros = points.errors.only(kept), self._zeros + int(np.sum(usable == 0))
            for name in ERROR_KEYWORDS:
                setattr(self, name, getattr(errors, name))
            self.head, self.value, self._zeros = self.head[kept], value[kept], zeros
            points = super()._build()
        return replace(points, zeros=self._zeros, is_linear=not self.logarithmic)

    def _document(self) -> dict[str, Any]:
        return super()._document() | {"zeros": self._zeros}

    def _restore(self, document: dict[str, Any]) -> None:
        super()._restore({key: value for key, value in document.items() if key != "zeros"})
        self._zeros = document.get("zeros", 0)


def _signed(heads: Floats, trusted: Mask) -> Floats:
    """The heads, negative under tension."""
    used = heads[trusted] if trusted.any() else heads
    if used.min() >= 0:
        return numbers(0.0 - np.abs(heads), ("head",))
    if np.sum(used > 0) >= np.sum(used < 0) or used.max() > _MOST_PRESSURE:
        odd = (heads < 0 if np.median(used) > 0 else heads > 0) & trusted
        raise InputError(
            "positive and negative values are mixed; give every suction the same sign",
            ("head", int(np.argmax(odd))),
        )
    return heads


def seem_not_centimetres(heads: Floats) -> bool:
    """Whether suctions look like pF, or like metres, bars or MPa."""
    suctions = np.abs(heads[heads != 0])
    if suctions.size < 3:
        return False
    return bool(suctions.max() <= 7.5 or (suctions.max() <= 200 and suctions.min() < 0.5))
