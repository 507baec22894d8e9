"""Laboratory points in a forward run. They are read off the soil's curves, and need no flow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.forward.discretization import Discretization, Prediction, Work
from pyhydro.observations.readings import Points, Quantity, Readings
from pyhydro.soils.hysteresis import branch_derivatives, native_curve
from pyhydro.soils.profile import SoilProfile
from pyhydro.soils.site import SITE

_NO_WORK = Work(0, 0, 0, 0, 0, "none")


@dataclass(frozen=True, eq=False)
class PointDiscretization(Discretization):
    """Evaluates the points, and merges them with what `flow` predicts for the other readings."""

    readings: Sequence[Readings]
    flow: Discretization | None = None

    @property
    def element_count(self) -> int:
        return self.flow.element_count if self.flow else 0

    def frozen(self, prediction: Prediction) -> Discretization:
        return replace(self, flow=self.flow and self.flow.frozen(prediction))

    def run(self, profile: SoilProfile, jacobian: Sequence[str] = (), **request: Any) -> Prediction:
        if self.flow is not None:
            flow = self.flow.run(profile, jacobian, **request)
        elif request.get("field_times"):
            raise InputError("curves have no flow, and so no fields", ("fields",))
        else:
            flow = Prediction(np.zeros(0), np.zeros((0, len(jacobian))), _NO_WORK)
        points = [item for item in self.readings if isinstance(item, Points)]
        is_point = np.repeat(
            np.array([isinstance(item, Points) for item in self.readings], bool),
            np.array([item.count for item in self.readings], int),
        )
        values, matrix = np.empty(is_point.size), np.empty((is_point.size, len(jacobian)))
        values[~is_point], matrix[~is_point] = flow.values, flow.jacobian
        values[is_point] = np.concatenate([_curve(p, profile) for p in points])
        if jacobian:
            matrix[is_point] = _derivatives(points, profile, jacobian)

        def gradient(weights: Floats) -> dict[str, Any]:
            entries = (
                dict.fromkeys(profile.places, 0.0)
                if flow.gradient is None
                else flow.gradient(weights[~is_point])
            )
            names = [name for name in entries if name in profile.places]
            own = weights[is_point] @ _derivatives(points, profile, names)
            return entries | {
                name: entries[name] + part for name, part in zip(names, own, strict=True)
            }

        adjoint = gradient if request.get("adjoint") else None
        errors = np.zeros(is_point.size)
        errors[~is_point] = flow.estimated_errors
        return replace(flow, values=values, errors=errors, jacobian=matrix, gradient=adjoint)


def _derivatives(points: Sequence[Points], profile: SoilProfile, names: Sequence[str]) -> Floats:
    return np.vstack(
        [
            curve_derivatives(p.quantity, p.head, profile, p.layer_in(profile), names, p.branch)
            for p in points
        ]
    )


def curve_derivatives(
    quantity: Quantity,
    heads: Floats,
    profile: SoilProfile,
    layer: int,
    names: Sequence[str],
    branch: str | None = None,
) -> Floats:
    """Of one curve of one layer: heads by parameters."""
    own = branch_derivatives(profile.soils[layer], branch, heads)[quantity == "conductivity"]
    block = np.zeros((heads.size, len(names)))
    for column, name in enumerate(names):
        material, index = (SITE, 0) if name in profile.site else profile.column(name)
        if material == layer and index < own.shape[1]:
            block[:, column] = own[:, index]
    return block


def _curve(points: Points, profile: SoilProfile) -> Floats:
    soil = native_curve(profile.soils[points.layer_in(profile)], points.branch)
    return (soil.theta if points.quantity == "retention" else soil.conductivity)(points.head)
