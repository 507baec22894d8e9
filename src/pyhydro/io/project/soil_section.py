"""The ``soil`` entry of a project file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pyhydro.analysis.partial_soil import PartialSoil
from pyhydro.common.checks import choice, number, suggestion, under
from pyhydro.errors import InputError
from pyhydro.inverse.field.models import default_priors
from pyhydro.inverse.field.priors import Knowledge
from pyhydro.inverse.objective.parameters import Estimate
from pyhydro.inverse.problem import InverseProblem
from pyhydro.io.project import schema
from pyhydro.observations.readings import Readings
from pyhydro.soils.catalogue import DEFAULT_MODEL, model_named
from pyhydro.soils.pedotransfer import texture_of
from pyhydro.soils.profile import Layer, SoilProfile
from pyhydro.soils.texture import Texture
from pyhydro.units import LENGTH, Dimension, Units

_TEXTURE_KEYS = ("texture", "sand", "silt", "clay", "bulk_density")
_OTHER_KEYS = ("model", "bottom", "priors", *_TEXTURE_KEYS)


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


def read_field_priors(
    data: Any, given: Mapping[str, Any], units: Units, problem: InverseProblem
) -> dict[str, Estimate]:
    """Those of the ``priors`` table, over the defaults for the ``soil`` entry `data`."""
    profile, known, assumed = problem.profile, [], set()
    for layer, entry in enumerate(data if isinstance(data, list) else [data]):
        soil, texture = profile.soils[layer], _texture(entry)
        source = "porosity" if "bulk_density" in entry and "theta_s" not in entry else "texture"
        known.append(Knowledge(soil.theta_s, source, soil.theta_r, texture and texture.sand))
        assumed |= {
            n
            for n, (index, field) in profile.places.items()
            if index == layer and field not in entry
        }
    priors = default_priors(profile, problem.forward.setup, problem.estimates, assumed, known)
    for name, table in given.items():
        with under("priors"):
            choice(name, profile.places, (name,), "parameter")
        with under("priors", name):
            start, priors[name] = read_estimate(table, units, profile.spec(name).dimension)
            if start is not None or priors[name].prior is None:
                raise InputError("give a prior with its width, and any start in [soil]")
    return {name: priors[name] for name in profile.places if name in priors}


def _texture(entry: dict[str, Any]) -> Texture | None:
    return texture_of(*map(entry.get, _TEXTURE_KEYS)) if entry.keys() & _TEXTURE_KEYS else None


def read_estimate(data: Any, units: Units, dimension: Dimension) -> tuple[Any, Estimate]:
    """The start, still in the file's units, and the rest."""
    given = schema.validate(schema.EstimateSection, data).model_dump()
    start = given.pop("start")
    plain = {key: given.pop(key) for key in ("prior_log_sd", "prior_correlation")}
    scaled = {key: units.internal(value, dimension) for key, value in given.items()}
    return start, Estimate(**scaled, **plain)


def _partial_soil(entry: Any, units: Units) -> PartialSoil:
    if not isinstance(entry, dict):
        raise InputError("expected a table with a model and its parameters")
    model = model_named(entry.get("model", DEFAULT_MODEL))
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
            known = [*specs, *options, *_OTHER_KEYS]
            raise InputError(f"unknown key; {suggestion(name, known)}", (name,))
    soil.texture = _texture(entry)
    return soil
