"""A HYDRUS-1D project as the tables of a project file."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro._version import FORMAT
from pyhydro.common.checks import Floats
from pyhydro.errors import InputError, Key
from pyhydro.io.files import read_text
from pyhydro.io.hydrus.boundaries import described, needs_records, read_records, stages_of
from pyhydro.io.hydrus.fit_in import PRIORS, WEIGHTINGS, Inverse, observation_tables, read_inverse
from pyhydro.io.hydrus.lines import Lines, find_file
from pyhydro.io.hydrus.materials import Material, is_plate, name_of, soil_table
from pyhydro.io.hydrus.profile import Nodes, read_nodes
from pyhydro.io.hydrus.selector import Selector, read_selector
from pyhydro.io.imported import Imported
from pyhydro.units import LENGTH

# The density of the roots is taken at this many even steps.
_FILES = ("SELECTOR.IN", "PROFILE.DAT", "ATMOSPH.IN")
_ROOT_STEPS = 100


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
    opened: list[Lines] = []

    def lines(name: str) -> Lines:
        opened.append(Lines(folder, name, encoding))
        return opened[-1]

    selector = read_selector(lines("SELECTOR.IN"))
    nodes = read_nodes(lines("PROFILE.DAT"), len(selector.materials))
    records = read_records(lines("ATMOSPH.IN"), selector) if needs_records(selector) else []
    has_readings = selector.values["lInverse"] or find_file(folder, "FIT.IN")
    inverse = read_inverse(lines("FIT.IN"), selector) if selector.values["lInverse"] else None
    imported = _Translation(selector, nodes, inverse).imported(stages_of(selector, nodes, records))
    if has_readings and not inverse:
        imported.understood.append("FIT.IN is not used, since lInverse is off in SELECTOR.IN")
    imported.inputs.extend(file.path for file in opened)
    return imported


class _Translation:
    def __init__(self, selector: Selector, nodes: Nodes, inverse: Inverse | None) -> None:
        self._selector, self._nodes, self._inverse = selector, nodes, inverse
        self._materials = inverse.materials if inverse else selector.materials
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
                raise InputError(f"{material.place}: a plate can only lie at the bottom; move it")
            if material.bounds and self._numbers.count(number) > 1:
                raise InputError(
                    f"{material.place}: this material is fitted, and lies in several layers; give "
                    "each layer a material of its own"
                )

    def _material(self, layer: int) -> Material:
        return self._materials[self._layers[layer][0] - 1]

    def imported(self, stages: list[dict[str, Any]]) -> Imported:
        selector, values, inverse = self._selector, self._selector.values, self._inverse
        soils = [self._soil(layer) for layer in range(len(self._layers))]
        experiment = {
            "kind": "core",
            "length": self._length,
            "inclination": math.degrees(math.acos(values["CosAlpha"])),
            "plate": self._plate,
            "roots": self._roots() if values["lSink"] else None,
            "initial": self._initial(stages[0]),
            "start": values["tInit"] * selector.time_factor,
            "stages": stages,
        }
        document: dict[str, Any] = {
            "format": FORMAT,
            "title": selector.title,
            "units": selector.units.to_dict(),
            "experiment": {key: value for key, value in experiment.items() if value is not None},
            "soil": soils if len(soils) > 1 else soils[0],
        }
        places: dict[Key, str] = {("experiment", "initial"): self._nodes.place}
        places["experiment", "roots"] = selector.places.get("P3", "")
        for layer in range(len(soils)):
            places[("soil", layer) if len(soils) > 1 else ("soil",)] = self._material(layer).place
        if inverse is None:
            document["observations"] = self._outputs()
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
                if selector.model == 2 and PRIORS[row.kind] == "Alfa":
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

    def _roots(self) -> dict[str, Any]:
        nodes, selector, values = self._nodes, self._selector, self._selector.values
        if not nodes.roots.any():
            raise InputError(f"{nodes.place}: uptake is on, but no node has roots; give their Beta")
        deepest = min(int(np.flatnonzero(nodes.roots)[-1]) + 1, nodes.depth.size - 1)
        depth = min(float(nodes.depth[deepest]), self._length)
        density = np.interp(np.linspace(0, depth, _ROOT_STEPS + 1), nodes.depth, nodes.roots)
        table = {"depth": depth, "density": density.tolist()}
        if values["iMoSink"]:
            return table | {
                "stress": "van-genuchten",
                "h50": -abs(values["P50"]),
                "exponent": values["P3"],
            }
        optimal = {selector.optimal_heads[int(n) - 1] for n in nodes.material[nodes.roots > 0]}
        if len(optimal) > 1:
            raise InputError(
                f"{selector.places['P3']}: pyhydro has one POptm for all materials; make them equal"
            )
        heads = (values["P0"], *optimal, values["P2H"], values["P2L"], values["P3"])
        names = ("h1", "h2", "h3_high", "h3_low", "h4")
        table |= {name: 0.0 - abs(head) for name, head in zip(names, heads, strict=True)}
        rates = {"high_rate": values["r2H"], "low_rate": values["r2L"]}
        return table | {name: rate / selector.time_factor for name, rate in rates.items()}

    def _outputs(self) -> list[dict[str, Any]]:
        """What a direct run reports, at its print times."""
        values = self._selector.values
        times = [t for t in self._selector.print_times if values["tInit"] < t < values["tMax"]]
        time = [t * self._selector.time_factor for t in sorted({*times, values["tMax"]})]
        sets: list[dict[str, Any]] = [
            {"quantity": "infiltration", "boundary": end} for end in ("top", "bottom")
        ]
        for depth in (depth for depth in self._nodes.observed if depth <= self._length):
            sets += [{"quantity": name, "at": {"depth": depth}} for name in ("head", "theta")]
        return [table | {"time": time} for table in sets]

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
        lines += [f"{name} does not change the flow, and is left out" for name in selector.ignored]
        return [*lines, "the nodes and time steps are pyhydro's own"]


def hydrus_title(folder: Path) -> str:
    try:
        return read_selector(Lines(folder, "SELECTOR.IN", None)).title
    except InputError:
        return ""
