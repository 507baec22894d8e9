"""The priors of the parameters (Šimůnek and van Genuchten, 1996, eq. 16), and of the curves."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyhydro.common.checks import Floats, choice
from pyhydro.errors import InputError
from pyhydro.inverse.objective.curve_prior import IS_THETA, curve_points, point_derivatives
from pyhydro.inverse.objective.parameters import ParameterSpace, has_prior
from pyhydro.soils.base import native
from pyhydro.soils.profile import SoilProfile


class Priors:
    """The distances from the priors, made independent of each other: first those of the scalar
    parameters, and then those of the points of each layer's curves."""

    def __init__(self, space: ParameterSpace) -> None:
        self._space, self.names = space, space.names
        self._columns = [i for i, p in enumerate(space.scalars) if has_prior(p.estimate)]
        self._whitening = self._inverse_factor()
        self.count = len(self._columns) + IS_THETA.size * len(space.curve_priors)
        self._latest: tuple[SoilProfile, Floats, Floats] | None = None

    def _inverse_factor(self) -> Floats:
        parameters = [self._space.scalars[column] for column in self._columns]
        names, matrix = [p.name for p in parameters], np.eye(len(parameters))
        key: tuple[str | int, ...] = ()
        for row, parameter in enumerate(parameters):
            layer = parameter.name[: parameter.name.rfind(".") + 1]
            for other, value in (parameter.estimate.prior_correlation or {}).items():
                key = (*self._space.profile.key(parameter.name), "prior_correlation")
                partners = [name for name in names if name != parameter.name]
                full = other if "." in other else layer + other
                column = names.index(choice(full, partners, key, "parameter with a prior"))
                if matrix[row, column] not in (0, value):
                    raise InputError(f"differs from the one given with {other}; keep one", key)
                matrix[row, column] = matrix[column, row] = value
        try:
            return np.asarray(np.linalg.inv(np.linalg.cholesky(matrix))) if key else matrix
        except np.linalg.LinAlgError:
            raise InputError("these correlations contradict each other; weaken them", key) from None

    def at(self, profile: SoilProfile) -> tuple[Floats, Floats]:
        """The residuals, and their derivatives by the values of the scalar parameters."""
        latest = self._latest
        if latest is None or latest[0] is not profile:
            parts = [self._of_parameters(profile)]
            parts += [self._of_curves(profile, layer) for layer in self._space.curve_priors]
            scores, slopes = map(np.concatenate, zip(*parts, strict=True))
            latest = self._latest = profile, scores, slopes
        return latest[1:]

    def _of_parameters(self, profile: SoilProfile) -> tuple[Floats, Floats]:
        count = len(self._columns)
        scores, slopes = np.zeros(count), np.zeros((count, len(self.names)))
        for row, column in enumerate(self._columns):
            parameter = self._space.scalars[column]
            value, estimate = profile.value(parameter.name), parameter.estimate
            if not (estimate.prior_ratio and estimate.prior_log_sd):
                scores[row], slopes[row, column] = parameter.prior_score(value)
                continue
            drying, width = parameter.name.removesuffix("_wetting"), estimate.prior_log_sd
            scores[row] = math.log(value / (estimate.prior_ratio * profile.value(drying))) / width
            slopes[row, column] = 1 / (width * value)
            if drying in self.names:
                slopes[row, self.names.index(drying)] = -1 / (width * profile.value(drying))
        return self._whitening @ scores, self._whitening @ slopes

    def _of_curves(self, profile: SoilProfile, layer: int) -> tuple[Floats, Floats]:
        prior, points = self._space.curve_priors[layer], curve_points(profile.soils[layer])
        slopes = self.point_slopes(profile, layer)
        return prior.for_model @ (points - prior.mean), prior.for_model @ slopes

    def point_slopes(self, profile: SoilProfile, layer: int) -> Floats:
        """Of the points of a layer's curves, by the values of the scalar parameters."""
        return point_derivatives(profile.soils[layer]) @ self._selections[layer]

    def are_defaults(self, layer: int) -> NDArray[np.bool_]:
        """Which residuals are those of a layer's curves, or of the weak priors beside them."""
        places, scalars = self._space.profile.places, self._space.scalars
        names = [scalars[column].name for column in self._columns]
        weak = [places[name][0] == layer and name not in self._space.stated for name in names]
        layers = np.repeat(list(self._space.curve_priors), IS_THETA.size)
        return np.append(weak, layers == layer).astype(bool)

    @cached_property
    def _selections(self) -> list[Floats]:
        """For each layer, the matrix that picks the free parameters from those of the core."""
        profile = self._space.profile
        found = [
            np.zeros((len(native(soil).parameters), len(self.names))) for soil in profile.soils
        ]
        for column, name in enumerate(self.names):
            if name not in profile.site:
                layer, row = profile.column(name)
                found[layer][row : row + 1, column] = 1.0
        return found
