"""Field sheets for the benchmarks of the field estimate: simulated ones, and those of SWIG.

unsoda-soils.csv holds Durner's model, in cm and seconds, fitted to the retention and conductivity
of 96 cores of UNSODA 2.0 (Nemes et al., 2001). Its `source` is UNSODA's publication, and 999 stands
for an unknown one. The runs of SWIG (Rahmati et al., 2018) are not distributed. A folder of them
needs two tables:

    index.csv  id, contributor, instrument, radius_cm, initial_theta, bulk_density, sand, silt,
               clay, ks_reported_cm_h; and optionally outer_radius_cm, insertion_cm, theta_330 and
               theta_15000
    runs.csv   id, time_s, infiltration_cm, head_cm
"""

from __future__ import annotations

import csv
import itertools
import math
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pyhydro as ph

Row = tuple[float, float, float]
"""The time, the infiltration, and the head, which is NaN in a pause."""
TEXTURE_KEYS = ("sand", "silt", "clay", "bulk_density")


class Apparatus(NamedTuple):
    radius: float
    heads: tuple[float, ...]
    ends: tuple[float, ...]
    depth: float = math.inf
    """A run at one head ends sooner, once this many cm have entered."""


APPARATUS = {
    "mini disk": Apparatus(2.25, (-2.0,), (3600.0,), 3.0),
    "Beerkan": Apparatus(7.5, (0.0,), (3600.0,), 10.0),
    "three tensions": Apparatus(10.0, (-15.0, -6.0, -2.0), (1800.0, 3000.0, 3900.0)),
}
_INITIAL_HEAD = -1000.0
# The sd of a reading as a fraction of the total, of each rise as one of itself, and of a theta.
_READING, _RISE, _THETA = 0.001, 0.02, 0.01
_DENSE = {"mesh_density": 1.3, "step_density": 1.7}


@dataclass(frozen=True)
class Sheet:
    name: str
    source: str
    """Sheets of one source are left out together."""
    instrument: str
    rows: Sequence[Row]
    flags: dict[str, Any]
    reported_ks: float = math.nan
    reported_theta: dict[float, float] = field(default_factory=dict)
    """By head, from other samples."""
    left_out: float | None = None
    """The wettest head, if its readings were taken out."""

    @property
    def heads(self) -> list[float]:
        return sorted({head for _, _, head in self.rows if not math.isnan(head)})

    def without_wettest(self) -> Sheet:
        rows = list(self.rows[: [row[2] for row in self.rows].index(self.heads[-1])])
        while math.isnan(rows[-1][2]):
            rows.pop()
        return replace(self, rows=rows, left_out=self.heads[-1])

    def without(self, *flags: str) -> Sheet:
        return replace(self, flags={k: v for k, v in self.flags.items() if k not in flags})

    def with_flags(self, **flags: Any) -> Sheet:
        return replace(self, flags=self.flags | flags)

    def load(self, **flags: Any) -> ph.Project:
        lines = [",".join("" if math.isnan(x) else repr(float(x)) for x in r) for r in self.rows]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{self.name}.csv")
            path.write_text("\n".join(["time (s),infiltration (cm),head (cm)", *lines]))
            return ph.load(path, **{"water": "cumulative"} | self.flags | flags)


@dataclass(frozen=True, eq=False)
class Truth:
    name: str
    source: str
    soil: Any
    known: dict[str, Any]
    """The flags that describe it."""


@cache
def real_soils() -> list[Truth]:
    truths = []
    for row in _table(Path(__file__).with_name("unsoda-soils.csv")):
        name, source = row.pop("unsoda"), row.pop("source")
        known = {key: float(row.pop(key)) for key in TEXTURE_KEYS}
        soil = ph.Durner(**{key: float(value) for key, value in row.items()})
        truths.append(Truth(name, source, soil, known))
    return truths


