"""The numbers of an ``experiment`` table that are estimated with the soil."""

from __future__ import annotations

import copy
from typing import Any

from pyhydro.common.checks import under
from pyhydro.errors import InputError
from pyhydro.inverse.objective.parameters import Estimate
from pyhydro.io.project.soil_section import read_estimate
from pyhydro.soils.site import SITE_TABLES, site_key, site_spec
from pyhydro.units import Units


def without_estimates(experiment: dict[str, Any], units: Units) -> tuple[Any, dict[str, Estimate]]:
    """With the start in place of each table such as ``depth = { start = 60 }``."""
    found, plain = {}, dict(experiment)

    def start_of(name: str, entry: Any) -> Any:
        if not (isinstance(entry, dict) and entry.keys() & {"start", "prior", "min", "max"}):
            return entry
        with under(*site_key(name)):
            try:
                dimension = site_spec(name).dimension
            except KeyError:
                raise InputError("cannot be estimated; give a number") from None
            start, found[name] = read_estimate(entry, units, dimension)
            if start is None:
                raise InputError("a free parameter needs a starting value; give start")
        return start

    for table in (name for name in SITE_TABLES if isinstance(experiment.get(name), dict)):
        own = plain[table] = copy.copy(experiment[table])
        for key, entry in own.items():
            if isinstance(entry, list):
                own[key] = [start_of(f"{table}.{key}.{k}", v) for k, v in enumerate(entry, 1)]
            else:
                own[key] = start_of(f"{table}.{key}", entry)
    return plain, found
