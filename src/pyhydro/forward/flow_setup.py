"""What all flow experiments share: stages, an initial state, and gauges for their readings."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyhydro import _core
from pyhydro.common import limits
from pyhydro.common.checks import Floats, Indices, number
from pyhydro.errors import InputError
from pyhydro.forward.allowances import Allowances
from pyhydro.forward.discretization import Discretization, Grids
from pyhydro.forward.error_control import ErrorControl
from pyhydro.forward.forcing import Forcing
from pyhydro.forward.initial import STATES, Initial
from pyhydro.forward.meshes.sources import NativeMesh
from pyhydro.forward.rain import Rain
from pyhydro.forward.records import Records
from pyhydro.forward.reservoir import Reservoir
from pyhydro.forward.roots import Roots, native_roots, root_numbers, roots_entry
from pyhydro.forward.settings import Density, Settings
from pyhydro.forward.setup import Setup
from pyhydro.forward.vegetation import Vegetation, vegetation_entry, vegetation_numbers
from pyhydro.observations.readings import Probe, Readings, has_probes
from pyhydro.observations.sensors import Sensor
from pyhydro.soils.base import driest
from pyhydro.soils.models.van_genuchten import BRANCHES
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import DAY, Dimension, Units

# With more room than this, a front could reach an outlet unnoticed.
_LOOSEST_TREND = 0.14
# Weather is seldom known within some percent, and a season is long: `standard` then allows 0.5%.
_UNDER_WEATHER = 2.5
_SHORTEST_SEASON = 7 * DAY
# A branch counts if the soil moves along it by this fraction of all its changes.
_OF_A_BRANCH = 0.15
_GAUGES = _core.GaugeKind.__members__


class FlowSetup(Setup):
    """Stages that run from `start` to each of `ends` in turn."""

    _step_tolerance = 0.01
    """See FlowDiscretization. Zero where no water can reach an outlet."""
    _reservoir: Reservoir | None = None
    _rain: Rain | None = None
    _roots: Roots | None = None

    def __init__(self, initial: Initial, start: float, ends: Sequence[Any]) -> None:
        self._initial = initial
        self.start = start
        self.ends: list[float] = []
        if not ends:
            raise InputError("give at least one stage", ("stages",))
        for index, end in enumerate(ends):
            key = ("stages", index, "until")
            if number(end, key) <= (self.ends[-1] if index else self.start):
                raise InputError(
                    "a stage must end after it begins; give each stage's end on one running "
                    "clock, not its duration",
                    key,
                )
            self.ends.append(float(end))

    @property
    def initial_error(self) -> tuple[float, Dimension]:
        return self._initial.sd, self._initial.dimension

    @property
    def initial_branch(self) -> str | None:
        return self._initial.branch

    def branches(self, profile: SoilProfile, settings: Settings) -> set[str]:
        """By the water contents at the ends of the stages."""
        if self.is_season:
            return set(BRANCHES)
        grid = self.plan(profile, (), replace(settings, accuracy="draft", error_control=False))
        even = np.linspace(self.start, self.ends[-1], 5 + 100 * self._has_weather)
        times = np.union1d(self.ends, even).tolist()
        fields = grid.run(profile, precise=False, field_times=times).fields
        changes = np.diff([field.theta for field in fields], axis=0)
        sizes = -changes.clip(max=0).sum(), changes.clip(0).sum()
        pairs = zip(BRANCHES, sizes, strict=True)
        return {name for name, size in pairs if size > _OF_A_BRANCH * sum(sizes)}

    @property
    def initial_state(self) -> str | None:
        return self._initial.state

    @property
    def is_season(self) -> bool:
        is_long = self.ends[-1] - self.start >= _SHORTEST_SEASON
        return self._has_weather and is_long and not self.source_radius

    @property
    def site(self) -> Mapping[str, float]:
        if not self._has_weather or self.source_radius:
            return {}
        numbers, initial = vegetation_numbers(self.vegetation or Vegetation()), self._initial
        if initial.kind == "head" and initial.values.size == 1 and initial.values[0] < 0:
            numbers["initial.head"] = float(initial.values[0])
        return (root_numbers(self._roots) if self._roots else {}) | numbers

    def _take_plants(self, roots: Roots | None, vegetation: Vegetation | None) -> None:
        self._roots, self.vegetation = roots, vegetation
        if vegetation and not self._has_weather:
            raise InputError("needs a stage with weather; add one, or remove this", ("vegetation",))

    def _plants_table(self, units: Units) -> dict[str, Any]:
        return roots_entry(self._roots, units) | vegetation_entry(self.vegetation, units)

    def _rooted(
        self,
        records: Records | None,
        ends: tuple[Sequence[Indices], Floats],
        network: _core.Network,
        area: float,
    ) -> dict[str, Any]:
        """The fields of a grid that concern the plants. `ends` is as `Records.native` takes it."""
        if records is None or not self._has_weather:
            return {"roots": native_roots(self._roots, network, area)}
        forcing = Forcing(records, *ends, self._roots, network, area)
        return {"roots": forcing.native_roots({}), "forcing": forcing}

    @abstractmethod
    def _grids(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        free: Sequence[str],
        enlargement: float,
    ) -> Grids:
        """What gives a grid for any densities in space and time."""

    @abstractmethod
    def _coarsest(self, has_probes: bool) -> tuple[float, float]:
        """The densities in space and time from which error control starts."""

    def plan(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        free: Sequence[str] = (),
        enlargement: float = 1.0,
    ) -> Discretization:
        grid_at = self._grids(profile, readings, settings, free, enlargement)
        if not settings.error_control:
            return grid_at(Density(settings.in_space), Density(settings.in_time))
        coarsest = self._coarsest(has_probes(readings))
        is_eased = self._has_weather and settings.tolerance is None
        tolerance = settings.allowed_error * (_UNDER_WEATHER if is_eased else 1.0)
        elapsed = [self.times(item) - self.start for item in readings]
        origins = [
            self.poured(item)
            if item.quantity == "runoff"
            else self.start * (item.quantity == "ponding-time")
            for item in readings
        ]
        allowances = Allowances(readings, elapsed, tolerance, self._step_tolerance > 0, origins)
        return ErrorControl(grid_at, coarsest, allowances, settings)

    def _check_flow_readings(self, item: Readings) -> None:
        time = self.times(item)
        if time[0] < self.start:
            raise InputError(
                "this reading is before the experiment starts; start earlier, or remove it",
                ("time", 0),
            )
        if time[0] == self.start and item.is_rate:
            raise InputError("the rate is unbounded at the start; remove the reading", ("time", 0))
        if time[-1] > self.ends[-1]:
            raise InputError(
                "this reading is after the end of the last stage; extend the stage, or remove "
                "the reading",
                ("time", int(np.searchsorted(time, self.ends[-1], side="right"))),
            )

    def _trend_tolerance(self, time: Density) -> float:
        """Smooth flow departs from its trend as the square of the step, so finer levels halve
        their steps at jumps alone."""
        return min(self._step_tolerance / time.factor**2, _LOOSEST_TREND) / time.level

    @property
    def _has_weather(self) -> bool:
        return bool(self.surface_limits)

    def check(self, profile: SoilProfile, readings: Sequence[Readings]) -> None:
        super().check(profile, readings)
        for layer, soil in enumerate(profile.soils if self._has_weather else ()):
            if (held := self.theta_range(profile, layer)) and held[0] <= driest(soil):
                raise InputError(
                    "a soil at theta_r has no finite head, which weather needs; start it wetter",
                    ("experiment", "initial", "theta"),
                )

    def theta_range(self, profile: SoilProfile, layer: int) -> tuple[float, float] | None:
        return self._initial.range_in(profile, layer)

    def _spans(self) -> list[tuple[float, float]]:
        """Each stage's beginning and end, in time since the start."""
        ends = [end - self.start for end in self.ends]
        return list(zip([0.0, *ends], ends, strict=False))

    def _early_times(
        self, readings: Sequence[Readings], spans: Sequence[tuple[float, float]]
    ) -> list[float]:
        """How soon after each stage begins the solution must be accurate: by its first reading."""
        times = np.concatenate([[math.inf], *map(self.times, readings)]) - self.start
        times.sort()
        firsts = times[times.searchsorted([begin for begin, _ in spans], side="right")].tolist()
        return [
            max(min(first - begin, 0.1 * (end - begin)), 1e-6 * (end - begin))
            for first, (begin, end) in zip(firsts, spans, strict=True)
        ]

    def _sampling_points(self, sensor: Sensor) -> tuple[Floats, Floats, Floats]:
        """Where in the mesh a probe reads, and with which weights."""
        return sensor.points(revolved=False)

    def measured_heads(self, profile: SoilProfile, settings: Settings) -> Sequence[float]:
        """Unless a supply sets them, the wettest and driest that the flow reaches."""
        grid = self.plan(profile, (), replace(settings, error_control=False))
        times = np.union1d(
            self.ends, np.linspace(self.start, self.ends[-1], 2 + 100 * self._has_weather)
        )
        fields = grid.run(profile, precise=False, field_times=times.tolist()).fields
        return [float(extreme([field.head for field in fields])) for extreme in (np.min, np.max)]

    def with_initial_shifted(self, profile: SoilProfile) -> tuple[Setup, float] | None:
        initial = self._initial
        if initial.state:
            # The water content changes most on the wetter side.
            other, wetter = copy.copy(self), STATES[initial.state].usual_heads[0]
            other._initial = replace(initial, values=np.array([wetter]))
            return other, 1.0
        if not initial.sd:
            return None
        step = -initial.sd
        if initial.kind == "theta":
            ranges = [(s, self.theta_range(profile, i)) for i, s in enumerate(profile.soils)]
            below = min(held[0] - driest(soil) for soil, held in ranges if held)
            above = min(soil.theta_s - held[1] for soil, held in ranges if held)
            step = min(initial.sd, above / 2) if above > below else -min(initial.sd, below / 2)
        if not step:
            return None
        other = copy.copy(self)
        other._initial = replace(initial, values=initial.values + step)
        return other, step / initial.sd

    def _scaled(self, readings: Sequence[Readings], scales: Mapping[str, float]) -> dict[str, Any]:
        """The fields of a grid that turn gauges into readings. `scales` are by quantity."""
        reservoir, counts = self._reservoir, np.array([item.count for item in readings], dtype=int)
        fields: dict[str, Any] = {}
        if reservoir:
            scales = {**scales, "level": -1 / reservoir.area}
            fields["reservoir_area"] = reservoir.area
            fields["levels"] = reservoir.levels(readings, self.start)
        if rain := self._rain:
            scales = {**scales, "runoff": -1 / rain.area, "ponding-time": 0.0}
            fields |= {"levels": rain.runoffs(readings, self.start), "onset": rain.onset(readings)}
        return fields | {
            "scales": np.repeat([scales.get(i.quantity, 1.0) for i in readings], counts)
        }

    def _gauge(
        self,
        item: Readings,
        mesh: NativeMesh,
        patch_index: int,
        patch: _core.Patch | None,
    ) -> _core.Gauge:
        """What the core must read. Only a probe does without the patch."""
        times = self.times(item) - self.start
        if isinstance(item, Probe):
            stencil = mesh.average(*self._sampling_points(item.sensor))
            return _core.Gauge(_GAUGES[item.quantity], stencil, times)
        if item.quantity == "final-theta":
            assert patch is not None
            stencil = _core.Stencil(patch.cells, patch.areas / patch.areas.sum())
            return _core.Gauge(_GAUGES["theta"], stencil, times)
        kind = "rate" if item.is_rate else "volume"
        return _core.Gauge(_GAUGES[kind], patch_index, times, self._step_tolerance > 0)


