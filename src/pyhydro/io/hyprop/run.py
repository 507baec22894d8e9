"""The core of an export, and the part of its record that can be trusted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyhydro.classical.evaporation import simplified_evaporation
from pyhydro.common import limits
from pyhydro.common.checks import Floats
from pyhydro.errors import FitWarning, InputError
from pyhydro.forward.cavitation import sound_readings
from pyhydro.io.hyprop.export import Export
from pyhydro.units import DAY

_LEAST_READINGS = 10
# A volume agrees with the one that the weight and the density give within this fraction.
_SAME_VOLUME = 0.05
# In g/cm³. A lighter sample is a peat, or was given the volume of another ring.
_LEAST_DENSITY = 0.6
# Errors of the tare can put a saturated core this far above its volume.
_MOST_EXCESS = 0.1


class Run(NamedTuple):
    """In cm, g, and seconds since the start."""

    length: float
    area: float
    depths: list[float]
    time: Floats
    heads: Floats
    rows: list[Any]
    """Those that are used of each tensiometer."""
    weighed: Floats
    water: Floats
    water_at: Callable[[Floats], Floats]
    understood: list[str]
    notes: list[FitWarning]

    @property
    def points(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Of retention and of conductivity, by the simplified evaporation method."""
        both = min(self.rows, key=lambda rows: rows[-1])
        time, distance = self.time[both], self.depths[1] - self.depths[0]
        depth = self.water_at(time) / self.area
        return simplified_evaporation(time, self.heads[:, both], depth, self.length, distance)


def run_of(export: Export) -> Run:
    from scipy.interpolate import PchipInterpolator

    path, notes = export.path, list[FitWarning]()
    understood = [
        f"a HYPROP export: {export.time.size} pairs of tensions and {export.weighed.size} weighings"
    ]
    length, area, depths = _geometry(export, understood, notes)
    water = _water(export, length * area, understood, notes)
    first, stops = _start_and_stops(export)
    start, heads = export.time[first], export.heads[:, first:]
    time, weighed = export.time[first:] - start, export.weighed - start
    # A core that was still draining, or was put back on the balance, does not spoil what follows.
    before, after = weighed.searchsorted([1e-3, max(stops) - start])
    kept = slice(max(before - 1, 0), after + 1)
    weighed, water = weighed[kept], water[kept]
    drier = np.minimum.accumulate(water)
    if drier[-1] >= drier[0] or weighed[-1] <= 0:
        raise InputError(f"{path}: the core loses no weight while tensions are read; check both")
    if first:
        understood.append(f"it starts at the start point, after {first} readings")
    rows = []
    for depth, own, stop in zip(depths, heads, stops, strict=True):
        marked = int(time.searchsorted(stop - start, "right"))
        count = min(marked, int(time.searchsorted(weighed[-1], "right")))
        if count >= _LEAST_READINGS:
            count = min(count, sound_readings(time[:marked], own[:marked], True))
        if count < _LEAST_READINGS:
            raise InputError(
                f"{path}: a tensiometer has under {_LEAST_READINGS} sound readings; check its "
                "column, and the start and stop points"
            )
        rows.append(_thinned(time[:count], own[:count]))
        why = "at the stop point" if count == marked else "where it cavitates or the weighings end"
        understood.append(
            f"the tensiometer at {depth:g} cm is used up to {-own[count - 1]:.0f} cm, on day "
            f"{time[count - 1] / DAY:.1f}" + f", {why}" * (count < time.size)
        )
    record = time, heads, rows, weighed, water, PchipInterpolator(weighed, drier)
    return Run(length, area, depths, *record, understood, notes)


def _start_and_stops(export: Export) -> tuple[int, list[float]]:
    """The first reading from the start point on, and when each tensiometer is stopped.

    Versions differ: one stop serves both, or each has the moment at which air entered it.
    """
    start, last = export.moment("start"), float(export.time[-1])
    first = int(export.time.searchsorted(start)) if start else 0
    names = [
        next((name for name in export.settings if name.startswith(f"tension {end} air")), "")
        for end in ("top", "bottom")
    ]
    top, bottom = (export.moment(name) for name in names)
    both = export.moment("stop") or (top if "stop" in names[0] and not bottom else None)
    stops = [min(own or last, both or last) for own in (top, bottom)]
    return min(first, export.time.size - 1), stops


