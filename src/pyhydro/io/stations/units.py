"""The unit of a column in a series, which stations often put inside its name."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from pyhydro.io.tables.column import Column
from pyhydro.io.tables.unit_names import PRESSURES, is_pressure, unit_size
from pyhydro.io.tables.vocabulary import plain
from pyhydro.units import NONE, Dimension

_FRACTIONS = {"v/v", "vol/vol", "fraction", "1", "unitless", "none"}
_SPELLINGS = {r"\bkg(?=[ /]m)": "l", r"\bpct\b|\bpercent\b": "%", r"^(in|en) +(?=\d)": ""}
# A level names its datum after its unit, as in "mbgs" and "cm below surface".
_SPELLINGS[
    r"^([cm]?m|ft) ?(b(g[sl]|ls|toc)|a[gm]?sl|(below|above|t\.o\.v\.|-|\+) ?[a-z].*|nap)$"
] = r"\1"
_SCALED = re.compile(r"(?P<factor>0[.,]0*1|10*) ?(?P<rest>[a-z].*)")
_STATISTICS = {"tot", "total", "sum", "avg", "mean", "smp", "daily", "hourly"}
# In "theta 10 cm" and "VWC (10-20 cm)" the length is the place of a sensor.
_PLACE = re.compile(r"(?<![a-z\d.^])(?<![a-z]-)\d[\d.]*[ _]?(cm|mm|m|in|h|hr|min|d)(?![a-z\d/])")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# METER's loggers write "in Precipitation", and Onset's "Rain, in (...)".
_APART = re.compile(r"^(in|m|ft) [A-Z]|, (in|m|ft) ?(?:\(|$)")
_LONGEST = 4


RADIATIONS = {
    "MJ/m2": 1.0,
    "W/m2": 0.0864,
    "kJ/m2": 1e-3,
    "J/cm2": 0.01,
    "kWh/m2": 3.6,
    "Ly": 0.04184,
}
"""In MJ/m² for each row, or for W/m² in a day."""
WINDS = {"kmh": 1 / 3.6, "kmd": 1 / 86.4, "kmday": 1 / 86.4, "mph": 0.44704, "knots": 0.51444}
"""In m/s."""


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", plain(text))


def is_unit_of_air(text: str) -> bool:
    """One of those that only the reference evapotranspiration needs."""
    known = {*map(squeezed, RADIATIONS), *WINDS, "c", "f", "k", "01c"}
    return bool({squeezed(text), squeezed(text).removesuffix("d")} & known)


class Unit(NamedTuple):
    text: str
    size: float
    """In cm and seconds."""
    dimension: Dimension
    sign: int = 0
    """One that the user put before it."""

    @property
    def is_pressure(self) -> bool:
        return is_pressure(self.text)


def read_unit(text: str) -> Unit | None:
    """Such as "mm/d", "0.1 mm", "kg m-2 s-1" or "-cm". None if it is none."""
    text = plain(text).strip()
    sign = {"+": 1, "-": -1}.get(text[:1], 0) * (len(text) > 1)
    text = text[abs(sign) :].strip()
    for pattern, usual in _SPELLINGS.items():
        text = re.sub(pattern, usual, text)
    if text in _FRACTIONS:
        return Unit(text, 1.0, NONE, sign)
    factor = 1.0
    if scaled := _SCALED.fullmatch(text):
        factor, text = float(scaled["factor"].replace(",", ".")), scaled["rest"]
    found = unit_size(text)
    return found and Unit(text, factor * found[0], found[1], sign)


def unit_of(column: Column, wanted: Collection[Dimension]) -> Unit | None:
    """The unit that is stated plainly, whatever it measures; or else one inside the name, if it
    is of a `wanted` dimension. None if there is neither."""
    for text in _stated(column):
        if unit := read_unit(text):
            return unit
    named = next((word for word in column.words if word in PRESSURES), None)
    last = None if _PLACE.search(plain(column.header)) else column.unit
    texts = filter(None, (last, named, *_inside(column.header)))
    return next((own for own in map(read_unit, texts) if own and own.dimension in wanted), None)


def unknown_unit(column: Column) -> str | None:
    """What stands in the place of a unit. Other brackets name a sensor or a statistic."""
    text = column.bracketed or ""
    is_remark = re.search(r"(?<![a-z^-])\d|:| .* ", text) or text in _STATISTICS
    return None if is_remark or not text else text


def _stated(column: Column) -> Iterator[str]:
    if column.given_unit:
        yield column.given_unit
    for text in _BRACKETS.findall(plain(column.header))[::-1]:
        if not _PLACE.search(text) or re.match(r"(in )?0[.,]0*1 ?(mm|in)", text):
            yield text
    yield from column.typed_units[:1]
    yield from _BRACKETS.findall(plain(column.legend))
    yield from filter(None, (own[1] or own[2] for own in _APART.finditer(column.header)))


def _inside(header: str) -> Iterator[str]:
    """Runs of words that may be a unit, from the end of the name, and the longest first."""
    name = _PLACE.sub(
        " ", plain(re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", _BRACKETS.sub(" ", header)))
    )
    name = re.sub(r"(?<=rain)(?=mm|in\b)|(?<=precip)(?=mm|in\b)", " ", name)
    words = re.findall(r"[^\W_]+(?:(?:[/^]|\^?-(?=\d))[^\W_]+)*|%", name)
    for size in range(_LONGEST, 0, -1):
        for start in reversed(range(len(words) - size + 1)):
            own, after = words[start : start + size], set(words[start + size :])
            if own == ["1"]:
                continue
            # A lone letter, or "in", is more often a name or a word.
            if re.fullmatch(r"[a-z]|in", own[0]) and not (
                start and (size > 1 or (after <= _STATISTICS and (after or own[0] != "in")))
            ):
                continue
            parts = [word for word in own if word != "per"]
            yield (" " if any("-" in word for word in parts) else "/").join(parts)
