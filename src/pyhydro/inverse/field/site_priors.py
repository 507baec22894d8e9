"""What a season leaves uncertain besides the soil: the demand, the roots and the initial state.

Without these, every error of the weather or of the plants would have to go into the soil.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from pyhydro.forward.setup import Setup
from pyhydro.inverse.objective.parameters import Estimate
from pyhydro.soils.site import site_kind, site_spec

# Of the natural logarithm, around the user's own value. Under a constant cover, the next year of 13
# real pairs is missed by 0.044 without the seasonality and by 0.033 with it.
_LOG_SDS = {
    "vegetation.crop_factor": 0.3,
    "vegetation.soil_factor": 0.5,
    "vegetation.seasonality": 0.8,
    "roots.depth": 0.4,
    "initial.head": 1.5,
}
_OTHER_LOG_SD = 0.5
# Unless the user gives another. It lowers that miss by 4%.
_COMPENSATION = Estimate(prior=0.5, prior_sd=0.25)


def uncertain_site(setup: Setup, free: Collection[str]) -> list[str]:
    """The `free` numbers of the site, and those that no season holds fixed."""
    kinds = (*_LOG_SDS, "roots.compensation") if setup.is_season else ()
    usual = [name for name, own in setup.site.items() if own and site_kind(name) in kinds]
    if "roots.depth" not in usual:
        usual = [name for name in usual if name.endswith(("soil_factor", "head"))]
    return [name for name in setup.site if name in usual or name in free]


def site_prior(name: str, value: float) -> Estimate:
    spec = site_spec(name)
    if name == "roots.compensation":
        return _COMPENSATION if value == 1 else replace(_COMPENSATION, prior=value)
    if not spec.is_logarithmic:
        return Estimate(prior=value, prior_sd=spec.step)
    return Estimate(prior=value, prior_log_sd=_LOG_SDS.get(site_kind(name), _OTHER_LOG_SD))
