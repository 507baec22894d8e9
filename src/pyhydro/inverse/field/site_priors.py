"""What a season leaves uncertain besides the soil: the demand, the roots and the initial state.

Without these, every error of the weather or of the plants would have to go into the soil.
"""

from __future__ import annotations

from collections.abc import Collection

from pyhydro.forward.setup import Setup
from pyhydro.inverse.objective.parameters import Estimate
from pyhydro.soils.site import site_spec

# Of the natural logarithm, around the user's own value.
LOG_SDS = {
    "vegetation.crop_factor": 0.3,
    "vegetation.soil_factor": 0.5,
    "roots.depth": 0.4,
    "initial.head": 1.5,
}
_OTHER_LOG_SD = 0.5


def uncertain_site(setup: Setup, free: Collection[str]) -> list[str]:
    """The `free` numbers of the site, and those that no season holds fixed."""
    usual = [name for name in LOG_SDS if setup.is_season and setup.site.get(name)]
    if "roots.depth" not in usual:
        usual = [name for name in usual if not name.endswith("crop_factor")]
    return [name for name in setup.site if name in usual or name in free]


def site_prior(name: str, value: float) -> Estimate:
    spec = site_spec(name)
    if not spec.is_logarithmic:
        return Estimate(prior=value, prior_sd=spec.step)
    return Estimate(prior=value, prior_log_sd=LOG_SDS.get(name, _OTHER_LOG_SD))
