"""No label is clipped, and none lies on another."""

import itertools

import numpy as np
import pytest

from pyhydro.report.canvas import add_colour_bar, new_figure, panel_svg

LONG = "run 12: pressure head (mm) at r 102.5 to 117.5, depth 45.5 to 50.5 through the plate"


def plain(panel):
    panel.plot([0, 10800], [0, 2500])
    panel.set(xlabel="time (s)", ylabel="volume (cm³)")


def wide_numbers(panel):
    panel.plot([-900_000, -100_000], [-0.00125, 0.00175])
    panel.set(xlabel="head (mm)", ylabel=LONG)


def factors(panel):
    panel.plot([0, 3e7], [1 + 1e-7, 1 + 9e-7])
    panel.set(xlabel="time (s)", ylabel="theta")


def powers(panel):
    panel.loglog([2e-5, 7e-5], [1e-14, 1e2])
    panel.set(xlabel="suction (m)", ylabel="K (m/d)")


def names(panel):
    panel.plot([0.0001, 0.0009], [0, 1])
    panel.set_yticks([0, 1], ["WWWW wheat after maize 2", "b"])


def colours(panel):
    add_colour_bar(panel, panel.contourf(np.arange(9.0).reshape(3, 3) * -1234), "head (mm)")
    panel.set_title("simulated, to 10800 s", fontsize=10, y=1)


DRAWINGS = [plain, wide_numbers, factors, powers, names, colours]


def texts_of(panel):
    found = [panel.title]
    for axis in (own for axes in (panel, *panel.child_axes) for own in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        along = int(axis.axis_name == "y")
        numbers = axis.get_ticklabels(which="both")
        found += [text for text in numbers if low <= text.get_position()[along] <= high]
        found += [axis.label, axis.offsetText]
    return [text for text in found if text.get_text() and text.get_visible()]


@pytest.mark.parametrize("drawings", [*([own] for own in DRAWINGS), DRAWINGS])
def test_every_label_lies_within_its_cell_and_on_no_other(drawings):
    figure, panels = new_figure("A title", 1 + len(drawings) // 3, min(len(drawings), 2))
    for draw, panel in zip(drawings, panels.flat, strict=True):
        draw(panel)
    cells = {panel: box.transformed(figure.dpi_scale_trans) for panel, box in figure.cells.items()}
    figure.canvas.draw()
    for panel, cell in cells.items():
        boxes = [text.get_window_extent() for text in texts_of(panel)]
        assert all(cell.contains(*box.min) and cell.contains(*box.max) for box in boxes)
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
        assert figure.texts[0].get_window_extent().y0 >= cell.y1 - 1e-6


def test_powers_of_ten_are_written_plainly():
    figure, ((panel,),) = new_figure("", 1, 1)
    panel.loglog([1.8e-5, 7e-5], [1e-3, 10])
    panel_svg(figure, panel)
    assert [text.get_text() for text in panel.get_yticklabels()][::2] == ["10⁻³", "10⁻¹", "10¹"]
    assert "2\u00d710⁻⁵" in [text.get_text() for text in panel.get_xticklabels(minor=True)]


def test_the_picture_of_a_panel_has_no_other_and_leaves_the_figure_whole():
    figure, ((first, second),) = new_figure("Both", 1, 2)
    first.set_xlabel("first")
    second.set_xlabel("second")
    picture = panel_svg(figure, second)
    assert b"second" in picture
    assert b"first" not in picture
    assert b"Both" not in picture
    assert all(item.get_visible() for item in (first, second, *figure.texts))
