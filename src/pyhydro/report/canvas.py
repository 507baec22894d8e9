"""What all figures share. They do without pyplot, so they need no screen and share no state."""

from __future__ import annotations

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2DBase, Bbox, ScaledTranslation, blended_transform_factory

from pyhydro.io.files import replacing
from pyhydro.report.layout import arrange

MEASURED, FITTED, SHADE = "#222222", "#0072b2", "#e69f00"
READINGS: dict[str, Any] = {"marker": "o", "ls": "", "ms": 3.5, "mfc": "none", "color": MEASURED}
ZERO_SUCTION = 0.1
"""In cm. A suction of zero is drawn here, at the wet end of a logarithmic axis."""
NO_METADATA = dict.fromkeys(("Date", "Creator", "Type", "Format"))
"""For SVG, so that the same figure always gives the same file."""
_DPI = 120


class Canvas(Figure):
    @cached_property
    def cells(self) -> dict[Axes, Bbox]:
        """Where each panel stands. Asking arranges them, so all must have been drawn."""
        return arrange(self)


def new_figure(
    title: str, rows: int, columns: int, panel: tuple[float, float] = (4.8, 3.2)
) -> tuple[Canvas, Any]:
    figure = Canvas((panel[0] * columns, panel[1] * rows), _DPI)
    figure.set_layout_engine("none")
    # With a canvas, all texts are measured by one renderer, which remembers them.
    FigureCanvasAgg(figure)
    if title:
        figure.suptitle(textwrap.shorten(title, 9 * round(panel[0] * columns)), parse_math=False)
    axes = figure.subplots(rows, columns, squeeze=False)
    for item in axes.flat:
        item.spines[["top", "right"]].set_visible(False)
    return figure, axes


def add_colour_bar(panel: Axes, colours: ScalarMappable, label: str) -> None:
    """It keeps its width in inches, whatever that of the panel."""
    figure, frame = panel.figure, cast("Affine2DBase", panel.transAxes)
    in_inches = figure.dpi_scale_trans + ScaledTranslation(1, 0, frame)
    beside = blended_transform_factory(in_inches, frame)
    figure.colorbar(colours, panel.inset_axes((0.18, 0, 0.14, 1), transform=beside), label=label)


def save(figure: Canvas | None, path: Path) -> None:
    """With no figure, an earlier run's is removed, so that it cannot pass for this one's."""
    if figure is None:
        path.unlink(missing_ok=True)
        return
    with replacing(path) as temporary, any_script():
        _ = figure.cells
        # The usual level of compression takes twice as long, and saves a quarter of a small file.
        figure.savefig(temporary, dpi=_DPI, pil_kwargs={"compress_level": 2})


def svg_source(svg: bytes) -> str:
    """For an image and not inline SVG, so that nothing in it can run or reach the page."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def panel_svg(figure: Canvas, panel: Axes) -> bytes:
    """One panel on its own, so that a page need not draw again what a figure has."""
    data = io.BytesIO()
    others = [item for item in (*figure.axes, *figure.texts) if item is not panel]
    with rc_context({"svg.hashsalt": "pyhydro"}), any_script():
        cell = figure.cells[panel]
        for item in others:
            item.set_visible(False)
        figure.savefig(data, format="svg", metadata=NO_METADATA, bbox_inches=cell)
    for item in others:
        item.set_visible(True)
    return data.getvalue()


@contextmanager
def any_script() -> Iterator[None]:
    """A title may be in a script that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield
