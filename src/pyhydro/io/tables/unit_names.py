"""Units as people write them in column headers and in DISC.IN."""

from __future__ import annotations

import re
from functools import lru_cache

from pyhydro.io.tables.vocabulary import plain
from pyhydro.units import LENGTH, NONE, VOLUME, Dimension, Units

LENGTHS = {
    spelling: unit
    for unit, spellings in {
        "mm": "mm millimeter millimeters millimetre millimetres",
        "cm": "cm centimeter centimeters centimetre centimetres",
        "m": "m meter meters metre metres",
    }.items()
    for spelling in spellings.split()
}
TIMES = {
    spelling: unit
    for unit, spellings in {
        "s": "s sec secs second seconds seg segundo segundos seconde secondes sek sekunde sekunden",
        "min": "min mins minute minutes mn minuto minutos minuten",
        "h": "h hr hrs hour hours hora horas heure heures std stunde stunden",
        "d": "d day days dia dias j jour jours tag tage",
    }.items()
    for spelling in spellings.split()
}
# Centimetres of water at 4 °C.
PRESSURES = {"pa": 0.0101972, "hpa": 1.01972, "mbar": 1.01972, "kpa": 10.1972, "cbar": 10.1972}
PRESSURES |= {"bar": 1019.72, "bars": 1019.72, "mpa": 10197.2, "atm": 1033.23}
PRESSURES |= dict.fromkeys(("cb", "centibar", "centibars"), 10.1972)
# The potential of a kilogram of water, in joules, is that of a litre in kilopascals.
PRESSURES |= dict.fromkeys(("j/kg", "j kg-1", "j kg^-1", "kilopascal", "kilopascals"), 10.1972)
_OTHERS = {
    **dict.fromkeys(("in", "inch", "inches", '"', "pulg", "pulgadas", "pol"), (2.54, LENGTH)),
    **dict.fromkeys(("ft", "foot", "feet"), (30.48, LENGTH)),
    "dm": (10.0, LENGTH),
    "μm": (1e-4, LENGTH),
    "um": (1e-4, LENGTH),
    "cl": (10.0, VOLUME),
    "dl": (100.0, VOLUME),
    "ml": (1.0, VOLUME),
    **dict.fromkeys(("milliliter", "milliliters", "millilitre", "millilitres"), (1.0, VOLUME)),
    "cc": (1.0, VOLUME),
    **dict.fromkeys(
        ("l", "liter", "liters", "litre", "litres", "litro", "litros"), (1000.0, VOLUME)
    ),
    "%": (0.01, NONE),
    "vol%": (0.01, NONE),
    "%vol": (0.01, NONE),
    "percent": (0.01, NONE),
    "-": (1.0, NONE),
}
CLOCK_UNIT = re.compile(r"(?i)(h+|m+|min)[:.](m+|s+|min|sec)([:.]s+)?")
_FACTOR = re.compile(r'([a-zμ%"]+|-)\^?(-?\d)?')
# As in "time in min" and "(en cm)". Before a rate's time, "in" means inches.
_PREPOSITION = re.compile(r"^(in|en|em) +(?!\w+\^?-1$|per )")
_OF_WATER = re.compile(r"[\s_]*(of|de|d')?[\s_]*(h2o|water|agua|eau|wc|ws|c\.?[ae]\.?)$")


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> tuple[float, Dimension] | None:
    """The size in cm and seconds, and the dimension, of a unit such as ``mL/min`` or ``cm h-1``."""
    size, length, time = 1.0, 0, 0
    text = re.sub(r"[·*]|(?<=[a-z\d])\.(?=[a-z])", " ", _PREPOSITION.sub("", plain(text)))
    parts = re.sub(r"[ .-]*% *", "%", text.rstrip(".").replace(" per ", "/")).split("/")
    for index, part in enumerate(parts):
        if not part.split():
            return None
        for factor in part.split():
            match = _FACTOR.fullmatch(factor)
            base = _base(match[1]) if match else None
            if match is None or base is None:
                return None
            power = int(match[2] or 1) * (-1 if index else 1)
            size *= base[0] ** power
            length, time = length + base[1].length * power, time + base[1].time * power
    return size, Dimension(length, time)


def _base(name: str) -> tuple[float, Dimension] | None:
    if name in LENGTHS:
        return Units(length=LENGTHS[name]).size(Dimension(1)), Dimension(1)
    if name in TIMES:
        return Units(time=TIMES[name]).size(Dimension(0, 1)), Dimension(0, 1)
    return _OTHERS.get(name)


def looks_like_unit(text: str) -> bool:
    others = r"(?i)pf|v/v|[°º] ?[cf]"
    return bool(unit_size(text) or CLOCK_UNIT.fullmatch(text) or re.fullmatch(others, text))


def unit_among(words: list[str], has_powers: bool) -> str | None:
    """The last words of a header that make a unit. Without powers, ``mm_h`` is mm over h."""
    if words and "/" in words[0] and not parse_unit(words[0].split("/")[0]):
        words = [*words[0].split("/", 1), *words[1:]]
    # A first word of one letter, as h or d, is a name and not a unit.
    for start in range(0 if words and len(words[0]) > 1 else 1, len(words)):
        tail = [word for word in words[start:] if word != "per"]
        if tail[:1] == ["in"] and not _means_inches(words[:start], tail):
            continue
        text = re.sub(r" (\d)", r"-\1", (" " if has_powers else "/").join(tail))
        if parse_unit(text) or text in PRESSURES:
            return text
    return None


def _means_inches(before: list[str], tail: list[str]) -> bool:
    """As in ``depth_in`` and ``rate_in_h``, but not in ``water in`` or ``time in min``."""
    if len(tail) == 1:
        return bool(before) and before[-1] not in ("water", "volume", "vol", "flow", "time")
    return len(tail) == 2 and tail[1] in TIMES and bool({"k", "ks", "rate"} & set(before))


def head_size(unit: str) -> float | None:
    """One unit of length or of pressure, in cm of water."""
    name = _PREPOSITION.sub("", _OF_WATER.sub("", plain(unit).strip().lstrip("-")))
    length = parse_unit(name)
    return length[0] if length and length[1] == LENGTH else PRESSURES.get(name.replace("·", " "))


@lru_cache(maxsize=1024)
def unit_size(text: str) -> tuple[float, Dimension] | None:
    """As `parse_unit`, with a pressure as a length of water, and a weight of water as a volume."""
    if grams := {"g": 1.0, "gram": 1.0, "grams": 1.0, "kg": 1000.0}.get(text.lower()):
        return grams, VOLUME
    head = head_size(text)
    return parse_unit(text) or (None if head is None else (head, LENGTH))


def is_pressure(unit: str | None) -> bool:
    return unit is not None and parse_unit(unit) is None and head_size(unit) is not None
