"""The conditions at both ends, from SELECTOR.IN, PROFILE.DAT and ATMOSPH.IN, as stages.

HYDRUS counts fluxes as positive upward, and each record holds up to its time.
"""

from __future__ import annotations

import itertools
from typing import Any

from pyhydro.errors import InputError
from pyhydro.forward.conditions import RATES
from pyhydro.io.fortran import is_number
from pyhydro.io.hydrus.lines import Lines
from pyhydro.io.hydrus.profile import Nodes
from pyhydro.io.hydrus.selector import Selector
from pyhydro.units import LENGTH

Record = dict[str, float]

_REFUSED = (
    "daily variations of evaporation",
    "sinusoidal variations of rain",
    "the division of evapotranspiration by leaf area",
    "repeated cycles of the boundary conditions",
    "interception",
)
# In cm: the driest head, and the deepest pond, that stand for no limit.
_DRIEST, _DEEPEST = 1e7, 1e5


def needs_records(selector: Selector) -> bool:
    values = selector.values
    return bool(values["TopInf"] or values["BotInf"] or (values["lVariabBC"] and values["lSink"]))


def read_records(lines: Lines, selector: Selector) -> list[Record]:
    """Those within the time of the run."""
    lines.go_to("***")
    count = lines.count(lines.values("MaxAL")["MaxAL"], "MaxAL")
    if lines.peek()[:1] and not is_number(lines.peek()[0]):
        flags = lines.many("flag", len(lines.peek()))
        for name in itertools.compress(_REFUSED, flags):
            raise lines.refuse(name)
    limit, records = lines.values("hCritS"), list[Record]()
    for _ in range(count):
        record = lines.values("tAtm Prec rSoil rRoot hCritA rB hB hT")
        if records and record["tAtm"] <= records[-1]["tAtm"]:
            raise lines.error("this time is not after the one before; put the records in order")
        records.append(record | limit)
    start, end = selector.values["tInit"], selector.values["tMax"]
    if records[-1]["tAtm"] < end - 1e-5 * (end - start):
        raise lines.error(f"the records end before tMax, which is {end:g}; add more, or end sooner")
    records = [record for record in records if record["tAtm"] > start]
    within = [record for record in records[:-1] if record["tAtm"] < end]
    return [*within, records[len(within)] | {"tAtm": end}]


def stages_of(selector: Selector, nodes: Nodes, records: list[Record]) -> list[dict[str, Any]]:
    """Records that differ in their weather alone become one stage with a series."""
    stages: list[dict[str, Any]] = []
    shared = None
    for record in records or [{"tAtm": selector.values["tMax"]}]:
        until = record["tAtm"] * selector.time_factor
        top, bottom = _top(selector, nodes, record), _bottom(selector, nodes, record)
        rates = {n: top.pop(n) for n in RATES} if isinstance(top, dict) and "rain" in top else {}
        if (top, bottom) != shared:
            series: dict[str, list[float]] = {name: [] for name in ("time", *rates) if rates}
            stages.append({"top": top | series if rates else top, "bottom": bottom})
        shared, stages[-1]["until"] = (top, bottom), until
        for name, value in ({"time": until} | rates).items() if rates else ():
            stages[-1]["top"][name].append(value)
    return stages


def _held(selector: Selector, state: float) -> Any:
    """A constant head is the initial state of its node."""
    return "initial-head" if selector.values["InitCond"] else {"head": float(state)}


def _top(selector: Selector, nodes: Nodes, record: Record) -> Any:
    values, size = selector.values, selector.units.size(LENGTH)
    uptake = abs(record.get("rRoot", values["rRoot"])) * values["lSink"]
    if values["KodTop"] > 0:
        if uptake:
            place = selector.places["KodTop"]
            raise InputError(f"{place}: pyhydro has no roots under a fixed head; give a flux there")
        return {"head": record["hT"]} if values["TopInf"] else _held(selector, nodes.state[0])
    if values["TopInf"]:
        rates = abs(record["Prec"]), abs(record["rSoil"]), uptake
        driest = min(abs(record["hCritA"]) or _DRIEST / size, _DRIEST / size)
        deepest = min(max(record["hCritS"], 0.0), _DEEPEST / size) * values["WLayer"]
    elif uptake or values["WLayer"]:
        rates = max(-values["rTop"], 0.0), max(values["rTop"], 0.0), uptake
        driest, deepest = _DRIEST / size, _DEEPEST / size
    else:
        return _flux(-values["rTop"] / selector.time_factor)
    weather = {name: rate / selector.time_factor for name, rate in zip(RATES, rates, strict=True)}
    return weather | {"min_head": -driest, "ponding": deepest}


def _bottom(selector: Selector, nodes: Nodes, record: Record) -> Any:
    values = selector.values
    if values["FreeD"]:
        return "free-drainage" if values["CosAlpha"] > 0 else "no-flow"
    if values["SeepF"]:
        return {"seepage": values["hSeep"]}
    if values["KodBot"] > 0:
        return {"head": record["hB"]} if values["BotInf"] else _held(selector, nodes.state[-1])
    return _flux((record["rB"] if values["BotInf"] else values["rBot"]) / selector.time_factor)


def _flux(inflow: float) -> Any:
    return {"flux": inflow} if inflow else "no-flow"


def described(stages: list[dict[str, Any]], end: str, unit: str) -> str:
    first = stages[0][end]
    if isinstance(first, str):
        return {"no-flow": "closed", "initial-head": "at its initial head"}.get(
            first, "draining freely"
        )
    if "rain" in first:
        return f"under weather, in {sum(len(stage[end]['time']) for stage in stages)} records"
    ((name, value),) = first.items()
    if any(stage[end] != first for stage in stages):
        return f"at a {name} that changes in steps"
    if name == "seepage":
        return "a seepage face"
    return f"at a {name} of {value:g} {unit if name == 'head' else ''}".rstrip()
