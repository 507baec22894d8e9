"""A copy of a user's HYDRUS-1D project, in which only the soil is another."""

from __future__ import annotations

import re
from pathlib import Path
from typing import cast

from pyhydro.errors import InputError
from pyhydro.exports.hydrus.materials import materials_of, soils_for
from pyhydro.exports.subject import Notes, Subject, Written, as_text
from pyhydro.io.files import require_readable
from pyhydro.io.hydrus.lines import Causes, Lines
from pyhydro.io.hydrus.materials import is_plate, model_name
from pyhydro.io.hydrus.profile import read_nodes
from pyhydro.io.hydrus.project import hydrus_folder
from pyhydro.io.hydrus.selector import Selector, read_selector
from pyhydro.io.hydrus.soil_rows import SoilRows, soil_row
from pyhydro.soils.catalogue import DEFAULT_MODEL, MODELS
from pyhydro.soils.hysteresis import has_hysteresis
from pyhydro.soils.models.van_genuchten import VanGenuchten
from pyhydro.units import LENGTH, VELOCITY

Span = tuple[float, float]

_INPUTS = (".IN", ".DAT", ".TXT")


def write(subject: Subject, project: Path) -> Written:
    """What pyhydro cannot simulate, such as solutes or snow, is kept as it is."""
    if (folder := hydrus_folder(project)) is None:
        raise InputError(f"{project} is no HYDRUS-1D project; give its folder", ("into",))
    lines = Lines(folder, "SELECTOR.IN", None, Causes())
    selector = read_selector(lines)
    if not selector.model.is_known:
        raise InputError(
            f"{selector.places['Model']}: no soil can be put into model {selector.model.number}; "
            "choose one of the models 0 to 5 in HYDRUS"
        )
    time = "years" if selector.time_factor > 1 else selector.units.time
    notes = Notes(subject, f"lengths in {selector.units.length} and times in {time}")
    depths = _replaced(subject, selector, folder)
    numbers = list(depths)
    notes.add("This is a copy of a project, with its own grid, conditions and layers.")
    for index, (number, spans) in enumerate(depths.items()):
        where = " and ".join(f"{top:.4g} to {bottom:.4g}" for top, bottom in spans)
        name = subject.of_layer(index).capitalize()
        notes.add(f"{name} is material {number}, at depths of {where} {selector.units.length}.")
    if selector.values["InitCond"]:
        notes.add("It starts from water contents; check that the new soil can hold them.")
    texts, last = list(lines.texts), selector.material_lines[-1]
    if len(numbers) == len(selector.materials):
        ours = soils_for(notes, allows_tables=not selector.values["lSink"])
        soils = [ours[numbers.index(k + 1)] for k in range(len(numbers))]
        materials = materials_of(soils, None, selector.units, notes, selector.time_factor)
        if materials.tables and selector.values["InitCond"]:
            raise InputError(
                f"{selector.places['InitCond']}: this soil needs a table, with which HYDRUS cannot "
                "start from water contents; give the initial state as heads"
            )
        if selector.model.hysteresis and not materials.model.hysteresis:
            notes.warn("other-model", "This soil has one curve, so hysteresis is switched off.")
        texts[selector.model_line - 2 : last] = materials.model_lines(selector.values["Kappa"] > 0)
        files = materials.files(notes)
    else:
        rows, files = _rows_in_its_model(subject, selector, notes), {}
        for number, row in sorted(zip(numbers, rows, strict=True), reverse=True):
            texts[slice(*selector.material_lines[number - 1 : number + 1])] = [row]
    if selector.values["lInverse"]:
        _switch_off_inverse(texts, selector)
        notes.add("Its inverse problem is switched off, so that HYDRUS runs this soil.")
    changed = {lines.path.name: as_text([*texts, "", *notes.lines()]), **files}
    return Written(_inputs(folder, {name.upper() for name in changed}) | changed, notes)


def _replaced(subject: Subject, selector: Selector, folder: Path) -> dict[int, list[Span]]:
    """The materials that our layers become, from the top, with the depths that each fills."""
    profile = Lines(folder, "PROFILE.DAT", None, Causes())
    nodes = read_nodes(profile, len(selector.materials), selector.is_unsatchem)
    size, found, top = selector.units.size(LENGTH), dict[int, list[Span]](), 0.0
    for number, bottom in nodes.layers():
        if not is_plate(selector.materials[number - 1], selector.model, size):
            found.setdefault(number, []).append((top, bottom))
        top = bottom
    if len(found) < len(subject.layers):
        raise InputError(
            f"{profile.path} has room for {len(found)} of the soil's {len(subject.layers)} layers, "
            "apart from any plate; add materials in HYDRUS"
        )
    return dict(list(found.items())[: len(subject.layers)])


def _rows_in_its_model(subject: Subject, selector: Selector, notes: Notes) -> list[str]:
    """The other materials stay, and so must their model."""
    model, rows = selector.model, []
    sizes = selector.units.size(LENGTH), selector.units.size(VELOCITY) / selector.time_factor
    for index, soil in enumerate(subject.soils):
        if has_hysteresis(soil) and not model.hysteresis:
            notes.warn("other-model", "The project has no hysteresis, so this is the drying curve.")
            soil = cast("VanGenuchten", soil).main_curve("drying")
        if (row := soil_row(soil, model, *sizes)) is None or subject.layers[index].means:
            name = DEFAULT_MODEL if model.hysteresis else model_name(model)
            row = soil_row(notes.in_model(index, MODELS[name], name), model, *sizes)
        if model.hysteresis and not has_hysteresis(subject.soils[index]):
            notes.add("This soil has one curve, so its wetting is as its drying.")
        assert row is not None
        rows.append(row)
    return SoilRows(model, rows).lines()[1:]


def _switch_off_inverse(texts: list[str], selector: Selector) -> None:
    """It is the last of the line's eleven flags."""
    index = selector.process_line - 1
    flags = list(re.finditer(r"[^\s,]+", texts[index]))
    if len(flags) < 11:
        raise InputError(f"{selector.places['lInverse']}: switch lInverse off in HYDRUS first")
    texts[index] = f"{texts[index][: flags[10].start()]}f{texts[index][flags[10].end() :]}"


def _inputs(folder: Path, changed: set[str]) -> dict[str, str | bytes]:
    """HYDRUS's results are left behind, since they are of the old soil."""
    found: dict[str, str | bytes] = {}
    for path in sorted(folder.iterdir()):
        is_input = path.suffix.upper() in _INPUTS and not path.name.startswith("README-")
        if is_input and path.name.upper() not in changed and path.is_file():
            require_readable(path)
            found[path.name] = path.read_bytes()
    return found
