"""Starting points for a fit to laboratory curves, found from the points themselves."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.inverse.objective.parameters import ParameterSpace
from pyhydro.inverse.starts.retention import RetentionCurves
from pyhydro.observations.readings import Readings, fitted_points
from pyhydro.soils.base import model_of, native
from pyhydro.soils.profile import SoilProfile
from pyhydro.soils.texture import TEXTURES, Texture

_NS = (1.15, 1.5, 2.2, 4.0)
_SCALES, _MOST_SCALES = 5, 24
_IMPROVED_PER_START = 10


def rough_texture(readings: Sequence[Readings]) -> Texture:
    """A loam with the water contents and conductivity of the points."""
    texture = TEXTURES["loam"]
    (_, theta), (_, k) = (
        fitted_points(readings, "retention"),
        fitted_points(readings, "conductivity"),
    )
    if theta.size:
        texture = texture._replace(theta_r=0.5 * theta.min(), theta_s=max(theta.max(), 0.01))
    return texture._replace(ks=k.max()) if k.size else texture


def point_starts(readings: Sequence[Readings], space: ParameterSpace) -> list[SoilProfile]:
    """The shapes from a grid that fit best. If the model has many minima, many are first improved.

    For a given shape the curve is linear in theta_r and theta_s, and log K in log ks, so those are
    solved for and not searched.
    """
    model = model_of(space.profile.soils[0])
    heads, theta = fitted_points(readings, "retention")
    k_heads, k = fitted_points(readings, "conductivity")
    curves, rough = RetentionCurves(space, heads, theta), rough_texture(readings)
    ranked = []
    for cell, scale in enumerate(_scales(-np.concatenate([heads, k_heads]), model.curve_starts)):
        for n in _NS:
            for index, values in enumerate(model.shapes_like(rough._replace(alpha=1 / scale, n=n))):
                with suppress(InputError):
                    soil = curves.soil(values)
                    if theta.size:
                        misfit, *contents = _water_contents(curves.saturation(soil), theta)
                        values = dict(zip(("theta_r", "theta_s"), contents, strict=True)) | values
                    else:
                        misfit = float(np.var(_log_ratios(k, soil.conductivity(k_heads))))
                    ranked.append((misfit, (cell, index), values))
    ranked.sort(key=lambda entry: entry[0])
    # The best of each scale and variant, so that the starts differ.
    best: dict[tuple[int, int], dict[str, float]] = {}
    for _, kind, values in ranked:
        best.setdefault(kind, values)
    shapes = list(best.values())
    if model.curve_starts > 1 and theta.size:
        shapes = curves.lowest_minima(shapes[: _IMPROVED_PER_START * model.curve_starts])

    starts = []
    for values in shapes[: model.curve_starts]:
        with suppress(InputError):
            profile = space.nearest(values)
            if k.size:
                start = profile.soils[0]
                shift = np.median(_log_ratios(k, native(start).conductivity(k_heads)))
                profile = space.nearest(values | {"ks": start.ks * float(np.exp(shift))})
            starts.append(profile)
    return starts


def _scales(suctions: Floats, starts: int) -> list[float]:
    """Values of 1/alpha. Where a model has many minima, one may lie between any two points."""
    suctions = np.unique(suctions[suctions > 0]) if np.any(suctions > 0) else np.ones(1)
    if starts == 1:
        return list(np.geomspace(suctions[0] / 2, suctions[-1], _SCALES).tolist())
    ranks = np.linspace(0.5, suctions.size - 1.5, min(suctions.size - 1, _MOST_SCALES))
    between = np.exp(np.interp(ranks, np.arange(suctions.size), np.log(suctions)))
    # Brooks and Corey's air entry is taken as 0.8 / alpha.
    return [*(suctions[0] / np.array([20.0, 2.0])).tolist(), *(between / 0.8).tolist()]


def _water_contents(saturation: Floats, theta: Floats) -> tuple[float, float, float]:
    """The sum of squares, theta_r and theta_s of a regression held to physical values."""
    mean = saturation.mean()
    centred = saturation - mean
    spread = centred @ centred
    slope = max(centred @ theta / spread, 1e-3) if spread > 1e-12 else 1e-3
    theta_r = theta.mean() - slope * mean
    if theta_r < 0:
        theta_r, slope = 0.0, saturation @ theta / (saturation @ saturation)
    theta_r = min(theta_r, 0.99)
    slope = min(slope, 1 - theta_r)
    misfit = theta_r + slope * saturation - theta
    return float(misfit @ misfit), float(theta_r), float(theta_r + slope)


def _log_ratios(measured: Floats, modelled: Floats) -> Floats:
    return np.log(measured / np.maximum(modelled, 1e-100))
