"""Where the water went: the wetting bulb under a source, or the profile of a column."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyhydro.forward.discretization import Field
from pyhydro.forward.setup import Picture
from pyhydro.inverse.outcome import FitOutcome
from pyhydro.observations.readings import Probe, TimeSeries
from pyhydro.report.canvas import FITTED, MEASURED, add_colour_bar
from pyhydro.report.section import draw_section
from pyhydro.report.traces import first_flow, triangulation, wetted_extent
from pyhydro.units import LENGTH, TIME, Units

# The fractions of the run at which a profile is drawn.
_SHOWN = (0.0, 0.03, 0.15, 0.5, 1.0)


def draw_wetting(panel: Axes, outcome: FitOutcome) -> None:
    """In the fitted soil, at the last reading of the first run with a flow."""
    best_fit, units = outcome.best_fit, outcome.units
    forward = first_flow(best_fit.forward)
    setup = forward.setup
    readings = [float(o.time[-1]) for o in forward.readings if isinstance(o, TimeSeries)]
    end = max(readings, default=setup.ends[-1])
    times = (setup.start + (end - setup.start) * np.array(_SHOWN)).tolist()
    times[-1] = end
    picture = setup.picture(best_fit.profile, forward.settings, best_fit.objective.space.names)
    forward = forward.plain(picture.density)
    fields = forward.solve(best_fit.profile, field_times=times, precise=False)[1].fields
    before, after = fields[0], fields[-1]
    if picture.drain is not None:
        draw_section(panel, picture.drain, best_fit.profile, after, units)
        return
    size = units.size(LENGTH)
    if after.elements.shape[1] == 2:
        probes = [
            o.sensor.depth[0]
            for o in forward.readings
            if isinstance(o, Probe) and o.sensor.is_point
        ]
        _draw_profiles(panel, fields, picture, probes, units)
    else:
        radius = picture.source_radius
        _draw_bulb(panel, before, after, picture, size)
        panel.set_xlabel(f"{'distance from the axis' if radius else 'x'} ({units.length})")
    panel.set_ylabel(f"depth ({units.length})")
    panel.set_title(
        f"simulated, to {units.express(after.time, TIME):g} {units.time}", fontsize=10, y=1
    )


def _draw_profiles(
    panel: Axes, fields: Sequence[Field], picture: Picture, probes: Sequence[float], units: Units
) -> None:
    size, depth = units.size(LENGTH), fields[0].depth
    order = np.argsort(depth)
    if picture.plate_top is not None:
        order = order[depth[order] < picture.plate_top]
        panel.axhspan(picture.plate_top / size, depth.max() / size, color="0.8", label="plate")
    for index, field in enumerate(fields):
        style: dict[str, Any] = {"ls": "--"} if index == 0 else {"alpha": (index + 1) / len(fields)}
        label = f"{units.express(field.time, TIME):.3g} {units.time}"
        panel.plot(field.theta[order], depth[order] / size, color=FITTED, label=label, **style)
    for at in probes:
        panel.axhline(at / size, color=MEASURED, lw=0.6, ls=":")
    panel.set(xlabel="water content", ylim=(depth.max() / size, 0))
    panel.legend(frameon=False, fontsize=8)


def _draw_bulb(panel: Axes, before: Field, after: Field, picture: Picture, size: float) -> None:
    mesh = triangulation(after, size)
    filled = panel.tricontourf(mesh, after.theta, levels=12, cmap="Blues")
    add_colour_bar(panel, filled, "water content")
    width, top, depth = (end / size for end in wetted_extent(before, after, picture))
    radius, (level, floor) = (
        (picture.source_radius or 0) / size,
        np.divide(picture.hole or (0, 0), size),
    )
    if picture.hole:
        panel.fill(
            [0, radius, radius, 0], [level, level, floor, floor], color=FITTED, alpha=0.35, lw=0
        )
        panel.plot([0, radius, radius], [floor, floor, top], color=MEASURED, lw=1.5)
    elif radius:
        panel.plot([0, radius], [0, 0], color=MEASURED, lw=5, clip_on=False, solid_capstyle="butt")
    panel.set(xlim=(mesh.x.min(), width), ylim=(depth, top))
