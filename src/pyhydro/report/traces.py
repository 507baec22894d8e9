"""The numbers behind pictures of a fit, in the project's units. Drawing them is for others."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import InputError
from pyhydro.forward.discretization import Field
from pyhydro.forward.problem import ForwardProblem
from pyhydro.forward.setup import Picture
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.inverse.problem import InverseProblem
from pyhydro.observations.readings import Cumulative, TimeSeries
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, TIME, Units

_CURVE_POINTS, _MOST_MARKERS = 400, 1500
# A node counts as wetted if it has had this fraction of the largest rise.
_WETTED = 0.02
_RASTER = 70


def fitted_curve(outcome: FitOutcome, index: int) -> tuple[Floats, Floats]:
    """The fitted series between the readings too, since stages bend it there."""
    best_fit, units = outcome.best_fit, outcome.units
    item = best_fit.forward.readings[index]
    setup = best_fit.forward.setup.runs[item.run]
    assert isinstance(item, TimeSeries)
    size = units.size(setup.dimensions[item.quantity])
    if setup.is_season and item.count > _CURVE_POINTS / 2:
        return item.time / units.size(TIME), outcome.values[index] / size
    first = item.time[0] if item.is_rate else setup.start
    time = np.union1d(thinned(item.time[None]), np.linspace(first, item.time[-1], _CURVE_POINTS))
    forward = replace(best_fit.forward, readings=(item.at(time),))
    values = forward.solve(best_fit.profile, best_fit.objective.space.names, precise=False)[
        1
    ].values
    jumps = np.cumsum([0.0, *outcome.offsets[index]])[np.searchsorted(item.offsets, time)]
    if discrepancy := outcome.discrepancies[index]:
        jumps += discrepancy.taken_up(time - setup.start)
    jumps += _between_readings(
        outcome, index, outcome.of_judged_state + outcome.of_sensor_offsets, time
    )
    return time / units.size(TIME), (values + jumps) / size


def curve_with_discrepancy(
    outcome: FitOutcome, index: int, curve: tuple[Floats, Floats]
) -> tuple[Floats, Floats] | None:
    """That `fitted_curve` plus the discrepancy that a field estimate has learned, if any."""
    forward, units, learned = outcome.best_fit.forward, outcome.units, outcome.discrepancies[index]
    if not (learned and learned.drift):
        return None
    added = outcome.with_discrepancy - outcome.recorded
    added = _between_readings(outcome, index, added, curve[0] * units.size(TIME))
    return curve[0], curve[1] + added / units.size(forward.dimension(forward.readings[index]))


def _between_readings(outcome: FitOutcome, index: int, values: Floats, time: Floats) -> Floats:
    """From `values` for all readings, to those of one set at any time."""
    forward = outcome.best_fit.forward
    item = forward.readings[index]
    known = np.array([forward.setup.times(item), forward.split(values)[index]])
    known = known[:, np.isfinite(known[1])]
    if isinstance(item, Cumulative):
        known = np.column_stack([[forward.setup.runs[item.run].start, 0.0], known])
    return np.asarray(np.interp(time, known[0], known[1]))


def thinned(points: Floats) -> Floats:
    return points[:, :: 1 + points.shape[1] // _MOST_MARKERS]


def trial_readings(problem: InverseProblem, profile: SoilProfile) -> list[Floats]:
    """What each set would read in another soil, with the offsets that suit it best."""
    forward = problem.forward
    values = forward.solve(profile, precise=False)[1].values
    if any(item.offsets.size for item in forward.readings):
        with suppress(InputError):
            values = problem.objective().recorded(values)
    pairs = zip(forward.readings, forward.split(values), strict=True)
    return [own / problem.units.size(forward.dimension(item)) for item, own in pairs]


class Wetting(NamedTuple):
    times: Floats
    x: Floats | None
    """None in a column or a core."""
    depth: Floats
    theta: Floats
    """By time and depth, and then by x. It is NaN outside the soil."""


def first_flow(forward: ForwardProblem) -> ForwardProblem:
    """The first run that has a flow, on its own."""
    runs = map(forward.single_run, range(len(forward.setup.runs)))
    return next(run for run in runs if run.has_flow)


def wetting_over_time(
    forward: ForwardProblem, profile: SoilProfile, units: Units, count: int
) -> Wetting:
    """In the first run with a flow. Around a source it covers the soil that was wetted."""
    forward = first_flow(forward)
    setup, size = forward.setup, units.size(LENGTH)
    times = np.linspace(setup.start, setup.end(forward.readings), count)
    picture = setup.picture(profile, forward.settings, ())
    run = forward.plain(picture.density).solve(profile, field_times=times.tolist(), precise=False)
    fields, times = run[1].fields, times / units.size(TIME)
    first, theta = fields[0], np.array([field.theta for field in fields])
    if first.elements.shape[1] == 2:
        order = np.argsort(first.depth)
        order = order[first.depth[order] < (picture.plate_top or np.inf)]
        return Wetting(times, None, first.depth[order] / size, theta[:, order])
    from matplotlib.tri import LinearTriInterpolator

    mesh, (width, top, bottom) = (
        triangulation(first, 1.0),
        wetted_extent(first, fields[-1], picture),
    )
    x, depth = np.linspace(first.x.min(), width, _RASTER), np.linspace(top, bottom, _RASTER)
    # The edge of a mesh is not within it for every rounding.
    grid = np.meshgrid(*(np.clip(axis, axis[0] + 1e-6, axis[-1] - 1e-6) for axis in (x, depth)))
    rasters = [LinearTriInterpolator(mesh, own)(*grid).filled(np.nan) for own in theta]
    return Wetting(times, x / size, depth / size, np.array(rasters))


def triangulation(field: Field, size: float) -> Any:
    from matplotlib.tri import Triangulation

    corners = field.elements
    if corners.shape[1] == 4:
        corners = np.vstack([corners[:, :3], corners[:, [0, 2, 3]]])
    return Triangulation(field.x / size, field.depth / size, corners)


def wetted_extent(before: Field, after: Field, picture: Picture) -> tuple[float, float, float]:
    """The width to show, and the least and the greatest depth, in cm. Without a source they are
    those of the mesh."""
    width, top, depth = after.x.max(), 0.0, after.depth.max()
    if radius := picture.source_radius:
        rise, (level, floor) = np.abs(after.theta - before.theta), picture.hole or (0.0, 0.0)
        wetted = rise >= _WETTED * rise.max()
        width = min(1.25 * max(after.x[wetted].max(), radius), width)
        top = max(min(after.depth[wetted].min(), level) - 0.3 * width, 0.0)
        depth = min(floor + max(1.25 * (after.depth[wetted].max() - floor), 0.4 * width), depth)
    return float(width), float(top), float(depth)
