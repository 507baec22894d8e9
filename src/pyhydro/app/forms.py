"""Fields for the flags of the command line. An error goes to the field whose flag it names."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from nicegui import ui

from pyhydro.app.layout import mark
from pyhydro.app.typed import typed_number
from pyhydro.soils.catalogue import DEFAULT_MODEL, MODELS
from pyhydro.soils.texture import TEXTURES


class Field(NamedTuple):
    name: str
    label: str
    help: str
    unit: str = ""
    choices: Mapping[Any, str] | None = None
    """Without them, it takes a number."""
    only_for: str = ""
    """The kinds of apparatus that have it, if not all do."""
    is_required: bool = False
    factor: float = 1.0
    """From the number that is typed to the option of that name."""


def _either(*values: str, default: str = "as the file says") -> dict[str, str]:
    return {"": default} | {value: value for value in values}


_NAMES = {
    "disc": "Tension disc",
    "mini_disk": "Mini disk (4.5 cm across)",
    "ring": "Ring",
    "saturo": "SATURO (its own export)",
    "guelph": "Guelph permeameter",
    "borehole": "Other borehole",
    "plot": "Rain on a plot",
    "core": "Saturated core",
}
# The options that the choice of an apparatus stands for. Its fields may replace them.
_IMPLIED: dict[str, dict[str, Any]] = {
    "mini_disk": {"mini_disk": True},
    "ring": {"ring": True},
    "guelph": {"guelph": "combined"},
}
_HOLES = "guelph borehole"
APPARATUS = (
    Field("apparatus", "Apparatus", "What supplied the water.", choices=_NAMES),
    Field(
        "diameter",
        "Diameter",
        "Across the disc, the inner ring, the hole or the core.",
        "cm",
        None,
        "disc ring borehole core",
        True,
    ),
    Field(
        "insertion",
        "Insertion",
        "How deep the ring was driven in; 0 if not at all.",
        "cm",
        None,
        "ring",
        True,
    ),
    Field("borehole", "Depth of the hole", "From its rim to its floor.", "cm", None, _HOLES, True),
    Field("casing", "Casing", "Its depth, if the hole had one.", "cm", None, "borehole"),
    Field(
        "guelph",
        "Reservoir",
        "A column may say where it changed.",
        "",
        _either("inner", default="combined"),
        "guelph",
    ),
    Field("core", "Length", "Of the soil in the core.", "cm", None, "core", True),
    Field(
        "outer_radius",
        "Outer diameter",
        "Across the outer ring, if there were two.",
        "cm",
        None,
        "ring",
        factor=0.5,
    ),
    Field(
        "head",
        "Depth of ponding",
        "Only if no column gives it. It is 0 for a Beerkan run.",
        "cm",
        None,
        f"ring {_HOLES}",
    ),
    Field(
        "pour",
        "Depth poured",
        "In its place, if the level fell and the table does not begin with it.",
        "cm",
        None,
        "ring borehole core",
    ),
    Field("rain", "Rain", "Its rate, if the water was sprinkled.", "mm/h", None, "ring plot"),
    Field("ponding_time", "Time to ponding", "Under rain, if you saw it.", "s", None, "ring plot"),
    Field(
        "tension",
        "Tension",
        "The suction, only if no column gives it.",
        "cm",
        None,
        "disc mini_disk",
    ),
    Field(
        "contact_sand",
        "Contact sand",
        "Its thickness, if you used any.",
        "cm",
        None,
        "disc mini_disk",
    ),
)
COLUMNS = (
    Field("time_column", "Time column", "Clock times, elapsed times or intervals.", choices={}),
    Field("water_column", "Water column", "Volumes, depths or levels.", choices={}),
    Field(
        "tension_column", "Tension column", "Suctions, with either sign.", "", {}, "disc mini_disk"
    ),
    Field("head_column", "Head column", "The depth of ponding.", "", {}, f"ring {_HOLES}"),
    Field(
        "time_unit",
        "Unit of time",
        "If the header has none.",
        choices=_either("s", "min", "h", "mm:ss", "hh:mm"),
    ),
    Field(
        "water_unit",
        "Unit of water",
        "If the header has none.",
        choices=_either("mL", "L", "mm", "cm", "mm/h"),
    ),
    Field(
        "reservoir_area", "Reservoir area", "Only if you read a level in a tube or a tank.", "cm²"
    ),
    Field(
        "reservoir_diameter",
        "Reservoir diameter",
        "Its inner diameter, in place of the area.",
        "cm",
    ),
    Field("pour_volume", "Volume of a pour", "Only if each row is one pour.", "mL", None, "ring"),
)
MODEL = Field(
    "model", "Soil model", "Most soils suit van Genuchten's.", choices={n: n for n in MODELS}
)
SOIL = (
    Field("initial_theta", "Initial water content", "Before the run, such as 0.12.", "cm³/cm³"),
    Field(
        "initial",
        "Initial state",
        "In its place, if you did not measure it.",
        choices=_either("dry", "moist", "wet", default="not known"),
    ),
    Field("water_table", "Water table", "Or its depth, if it is near.", "cm", None, _HOLES),
    Field(
        "final_theta",
        "Final water content",
        "Under the source at the end, if you sampled it.",
        "cm³/cm³",
    ),
    Field(
        "texture",
        "Texture",
        "The USDA class narrows the answer.",
        choices=_either(*TEXTURES, default="not known"),
    ),
    Field("bulk_density", "Bulk density", "It gives the porosity, if you know it.", "g/cm³"),
    Field("stones", "Stones", "Their part of the soil's volume.", "%"),
    Field("field_capacity", "Field capacity", "At -330 cm, if you know it.", "cm³/cm³"),
    Field("wilting_point", "Wilting point", "At -15,000 cm, if you know it.", "cm³/cm³"),
    MODEL,
    Field(
        "units",
        "Units of the results",
        "Of length and time.",
        choices=_either("cm,h", "cm,d", "mm,h", "m,d", "m,s", default="cm,s"),
    ),
)
POINTS = (
    Field("head_column", "Head column", "Suctions or pressure heads.", choices={}),
    Field(
        "theta_column", "Water content column", "By volume, as fractions or percent.", choices={}
    ),
    Field("k_column", "Conductivity column", "If you measured any.", choices={}),
    Field(
        "head_unit",
        "Unit of head",
        "If the header has none.",
        choices=_either("cm", "m", "pF", "hPa", "kPa", "bar"),
    ),
    Field(
        "k_unit",
        "Unit of conductivity",
        "If the header has none.",
        choices=_either("cm/d", "cm/h", "cm/s", "mm/h", "m/d", "m/s"),
    ),
)
_SAME_FIELD = {"radius": "diameter", "mini_disk": "diameter", "initial_head": "initial_theta"}
_SAME_FIELD |= {"head": "tension", "tension": "head"}
_FLAG = re.compile(r"--([a-z][a-z-]*)")


class Form:
    """`typed` holds the text of each field, and any options that were picked in other ways."""

    def __init__(self, typed: dict[str, Any], on_change: Callable[[], Any]) -> None:
        self.typed = {"apparatus": "disc", "model": DEFAULT_MODEL} | typed
        self._on_change, self._fields = on_change, dict[str, tuple[Field, Any]]()

    def add(self, fields: Sequence[Field], takes_focus: bool = False) -> None:
        """With `takes_focus`, the keyboard goes to the first field when that is shown."""
        for field in fields:
            value = self.typed.get(field.name, "")
            control: ui.input | ui.select
            if field.choices is None:
                control = ui.input(field.label, value=value).props("inputmode=decimal debounce=250")
                control.props["suffix"] = field.unit
            else:
                choices = dict(field.choices) or {"": "found by its header"}
                control = ui.select(
                    {value: value} | choices if value not in choices else choices,
                    label=field.label,
                    value=value,
                )
            control.props("outlined dense stack-label").props["hint"] = field.help
            control.props["autofocus"] = takes_focus and field is fields[0]
            control.on_value_change(lambda event, name=field.name: self._changed(name, event.value))
            self._fields[field.name] = field, control
        self._show_relevant()

    def _changed(self, name: str, value: Any) -> Any:
        self.typed[name] = value or ""
        self._mark(name, "")
        self._show_relevant()
        return self._on_change()

    def _applies(self, name: str) -> bool:
        kinds = self._fields[name][0].only_for.split() if name in self._fields else ()
        return not kinds or self.typed["apparatus"] in kinds

    def _is_required(self, field: Field) -> bool:
        return field.is_required or (field.name, self.typed["apparatus"]) == ("rain", "plot")

    def _show_relevant(self) -> None:
        for name, (_, control) in self._fields.items():
            control.set_visibility(self._applies(name))

    def offer_columns(self, headers: Sequence[str]) -> None:
        """Columns are named by their numbers, since headers may repeat or be missing."""
        choices = {str(n): header or f"column {n}" for n, header in enumerate(headers, 1)}
        for name, (field, control) in self._fields.items():
            own = self.typed.get(name, "")
            options = {"": "found by its header", **choices} | (
                {own: own} if own and own not in choices else {}
            )
            if field.choices == {} and options != control.options:
                control.set_options(options, value=own)

    def pick(self, options: Mapping[str, Any]) -> None:
        """Those of a choice that the library has offered, or with None, to forget them."""
        for name, value in options.items():
            if name == "ring":
                name, value = "apparatus", "ring"
            self.typed[name] = "" if value is None else value
            if name in self._fields:
                field, control = self._fields[name]
                if not self._applies(name):
                    self._fields[name] = field._replace(only_for=self.typed["apparatus"]), control
                if isinstance(control, ui.select) and str(value) not in control.options:
                    control.set_options({**dict(control.options), str(value): str(value)})
                control.value = str(self.typed[name])

    @property
    def picked(self) -> dict[str, Any]:
        """The options that have no field."""
        others = self.typed.keys() - self._fields.keys() - {"apparatus", "model"}
        return {name: self.typed[name] for name in sorted(others) if self.typed[name] != ""}

    def options(self) -> dict[str, Any]:
        """A text that is no number is left out, and `check` marks it."""
        options = self.picked
        for name, (field, _) in self._fields.items():
            value = self.typed.get(name, "")
            value = typed_number(value) if field.choices is None else value
            if value not in ("", None) and self._applies(name):
                options[name] = value * field.factor if isinstance(value, float) else value
        return _IMPLIED.get(options.pop("apparatus", "disc"), {}) | options

    def check(self, fields: Sequence[Field], requires: bool = True) -> bool:
        """Whether their numbers are numbers, and are there if they must be."""
        faults = {}
        for field in (f for f in fields if f.choices is None and self._applies(f.name)):
            value = str(self.typed.get(field.name, "")).strip()
            if value and typed_number(value) is None:
                faults[field.name] = "Write a number, without its unit."
            elif self._is_required(field) and requires and not value:
                faults[field.name] = f"This is needed. {field.help}"
        for name, fault in faults.items():
            self._mark(name, fault)
        return not faults

    def blame(self, words: str) -> str | None:
        """Show a message at the first field that it names, and give the name of that."""
        for name in (flag.replace("-", "_") for flag in _FLAG.findall(words)):
            for own in (name, _SAME_FIELD.get(name, name)):
                if own in self._fields and self._applies(own):
                    self._mark(own, self.worded(re.sub(r"^.*?--[a-z-]+: ", "", words)))
                    return own
        return None

    def worded(self, words: str) -> str:
        """With the labels of fields in place of their flags."""

        def label(match: re.Match[str]) -> str:
            name = match[1].replace("-", "_")
            return f"“{self._fields[name][0].label}”" if name in self._fields else match[0]

        return _FLAG.sub(label, words)

    def clear_faults(self) -> None:
        for name in self._fields:
            self._mark(name, "")

    def _mark(self, name: str, fault: str) -> None:
        mark(self._fields[name][1], fault)
