"""The keys of an ``experiment`` table, in the words of the field."""

from __future__ import annotations

from pyhydro.app.experiment.parts import Shape, Slot
from pyhydro.forward.conditions import DIMENSIONS, OFF, RATES
from pyhydro.forward.initial import STATES
from pyhydro.units import LENGTH, NONE, TIME, VELOCITY, VOLUME

SIZES = {
    "radius": Slot("Radius", LENGTH, "Half the diameter."),
    "contact_sand": Slot("Contact sand", LENGTH, "Its thickness."),
    "insertion": Slot("Insertion", LENGTH, "How deep it was driven in."),
    "outer_radius": Slot("Outer radius", LENGTH, "Of a second ring."),
    "standpipe_radius": Slot("Standpipe radius", LENGTH, "If poured water stood in a pipe."),
    "depth": Slot("Depth", LENGTH, "Of the soil."),
    "casing": Slot("Casing", LENGTH, "The depth that it reaches."),
    "length": Slot("Length", LENGTH, "Of the soil in the core."),
    "inclination": Slot("Inclination", NONE, "0 is upright, and 90 is level.", unit="°"),
    "cavitation": Slot("Cavitation", LENGTH, "The tensiometers' lowest head."),
    "spacing": Slot("Spacing", LENGTH, "From one drain to the next."),
    "drain_depth": Slot("Drain depth", LENGTH, "Down to its centre."),
    "drain_radius": Slot("Drain radius", LENGTH, "The effective one."),
    "drain_level": Slot("Drain level", LENGTH, "The depth of its water.", "its centre"),
    "recharge": Slot("Steady recharge", VELOCITY, "Only without stages."),
    "ring.radius": Slot("Radius", LENGTH, "Half the inner ring's diameter."),
    "borehole.depth": Slot("Depth of the hole", LENGTH, "From its rim to its floor."),
    "drain.depth": Slot("Depth of the tight layer", LENGTH, "Below the surface."),
}
"""By argument, or by kind and argument where a kind has its own words."""

INNER_SIZES: Shape = {
    "plate": {
        "thickness": Slot("Plate thickness", LENGTH, "Or that of a membrane.", "no plate"),
        "ks": Slot("Plate conductivity", VELOCITY, "When saturated.", "no plate"),
    },
    "roots": {"depth": Slot("Root depth", LENGTH, "For transpiration.", "no roots")},
}

START = Slot("Starts at", TIME, empty="0")
UNTIL = Slot("Ends at", TIME)

_THETA = Slot("Water content", NONE, "By volume, such as 0.12.")
_HEAD = Slot("Pressure head", LENGTH, "Negative under tension.")
_DEPTHS = Slot("Depths", LENGTH, "From the top, with spaces between.", holds=list)
_THETA_ERROR = Slot("Its error", NONE, "A standard deviation.", "exact")
_HEAD_ERROR = _THETA_ERROR._replace(dimension=LENGTH)

MEASURED_STATES: dict[str, Shape] = {
    "Water content": {"theta": _THETA, "sd": _THETA_ERROR},
    "Pressure head": {"head": _HEAD, "sd": _HEAD_ERROR},
    "Water contents by depth": {
        "depth": _DEPTHS,
        "theta": Slot("Water contents", NONE, "One for each depth.", holds=list),
        "sd": _THETA_ERROR,
    },
    "Pressure heads by depth": {
        "depth": _DEPTHS,
        "head": Slot("Pressure heads", LENGTH, "One for each depth.", holds=list),
        "sd": _HEAD_ERROR,
    },
}
JUDGED_STATES: dict[str, Shape] = {f"Not measured: {name}": {"head": name} for name in STATES}
WATER_TABLE: dict[str, Shape] = {
    "At rest on a water table": {
        "water_table": Slot("Water table", LENGTH, "Its depth."),
        "sd": _HEAD_ERROR,
    }
}
BRANCHES: dict[str, Shape] = {name.capitalize(): {"branch": name} for name in ("drying", "wetting")}

_LABELS = {
    "time": "Times",
    "head": "Head",
    "flux": "Inflow",
    "rain": "Rain",
    "evaporation": "Evaporation",
    "transpiration": "Transpiration",
    "min_head": "Driest head",
    "ponding": "Deepest pond",
    "seepage": "Head of the outlet",
    "water_table": "Water table depth",
    "deep_drainage": "Outflow at the level",
    "decay": "Decay",
    "level": "Level",
}


def _values(*names: str) -> Shape:
    """With times, they are a series."""
    holds = list if "time" in names else float
    return {name: Slot(_LABELS[name], DIMENSIONS[name], holds=holds) for name in names}


def _weather(*names: str) -> Shape:
    limits = {"min_head": "wilting point", "ponding": "0"}
    rates = {
        name: slot if name == "time" else slot._replace(empty="0", preset="0")
        for name, slot in _values(*names).items()
    }
    return rates | {
        name: slot._replace(empty=limits[name]) for name, slot in _values(*limits).items()
    }


_WEATHERS = {"Weather": _weather(*RATES), "Weather over time": _weather("time", *RATES)}

HEADS = {
    "disc": Slot("Supply head", LENGTH, "A supply head is negative under tension."),
    "ring": Slot("Depth of ponding", LENGTH),
    "borehole": Slot("Depth of water", LENGTH, "The depth of water counts from the floor."),
}
"""The words of those kinds that have their own."""
HEAD = Slot("Head", LENGTH, "A head is negative under tension.")

NO_SUPPLY: dict[str, Shape] = {"No supply": {"head": OFF}}
LEVELS: dict[str, Shape] = {
    "Pour, then falling": {"pour": Slot("Depth added", LENGTH)},
    "Fill, then falling": {"fill": Slot("Depth filled to", LENGTH)},
    "Head over time": _values("time", "head"),
}
RAIN: dict[str, Shape] = {"Rain": _values("rain")}
RECHARGE: dict[str, Shape] = {"Recharge": {"recharge": Slot("Recharge", VELOCITY, empty="0")}}
WEATHERS: dict[str, Shape] = {name: {"weather": shape} for name, shape in _WEATHERS.items()}
BARE_SOIL: dict[str, Shape] = {"Closed": {}, "Weather": {"surface": _weather(*RATES[:2])}}

CLOSED, FREE = "Closed", "Free drainage"
AT_ANY_BOUNDARY: dict[str, Shape | str] = {
    CLOSED: "no-flow",
    "Constant head": _values("head"),
    "Constant flux": _values("flux"),
    "Its initial head": "initial-head",
    "Seepage face": "seepage",
    "Seepage under suction": _values("seepage"),
    "Water table": _values("water_table"),
    "Head over time": _values("time", "head"),
    "Flux over time": _values("time", "flux"),
    "Water table over time": _values("time", "water_table"),
}
ABOVE: dict[str, Shape | str] = {"Rain": _values("rain"), **_WEATHERS}
WITH_ROOTS: dict[str, Shape | str] = {
    "Head, with transpiration": _values("head", "transpiration"),
    "Flux, with transpiration": _values("flux", "transpiration"),
}
BELOW: dict[str, Shape | str] = {
    FREE: "free-drainage",
    "Deep drainage": _values("deep_drainage", "decay", "level"),
}
WEIGHED: dict[str, Shape | str] = {
    "Evaporation, by weighing": {
        **_values("time"),
        "weight": Slot("Weights, as water", VOLUME, holds=list),
        "min_head": Slot(_LABELS["min_head"], LENGTH, empty="air-dry"),
    }
}
