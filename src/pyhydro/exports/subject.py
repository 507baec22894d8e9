"""What is exported: the layers of one soil, and all that a file must say about them."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhydro._version import VERSION
from pyhydro.common.checks import Floats
from pyhydro.errors import FitWarning, InputError
from pyhydro.exports.nearest import (
    Bounds,
    Curves,
    Measured,
    differences,
    heads_around,
    nearest_soil,
)
from pyhydro.forward.setup import Setup
from pyhydro.inverse.branches import SENTENCES
from pyhydro.inverse.result import FitResult
from pyhydro.io.files import printable
from pyhydro.report.text import figure
from pyhydro.soils.base import Soil, SoilModel, missing_parameters
from pyhydro.soils.description import SoilDescription
from pyhydro.units import Units

UNKNOWN_BRANCH = "It is not recorded whether these curves describe drying or wetting."
_WIDTH = 96


@dataclass(frozen=True, eq=False)
class SoilLayer:
    soil: Soil
    bottom: float | None = None
    measured: Measured = None
    known: SoilDescription = field(default_factory=SoilDescription)
    reported: Soil | None = None
    """The soil of one mode that a result gives in place of one with two."""
    means: Curves | None = None
    """Of a group of runs. They follow no model, and `soil` was fitted to them."""
    limits: Floats | None = None
    """Those of the means: for theta and ln K, the lower and the upper ones."""

    @property
    def curves(self) -> Curves:
        return self.means or Curves.of(self.soil, heads_around(self.measured))

    def theta(self, head: float) -> float:
        if self.means and head in self.means.heads:
            return float(self.means.theta[self.means.heads == head][0])
        return float(self.soil.theta(head))


@dataclass(frozen=True, eq=False)
class Subject:
    title: str
    layers: Sequence[SoilLayer]
    units: Units = field(default_factory=Units)
    branch: str | None = None
    remarks: Sequence[str] = ()
    warnings: Sequence[FitWarning] = ()
    """Those of the fit."""
    setup: Setup | None = None
    """That of its one experiment, with the fitted numbers of its site."""
    probes: Sequence[float] = ()
    """Their depths."""
    fitted: Callable[[], FitResult] | None = None
    """Gives the whole result, if need be by fitting again."""

    @property
    def soils(self) -> list[Soil]:
        return [layer.soil for layer in self.layers]

    @property
    def name(self) -> str:
        return textwrap.shorten(printable(self.title), 200, placeholder="") or "Soil"

    def of_layer(self, index: int) -> str:
        return f"layer {index + 1}" if len(self.layers) > 1 else "the soil"

    def require_conductivity(self, target: str) -> None:
        if any(map(missing_parameters, self.soils)):
            raise InputError(
                f"{target} needs the conductivity, and this soil has only a retention curve; fit "
                "it again with --ks, or with conductivities"
            )

    def origin(self) -> list[str]:
        """What it is, for which branch it holds, and where it was measured."""
        lines = [f"Soil: {self.name}", f"Written by pyhydro {VERSION}."]
        lines.append(SENTENCES.get(self.branch or "", UNKNOWN_BRANCH))
        for index, layer in enumerate(self.layers):
            name = self.of_layer(index).capitalize()
            lines.append(
                f"{name} was measured at {heads_text(layer.measured)}. The rest is extrapolated."
                if layer.measured
                else f"{name} has no measured heads on record."
            )
        codes = ", ".join(dict.fromkeys(printable(code) for code, _ in self.warnings))
        return [*lines, *self.remarks, *[f"The fit gave these warnings: {codes}."] * bool(codes)]


def heads_text(measured: tuple[float, float]) -> str:
    ends = dict.fromkeys(figure(end, 3) for end in np.minimum(measured, 0).tolist())
    return f"{'heads from' if len(ends) > 1 else 'a head of'} {' to '.join(ends)} cm"


class Options(NamedTuple):
    """As `export` documents them."""

    depth: float | None = None
    initial_theta: float | None = None
    into: Path | None = None
    sample: int | None = None


@dataclass
class Notes:
    """What the writer of one target has to say. All of it goes into the files."""

    subject: Subject
    units: str
    own: list[str] = field(default_factory=list)
    warnings: list[FitWarning] = field(default_factory=list)

    def add(self, *sentences: str) -> None:
        self.own += sentences

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(FitWarning(code, message))

    def add_or_warn(self, is_large: bool, error: str) -> None:
        """For a sentence on the error of another model."""
        if is_large:
            self.warn("other-model", error)
        else:
            self.add(error)

    def stand_in(self, index: int, soil: Soil, name: str, is_used: bool = True) -> None:
        """States the error of a `soil` in another model than the layer's own."""
        layer = self.subject.layers[index]
        text, is_large = differences(soil, layer.curves, layer.measured)
        whose = "the mean curves" if layer.means else "the fitted curves"
        whose += f" of layer {index + 1}" * (len(self.subject.layers) > 1)
        message = f"The {name} parameters are fitted to {whose}. They differ from those by {text}."
        self.add_or_warn(is_large and is_used, message)

    def in_model(
        self,
        index: int,
        model: SoilModel,
        name: str,
        bounds: Bounds | None = None,
        is_used: bool = True,
    ) -> Soil:
        """A layer in another model. Where the result gives it in that model, it is the same."""
        layer = self.subject.layers[index]
        soil = layer.reported
        if not (soil and soil.model == model.name and is_within(soil, bounds or {})):
            soil = nearest_soil(model, layer.curves, layer.measured, bounds)
        self.stand_in(index, soil, name, is_used)
        return soil

    def of_means(self) -> None:
        """For a target that takes the soils of the layers as they are."""
        for index, layer in enumerate(self.subject.layers):
            if layer.means:
                self.stand_in(index, layer.soil, type(layer.soil).__name__)

    @property
    def sentences(self) -> list[str]:
        title, maker, *origin = self.subject.origin()
        return [title, maker, f"Units: {self.units}.", *origin, *self.own]

    def lines(self, mark: str = "") -> list[str]:
        """As comments that begin with `mark`."""
        sentences = [*self.sentences, *(f"Warning: {own.message}" for own in self.warnings)]
        return [mark + line for own in sentences for line in textwrap.wrap(own, _WIDTH)]


class Written(NamedTuple):
    files: Mapping[str, str | bytes]
    notes: Notes


def is_within(soil: Soil, bounds: Bounds) -> bool:
    return all(low <= getattr(soil, name) <= high for name, (low, high) in bounds.items())


def as_text(lines: Iterable[str]) -> str:
    return "".join(f"{line.rstrip()}\n" for line in lines)