def _geometry(
    export: Export, understood: list[str], notes: list[FitWarning]
) -> tuple[float, float, list[float]]:
    """The length, the area, and the depths of the tensiometers."""
    length, area = export.required("soil column height"), export.required("soil surface area")
    upper, lower = (export.required(f"position {name} tensiometer") for name in ("upper", "lower"))
    depths = [upper, lower] if upper < lower else [length - upper, length - lower]
    if not 0 < depths[0] < depths[1] < length:
        line = export.text("position upper")[1]
        raise InputError(f"{export.path}, line {line}: the tensiometers do not fit the core; check")
    dry, density = export.number("dry soil weight"), export.number("density [")
    weighed = dry / density if dry and density else None
    # No ring is this wide for its height.
    is_volume = abs(area / weighed - 1) < _SAME_VOLUME if weighed else area > 8 * length**2
    volume = export.number("soil volume") or (area if is_volume else area * length)
    if is_volume and abs(length - 1) > 0.1:
        understood.append(f"the 'surface area' of {area:g} is taken as the volume, in cm³")
    if correction := abs(export.signed("volume correction")):
        options = [volume - correction, volume + correction, volume]
        corrected = min(options, key=lambda own: abs(own - (weighed or options[0])))
        told = "is in the volume already" if corrected == volume else "is applied"
        understood.append(f"the volume correction of {correction:g} mL {told}")
        volume = corrected
    if weighed and abs(volume / weighed - 1) > _SAME_VOLUME:
        understood.append(
            f"the stated size gives {volume:.0f} cm³, but the dry weight and the density give "
            f"{weighed:.0f} cm³, which is used"
        )
        volume = weighed
    if volume <= 0:
        raise InputError(f"{export.path}: the volume correction leaves no soil; correct it")
    if dry and dry / volume < _LEAST_DENSITY:
        message = (
            f"The bulk density is {dry / volume:.2f} g/cm³. Unless this is a peat, the volume of "
            f"{volume:.0f} cm³ is that of another ring, and water contents and K are too low."
        )
        notes.append(FitWarning("unusual-values", message))
    understood.append(f"the core is {length:g} cm high, with an area of {volume / length:.4g} cm²")
    return length, volume / length, depths


def _water(export: Export, volume: float, understood: list[str], notes: list[FitWarning]) -> Floats:
    """The weight of the water in the core at each weighing."""
    dry, initial = export.number("dry soil weight"), export.number("initial water content")
    method = export.text("calculation of water contents")[0].lower()
    if dry and not (initial and "initial" in method):
        water, source = export.net_weight - dry, f"the dry weight of {dry:g} g"
    else:
        theta = export.required("initial water content")
        theta = theta / 100 if theta > 1 else theta
        water = export.net_weight - export.net_weight[0] + theta * volume
        source = f"the initial one of {theta:.3g}"
    understood.append(f"water contents follow from {source}")
    if correction := export.signed("weight correction"):
        understood.append(
            f"the net weights are taken to hold the weight correction of {correction:g} g"
        )
    excess = max(water.max() - volume, 0) or min(water.min(), 0)
    if np.ptp(water) > volume or abs(excess) > _MOST_EXCESS * volume:
        raise InputError(
            f"{export.path}: {source} gives impossible water contents; correct it, or fit the "
            "evaluated points with pyhydro curves"
        )
    if excess:
        fault, way = ("more water than its volume", "high")
        if excess < 0:
            fault, way = "less water than none", "low"
        message = (
            f"By {source}, the core holds {abs(excess):.1f} g {fault}. That much was corrected, "
            f"so all water contents are too {way} by an unknown amount. K is not affected. "
            "Correct the weight."
        )
        notes.append(FitWarning("unusual-values", message))
    return np.asarray(water - excess)


def _thinned(time: Floats, head: Floats) -> Any:
    """Evenly along the curve of log suction against time."""
    path = np.hypot(np.diff(time) / np.ptp(time), np.diff(np.arcsinh(head / 20)) / 5)
    along = np.append(0, np.cumsum(path))
    rows = np.unique(along.searchsorted(np.linspace(0, along[-1], limits.HYPROP_READINGS)))
    return np.minimum(rows, time.size - 1)