class Schedule:
    """The time steps of a run, at any density."""

    def __init__(self, stages: Iterable[tuple[tuple[float, float], float, float]]) -> None:
        """Each stage has its span, a time scale, and the steps that it takes at standard density
        for each unit of ln(1 + sqrt(time / time scale))."""
        self._stages, self._counts = [], []
        for (begin, end), scale, steps in stages:
            self._stages.append((begin, end, scale))
            self._counts.append(steps * math.log1p(math.sqrt((end - begin) / scale)))

    def stages(
        self, conditions: Sequence[Sequence[_core.Condition]], density: Density
    ) -> _core.Stages:
        counts = [density.count(count, least=1) for count in self._counts]
        if max(counts) > limits.STAGE_STEPS:
            raise InputError(
                f"a stage would take {max(counts):,} steps, past the limit of "
                f"{limits.STAGE_STEPS:,}; lower step_density, or the accuracy",
                ("solver",),
            )
        return _core.graded_stages(conditions, self._stages, counts)


def reading_scales(readings: Sequence[Readings], areas: Sequence[float]) -> Floats:
    """Per reading, what turns a gauge's value into the quantity observed."""
    pairs = zip(readings, areas, strict=True)
    scales = [1 / area if item.quantity == "infiltration" else 1.0 for item, area in pairs]
    return np.repeat(np.array(scales), [item.count for item in readings])
