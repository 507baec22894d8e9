"""SELECTOR.IN: the units, the processes, the kinds of boundary, the materials and the times."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from pyhydro.io.fortran import is_number
from pyhydro.io.hydrus.lines import Lines
from pyhydro.io.hydrus.materials import Material, read_material, read_model
from pyhydro.io.tables.unit_names import LENGTHS, TIMES
from pyhydro.units import Units

_REFUSED = {
    "lRoot": "root growth",
    "lSnow": "snow",
    "lMeteo": "evaporation from meteorological data",
    "lVapor": "vapour flow",
    "lIrrig": "triggered irrigation",
    "qGWLF": "deep drainage as a function of the water table",
    "DrainF": "flow to horizontal drains",
}
_IGNORED = {"lChem": "solute transport", "lTemp": "heat transport"}
_DAYS_IN_A_YEAR = 365.0


@dataclass
class Selector:
    title: str
    units: Units
    time_factor: float
    """From the unit of time of the files to that of `units`."""
    values: dict[str, float] = field(default_factory=dict)
    """Under HYDRUS's names."""
    places: dict[str, str] = field(default_factory=dict)
    model: int = 0
    materials: list[Material] = field(default_factory=list)
    print_times: list[float] = field(default_factory=list)
    optimal_heads: list[float] = field(default_factory=list)
    """For each material, the head from which roots take up fully."""

    @property
    def ignored(self) -> list[str]:
        return [process for flag, process in _IGNORED.items() if self.values[flag]]


def read_selector(lines: Lines) -> Selector:
    selector = _heading(lines)
    values = selector.values

    def read(names: str, optional: str = "") -> None:
        found = lines.values(names, optional)
        values.update(found)
        selector.places |= dict.fromkeys(found, lines.place)
        for name in (name for name in found if found[name] and name in _REFUSED):
            raise lines.refuse(_REFUSED[name])

    read("lWat lChem lTemp lSink lRoot lShort lWDep lScreen lVariabBC", "lEquil lInverse")
    if not values["lWat"]:
        raise lines.error("the project has no transient water flow; switch lWat on")
    if values["lWDep"] and values["lTemp"]:
        raise lines.refuse("hydraulic properties that depend on temperature")
    if lines.peek()[:1] and not is_number(lines.peek()[0]):
        read("lSnow", "lHP1 lMeteo lVapor lActiveU lFluxes lIrrig")
    read("NMat NLay CosAlpha")
    count = lines.count(values["NMat"], "NMat")
    if not 0 <= values["CosAlpha"] <= 1:
        raise lines.error("CosAlpha must be from 0 to 1; turn the profile over")

    lines.go_to("***")
    read("MaxIt TolTh TolH")
    read("TopInf WLayer KodTop InitCond")
    if not values["KodTop"]:
        raise lines.refuse("a top that switches between a head and a flux (KodTop 0)")
    read("BotInf qGWLF FreeD SeepF KodBot", "DrainF hSeep")
    is_flux_below = values["KodBot"] < 0 and not any(
        values[n] for n in ("BotInf", "FreeD", "SeepF")
    )
    values.update(rTop=0.0, rBot=0.0, rRoot=0.0)
    # Early versions write this line even where nothing needs it.
    if is_flux_below or (values["KodTop"] < 0 and not values["TopInf"]) or len(lines.peek()) == 3:
        read("rTop rBot rRoot")
    read("hTab1 hTabN")
    selector.model = read_model(lines)
    selector.materials = [read_material(lines, selector.model, False) for _ in range(count)]

    lines.go_to("***")
    read("dt dtMin dtMax DMul DMul2 ItMin ItMax MPL")
    prints = lines.count(values["MPL"], "MPL", 0)
    read("tInit tMax")
    if values["tMax"] <= values["tInit"]:
        raise lines.error("tMax must be after tInit; correct it")
    if lines.peek()[:1] and not is_number(lines.peek()[0]):
        read("lPrint")
    selector.print_times = lines.many("TPrint", prints)
    if values["lSink"]:
        _read_uptake(lines, selector, read)
    return selector


def _heading(lines: Lines) -> Selector:
    lines.go_to("LUnit")
    title = lines.texts[lines.number - 2].strip() if lines.number > 1 else ""
    names = [text.strip().lower() for text in lines.texts[lines.number : lines.number + 3]]
    if len(names) < 3:
        lines.number = len(lines.texts)
        raise lines.error("the file ends here, before the units; restore the missing lines")
    is_years = names[1].startswith("year")
    for name, known in ((names[0], LENGTHS), ("d" if is_years else names[1], TIMES)):
        lines.number += 1
        if name not in known:
            raise lines.error(f"{name!r} is no unit that HYDRUS has here; correct it")
    lines.number += 1
    units = Units(LENGTHS[names[0]], "d" if is_years else TIMES[names[1]])
    return Selector(title, units, _DAYS_IN_A_YEAR if is_years else 1.0)


def _read_uptake(lines: Lines, selector: Selector, read: Callable[[str], None]) -> None:
    lines.go_to("ROOT WATER UPTAKE")
    has_compensation = "omega" in "".join(lines.texts[lines.number : lines.number + 1]).lower()
    size = max(len(lines.peek()), 1)
    kind, *others = lines.many("Model", size)
    if has_compensation and others and others[-1] < 1:
        raise lines.refuse("compensated root uptake (OmegaC below 1)")
    selector.values["iMoSink"] = kind
    if kind:
        read("P50 P3")
    else:
        read("P0 P2H P2L P3 r2H r2L")
        selector.optimal_heads = lines.many("POptm", len(selector.materials))
    if selector.values["lChem"] and lines.peek() and lines.values("lSolRed")["lSolRed"]:
        raise lines.refuse("osmotic stress of the roots")
