"""The ``soil`` entry of a project file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyhydro.analysis.partial_soil import PartialSoil
from pyhydro.common.checks import choice, number, suggestion, under
from pyhydro.errors import InputError
from pyhydro.inverse.field.models import default_priors, uncertain_parameters, with_default_priors
from pyhydro.inverse.objective.parameters import UNITLESS, Estimate
from pyhydro.inverse.problem import InverseProblem, described
from pyhydro.io.project import schema
from pyhydro.observations.readings import Readings
from pyhydro.soils.catalogue import DEFAULT_MODEL, model_named
from pyhydro.soils.hysteresis import DRYING_OF
from pyhydro.soils.pedotransfer import texture_of
from pyhydro.soils.profile import Layer, SoilProfile
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH, Dimension, Units

TEXTURE_KEYS = ("texture", "sand", "silt", "clay", "bulk_density")
_OTHER_KEYS = ("model", "bottom", "priors", *TEXTURE_KEYS)


def read_soil_profile(
    data: Any, units: Units, points: Sequence[Readings] | None
) -> tuple[SoilProfile, dict[str, Estimate]]:
    """The starting soil and its free parameters. `points` is None in a flow experiment."""
    entries = data if isinstance(data, list) else [data]
    layers = []
    tables: dict[tuple[int, str], Estimate] = {}
    for index, entry in enumerate(entries):
        with under(*(("soil", index) if len(entries) > 1 else ("soil",))):
            soil, estimates = _partial_soil(entry, units).complete(points)
            bottom = number(entry["bottom"], ("bottom",)) if "bottom" in entry else None
            layers.append(Layer(soil, units.internal(bottom, LENGTH)))
        tables |= {(index, field): estimate for field, estimate in estimates.items()}
    profile = SoilProfile.of(layers)
    return profile, {name: tables[at] for name, at in profile.places.items() if at in tables}


def with_field_priors(
    problem: InverseProblem, soil: Any, priors: Mapping[str, Any] | None, known: Any
) -> InverseProblem:
    """From the entries ``soil``, ``priors`` and ``known``. A texture in ``soil`` counts as
    known too. With ``priors`` and no ``known``, priors are on the parameters alone."""
    profile, entries = problem.profile, soil if isinstance(soil, list) else [soil]
    tables = known if isinstance(known, list) else [{} if known is None else known] * len(entries)
    described(tables, profile)
    tables = [
        {key: entry[key] for key in TEXTURE_KEYS if key in entry} | table
        for entry, table in zip(entries, tables, strict=True)
    ]
    layers, of_curves = described(tables, profile), priors is None or known is not None
    assumed = [n for n, (index, own) in profile.soil_places.items() if own not in entries[index]]
    found = dict.fromkeys(uncertain_parameters(profile, problem.estimates, assumed), Estimate())
    for layer, own in enumerate(() if of_curves else layers):
        own = replace(own, bulk_density=None) if "theta_s" in entries[layer] else own
        found |= default_priors(profile, problem.forward.setup, found, layer, own)
    for name, table in (priors or {}).items():
        with under("priors"):
            choice(name, profile.places, (name,), "parameter")
        with under("priors", name):
            start, found[name] = read_estimate(table, problem.units, profile.spec(name).dimension)
            if start is not None:
                raise InputError("give a prior with its width, and any start in [soil]")
    return with_default_priors(
        replace(problem, field_priors=found, known=layers if of_curves else None)
    )


def _texture(entry: dict[str, Any]) -> Texture | None:
    return texture_of(*map(entry.get, TEXTURE_KEYS)) if entry.keys() & TEXTURE_KEYS else None


def read_estimate(data: Any, units: Units, dimension: Dimension) -> tuple[Any, Estimate]:
    """The start, still in the file's units, and the rest."""
    given = schema.validate(schema.EstimateSection, data).model_dump()
    start = given.pop("start")
    plain = {key: given.pop(key) for key in UNITLESS}
    scaled = {key: units.internal(value, dimension) for key, value in given.items()}
    return start, Estimate(**scaled, **plain)


def _partial_soil(entry: Any, units: Units) -> PartialSoil:
    if not isinstance(entry, dict):
        raise InputError("expected a table with a model and its parameters")
    model = model_named(entry.get("model", DEFAULT_MODEL)).with_any_of(entry)
    specs, options = model.specs, model.options
    soil = PartialSoil(model, priors=entry.get("priors", False))
    if not isinstance(soil.priors, bool):
        raise InputError("expected true or false", ("priors",))
    for name, value in entry.items():
        if name in options:
            soil.values[name] = value
        elif name in specs:
            if isinstance(value, dict):
                with under(name):
                    value, soil.estimates[name] = read_estimate(value, units, specs[name].dimension)
            if value is not None:
                soil.values[name] = units.internal(number(value, (name,)), specs[name].dimension)
        elif name not in _OTHER_KEYS:
            if name in DRYING_OF:
                raise InputError(
                    f"only the model {DEFAULT_MODEL!r} has hysteresis; choose that", (name,)
                )
            known = [*model.all_specs, *options, *_OTHER_KEYS]
            raise InputError(f"unknown key; {suggestion(name, known)}", (name,))
    soil.texture = _texture(entry)
    return soil
