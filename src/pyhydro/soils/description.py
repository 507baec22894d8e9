"""What a user knows of a soil before any experiment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from pyhydro.common.checks import choice, number
from pyhydro.errors import InputError
from pyhydro.soils.texture import PARTICLE_DENSITY, class_named

FIELD_CAPACITY, WILTING_POINT = -330.0, -15000.0
"""The heads at which they are taken, in cm."""

# In g/cm³: from peat and litter to stony subsoil.
_BULK_DENSITIES = (0.05, 2.5)
_MOST_STONES = 90.0
# The error of a porosity from a bulk density.
_BEYOND_POROSITY = 0.04


@dataclass(frozen=True)
class SoilDescription:
    """Anything may be unknown. Fractions are in percent: by weight of the fine earth, and for the
    stones by volume of the whole soil. The bulk density is that of the fine earth, in g/cm³. The
    two water contents are those of the whole soil."""

    texture: str | None = None
    sand: float | None = None
    silt: float | None = None
    clay: float | None = None
    bulk_density: float | None = None
    stones: float | None = None
    field_capacity: float | None = None
    wilting_point: float | None = None

    def __post_init__(self) -> None:
        for name, value in self.to_dict().items():
            checked = class_named(value) if name == "texture" else number(value, (name,))
            object.__setattr__(self, name, checked)
        given = [own for own in (self.sand, self.silt, self.clay) if own is not None]
        if len(given) in (1, 2):
            raise InputError("give either a texture class, or all of sand, silt and clay")
        if given and (min(given) < 0 or abs(sum(given) - 100) > 2):
            raise InputError(
                f"sand, silt and clay add up to {sum(given):g}; give percentages that add up to 100"
            )
        low, high = _BULK_DENSITIES
        if self.bulk_density is not None and not low <= self.bulk_density <= high:
            message = f"must be from {low} to {high} g/cm³; check the unit"
            raise InputError(message, ("bulk_density",))
        if self.stones and not 1 <= self.stones <= _MOST_STONES:
            message = f"give a percentage of the volume, 0 or from 1 to {_MOST_STONES:g}"
            raise InputError(message, ("stones",))
        for name in ("field_capacity", "wilting_point"):
            if (value := getattr(self, name)) is not None and not 0 < value < self.fine_earth:
                message = f"give a fraction of the volume, between 0 and {self.fine_earth:g}"
                raise InputError(message, (name,))
        porosity = self.fine_earth * (1 - (self.bulk_density or 0) / PARTICLE_DENSITY)
        for name in ("field_capacity", "wilting_point"):
            if (getattr(self, name) or 0) > porosity + _BEYOND_POROSITY:
                raise InputError(
                    f"is more than the porosity of the whole soil, {porosity:.2f}; check it, the "
                    "bulk density and the stones",
                    (name,),
                )
        if (self.wilting_point or 0) >= (self.field_capacity or 1):
            message = "must be below the field capacity; are they swapped?"
            raise InputError(message, ("wilting_point",))

    @classmethod
    def of(cls, table: Any) -> SoilDescription:
        if not isinstance(table, Mapping):
            raise InputError('expected a table, such as { texture = "loam" }')
        for name in table:
            choice(name, KNOWN_KEYS, (name,), "key")
        return cls(**table)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    @property
    def fractions(self) -> tuple[float, float, float] | None:
        """Sand, silt and clay, scaled to add up to 100."""
        if self.sand is None or self.silt is None or self.clay is None:
            return None
        scale = 100 / (self.sand + self.silt + self.clay)
        return scale * self.sand, scale * self.silt, scale * self.clay

    @property
    def fine_earth(self) -> float:
        """Its fraction of the volume."""
        return 1 - (self.stones or 0.0) / 100


KNOWN_KEYS = tuple(item.name for item in fields(SoilDescription))
