"""From the contents of a project file to the objects it describes, in cm and seconds."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pyhydro._checks import choice, number, numbers, suggestion
from pyhydro.errors import InputError, Key
from pyhydro.experiments.base import Experiment
from pyhydro.experiments.disc import Disc
from pyhydro.experiments.domain import VALUED_CONDITIONS, Domain
from pyhydro.experiments.mesh import Mesh
from pyhydro.experiments.observations import QUANTITIES, Inflow, Observation, Probe, TimeSeries
from pyhydro.experiments.settings import Settings
from pyhydro.experiments.simulation import FORMAT, Case
from pyhydro.inverse.parameters import Estimate, Space, estimates_of
from pyhydro.inverse.task import FitOptions, Task
from pyhydro.io import schema
from pyhydro.io.meshes import read_mesh
from pyhydro.io.readings import read_readings
from pyhydro.soils import MODELS
from pyhydro.soils.ground import MULTIPLIERS, Ground, Layer
from pyhydro.units import LENGTH, NONE, TIME, Dimension, Units


@contextmanager
def _under(*key: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.under(*key) from None


class DocumentReader:
    """Errors carry the key at fault. `inputs` and `lines` collect what other files contributed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._units = Units()
        self.inputs: list[Path] = []
        self.lines: dict[Key, str] = {}

    def read(self, data: Any) -> Task:
        version = data.get("format", FORMAT) if isinstance(data, dict) else FORMAT
        if version != FORMAT:
            raise InputError(
                f"this release reads format {FORMAT}, not {version!r}; correct it, or upgrade",
                ("format",),
            )
        project = schema.validate(schema.ProjectSection, data)
        with _under("units"):
            self._units = Units(project.units.length, project.units.time)
        with _under("experiment"):
            builders = {"disc": self._disc, "domain": self._domain}
            kind = choice(project.experiment.get("kind"), builders, ("kind",), "kind")
            experiment = builders[kind](project.experiment)
        ground, estimates = self._ground(project.soil)
        if project.ks_multipliers is not None:
            with _under(MULTIPLIERS):
                ground = self._with_multipliers(
                    ground, estimates, project.ks_multipliers, experiment
                )
        observations = []
        for index, section in enumerate(project.observations):
            with _under("observations", index):
                observations.append(self._observation(index, section, experiment))
        settings = Settings(**project.solver.model_dump(exclude_none=True))
        case = Case.checked(experiment, ground, observations, settings)
        estimates = estimates_of(estimates, ground)
        Space(ground, estimates, experiment)  # a start outside its bounds is wrong for any use
        options = FitOptions(**project.fit.model_dump(exclude_none=True))
        return Task(case, ground, estimates, options, self._units, project.title)

    def _scaled(self, value: Any, dimension: Dimension) -> Any:
        if value is None or isinstance(value, str):
            return value
        size = self._units.size(dimension)
        return np.multiply(value, size) if isinstance(value, list) else value * size

    def _path(self, name: str) -> Path:
        self.inputs.append(self._folder / name)
        return self.inputs[-1]

    def _flow(self, section: schema.FlowSection) -> dict[str, Any]:
        return {
            "initial_theta": section.initial.theta,
            "initial_head": self._scaled(section.initial.head, LENGTH),
            "initial_depth": self._scaled(section.initial.depth, LENGTH),
            "start": self._scaled(section.start, TIME),
        }

    def _disc(self, data: dict[str, Any]) -> Experiment:
        section = schema.validate(schema.DiscSection, data)
        stages = [
            (self._scaled(s.until, TIME), self._scaled(s.head, LENGTH)) for s in section.stages
        ]
        return Disc(
            radius=self._scaled(section.radius, LENGTH), stages=stages, **self._flow(section)
        )

    def _domain(self, data: dict[str, Any]) -> Experiment:
        section = schema.validate(schema.DomainSection, data)
        choice(section.geometry, ("vertical", "planar", "axisymmetric"), ("geometry",), "geometry")
        with _under("mesh"):
            mesh = self._mesh(section.mesh, section.geometry)
        stages = []
        for index, stage in enumerate(section.stages):
            with _under("stages", index, "boundaries"):
                conditions = {
                    name: self._condition(name, c) for name, c in stage.boundaries.items()
                }
            stages.append((self._scaled(stage.until, TIME), conditions))
        return Domain(mesh, stages=stages, **self._flow(section))

    def _condition(self, name: str, condition: Any) -> Any:
        if not isinstance(condition, dict):
            return condition
        return {
            kind: numbers(value, (name, kind)) * self._units.size(VALUED_CONDITIONS.get(kind, NONE))
            for kind, value in condition.items()
        }

    def _mesh(self, data: Any, geometry: str) -> Mesh:
        if isinstance(data, str):
            return read_mesh(self._path(data), geometry=geometry, length=self._units.length)
        section = schema.validate(schema.MeshSection, data)
        given = section.model_fields_set
        depth = self._scaled(section.depth, LENGTH)
        if given == {"depth"} and geometry == "vertical":
            return Mesh.line(depth)
        if given == {"x", "depth"} and geometry != "vertical":
            return Mesh.rectangle(self._scaled(section.x, LENGTH), depth, geometry=geometry)
        if section.points is None or section.elements is None or given & {"x", "depth"}:
            raise InputError(
                "give a Gmsh file; or depth for a vertical mesh; or x and depth for a rectangle; "
                "or points and elements"
            )
        try:
            points = self._scaled(section.points, LENGTH)
        except (TypeError, ValueError):
            raise InputError("expected rows of numbers", ("points",)) from None
        return Mesh(
            points,
            section.elements,
            geometry=geometry,
            boundaries=section.boundaries,
            materials=section.materials,
        )

    def _ground(self, data: Any) -> tuple[Ground, dict[str, Estimate]]:
        entries = data if isinstance(data, list) else [data]
        layers = []
        tables: dict[tuple[int, str], Estimate] = {}
        for index, entry in enumerate(entries):
            with _under(*(("soil", index) if len(entries) > 1 else ("soil",))):
                layer, estimates = self._layer(entry)
            layers.append(layer)
            tables |= {(index, field): estimate for field, estimate in estimates.items()}
        ground = Ground.of(layers)
        return ground, {name: tables[at] for name, at in ground.places.items() if at in tables}

    def _layer(self, entry: Any) -> tuple[Layer, dict[str, Estimate]]:
        if not isinstance(entry, dict):
            raise InputError("expected a table with a model and its parameters")
        model = MODELS[choice(entry.get("model"), MODELS, ("model",), "model")]
        specs = model.specs()
        values, estimates = {}, {}
        for name, value in entry.items():
            if name in ("model", "bottom"):
                continue
            if name not in specs:
                raise InputError(f"unknown key; {suggestion(name, [*specs, 'bottom'])}", (name,))
            if isinstance(value, dict):
                with _under(name):
                    value, estimates[name] = self._estimate(value, specs[name].dimension)
            values[name] = self._scaled(number(value, (name,)), specs[name].dimension)
        for field in dataclasses.fields(model):
            if field.default is dataclasses.MISSING and field.name not in values:
                raise InputError("this key is missing; give a number, or a start", (field.name,))
        bottom = number(entry["bottom"], ("bottom",)) if "bottom" in entry else None
        return Layer(model(**values), self._scaled(bottom, LENGTH)), estimates

    def _estimate(self, data: Any, dimension: Dimension) -> tuple[Any, Estimate]:
        """The start, still in the file's units, and the rest."""
        given = schema.validate(schema.EstimateSection, data).model_dump()
        start = given.pop("start")
        return start, Estimate(**{key: self._scaled(v, dimension) for key, v in given.items()})

    def _with_multipliers(
        self, ground: Ground, estimates: dict[str, Estimate], data: Any, experiment: Experiment
    ) -> Ground:
        if not isinstance(experiment, Domain):
            raise InputError('needs a mesh of your own, with kind = "domain"')
        if isinstance(data, dict):
            data, estimates[MULTIPLIERS] = self._estimate(data, NONE)
        values = numbers(data, ())
        if values.min() <= 0:
            raise InputError("must be greater than zero", (int(values.argmin()),))
        if values.size == 1:
            values = np.full(len(experiment.mesh.elements), values[0])
        return dataclasses.replace(ground, multipliers=values)

    def _observation(
        self, index: int, section: schema.ObservationSection, experiment: Experiment
    ) -> Observation:
        quantity = choice(section.quantity, experiment._dimensions, ("quantity",), "quantity")
        kind, dimension = QUANTITIES[quantity], experiment._dimensions[quantity]
        applies = {"quantity", "value", "sd"}
        applies |= {"time", "file", "column"} if issubclass(kind, TimeSeries) else set()
        applies |= {"at"} if issubclass(kind, Probe) else set()
        applies |= {"boundary"} if issubclass(kind, Inflow) else set()
        for key in sorted(section.model_fields_set - applies):
            raise InputError(f"does not apply to {quantity}; remove it", (key,))

        arguments = {key: self._scaled(getattr(section, key), dimension) for key in ("value", "sd")}
        if section.file is not None:
            if section.time is not None or section.value is not None:
                raise InputError("give a file, or time and value, but not both", ("file",))
            path = self._path(section.file)
            with _under("file"):
                time, value, lines = read_readings(path, section.column, dimension, self._units)
            arguments |= {"time": time, "value": value}
            for row, line in enumerate(lines):
                for key in ("time", "value"):
                    self.lines["observations", index, key, row] = f"{path}, line {line}"
        elif "time" in applies:
            if section.time is None:
                raise InputError("this key is missing; give the times, or a file", ("time",))
            arguments["time"] = self._scaled(section.time, TIME)
        if "at" in applies:
            if section.at is None:
                raise InputError("a probe needs its place: at = { r = 10, depth = 10 }", ("at",))
            arguments |= {
                key: self._scaled(v, LENGTH) for key, v in section.at.model_dump().items()
            }
        if section.boundary is not None:
            arguments["boundary"] = section.boundary
        return kind(**arguments)
