"""A project as a commented TOML file, for a user to edit."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, cast

import tomlkit
from tomlkit.items import AoT, Array, Item, Trivia, Whitespace

from pyhydro.forward.settings import Settings
from pyhydro.inverse.problem import FitOptions
from pyhydro.io.files import printable

_WIDTH = 100
_TOP_KEYS = ("format", "title", "time_zero", "units", "ks_multipliers")
_REMARKS = {
    "units": "mm, cm, m; s, min, h, d. Every number below is in these",
    "radius": "not the diameter",
    "contact_sand": "its thickness, by which the soil's head exceeds the supply's",
    "initial": "theta or head, and the sd of its error",
    "stages": 'each one\'s end and head: negative under tension, or "off"',
    "model": "or durner, brooks-corey, kosugi and others",
    "offsets": "when an unknown amount of water went unrecorded",
    "priors": "the field estimate; false for plain least squares",
    "accuracy": "or draft, fine",
}
_PREAMBLES = {
    "soil": "A number is held fixed. A table is estimated: { start = 2, min = 1.1, max = 4 }.",
    "known": "For the field estimate: texture, or sand, silt and clay; bulk_density; and others.",
    "priors": "The field estimate varies these too. Beside [known], they are weak by default.",
    "output": "When `simulate --out` writes the fluxes and the profiles, and at which depths.",
    "observations": "A set may state the error of a reading, as sd = 0.5.",
}
_USUAL = {"start": 0.0, "anisotropy": 1.0} | vars(FitOptions()) | vars(Settings())


def project_text(
    document: Mapping[str, Any], remarks: Sequence[str], longest: int | None = None
) -> str:
    """`remarks` open the file, as comments. Lists are cut after `longest` entries."""
    page = tomlkit.document()
    for remark in remarks:
        for line in textwrap.wrap(printable(remark), _WIDTH - 2):
            page.add(tomlkit.comment(line))
    page.add(tomlkit.nl())
    _fill(page, {key: document[key] for key in _TOP_KEYS if key in document}, longest)
    for name in filter(
        document.__contains__,
        ("experiment", "soil", "known", "priors", "observations", "fit", "solver", "output"),
    ):
        many = isinstance(document[name], list)
        tables: list[Any] = []
        for section in document[name] if many else [document[name]]:
            table = tomlkit.table()
            if name in _PREAMBLES and not tables:
                table.add(tomlkit.comment(_PREAMBLES[name]))
            tables.append(_fill(table, section, longest))
        if tables:
            page.add(name, AoT(tables) if many else tables[0])
    return tomlkit.dumps(page).strip() + "\n"


def _fill(table: Any, section: Mapping[str, Any], longest: int | None) -> Any:
    for key, value in section.items():
        if key in _USUAL and value == _USUAL[key] and key not in _REMARKS:
            continue
        item = toml_item(value, longest)
        if key in _REMARKS:
            item.comment(_REMARKS[key])
        table.add(key, item)
    return table


def toml_item(value: Any, longest: int | None = None, inline: bool = False) -> Item:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: toml_item(entry, longest, inline=True) for key, entry in value.items()})
        return table
    if not isinstance(value, list):
        is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
        return cast("Item", tomlkit.item(int(value) if is_whole else value))
    # Laid out by hand, since adding entries one at a time takes quadratic time.
    items = [toml_item(entry, longest, inline=True) for entry in value[:longest]]
    widths = [len(item.as_string()) + 2 for item in items]
    nested = any(isinstance(entry, Mapping | list) for entry in value[:1])
    wraps = not inline and (nested or sum(widths) > _WIDTH - 40)
    pieces: list[Item] = []
    column = _WIDTH
    for item, width in zip(items, widths, strict=True):
        breaks = wraps and (nested or column + width > _WIDTH)
        column = (2 if breaks else column) + width
        space = "\n  " if breaks else " " if pieces else ""
        pieces += [Whitespace("," * bool(pieces) + space), item]
    return Array([*pieces, Whitespace(",\n" if wraps else "")], Trivia())