def in_another_model(truth: Truth, model: str) -> Truth:
    """The soil of that model which is closest to the truth's curves."""
    heads, wet = -np.geomspace(1, 15000, 17), np.array([0, -2, -6, -15, -40, -100])
    points = [
        ph.Retention(-heads, truth.soil.theta(heads), sd=0.01),
        ph.Conductivity(wet, truth.soil.conductivity(wet), sd=0.2),
    ]
    return replace(truth, soil=ph.fit_curves(points, model=model).soil)


def simulated_sheet(truth: Truth, instrument: str, seed: int = 0) -> Sheet:
    """With noise, from a grid that no fit uses."""
    random = np.random.default_rng([seed, *truth.name.encode()])
    (radius, heads, ends, _), soil = APPARATUS[instrument], truth.soil
    time, depth = _exact_readings(soil, instrument)
    rises = np.diff(depth, prepend=0) * (1 + random.normal(0, _RISE, time.size))
    depth = rises.cumsum() + random.normal(0, _READING * depth[-1], time.size)
    depth = np.maximum.accumulate(np.maximum(depth, 0))
    initial_theta = max(float(soil.theta(_INITIAL_HEAD)) + random.normal(0, _THETA), 0.01)
    flags = {"radius": radius, "ring": instrument == "Beerkan", "initial_theta": initial_theta}
    applied = np.array(heads)[np.searchsorted(ends, time)]
    rows = [(0.0, 0.0, heads[0]), *zip(time, depth, applied, strict=True)]
    return Sheet(truth.name, truth.source, instrument, rows, flags | truth.known)


@cache
def _exact_readings(soil: ph.Soil, instrument: str) -> tuple[Any, Any]:
    """Each minute at several tensions, and 15 times at one head."""
    radius, heads, ends, most = APPARATUS[instrument]

    def run(ends: Sequence[float], times: Any, **accuracy: Any) -> Any:
        stages = list(zip(ends, heads, strict=True))
        disc = ph.Disc(radius=radius, initial_head=_INITIAL_HEAD, stages=stages)
        return ph.simulate(disc, soil, ph.Infiltration(times), **accuracy).values[0]

    time = np.arange(60.0, ends[-1] + 1, 60)
    if len(heads) == 1:
        trial = np.geomspace(5, ends[0], 30)
        ends = (round(float(np.interp(most, run(ends, trial), trial))),)
        time = ends[0] * np.arange(1, 16) / 15
    return time, run(ends, time, **_DENSE)


def swig_sheets(folder: Path) -> list[Sheet]:
    """Those of discs and rings. A row whose time is out of order is a typing error, and is left
    out. So is a run whose clock goes back for good."""
    readings: dict[str, list[Row]] = {}
    for row in _table(folder / "runs.csv"):
        time, depth, head = (
            float(row[k] or "nan") for k in ("time_s", "infiltration_cm", "head_cm")
        )
        readings.setdefault(row["id"], []).append((time, depth, head))
    sheets = []
    for run in (own for own in _table(folder / "index.csv") if own["instrument"] != "rain"):
        rows = readings[run["id"]]
        stray = {
            i
            for i in range(1, len(rows) - 1)
            if rows[i - 1][0] < rows[i + 1][0]
            and not rows[i - 1][0] <= rows[i][0] <= rows[i + 1][0]
        }
        columns = {key: key for key in ("initial_theta", *TEXTURE_KEYS)}
        columns |= {key: f"{key}_cm" for key in ("radius", "outer_radius", "insertion")}
        flags: dict[str, Any] = {
            key: float(run[own]) for key, own in columns.items() if run.get(own)
        }
        if "insertion" in run.get("assumed", ""):
            flags.pop("insertion", None)
        flags["ring"] = "ring" in run["instrument"] or run["instrument"] == "beerkan"
        kept = [row for index, row in enumerate(rows) if index not in stray]
        if any(later[0] < row[0] for row, later in itertools.pairwise(kept)):
            continue
        reported = float(run["ks_reported_cm_h"] or "nan") / 3600
        theta = {-h: float(run[f"theta_{h}"]) for h in (330, 15000) if run.get(f"theta_{h}")}
        sheets.append(
            Sheet(run["id"], run["contributor"], run["instrument"], kept, flags, reported, theta)
        )
    return sheets


def _table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
