"""A whole HYDRUS-1D project: the experiment that was fitted, or else a column as an example."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from pyhydro.common.limits import HYDRUS_MATERIALS
from pyhydro.errors import InputError
from pyhydro.experiments.base import setup_of
from pyhydro.experiments.column import Column
from pyhydro.exports.hydrus.boundaries import Boundaries, NotInHydrusError, boundaries_of
from pyhydro.exports.hydrus.materials import Materials, materials_of, soils_for
from pyhydro.exports.hydrus.nodes import Nodes, nodes_of
from pyhydro.exports.layers import bottoms_of
from pyhydro.exports.subject import Notes, Options, Subject, Written, as_text
from pyhydro.forward.history import History
from pyhydro.forward.roots import Roots
from pyhydro.soils.base import Soil
from pyhydro.soils.description import FIELD_CAPACITY
from pyhydro.soils.models.van_genuchten import VanGenuchten
from pyhydro.soils.profile import SoilProfile
from pyhydro.soils.sorptivity import sorptivity
from pyhydro.units import DAY, LENGTH, TIME, VELOCITY, Units

_VERSION = "Pcp_File_Version=4"
_TIME_NAMES = {"s": "sec", "min": "min", "h": "hours", "d": "days"}
# HYDRUS's steps are of first order, so it must take at least this many, and none longer than this.
_STEPS, _LONGEST = 3000, 0.05 * DAY
# The first and the shortest step, as fractions of the longest.
_FIRST, _SHORTEST = 1e-3, 1e-7
# Its iterations end within a tenth of its usual tolerances, in theta and in cm. With the usual ones
# a season was 11% off; but where it may stop, it gets further with those.
_ITERATIONS, _TOLERANCES, _USUAL_TOLERANCES = 20, (1e-4, 0.1), (1e-3, 1.0)
# Below this n, HYDRUS stopped in both real seasons at a rain of over this fraction of a layer's ks.
_STEEP_N, _HEAVY_RAIN = 1.3, 0.5
_PROFILES, _ROWS = 10, 100
# The example lasts until a third of the column is wetted, and its supply is under this tension.
_WETTED, _EXAMPLE_HEAD = 0.3, -2.0
# It starts at field capacity, but with at least this saturation, or HYDRUS would not converge.
_DRIEST = 1e-3


def write(subject: Subject, options: Options) -> Written:
    units = subject.units
    notes = Notes(subject, f"lengths in {units.length} and times in {units.time}")
    try:
        history = _experiment(subject)
        nodes, boundaries = _laid_out(subject, history, subject.probes)
        if options.depth is not None:
            raise InputError("this project keeps its own length; leave this out", ("depth",))
        notes.add("This project is the experiment that was fitted, on a fine grid of its own.")
    except NotInHydrusError as reason:
        history = _example(subject, bottoms_of(subject, options.depth, notes)[-1])
        nodes, boundaries = _laid_out(subject, history, [])
        notes.add(
            f"HYDRUS-1D cannot run {reason}. "
            * bool(str(reason))
            + f"The project is an example: infiltration at {_EXAMPLE_HEAD:g} cm into a column at "
            f"{nodes.head[-1]:g} cm. The option 'into' takes a project of your own."
        )
    if (count := int(nodes.material.max()) + 1) > HYDRUS_MATERIALS:
        raise InputError(
            f"HYDRUS-1D takes at most {HYDRUS_MATERIALS} materials, and this has {count}; join some"
        )
    soils = soils_for(notes, allows_tables=history.roots is None)
    materials = materials_of(soils, history.plate and history.plate[1], units, notes)
    grows = len({span.top.rooting for span in history.spans if span.top.transpiration} - {1.0}) > 0
    if grows:
        notes.add("The roots grow as here, but HYDRUS gives growing roots a shape of its own.")
    if materials.model.hysteresis:
        notes.add(
            "Kind 3 has our loops. If HYDRUS does not converge with it, as in dry soil, try 2."
        )
    if may_stop := _may_stop(subject.soils, history):
        notes.warn(
            "may-stop",
            f"HYDRUS often fails where rain saturates a soil with an n below {_STEEP_N}, so check "
            "WatBalR in BALANCE.OUT. If it stops, set Model to 3 in SELECTOR.IN, for an air entry "
            "of -2 cm. That changes the flows by some percent.",
        )
    selector = _selector(subject, history, boundaries, materials, grows, may_stop)
    files = {
        "SELECTOR.IN": selector,
        "PROFILE.DAT": nodes.lines(units.size(LENGTH)),
        "ATMOSPH.IN": _atmosphere(boundaries),
    }
    texts = {name: as_text([_VERSION, *own, "", *notes.lines()]) for name, own in files.items()}
    return Written(texts | materials.files(notes), notes)


def _may_stop(soils: Sequence[Soil], history: History) -> bool:
    rain = max((own.top.values[0] for own in history.spans if own.top.kind == "weather"), default=0)
    return any(
        isinstance(own, VanGenuchten) and own.n < _STEEP_N and rain > _HEAVY_RAIN * own.ks
        for own in soils
    )


def _experiment(subject: Subject) -> History:
    if subject.setup is None or not subject.setup.flow_dimensions:
        raise NotInHydrusError
    if (history := subject.setup.history()) is None:
        raise NotInHydrusError(f"the flow of a {subject.setup.kind}, which is not along one line")
    return history


def _laid_out(
    subject: Subject, history: History, probes: Sequence[float]
) -> tuple[Nodes, Boundaries]:
    profile = SoilProfile(tuple(subject.soils), tuple(own.bottom for own in subject.layers))
    nodes = nodes_of(history, profile, probes)
    return nodes, boundaries_of(history, nodes.head[[0, -1]].tolist(), subject.units)


def _example(subject: Subject, depth: float) -> History:
    soil = subject.soils[0]
    least = (own.head(own.theta_r + _DRIEST * (own.theta_s - own.theta_r)) for own in subject.soils)
    head = float(np.floor(min(max(FIELD_CAPACITY, *map(float, least)), 2 * _EXAMPLE_HEAD)))
    water = _WETTED * depth * float(soil.theta(_EXAMPLE_HEAD) - soil.theta(head))
    early, k = sorptivity(soil, head, _EXAMPLE_HEAD), soil.conductivity(_EXAMPLE_HEAD)
    root = 2 * water / (early + np.sqrt(early**2 + 4 * k * water) + 1e-30)
    size = subject.units.size(TIME)
    end = size * float(f"{np.clip(root**2, 60, 10 * DAY) / size:.1g}")
    column = Column(depth=depth, initial_head=head, stages=[(end, _EXAMPLE_HEAD)])
    return cast("History", setup_of(column).history())


def _numbers(*values: float) -> str:
    return " ".join(f"{value + 0.0:.12g}" for value in values)


def _flags(*values: object) -> str:
    return " ".join("t" if own else "f" for own in values)


def _selector(
    subject: Subject,
    history: History,
    boundaries: Boundaries,
    materials: Materials,
    grows: bool,
    may_stop: bool,
) -> Iterator[str]:
    units, count = subject.units, len(materials.lines) - 1
    yield from ("*** BLOCK A: BASIC INFORMATION", "Heading", subject.name.replace("*", " ")[:72])
    yield from ("LUnit TUnit MUnit", units.length, _TIME_NAMES[units.time], "mmol")
    yield "lWat lChem lTemp lSink lRoot lShort lWDep lScreen lVariabBC lEquil lInverse"
    yield _flags(1, 0, 0, history.roots, grows, 1, 0, 0, boundaries.is_atmospheric, 1, 0)
    yield from ("lSnow lHP1 lMeteo lVapor lActiveU lFluxes lIrrig", _flags(*[0] * 7))
    yield from ("NMat NLay CosAlpha", _numbers(count, 1, history.gravity))
    yield from ("*** BLOCK B: WATER FLOW INFORMATION", "MaxIt TolTh TolH")
    theta, head = _USUAL_TOLERANCES if may_stop else _TOLERANCES
    yield _numbers(_ITERATIONS, theta, head / units.size(LENGTH))
    yield from boundaries.lines
    # With these at zero HYDRUS computes the curves, and does not interpolate them.
    yield from ("hTab1 hTabN", "0 0")
    yield from materials.model_lines(history.initial.branch == "wetting")
    yield from _times(history, units)
    if grows:
        yield from ("*** BLOCK D: ROOT GROWTH INFORMATION", "iRootDepthEntry", "0")
    if history.roots:
        yield from _uptake(history.roots, count, units)
    yield "*** END OF INPUT FILE 'SELECTOR.IN'"


def _times(history: History, units: Units) -> Iterator[str]:
    size, duration = units.size(TIME), history.spans[-1].until - history.start
    start, end = history.start / size, history.spans[-1].until / size
    longest = min(duration / _STEPS, _LONGEST) / size
    rows = DAY if duration > _ROWS * DAY else duration / _ROWS
    yield from ("*** BLOCK C: TIME INFORMATION", "dt dtMin dtMax DMul DMul2 ItMin ItMax MPL")
    yield _numbers(_FIRST * longest, _SHORTEST * longest, longest, 1.3, 0.7, 3, 7, _PROFILES)
    yield from ("tInit tMax", _numbers(start, end))
    yield from ("lPrintD nPrintSteps tPrintInterval lEnter", f"t 1 {_numbers(rows / size)} f")
    yield from (
        "TPrint(1),TPrint(2),...,TPrint(MPL)",
        _numbers(*np.linspace(start, end, _PROFILES + 1)[1:]),
    )


def _uptake(roots: Roots, materials: int, units: Units) -> Iterator[str]:
    length, speed = units.size(LENGTH), units.size(VELOCITY)
    yield from (
        "*** BLOCK G: ROOT WATER UPTAKE INFORMATION",
        "Model (0 - Feddes, 1 - S shape) OmegaC",
    )
    yield _numbers(roots.stress != "feddes", roots.compensation)
    if roots.stress != "feddes":
        yield from ("P50 P3", _numbers(roots.h50 / length, roots.exponent))
        return
    heads = np.divide([roots.h1, roots.h3_high, roots.h3_low, roots.h4], length)
    yield "P0 P2H P2L P3 r2H r2L"
    yield _numbers(*heads, roots.high_rate / speed, roots.low_rate / speed)
    yield from ("POptm(1),POptm(2),...,POptm(NMat)", _numbers(*[roots.h2 / length] * materials))


def _atmosphere(boundaries: Boundaries) -> Iterator[str]:
    yield from ("*** BLOCK I: ATMOSPHERIC INFORMATION", "MaxAL", str(len(boundaries.records)))
    yield from ("DailyVar SinusVar lLay lBCCycles lInterc", _flags(*[0] * 5))
    yield from ("hCritS", _numbers(boundaries.ponding))
    yield "tAtm Prec rSoil rRoot hCritA rB hB hT RootDepth"
    yield from (_numbers(*own) for own in boundaries.records)
    yield "end*** END OF INPUT FILE 'ATMOSPH.IN'"
