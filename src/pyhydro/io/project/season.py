"""A commented project for a season, from the files of a station."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro.errors import InputError
from pyhydro.forward.vegetation import YEAR
from pyhydro.io.files import printable
from pyhydro.io.project.soil_section import TEXTURE_KEYS
from pyhydro.io.project.station_tables import (
    find_sensors,
    find_weather,
    require_same_time,
    station_tables,
)
from pyhydro.io.project.text import toml_item
from pyhydro.io.stations.series import SeriesTable
from pyhydro.io.tables.choices import flag
from pyhydro.soils.description import SoilDescription
from pyhydro.units import DAY, moment_at

SOIL_FLAGS = TEXTURE_KEYS
_MOST_LAYERS = 3
_FROM_TEXTURE = dict.fromkeys(("alpha", "n", "ks"), "{}")
_FROM_NOTHING = {"theta_r": "{ start = 0.06 }", "theta_s": "{ start = 0.43 }"}
_FROM_NOTHING |= {"alpha": "{ start = 0.03 }", "n": "{ start = 1.4 }", "ks": "{ start = 30 }"}
_OF_WEATHER = {
    "reference": "for ET0; the altitude is in m",
    "gaps": "missing rain is taken as none, with a warning",
}


@dataclass(frozen=True)
class SeasonOptions:
    latitude: float | None = None
    altitude: float | None = None
    sensor_depths: Sequence[float] = ()
    """In cm, in the order of the columns whose headers give none."""
    soil: Mapping[str, Any] = field(default_factory=dict)


def season_text(
    paths: Sequence[Path], folder: Path, options: SeasonOptions
) -> tuple[str, list[str]]:
    """For a file in `folder`, with what had to be assumed. The sensors and the weather may be in
    any of the `paths`."""
    tables = station_tables(paths, folder)
    sensors = find_sensors(tables, options.sensor_depths)
    weather, assumed = find_weather(tables, options.latitude, options.altitude)
    require_same_time(tables, weather["file"], [file for file, _ in sensors])
    for _, own in sensors:
        if len(own.depth) > 1:
            told = "{!r} is taken as a mean from {:g} to {:g} cm.".format(own.header, *own.depth)
            assumed.append(f"{told} Else correct its depth.")
    known = dict(options.soil)
    try:
        SoilDescription.of(known)
    except InputError as error:
        raise InputError(f"{flag(str((*error.key, 'sand')[0]))}: {error.reason}") from None
    has_texture = bool(known.keys() & {"texture", "sand"})
    if not has_texture:
        assumed.append("The texture is unknown. Give it in [[soil]], or with --texture.")
    middles = sorted({float(np.mean(own.depth)) for _, own in sensors})
    groups = np.array_split(middles, min(len(middles), _MOST_LAYERS))
    bottoms = [round((upper[-1] + lower[0]) / 2, 1) for upper, lower in itertools.pairwise(groups)]
    depth = max(150.0, 10 * np.ceil(0.15 * max(own.depth[-1] for _, own in sensors)))
    names = ", ".join(path.name for path in paths)
    lines = [
        *_comment(f"Made by pyhydro init from {names}"),
        *(line for own in assumed for line in _comment(f"Assumed: {own}")),
        "",
        "format = 1",
        _line("title", f"A season at {paths[0].stem}"),
        _line("units", {"length": "cm", "time": "d"}),
        "\n[experiment]",
        *_comment("The fit varies the initial head, the roots and the demand around these values."),
        'kind = "column"',
        _line(
            "depth",
            depth,
            "it drains freely; for a water table, add bottom = { water_table = 120 }",
        ),
        "initial = { head = -200 }",
        "roots = { depth = 80 }",
        *_comment(
            'For a crop, give its season: time = ["05-01", "07-01", "09-15"], cover = [0, 0.9, 0]'
        ),
        "vegetation = { cover = 0.7 }",
        "\n[[experiment.stages]]",
        "[experiment.stages.weather]",
        *(_line(key, own, _OF_WEATHER.get(key)) for key, own in weather.items()),
    ]
    for bottom in [*bottoms, None]:
        lines += ["\n[[soil]]", *([_line("bottom", bottom)] if bottom else ())]
        lines += [_line(key, own) for key, own in known.items()] or ['# texture = "silt loam"']
        free = _FROM_TEXTURE if has_texture else _FROM_NOTHING
        lines += [f"{name} = {own}" for name, own in free.items()]
    for file, own in sensors:
        lines += ["\n[[observations]]", _line("quantity", own.quantity)]
        lines += [_line("at", {"depth": own.depth[0] if len(own.depth) == 1 else list(own.depth)})]
        lines += [_line("file", file), _line("column", own.header)]
        if own.temperature:
            lines.append(_line("temperature", own.temperature, "frozen readings are left out"))
        if (moments := tables[file].moments) and not moments.has_clocks:
            lines.append(_line("stamps", "start", "each is the mean of its day"))
    lines += ["\n[fit]", "priors = true # the field estimate", _holding_out(tables[sensors[0][0]])]
    return "\n".join(lines) + "\n", assumed


def _line(key: str, value: Any, remark: str | None = None) -> str:
    return f"{key} = {toml_item(value).as_string()}" + (f" # {remark}" if remark else "")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), 98)]


def _holding_out(series: SeriesTable) -> str:
    """The last year, if another comes before it."""
    assert series.moments is not None
    seconds = series.moments.seconds
    first, last = float(np.nanmin(seconds)), float(np.nanmax(seconds))
    is_long = last - first > 1.9 * YEAR
    day = moment_at(last + DAY - 365 * DAY if is_long else (first + 2 * last) / 3).date()
    return (
        "# " * (not is_long) + f"hold_out_after = {day} # later readings are predicted, not fitted"
    )
