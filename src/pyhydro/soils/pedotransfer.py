"""Typical parameters from what a soil is made of."""

from __future__ import annotations

import math
from functools import cache

from pyhydro.errors import InputError
from pyhydro.soils.base import Soil
from pyhydro.soils.catalogue import model_named
from pyhydro.soils.description import SoilDescription
from pyhydro.soils.texture import CM_PER_DAY, PARTICLE_DENSITY, TEXTURES, Texture

# In g/cm³: those that Rosetta accepts.
_ROSETTA_DENSITIES = (0.5, 2.0)


def typical_soil(
    texture: str | None = None,
    *,
    sand: float | None = None,
    silt: float | None = None,
    clay: float | None = None,
    bulk_density: float | None = None,
    model: str = "van-genuchten",
) -> Soil:
    """Guess a soil from its USDA texture class, or from its sand, silt and clay.

    Parameters
    ----------
    texture : str, optional
        A class, such as "silt loam". Give this, or all three fractions.
    sand, silt, clay : float, optional
        The fractions in percent by weight. They must add up to 100.
    bulk_density : float, optional
        In g/cm³, from 0.05 to 2.5. With a class it gives theta_s as the porosity,
        1 - bulk_density / 2.65. With fractions it goes to Rosetta, whose theta_s is somewhat less;
        outside Rosetta's range of 0.5 to 2, theta_s is the porosity.
    model : str, default "van-genuchten"
        The soil model. Other models get a rough likeness of the van Genuchten curve.

    Returns
    -------
    Soil
        A first guess, in cm and seconds.

    Raises
    ------
    InputError
        If the class is not known, or the fractions are missing or do not add up.

    Notes
    -----
    A class gives the means of Carsel and Parrish (1988, Water Resources Research 24, 755-769).
    Fractions go through Rosetta 3 (Zhang and Schaap, 2017, Journal of Hydrology 547, 39-53).

    Examples
    --------
    >>> import pyhydro as ph
    >>> ph.typical_soil("Silt loam").n
    1.41
    """
    kind = model_named(model)
    return kind.build(kind.values_like(texture_of(texture, sand, silt, clay, bulk_density)))


def texture_of(
    texture: str | None = None,
    sand: float | None = None,
    silt: float | None = None,
    clay: float | None = None,
    bulk_density: float | None = None,
) -> Texture:
    if (texture is None) == (sand is None and silt is None and clay is None):
        raise InputError("give either a texture class, or all of sand, silt and clay")
    known = SoilDescription(texture, sand, silt, clay, bulk_density)
    found = TEXTURES[known.texture] if known.texture else _rosetta(known.fractions, bulk_density)
    low, high = _ROSETTA_DENSITIES
    if bulk_density is None or (texture is None and low <= bulk_density <= high):
        return found
    return with_porosity(found, bulk_density)


def with_porosity(texture: Texture, bulk_density: float) -> Texture:
    porosity = 1 - bulk_density / PARTICLE_DENSITY
    return texture._replace(theta_r=min(texture.theta_r, porosity / 2), theta_s=porosity)


@cache
def _rosetta(percentages: tuple[float, ...], bulk_density: float | None) -> Texture:
    from rosetta import rosetta

    inputs = list(percentages)
    if bulk_density is not None:
        inputs.append(min(max(bulk_density, _ROSETTA_DENSITIES[0]), _ROSETTA_DENSITIES[1]))
    # Geometric means, since alpha, n and ks are log-normal across Rosetta's ensemble.
    means, _, _ = rosetta(3, [inputs], "geo")
    theta_r, theta_s, alpha, n, ks = map(float, means[0, :5])
    if not math.isfinite(theta_r + theta_s + alpha + n + ks):
        raise InputError("Rosetta has no estimate for this soil; give its texture class instead")
    return Texture(theta_r, theta_s, alpha, n, ks * CM_PER_DAY, inputs[0])
