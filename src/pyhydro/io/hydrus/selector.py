"""SELECTOR.IN: the units, the processes, the kinds of boundary, the materials and the times."""

from __future__ import annotations

from dataclasses import dataclass, field

from pyhydro.io.hydrus.lines import Lines
from pyhydro.io.hydrus.materials import Material, Model, read_material, read_model
from pyhydro.io.tables.unit_names import LENGTHS, TIMES
from pyhydro.units import Units

_REFUSED = {
    "lSnow": "snow",
    "lMeteo": "evaporation from meteorological data",
    "lVapor": "vapour flow",
    "lIrrig": "triggered irrigation",
    "lKRed": "the loss of conductivity by sodium",
    "DrainF": "flow to horizontal drains",
}
_IGNORED = {"lChem": "solute transport", "lTemp": "heat transport", "lCO2": "carbon dioxide"}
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
    model: Model = field(default_factory=lambda: Model(0, 0))
    materials: list[Material] = field(default_factory=list)
    print_times: list[float] = field(default_factory=list)
    optimal_heads: list[float] = field(default_factory=list)
    """For each material, the head from which roots take up fully."""
    after_stress: list[float] = field(default_factory=list)
    """The values after the kind of stress: one for each solute, and then OmegaC."""
    root_depths: list[list[float]] = field(default_factory=list)
    """Pairs of a time and a depth, if roots grow by a table."""
    is_unsatchem: bool = False
    """The module for major ions has flags and columns of its own."""
    process_line: int = 0
    model_line: int = 0
    """The numbers of the lines that hold the first flags, and the soil model."""
    material_lines: list[int] = field(default_factory=list)
    """That of the line before the first material, and of the last line of each."""

    @property
    def ignored(self) -> list[str]:
        return [process for flag, process in _IGNORED.items() if self.values.get(flag)]

    def read(self, lines: Lines, names: str, optional: str = "") -> None:
        self.keep(lines, lines.values(names, optional))

    def keep(self, lines: Lines, found: dict[str, float]) -> None:
        self.values.update(found)
        self.places |= dict.fromkeys(found, lines.place)
        # Without heat, HYDRUS has no snow.
        self.values["lSnow"] = self.values.get("lSnow", 0) * self.values["lTemp"]
        for name in (name for name in found if self.values[name] and name in _REFUSED):
            lines.refuse(_REFUSED[name])


def read_selector(lines: Lines) -> Selector:
    selector = _heading(lines)
    _read_processes(lines, selector)
    _read_flow(lines, selector)
    _read_times(lines, selector)
    if selector.values["lRoot"]:
        _read_growth(lines, selector)
    if selector.values["lSink"]:
        _read_uptake(lines, selector)
    return selector


def _read_processes(lines: Lines, selector: Selector) -> None:
    selector.is_unsatchem = "lkred" in lines.label()
    values, last = selector.values, "lCO2 lKRed" if selector.is_unsatchem else "lEquil lInverse"
    values["lInverse"] = 0.0
    selector.read(lines, "lWat lChem lTemp lSink lRoot lShort lWDep lScreen lVariabBC", last)
    selector.process_line = lines.number
    if not values["lWat"]:
        lines.causes.append(
            f"{lines.place}: the project has no transient water flow; switch lWat on"
        )
    if values["lWDep"] and values["lTemp"]:
        lines.refuse("hydraulic properties that depend on temperature")
    if lines.has_flags:
        selector.keep(lines, lines.flags("lSnow lHP1 lMeteo lVapor lActiveU lFluxes lIrrig"))
    selector.read(lines, "NMat NLay CosAlpha")
    lines.count(values["NMat"], "NMat")
    if not 0 <= values["CosAlpha"] <= 1:
        raise lines.error("CosAlpha must be from 0 to 1; turn the profile over")


def _read_flow(lines: Lines, selector: Selector) -> None:
    values = selector.values
    lines.go_to("***")
    selector.read(lines, "MaxIt TolTh TolH")
    selector.read(lines, "TopInf WLayer KodTop InitCond")
    selector.read(lines, "BotInf qGWLF FreeD SeepF KodBot", "DrainF hSeep")
    others = ("BotInf", "qGWLF", "FreeD", "SeepF", "DrainF")
    is_flux_below = values["KodBot"] < 0 and not any(values[name] for name in others)
    values.update(rTop=0.0, rBot=0.0, rRoot=0.0, GWL0L=0.0, Kappa=-1.0)
    # Early versions write this line even where nothing needs it.
    if is_flux_below or (values["KodTop"] < 0 and not values["TopInf"]) or "rtop" in lines.label():
        selector.read(lines, "rTop rBot rRoot")
    if values["qGWLF"]:
        selector.read(lines, "GWL0L Aqh Bqh")
    if values["DrainF"]:
        for _ in range(3):
            lines.values("drain")
    selector.read(lines, "hTab1 hTabN")
    selector.model = read_model(lines)
    selector.model_line, selector.places["Model"] = lines.number, lines.place
    if selector.model.hysteresis:
        selector.read(lines, "Kappa")
    selector.material_lines.append(lines.next_number - 1)
    for _ in range(int(values["NMat"]) * selector.model.is_known):
        selector.materials.append(read_material(lines, selector.model, False))
        selector.material_lines.append(lines.number)


def _read_times(lines: Lines, selector: Selector) -> None:
    values = selector.values
    lines.go_to("***")
    selector.read(lines, "dt dtMin dtMax DMul DMul2 ItMin ItMax MPL")
    prints = lines.count(values["MPL"], "MPL", 0)
    selector.read(lines, "tInit tMax")
    if values["tMax"] <= values["tInit"]:
        raise lines.error("tMax must be after tInit; correct it")
    if lines.has_flags:
        selector.read(lines, "lPrintD", "nPrintSteps tPrintInterval")
    selector.print_times = lines.many("TPrint", prints)


def _read_growth(lines: Lines, selector: Selector) -> None:
    lines.go_to("***")
    values = selector.values
    values["iRootIn"] = 2.0
    if lines.version > 3:
        selector.read(lines, "iRootIn")
    if values["iRootIn"] == 1:
        count = lines.count(lines.values("nGrowth")["nGrowth"], "nGrowth")
        selector.root_depths = [list(lines.values("time depth").values()) for _ in range(count)]
    elif values["iRootIn"] == 2:
        selector.read(lines, "iRFak tRMin tRMed tRMax xRMin xRMed xRMax", "tPeriod")
    elif values["iRootIn"]:
        raise lines.error("the depth of the roots is given in way 0, 1 or 2; correct it")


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


def _read_uptake(lines: Lines, selector: Selector) -> None:
    lines.go_to("ROOT WATER UPTAKE")
    has_compensation = lines.version > 2 or "omega" in lines.label()
    kind, *others = lines.many("Model", max(len(lines.peek()), 1))
    selector.keep(lines, {"iMoSink": kind})
    selector.after_stress = others if has_compensation else []
    if kind:
        selector.read(lines, "P50 P3")
    else:
        selector.read(lines, "P0 P2H P2L P3 r2H r2L")
        selector.optimal_heads = lines.many("POptm", int(selector.values["NMat"]))
    if selector.values["lChem"] and lines.peek() and lines.values("lSolRed")["lSolRed"]:
        lines.refuse("osmotic stress of the roots")
