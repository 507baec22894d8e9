"""The experimental setup: an experiment in its checked form, as the other packages see it.

They never ask which experiment they have. Whatever depends on that is a member of `Setup`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

from pyhydro.classical.runs import InfiltrationRun
from pyhydro.common.checks import Floats, choice, under
from pyhydro.errors import FitWarning, InputError
from pyhydro.forward.discretization import Discretization
from pyhydro.forward.flow import FlowDiscretization
from pyhydro.forward.history import History
from pyhydro.forward.settings import Settings
from pyhydro.forward.vegetation import Vegetation
from pyhydro.observations.readings import POINT_DIMENSIONS, Points, Readings, TimeSeries
from pyhydro.soils.base import driest, require_conductivity
from pyhydro.soils.hysteresis import on_wetting
from pyhydro.soils.profile import SoilProfile
from pyhydro.units import Dimension, Units


class Picture(NamedTuple):
    """What a drawing of the soil shows besides the water, in cm."""

    source_radius: float | None = None
    drain: tuple[float, float] | None = None
    """Its depth and its radius. With a drain, the drawing shows heads and flow lines."""
    density: float = 1.0
    """That of a plain grid on which the water looks smooth."""
    plate_top: float | None = None
    """The depth at which a plate below the soil begins."""
    hole: tuple[float, float] | None = None
    """In a borehole, the depths between which water enters."""


class CustomTable(NamedTuple):
    """The ``experiment`` table of an experiment that is defined in terms of another."""

    values: Mapping[str, Any]
    dimensions: Mapping[str, Dimension | None]


class Setup(ABC):
    kind: str
    """The name in project files."""
    custom: CustomTable | None = None

    start = 0.0
    ends: Sequence[float] = ()
    """When each stage ends."""
    source_radius: float | None = None
    """Of a round source."""
    source_area: float | None = None
    """Through which any source wets the soil."""
    may_have_contact_sand = False
    has_pours = False
    vegetation: Vegetation | None = None
    surface_limits: Mapping[str, float] = MappingProxyType({})
    """The "min_head" and the "ponding" of the first weather, if there is any."""
    own_elements: int | None = None
    """How many elements the mesh has, if the user gave it."""

    @property
    def runs(self) -> Sequence[Setup]:
        """The setup of each run, if there are several on one soil; else this one alone."""
        return [self]

    @property
    def flow_dimensions(self) -> dict[str, Dimension]:
        """The quantities of the flow that can be observed."""
        return {}

    @property
    def dimensions(self) -> dict[str, Dimension]:
        return self.flow_dimensions | POINT_DIMENSIONS

    @property
    def supply_heads(self) -> list[float]:
        """The heads that a source applies to the soil, from dry to wet."""
        return []

    @property
    def holds_heads(self) -> bool:
        """Whether there is a source, and its head is steady in each stage."""
        return False

    @property
    def applied_heads(self) -> list[float]:
        """The same for the results, where a level that moves counts as zero."""
        return self.supply_heads

    def source_layer(self, profile: SoilProfile) -> int:
        """The index of the soil on which a source stands."""
        return 0

    @property
    def supply_ends(self) -> Sequence[float]:
        """When each stage ends. Those whose head varies are one if they follow each other."""
        return self.ends

    @property
    def is_season(self) -> bool:
        """Whether the soil stands in the open, under days or years of weather."""
        return False

    @property
    def site(self) -> Mapping[str, float]:
        """The numbers of the site that can be fitted, by name."""
        return {}

    @property
    def line_length(self) -> float | None:
        """How long the soil is, if it has only one dimension."""
        return None

    @property
    def root_room(self) -> float:
        """How deep roots can reach."""
        return math.inf

    def history(self) -> History | None:
        """What happened at its two ends, if the flow is along one line."""
        return None

    def until(self, time: float) -> Setup:
        """One that need not run beyond that time."""
        return self

    @property
    def initial_error(self) -> tuple[float, Dimension] | None:
        """The standard deviation of the initial state, if there is such a state."""
        return None

    @property
    def initial_branch(self) -> str | None:
        """If one is stated."""
        return None

    def branches(self, profile: SoilProfile, settings: Settings) -> set[str]:
        """Those along which the flow takes the soil: "drying", "wetting", or both."""
        return set()

    @property
    def initial_state(self) -> str | None:
        """The word for it, if it was only judged."""
        return None

    def plan(
        self,
        profile: SoilProfile,
        readings: Sequence[Readings],
        settings: Settings,
        free: Sequence[str] = (),
        enlargement: float = 1.0,
    ) -> Discretization | None:
        """The flow's grid, on which the parameters `free` may vary.

        `enlargement` is a factor on the size of a mesh that proved too small.
        """
        return None

    def plan_for_host(self, profile: SoilProfile, settings: Settings) -> FlowDiscretization:
        """A grid for a host program, which may read anywhere and at any time. It needs a flow."""
        raise NotImplementedError

    def halved_for_host(
        self, profile: SoilProfile, settings: Settings
    ) -> tuple[Setup, SoilProfile, Settings]:
        """What gives a host the same run with cells of half the size."""
        return self, profile, replace(settings, mesh_density=2 * settings.mesh_density)

    def refinement(self, settings: Settings, factor: float) -> Settings:
        """Settings about `factor` times as dense, as near as the mesh allows."""
        return settings.refined(factor)

    def mesh_choices(self, profile: SoilProfile, free: Sequence[str]) -> list[str]:
        """The values that ``mesh`` in ``[solver]`` may take besides "auto", the best first."""
        return []

    def times(self, readings: Readings) -> Floats:
        """When each reading of the flow is taken. One that only rounding makes late is not."""
        assert isinstance(readings, TimeSeries)
        time = readings.time
        if (
            self.ends
            and time[-1] > self.ends[-1]
            and math.isclose(time[-1], self.ends[-1], rel_tol=1e-14)
        ):
            return time.clip(max=self.ends[-1])
        return time

    def poured(self, readings: Readings) -> Floats:
        """What each reading of a level or of runoff would be if no water had entered the soil."""
        raise NotImplementedError

    def end(self, readings: Sequence[Readings]) -> float:
        """When the run is over."""
        return self.ends[-1]

    def theta_range(self, profile: SoilProfile, layer: int) -> tuple[float, float] | None:
        """The water contents that a layer must be able to hold, if any."""
        return None

    def measured_heads(self, profile: SoilProfile, settings: Settings) -> Sequence[float]:
        """Heads that span the range in which the flow has tested the soil."""
        return []

    def with_initial_shifted(self, profile: SoilProfile) -> tuple[Setup, float] | None:
        """If the initial state is uncertain: a copy with another, and by how many sd it differs."""
        return None

    def first_wetting(self, profile: SoilProfile) -> tuple[float, float] | None:
        """The head at the surface before the run, and the first that a source applies, if any."""
        return None

    def infiltration_run(
        self, readings: Sequence[Readings], profile: SoilProfile | None
    ) -> InfiltrationRun | None:
        """What the closed forms work on, if any applies to this experiment and these readings."""
        return None

    def picture(self, profile: SoilProfile, settings: Settings, free: Sequence[str]) -> Picture:
        return Picture(self.source_radius)

    def usable(self, readings: Readings) -> Readings:
        """With a weight of zero where the instrument had failed."""
        return readings

    def input_warnings(self, readings: Sequence[Readings]) -> Iterator[FitWarning]:
        """For input that is possible, but is more often a typing error."""
        return iter(())

    def soil_warnings(self, profile: SoilProfile) -> Iterator[FitWarning]:
        """For input that proves impossible only in this soil. It may take a run to tell."""
        return iter(())

    @abstractmethod
    def _table(self, units: Units) -> dict[str, Any]:
        """The keys of the ``experiment`` table, but for its kind."""

    def to_dict(self, units: Units) -> Any:
        """The ``experiment`` table of a project file."""
        if self.custom is None:
            return {"kind": self.kind} | self._table(units)
        values, dimensions = self.custom
        return {"kind": self.kind} | {
            name: value
            if (dimension := dimensions[name]) is None
            else units.express(value, dimension)
            for name, value in values.items()
            if value is not None
        }

    def _check_flow_readings(self, readings: Readings) -> None:
        """Raise InputError unless these readings of the flow can be taken."""
        return

    def check_readings(self, readings: Sequence[Readings]) -> None:
        for index, item in enumerate(readings):
            with under("observations", index):
                choice(item.quantity, self.dimensions, ("quantity",), f"{self.kind} quantity")
                if not isinstance(item, Points):
                    self._check_flow_readings(item)

    def check(self, profile: SoilProfile, readings: Sequence[Readings]) -> None:
        """Raise InputError unless the experiment, the soil and the readings agree."""
        self.check_readings(readings)
        for index, item in enumerate(readings):
            if isinstance(item, Points):
                with under("observations", index):
                    item.layer_in(profile)
        if self.flow_dimensions or any(item.quantity == "conductivity" for item in readings):
            for layer, soil in enumerate(profile.soils):
                with under(*(("soil", layer) if len(profile.soils) > 1 else ("soil",))):
                    require_conductivity(soil)
        for layer, soil in enumerate(profile.soils):
            for theta in self.theta_range(profile, layer) or ():
                if not driest(soil) <= theta <= soil.theta_s:
                    which = f"layer {layer + 1}" if len(profile.soils) > 1 else "the soil"
                    raise InputError(
                        f"the initial water content {theta:g} is outside what {which} can hold, "
                        f"from theta_r = {driest(soil):g} to theta_s = {soil.theta_s:g}; "
                        "correct it or those parameters",
                        ("experiment", "initial", "theta"),
                    )
                if self.initial_branch == "wetting" and theta > on_wetting(soil).theta_s:
                    raise InputError(
                        f"the initial water content {theta:g} is above theta_s_wetting; correct "
                        'it, or start on the branch "drying"',
                        ("experiment", "initial", "theta"),
                    )
