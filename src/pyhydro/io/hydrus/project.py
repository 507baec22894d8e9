"""A HYDRUS-1D project as the tables of a project file."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro._version import FORMAT
from pyhydro.common import limits
from pyhydro.common.checks import Floats
from pyhydro.errors import InputError, Key
from pyhydro.io.files import read_text
from pyhydro.io.hydrus.atmosphere import (
    Atmosphere,
    add_variations,
    needs_records,
    read_atmosphere,
    without_records,
)
from pyhydro.io.hydrus.boundaries import described, differences, stages_of
from pyhydro.io.hydrus.fit_in import PRIORS, WEIGHTINGS, Inverse, observation_tables, read_inverse
from pyhydro.io.hydrus.lines import Causes, Lines, find_file
from pyhydro.io.hydrus.materials import Material, is_plate, name_of, soil_table, with_one_ks
from pyhydro.io.hydrus.plants import add_growth, has_roots, plant_keys
from pyhydro.io.hydrus.profile import Nodes, read_nodes
from pyhydro.io.hydrus.selector import Selector, read_selector
from pyhydro.io.imported import Imported
from pyhydro.units import LENGTH

_FILES = ("SELECTOR.IN", "PROFILE.DAT", "ATMOSPH.IN")
# Without records, a project that prints each of its steps gets this many even times.
_EVEN_TIMES = 100


def hydrus_folder(path: Path) -> Path | None:
    """For the folder itself, for its SELECTOR.IN, or for the .h1d file beside it."""
    if path.is_dir():
        return path
    if path.suffix.lower() == ".h1d" and path.with_suffix("").is_dir():
        return path.with_suffix("")
    name = path.name.upper()
    if name == "FIT.IN" and path.is_file():  # DISC's input may have any name
        return path.parent if "iweight" in read_text(path).lower() else None
    return path.parent if name in _FILES and path.exists() else None


def import_hydrus(folder: Path, encoding: str | None) -> Imported:
    inputs, causes = list[Path](), Causes()

    def read(name: str, reader: Callable[..., Any], *arguments: Any) -> Any:
        """None if the file has a fault, which then joins the causes."""
        try:
            lines = Lines(folder, name, encoding, causes)
            inputs.append(lines.path)
            return reader(lines, *arguments)
        except InputError as error:
            causes.append(str(error))
            return None

    if (selector := read("SELECTOR.IN", read_selector)) is None:
        causes.require_none()
    values, inverse, atmosphere = selector.values, None, without_records(selector)
    nodes = read("PROFILE.DAT", read_nodes, int(values["NMat"]), selector.is_unsatchem)
    if needs_records(selector):
        atmosphere = read("ATMOSPH.IN", read_atmosphere, selector, nodes.solutes if nodes else 0)
    if values["lInverse"] and selector.materials:
        inverse = read("FIT.IN", read_inverse, selector)
    causes.require_none()
    imported = _Translation(selector, nodes, atmosphere, inverse, causes).imported()
    causes.require_none()
    if not inverse and find_file(folder, "FIT.IN"):
        imported.understood.append("FIT.IN is not used, since lInverse is off in SELECTOR.IN")
    imported.inputs.extend(inputs)
    return imported


class _Translation:
    def __init__(
        self,
        selector: Selector,
        nodes: Nodes,
        atmosphere: Atmosphere,
        inverse: Inverse | None,
        causes: Causes,
    ) -> None:
        self._atmosphere, self._causes = atmosphere, causes
        self._selector, self._nodes, self._inverse = selector, nodes, inverse
        start = bool(selector.values["InitCond"]), selector.values["Kappa"] > 0
        self._materials = [
            with_one_ks(own, nodes.state[nodes.material == number], *start)
            for number, own in enumerate(inverse.materials if inverse else selector.materials, 1)
        ]
        self._layers, self._plate = nodes.layers(), None
        size, last = selector.units.size(LENGTH), self._material(-1)
        if len(self._layers) > 1 and is_plate(last, selector.model, size):
            thickness = round(self._layers.pop()[1] - self._layers[-1][1], 12)
            self._plate = {"thickness": thickness, "ks": last.values["Ks"] / selector.time_factor}
        self._length = self._layers[-1][1]
        self._numbers = [number for number, _ in self._layers]
        for layer, number in enumerate(self._numbers):
            material = self._material(layer)
            if is_plate(material, selector.model, size):
                causes.append(f"{material.place}: a plate can only lie at the bottom; move it")
            if material.bounds and self._numbers.count(number) > 1:
                causes.append(
                    f"{material.place}: this material is fitted, and lies in several layers; give "
                    "each layer a material of its own"
                )

    def _material(self, layer: int) -> Material:
        return self._materials[self._layers[layer][0] - 1]

    def _forcing(self, times: Floats) -> dict[str, Any]:
        """The stages and the plants. A record ends at each of the `times`, for the balance."""
        selector, nodes, atmosphere = self._selector, self._nodes, self._atmosphere
        add_variations(atmosphere, selector)
        atmosphere.cut(times)
        if not has_roots(selector, nodes):
            atmosphere.remarks += ["no node has roots, so none take water"] * int(
                selector.values["lSink"]
            )
            return {"stages": stages_of(selector, nodes, atmosphere)}
        if selector.values["lRoot"]:
            add_growth(atmosphere, selector, self._causes)
            if selector.values["KodTop"] >= 0:
                self._causes.refuse(selector.places["KodTop"], "root growth under a fixed head")
        plants = plant_keys(selector, nodes, atmosphere, self._length, self._causes)
        return {"stages": stages_of(selector, nodes, atmosphere), **plants}

    def _times(self) -> tuple[Floats, Floats, Floats]:
        """Of the profiles; those with the print interval; and those for each step as well."""
        values, ends = self._selector.values, self._atmosphere.columns["tAtm"]
        start, end, interval = values["tInit"], values["tMax"], values.get("tPrintInterval", 0.0)

        def within(*parts: Any) -> Floats:
            own = np.unique([float(f"{time:.12g}") for time in np.concatenate(parts)])
            return np.append(own[(own > start) & (own < end - 1e-9 * (end - start))], end)

        profiles = asked = within(self._selector.print_times)
        if values.get("lPrintD") and interval * limits.HYDRUS_TIMES > end - start:
            asked = within(profiles, np.arange(start, end, interval))
        elif values.get("lPrintD") and interval > 0:
            self._atmosphere.remarks.append(
                f"the print interval is not used, since it gives over {limits.HYDRUS_TIMES:,} times"
            )
        if values["lShort"] or asked is not profiles:
            return profiles, asked, asked
        even = np.linspace(start, end, (_EVEN_TIMES + 1) * (ends.size < _EVEN_TIMES))
        return profiles, asked, within(asked, ends, even)

    def imported(self) -> Imported:
        selector, values, inverse = self._selector, self._selector.values, self._inverse
        profiles, asked, steps = (own * selector.time_factor for own in self._times())
        forcing = self._forcing(steps / selector.time_factor)
        depths = [depth for depth in self._nodes.observed if depth <= self._length]
        initial = self._initial(forcing["stages"][0])
        if selector.model.hysteresis:
            initial["branch"] = "wetting" if values["Kappa"] > 0 else "drying"
        soils = [self._soil(layer) for layer in range(len(self._layers))]
        experiment = {
            "kind": "core",
            "length": self._length,
            "inclination": math.degrees(math.acos(values["CosAlpha"])),
            "plate": self._plate,
            "initial": initial,
            "start": values["tInit"] * selector.time_factor,
            **forcing,
        }
        document: dict[str, Any] = {
            "format": FORMAT,
            "title": selector.title,
            "units": selector.units.to_dict(),
            "experiment": {key: value for key, value in experiment.items() if value is not None},
            "soil": soils if len(soils) > 1 else soils[0],
            "output": {"times": steps.tolist(), "profiles": profiles.tolist(), "depths": depths},
        }
        places: dict[Key, str] = {("experiment", "initial"): self._nodes.place}
        places["experiment", "roots"] = selector.places.get("P3", "")
        for layer in range(len(soils)):
            places[("soil", layer) if len(soils) > 1 else ("soil",)] = self._material(layer).place
        if inverse is None:
            document["observations"] = _outputs(asked.tolist(), depths)
            places["observations",] = (
                f"{selector.places['lWat']} (no inverse problem, so no FIT.IN)"
            )
        else:
            sets = observation_tables(inverse, selector, self._nodes, self._length, self._numbers)
            document["observations"] = [table for table, _ in sets]
            # HYDRUS's iterations are counted otherwise, so only its zero is kept.
            document["fit"] = {"weighting": "equal"} | (
                {} if inverse.iterations else {"max_iterations": 0}
            )
            for index, (_, rows) in enumerate(sets):
                places["observations", index] = rows[0]
                for key, (row, place) in itertools.product(
                    ("time", "head", "value"), enumerate(rows)
                ):
                    places["observations", index, key, row] = place
        return Imported(document, self._understood(document), places, [])

    def _soil(self, layer: int) -> dict[str, Any]:
        selector, (number, bottom) = self._selector, self._layers[layer]
        table = soil_table(self._material(layer), selector.model, 1 / selector.time_factor)
        for row in self._inverse.rows if self._inverse else ():
            entry = table.get(name_of(PRIORS.get(row.kind, ""), selector.model))
            if row.position == number and row.weight and isinstance(entry, dict):
                if selector.model.number == 2 and PRIORS[row.kind] == "Alfa":
                    raise InputError(f"{row.place}: give this prior to air_entry in a project file")
                size = 1 / selector.time_factor if PRIORS[row.kind] == "Ks" else 1.0
                entry |= {"prior": row.value * size, "prior_sd": size / row.weight}
        return table | ({"bottom": bottom} if layer + 1 < len(self._layers) else {})

    def _initial(self, first: dict[str, Any]) -> dict[str, Any]:
        """The value of a node whose head is fixed is that condition, and not a state."""
        nodes, is_theta = self._nodes, self._selector.values["InitCond"]
        depth, state = nodes.depth, nodes.state.copy()
        for end, (node, near, far) in (("top", (0, 1, 2)), ("bottom", (-1, -2, -3))):
            if isinstance(first[end], dict) and "head" in first[end] and state.size > 2:
                slope = (state[near] - state[far]) / (depth[near] - depth[far])
                is_even = abs(slope) < 1.1 and not is_theta
                state[node] = state[near] + is_even * slope * (depth[node] - depth[near])
        if is_theta:
            depth, state = self._within_layers(depth, state)
        # HYDRUS writes seven digits, so a straight line is not quite straight.
        slopes = np.diff(state) / np.diff(depth)
        steps = np.minimum(np.diff(depth)[:-1], np.diff(depth)[1:])
        bends = np.abs(np.diff(slopes)) * steps > 1e-5 * np.abs(state).max()
        kept = np.concatenate([[True], bends, [True]])
        if (
            np.abs(np.interp(depth, depth[kept], state[kept]) - state).max()
            > 1e-4 * np.abs(state).max()
        ):
            kept[:] = True
        return {
            "theta" if is_theta else "head": state[kept].tolist(),
            "depth": depth[kept].tolist(),
        }

    def _within_layers(self, depth: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """A water content jumps at a boundary, on which it must suit both materials."""
        for layer, (_, bottom) in enumerate(self._layers[:-1]):
            both = [self._material(layer + k).values for k in (0, 1)]
            index, gap = int(depth.searchsorted(bottom)), 1e-6 * self._length
            above, below = theta[index - 1], theta[index]
            low, high = max(own["thr"] for own in both), min(own["ths"] for own in both)
            between = min(
                max((above + below) / 2, low + 0.02 * (high - low)), high - 0.02 * (high - low)
            )
            depth = np.insert(depth, index, [bottom - gap, bottom, bottom + gap])
            theta = np.insert(theta, index, [above, between, below])
        return depth, theta

    def _understood(self, document: dict[str, Any]) -> list[str]:
        selector, inverse, experiment = self._selector, self._inverse, document["experiment"]
        unit, stages = selector.units.length, experiment["stages"]
        lines = [f"a HYDRUS-1D project, in {unit} and {selector.units.time}"]
        lines += [f"its years are given as {selector.time_factor:g} days"] * (
            selector.time_factor > 1
        )
        angle = experiment["inclination"]
        lines.append(
            f"soil: {self._length:g} {unit} long, "
            + {0: "vertical", 90: "horizontal"}.get(
                round(angle, 6), f"at {angle:.3g}° to the vertical"
            )
            + f", starting from {'water contents' if selector.values['InitCond'] else 'heads'}"
            + ", with roots" * ("roots" in experiment)
        )
        for layer, (number, bottom) in enumerate(self._layers):
            name = (
                f"layer{layer + 1}, down to {bottom:g} {unit}," if len(self._layers) > 1 else "it"
            )
            free = ", ".join(name_of(n, selector.model) for n in self._material(layer).bounds)
            lines.append(f"{name} is material {number}" + f"; {free} are fitted" * bool(free))
        if self._plate:
            lines.append(
                f"the last material is a plate, {self._plate['thickness']:.3g} {unit} thick"
            )
        lines += [f"the {end} is {described(stages, end, unit)}" for end in ("top", "bottom")]
        if inverse:
            totals = Counter(s["quantity"] for s in document["observations"] for _ in s["value"])
            counts = (f"{count} of {quantity}" for quantity, count in totals.items())
            lines.append(f"readings: {', '.join(counts)}; weighted {WEIGHTINGS[inverse.weighting]}")
            lines += [f"{inverse.left_out} concentrations are left out"] * bool(inverse.left_out)
        if kind := selector.model.hysteresis:
            lines.append(
                f"hysteresis, from the main {experiment['initial']['branch']} curve, by the closed "
                "loops of Parker and Lenhard"
                + f"; they stand in place of HYDRUS's kind {kind}, so results differ"
                * (kind != 3)
            )
        for number in dict.fromkeys(self._numbers):
            lines += [f"material {number}: {own}" for own in self._materials[number - 1].remarks]
        lines += [*self._atmosphere.remarks, *differences(selector, self._nodes, self._atmosphere)]
        lines += [f"{name} does not change the flow, and is left out" for name in selector.ignored]
        return [*lines, "the nodes and time steps are pyhydro's own"]


def _outputs(time: list[float], depths: list[float]) -> list[dict[str, Any]]:
    """What a direct run reports."""
    sets: list[dict[str, Any]] = [
        {"quantity": "infiltration", "boundary": end} for end in ("top", "bottom")
    ]
    for depth in depths:
        sets += [{"quantity": name, "at": {"depth": depth}} for name in ("head", "theta")]
    return [table | {"time": time} for table in sets]


def hydrus_title(folder: Path) -> str:
    try:
        return read_selector(Lines(folder, "SELECTOR.IN", None, Causes())).title
    except InputError:
        return ""
