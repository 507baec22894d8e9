"""A drained soil in cross-section: the water table, pressure contours and flow lines."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.tri import LinearTriInterpolator, Triangulation

from pyhydro.forward.discretization import Field
from pyhydro.report.canvas import add_colour_bar
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import LENGTH, TIME, Units

_WATER = "#0050a0"


def draw_section(
    panel: Axes, drain: tuple[float, float], profile: SoilProfile, field: Field, units: Units
) -> None:
    """`drain` holds its depth and its radius."""
    size = units.size(LENGTH)
    mesh = Triangulation(field.x / size, field.depth / size, field.elements)
    heads = field.head / size
    reach = np.abs(heads).max()
    filled = panel.tricontourf(
        mesh, heads, levels=14, cmap="BrBG", vmin=-1.5 * reach, vmax=1.5 * reach
    )
    add_colour_bar(panel, filled, f"pressure head ({units.length})")
    if heads.min() < 0 < heads.max():
        panel.tricontour(mesh, heads, levels=[0], colors=_WATER, linewidths=2.2)
    panel.plot([], [], color=_WATER, linewidth=2.2, label="water table")

    total = heads - mesh.y
    # At rest, the direction of flow is rounding error.
    if np.ptp(total) > 1e-6 * reach:
        x, depth = np.meshgrid(*(np.linspace(0, axis.max(), 160) for axis in (mesh.x, mesh.y)))
        by_x, by_depth = LinearTriInterpolator(mesh, total).gradient(x, depth)
        anisotropy = np.take(
            [soil.anisotropy for soil in profile.soils], profile.layer_at(depth * size)
        )
        panel.streamplot(
            x,
            depth,
            -anisotropy * by_x,
            -by_depth,
            color="0.25",
            linewidth=0.6,
            density=0.8,
            arrowsize=0.7,
        )
        panel.plot([], [], color="0.25", linewidth=0.6, label="flow lines")
    panel.add_patch(Circle((0, drain[0] / size), drain[1] / size, fc="white", ec="black"))
    panel.set(xlim=(0, mesh.x.max()), ylim=(mesh.y.max(), 0))
    panel.set(xlabel=f"distance from the drain ({units.length})", ylabel=f"depth ({units.length})")
    panel.set_title(f"at {units.express(field.time, TIME):g} {units.time}", fontsize=10, y=1)
    panel.legend(loc="lower right")
