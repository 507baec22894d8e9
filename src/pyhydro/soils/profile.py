"""The soil profile of an experiment: one soil, layers, or materials, under one set of names."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhydro.common.checks import Floats, choice, numbers, positive
from pyhydro.errors import InputError, Key
from pyhydro.pickles import Pickled
from pyhydro.soils.base import (
    Soil,
    SoilModel,
    effective_value,
    model_of,
    parameter_value,
    with_parameters,
)
from pyhydro.soils.parameters import Spec
from pyhydro.soils.site import SITE, site_key, site_spec
from pyhydro.units import LENGTH, Units

MULTIPLIERS = "ks_multipliers"


@dataclass(frozen=True)
class Layer(Pickled):
    """One layer of a soil profile. A list of layers, from the top down, can stand for a soil.

    Parameters
    ----------
    soil : Soil
        Its curves.
    bottom : float, optional
        The depth at which it ends, in cm. The last layer has no end, and needs none.

    Raises
    ------
    InputError
        If `bottom` is not positive.

    Examples
    --------
    >>> import pyhydro as ph
    >>> crusted = [ph.Layer(ph.typical_soil("silt"), bottom=2), ph.Layer(ph.typical_soil("loam"))]
    >>> crusted[0].bottom
    2.0
    """

    soil: Soil
    bottom: float | None = None

    def __post_init__(self) -> None:
        if self.bottom is not None:
            object.__setattr__(self, "bottom", positive(self.bottom, ("bottom",)))


@dataclass(frozen=True, eq=False, init=False)
class KsField(Pickled):
    """A soil whose ks is scaled by one multiplier for each element of the mesh.

    Parameters
    ----------
    soil : Soil or list of Layer
        The soil or the layers, in cm and seconds.
    multipliers : array_like
        A positive factor for each element, in the order of the mesh.

    Raises
    ------
    InputError
        If a multiplier is not positive.

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.KsField(ph.typical_soil("loam"), [1, 1, 0.2, 1]).multipliers.size
    4
    """

    soil: Soil | Sequence[Soil | Layer]
    multipliers: Floats

    def __init__(self, soil: Soil | Sequence[Soil | Layer], multipliers: ArrayLike) -> None:
        values = numbers(multipliers, ("multipliers",))
        if values.min() <= 0:
            raise InputError("must be greater than zero", ("multipliers", int(values.argmin())))
        object.__setattr__(self, "soil", soil)
        object.__setattr__(self, "multipliers", values)


SoilLike = Soil | Sequence[Soil | Layer] | KsField


@dataclass(frozen=True, eq=False)
class SoilProfile:
    """Parameters are named ``ks`` in a single soil, and ``layer2.ks`` in the second of several."""

    soils: tuple[Soil, ...]
    bottoms: tuple[float | None, ...]
    multipliers: Floats | None = None
    site: Mapping[str, float] = dataclasses.field(default_factory=dict)
    """Numbers of the site that vary with the soil, in place of those of the experiment."""

    @classmethod
    def of(cls, soil: SoilLike | dict[str, Any]) -> SoilProfile:
        """A dict is what `to_document` makes of a profile with numbers of its site."""
        if isinstance(soil, dict) and soil.keys() == {"soil", "site"}:
            document: Any = soil
            return replace(cls.of(document["soil"]), site=document["site"])
        if isinstance(soil, KsField):
            return replace(cls.of(soil.soil), multipliers=soil.multipliers)
        items: Any = soil if isinstance(soil, Sequence) else [soil]
        layers = [item if isinstance(item, Layer) else Layer(item) for item in items]
        if not layers or not all(isinstance(layer.soil, Soil) for layer in layers):
            raise InputError("expected a soil, such as VanGenuchten, or a list of Layer", ("soil",))
        return cls(tuple(layer.soil for layer in layers), tuple(layer.bottom for layer in layers))

    def as_given(self) -> SoilLike:
        """The inverse of `of`."""
        layers = [Layer(*pair) for pair in zip(self.soils, self.bottoms, strict=True)]
        soil = layers if len(layers) > 1 else self.soils[0]
        return soil if self.multipliers is None else KsField(soil, self.multipliers)

    def to_document(self) -> Any:
        """For a pickle. A single layer keeps its bottom."""
        layers = [Layer(*pair) for pair in zip(self.soils, self.bottoms, strict=True)]
        soil = layers if self.multipliers is None else KsField(layers, self.multipliers)
        return {"soil": soil, "site": dict(self.site)} if self.site else soil

    from_document = of

    def interfaces(self) -> list[float]:
        """The depths between layers."""
        depths: list[float] = []
        for index, bottom in enumerate(self.bottoms):
            key = ("soil", index, "bottom")
            if bottom is None and index + 1 < len(self.soils):
                raise InputError("every layer but the last needs the depth of its bottom", key)
            if bottom is not None and depths and bottom <= depths[-1]:
                raise InputError("must lie below the layer before; list layers from the top", key)
            depths.append(math.inf if bottom is None else bottom)
        return depths[:-1]

    def require_within(self, depth: float, what: str) -> None:
        for index, bottom in enumerate(self.interfaces()):
            if bottom >= depth:
                raise InputError(
                    f"must lie above {what}, or the next layer has no room",
                    ("soil", index, "bottom"),
                )

    @cached_property
    def places(self) -> Mapping[str, tuple[int, str]]:
        """The layer and the field behind each parameter's name."""
        return _places(tuple(map(model_of, self.soils))) | {n: (SITE, n) for n in self.site}

    @property
    def soil_places(self) -> Mapping[str, tuple[int, str]]:
        """The same without the numbers of the site."""
        return _places(tuple(map(model_of, self.soils)))

    @cached_property
    def _values(self) -> dict[str, float]:
        places = self.soil_places.items()
        return {n: parameter_value(self.soils[i], field) for n, (i, field) in places} | {
            **self.site
        }

    def value(self, name: str) -> float:
        return self._values[name]

    def effective(self, name: str) -> float:
        """The value, or what the model derives in its place."""
        index, field = self.places[name]
        return self.site[name] if index == SITE else effective_value(self.soils[index], field)

    def spec(self, name: str) -> Spec:
        index, field = self.places[name]
        return site_spec(name) if index == SITE else model_of(self.soils[index]).specs[field]

    def key(self, name: str) -> Key:
        """Where a parameter stands in a project file."""
        index, field = self.places[name]
        if index == SITE:
            return ("experiment", *site_key(name))
        return ("soil", index, field) if len(self.soils) > 1 else ("soil", field)

    def column(self, name: str) -> tuple[int, int]:
        """How the core knows a parameter of a soil."""
        index, field = self.soil_places[choice(name, self.places, (), "parameter")]
        return index, model_of(self.soils[index]).native_order.index(field)

    def with_values(self, values: Mapping[str, float]) -> SoilProfile:
        changes: list[dict[str, float]] = [{} for _ in range(len(self.soils) + 1)]
        for name, value in values.items():
            index, field = self.places[name]
            changes[index][field] = value
        soils = (
            with_parameters(s, c) if c else s for s, c in zip(self.soils, changes, strict=False)
        )
        return SoilProfile(
            tuple(soils), self.bottoms, self.multipliers, {**self.site, **changes[SITE]}
        )

    def to_dict(self, units: Units, tables: Mapping[str, Any]) -> Any:
        """The ``soil`` entry of a project file, with `tables` in place of those parameters."""
        entries: list[dict[str, Any]] = [
            {"model": soil.model} | {name: getattr(soil, name) for name in model_of(soil).options}
            for soil in self.soils
        ]
        for name, (index, field) in self.soil_places.items():
            value = units.express(self.value(name), self.spec(name).dimension)
            if value is not None:
                entries[index][field] = (
                    {"start": value, **tables[name]} if name in tables else value
                )
        for entry, bottom in zip(entries, self.bottoms, strict=True):
            if bottom is not None:
                entry["bottom"] = units.express(bottom, LENGTH)
        return entries if len(entries) > 1 else entries[0]

    def layer_at(self, depth: ArrayLike) -> Any:
        """The index of the layer at each depth."""
        return np.searchsorted(self.interfaces(), depth, side="right")


@lru_cache(maxsize=32)
def _places(models: tuple[SoilModel, ...]) -> dict[str, tuple[int, str]]:
    return {
        f"layer{index + 1}.{field}" if len(models) > 1 else field: (index, field)
        for index, model in enumerate(models)
        for field in model.specs
    }
