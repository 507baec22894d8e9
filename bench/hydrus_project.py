"""Writes a HYDRUS-1D project of one freely draining soil, and reads its flows. In cm and days."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pyhydro as ph

DAY = 86400.0
POND = 1.0
MIN_HEAD = -15000.0


class Problem(NamedTuple):
    """Flows are compared at `days`, which are evenly spaced. `weather` has a row of time, rain and
    evaporation for each record. Without it the soil is ponded."""

    soil: ph.VanGenuchten
    depth: float
    initial_head: float
    days: np.ndarray
    weather: np.ndarray | None = None


class Resolution(NamedTuple):
    """`grading` is the lowest cell over the highest. HYDRUS interpolates the soil's curves between
    the two suctions of `table`. That has 100 entries, so a narrow one is closer, but slower."""

    nodes: int
    grading: float
    first_step: float
    longest_step: float
    table: tuple[float, float] = (0.1, -MIN_HEAD)


def write(problem: Problem, resolution: Resolution, folder: Path) -> None:
    files = {
        "SELECTOR.IN": _selector(problem, resolution),
        "PROFILE.DAT": _profile(problem, resolution),
    }
    if problem.weather is not None:
        files["ATMOSPH.IN"] = _atmosphere(problem.weather)
    folder.mkdir(exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(["Pcp_File_Version=4", *lines, ""]))


def read_inflows(problem: Problem, folder: Path) -> np.ndarray | None:
    """The cumulative inflows through the top and the bottom, or None if HYDRUS stopped early."""
    name, columns = ("T_LEVEL", (0, 8, 10)) if problem.weather is None else ("A_LEVEL", (0, 3, 5))
    file = folder / f"{name}.OUT"
    lines = file.read_text().splitlines() if file.exists() else []
    rows = [line for line in lines if line.lstrip()[:1].isdigit()]
    if not rows:
        return None
    time, top, bottom = np.loadtxt(rows, usecols=columns, ndmin=2).T
    # The times are printed with few digits, so take the nearest row.
    nearest = np.abs(time - problem.days[:, None]).argmin(axis=1)
    if np.abs(time[nearest] - problem.days).max() > 0.1 * problem.days[0]:
        return None
    return np.array([-top[nearest], bottom[nearest]])


def _line(*values: float) -> str:
    return " ".join(f"{value:.12g}" for value in values)


def _selector(problem: Problem, resolution: Resolution) -> Iterator[str]:
    soil, end, ponded = problem.soil, problem.days[-1], problem.weather is None
    yield from ("*** BLOCK A", "Heading", "Benchmark", "LUnit TUnit MUnit", "cm", "days", "mmol")
    yield "lWat lChem lTemp lSink lRoot lShort lWDep lScreen lVariabBC lEquil lInverse"
    yield f"t f f f f t f f {'f' if ponded else 't'} t f"
    yield from ("lSnow lHP1 lMeteo lVapor lActiveU lFluxes lIrrig", "f f f f f f f")
    yield from ("NMat NLay CosAlpha", "1 1 1")
    yield from ("*** BLOCK B", "MaxIt TolTh TolH", "20 0.001 1")
    yield from ("TopInf WLayer KodTop InitCond", "f f 1 f" if ponded else "t f -1 f")
    yield from ("BotInf qGWLF FreeD SeepF KodBot DrainF hSeep", "f f t f -1 f 0")
    yield from ("hTab1 hTabN", _line(*resolution.table))
    yield from ("Model Hysteresis", "0 0", "thr ths Alfa n Ks l")
    yield _line(soil.theta_r, soil.theta_s, soil.alpha, soil.n, soil.ks * DAY, soil.l)
    yield from ("*** BLOCK C", "dt dtMin dtMax DMul DMul2 ItMin ItMax MPL")
    first, longest = resolution.first_step, resolution.longest_step
    yield _line(first, 1e-4 * first, longest, 1.3, 0.7, 3, 7, 1)
    yield from ("tInit tMax", _line(0, end), "lPrintD nPrintSteps tPrintInterval lEnter")
    # Under weather HYDRUS prints the flows at each record unasked. The profile is printed once.
    yield f"{'t' if ponded else 'f'} 1 {_line(problem.days[0])} f"
    yield from ("TPrint", _line(end), "*** END")


def _profile(problem: Problem, resolution: Resolution) -> Iterator[str]:
    cells = np.geomspace(1, resolution.grading, resolution.nodes - 1)
    depths = np.append(0, cells.cumsum()) * (problem.depth / cells.sum())
    heads = np.full(depths.size, problem.initial_head)
    if problem.weather is None:
        heads[0] = POND
    yield from ("0", f"{depths.size} 0 0 1 x h Mat Lay Beta Axz Bxz Dxz")
    for number, (depth, head) in enumerate(zip(depths, heads, strict=True), 1):
        yield _line(number, -depth, head, 1, 1, 0, 1, 1, 1)
    yield "0"


def _atmosphere(weather: np.ndarray) -> Iterator[str]:
    yield from ("*** BLOCK I", "MaxAL", str(len(weather)))
    yield from ("DailyVar SinusVar lLay lBCCycles lInterc", "f f f f f", "hCritS", "0")
    yield "tAtm Prec rSoil rRoot hCritA rB hB ht"
    for record in weather:
        yield _line(*record, 0, -MIN_HEAD, 0, 0, 0)
    yield "end"
