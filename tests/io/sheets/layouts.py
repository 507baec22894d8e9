"""Simulated runs, written in random mixes of the layouts, units and languages that people use."""

import csv
import functools
from typing import NamedTuple

import numpy as np
import openpyxl

import pyhydro as ph

TEXTURES = ("sand", "loamy sand", "sandy loam", "loam", "silt loam", "sandy clay loam", "clay loam")
AREA = 12.0
# In English, Spanish, Portuguese, French and German.
WORDS = {
    "time": ("Time|Elapsed time|t", "Tiempo", "Tempo", "Temps|Durée", "Zeit|Messzeit"),
    "interval": (
        "Interval|Time per reading|Δt",
        "Tiempo parcial|Intervalo",
        "Intervalo de tempo",
        "Intervalle",
        "Zeitintervall",
    ),
    "clock": ("Clock|Time", "Hora", "Horário", "Heure", "Uhrzeit"),
    "volume": ("Volume|V|Water", "Volumen", "Volume", "Volume", "Wassermenge"),
    "total": (
        "Cumulative infiltration|Infiltration|I",
        "Infiltración acumulada|Lámina acumulada",
        "Infiltração acumulada",
        "Lame infiltrée|Infiltration cumulée",
        "Kumulative Infiltration",
    ),
    "step": (
        "Water added|Increment|Infiltration per interval",
        "Lámina parcial",
        "Incremento",
        "Eau ajoutée",
        "Zugabe",
    ),
    "level": ("Reservoir|Level|Reading", "Nivel|Lectura", "Leitura", "Niveau", "Wasserstand"),
    "rate": ("Rate", "Velocidad de infiltración", "Taxa", "Vitesse", "Infiltrationsrate"),
    "tension": ("Suction|Tension", "Succión", "Tensão", "Succion", "Saugspannung"),
    "head": ("Head|Pressure head", "Carga", "Carga", "Charge", "Druckhöhe"),
    "plot": ("Plot|Site|Soil", "Parcela", "Local", "Parcelle", "Standort"),
}
LENGTHS = {"mm": 0.1, "cm": 1.0, "in": 2.54}


class Run(NamedTuple):
    """In cm and seconds, with a first row at time zero."""

    flags: dict
    time: np.ndarray
    volume: np.ndarray
    head: np.ndarray


@functools.cache
def _curve(texture, device):
    soil = ph.typical_soil(texture)
    end = round(float(np.clip(6 / soil.ks, 600, 14400)) / 600) * 600
    heads, flags = {
        "mini": ([-2], {"mini_disk": True}),
        "disc": ([-10, -6, -3, -1], {"radius": 10}),
        "ring": ([3], {"ring": True, "radius": 15}),
        "beerkan": ([0], {"ring": True, "radius": 7.5}),
    }[device]
    stages = [(end * (k + 1), head) for k, head in enumerate(heads)]
    kind = ph.Ring if "ring" in flags else ph.Disc
    source = kind(radius=flags.get("radius", 2.25), initial_head=-500, stages=stages)
    time = np.arange(2001) / 2000 * end * len(heads)
    return flags, end, heads, time, ph.simulate(source, soil, ph.Volume(time)).values[0]


def simulated_run(random, device):
    flags, end, heads, times, volumes = _curve(str(random.choice(TEXTURES)), device)
    count = random.choice([8, 10, 12, 15, 20])
    if device == "beerkan":
        volume = float(f"{volumes[-1] / count:.2g}") * np.arange(count)
        time = np.interp(volume, volumes, times)
        time = np.round(np.cumsum(np.diff(time, prepend=0) * random.normal(1, 0.03, count)))
        return Run(flags, time, volume, np.zeros(count))
    steps = np.ones(count)
    if device == "ring" and random.random() < 0.6:
        steps = np.array([1, 1, 2, 2, 5, 5, 10, 10, 10, 15, 15, 24])
    steps = np.tile(steps / steps.sum() * end, len(heads))
    time = np.round(np.append(0, np.cumsum(steps)))
    rises = np.diff(np.interp(time, times, volumes)) * random.normal(1, 0.03, steps.size)
    head = np.append(heads[0], np.repeat(heads, steps.size // len(heads)))
    return Run(flags, time, np.append(0, np.cumsum(rises)), head.astype(float))


class Sheet:
    """`runs` are those in the file, and `flags` what no layout could say."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.language, self.style = (
            random.integers(5),
            self.pick("()", "()", "[]", "_", "row", "cells"),
        )
        device = self.pick("mini", "disc", "ring", "beerkan")
        self.several = self.pick(*[None] * 7, "long", "pairs", "titles")
        self.runs = [simulated_run(random, device) for _ in range(2 if self.several else 1)]
        self.flags = dict(self.runs[0].flags)
        self.times = self.pick("elapsed", "elapsed", "stopwatch", "clock", "named", "intervals")
        self.water = self.pick("volume", "depth", "reservoir", "level", "named", "steps", "rate")
        if device == "beerkan":
            self.water = self.pick("volume", "depth", "steps", "named")
        if device == "disc" and self.water not in ("steps", "named", "rate") and self.chance(0.5):
            self.times = "restarts"
        needs_zero = self.water in ("reservoir", "level") or self.times in ("clock", "restarts")
        self.first = 0 if needs_zero or self.chance(0.4) else 1
        self.has_head = device == "disc" or self.chance(0.3)
        if not self.has_head:
            self.flags["head"] = self.runs[0].head[0]
        if self.water == "level":
            self.flags["reservoir_area"] = AREA
        self.form, self.missing = random.integers(2**31), None

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def chance(self, probability):
        return self.random.random() < probability

    def word(self, key):
        return self.pick(*WORDS[key][self.language].split("|"))

    def _time(self, time):
        if self.times in ("stopwatch", "clock"):
            time = time.astype(int) + 34200 * (self.times == "clock")
            cells = [f"{t // 3600}:{t // 60 % 60:02}:{t % 60:02}" for t in time]
            return self.word("clock" if self.times == "clock" else "time"), None, cells
        unit, size = self.pick(("s", 1), ("min", 60), ("sec", 1))
        if self.times in ("named", "intervals"):
            time = np.diff(time, prepend=0)
        return self.word("interval" if self.times == "named" else "time"), unit, time / size

    def _water(self, run, area):
        length, (unit, size) = self.pick(*LENGTHS), self.pick(("mL", 1), ("L", 1e3), ("cm3", 1))
        volume, steps = run.volume, np.diff(run.volume, prepend=0)
        depth, top = area * LENGTHS[length], float(f"{1.3 * run.volume[-1]:.2g}")
        if self.water == "level":
            level = self.pick(top - volume, top + volume) / AREA / LENGTHS[length]
            return self.word("level"), length, level
        if self.water == "rate":
            rates = steps / area * 36000 / np.diff(run.time, prepend=np.nan)
            return self.word("rate"), "mm/h", rates
        return {
            "volume": (self.word("volume"), unit, volume / size),
            "depth": (self.word("total"), length, volume / depth),
            "reservoir": (self.word(self.pick("volume", "level")), unit, (top - volume) / size),
            "named": (self.word("step"), length, steps / depth),
            "steps": (self.word("volume"), unit, steps / size),
        }[self.water]

    def _columns(self, run):
        """Each run of a file has the same form."""
        outer, self.random = self.random, np.random.default_rng(self.form)
        rows, time = np.arange(self.first, run.time.size), run.time
        head = run.head[rows]
        if self.times == "restarts":
            count = (time.size - 1) // 4
            order = self.random.permutation(4) if self.chance(0.4) else np.arange(4)
            rows = np.concatenate([k * count + np.arange(count + 1) for k in order])
            head = np.repeat(run.head[count * (order + 1)], count + 1)
        name, unit, cells = self._time(time)
        times = np.array(cells)[rows]
        if self.times == "restarts":
            times = times - np.repeat(times[:: count + 1], count + 1)
        water = self._water(run, np.pi * self.flags.get("radius", 2.25) ** 2)
        columns = [(name, unit, times), (*water[:2], water[2][rows])]
        if self.has_head:
            unit, size = self.pick(("cm", 1), ("mm", 0.1), ("kPa", 10.1972))
            key = "tension" if head[0] < 0 and self.chance(0.6) else "head"
            columns.append((self.word(key), unit, (abs(head) if key == "tension" else head) / size))
        if self.chance(0.2):
            columns.append(("sqrt(t)", None, np.sqrt(time[rows])))
        if self.chance(0.2):
            columns.append(("Temperature", "°C", 18 + 0.1 * np.arange(rows.size)))
        if self.several != "pairs":
            columns = [columns[k] for k in self.random.permutation(len(columns))]
        self.random = outer
        return columns

    def _rows(self, columns):
        """The header, and the body."""
        in_cells = self.style == "cells"
        form = {"[]": "{} [{}]", "_": "{}_{}"}.get(self.style, "{} ({})")
        header = [
            [
                n if not u or self.style == "row" or (in_cells and u != "°C") else form.format(n, u)
                for n, u, _ in columns
            ]
        ]
        header += [[unit or "" for _, unit, _ in columns]] * (self.style == "row")

        def cell(value, unit):
            if isinstance(value, str) or np.isnan(value):
                return str(value) if isinstance(value, str) else ""
            return (
                f"{value:.7g} {unit}"
                if in_cells and unit and unit != "°C"
                else float(f"{value:.7g}")
            )

        body = zip(*([cell(v, unit) for v in values] for _, unit, values in columns), strict=True)
        return header, [list(row) for row in body]

    def rows(self):
        (header, first), *rest = (self._rows(self._columns(run)) for run in self.runs)
        second = rest[0][1] if rest else []
        if self.several == "long":
            header = [[self.word("plot"), *header[0]], *(["", *row] for row in header[1:])]
            return header + [["A", *row] for row in first] + [["B", *row] for row in second]
        if self.several == "titles":
            return [["Plot A"], *header, *first, [], ["Plot B"], *header, *second]
        if self.several == "pairs":
            gap = [""] * len(header[0])
            first, second = (
                b + [gap] * (max(len(first), len(second)) - len(b)) for b in (first, second)
            )
            names = ["A", *gap[1:], "B", *gap[1:]]
            return [names, *(2 * row for row in header), *map(list.__add__, first, second)]
        settings = [["Radius", 5.5], ["Operator", "crew 2"], ["Bulk density", 1.35]]
        place = self.pick(None, None, "above", "below", "beside")
        for row, setting in zip(first[1:], settings * (place == "beside"), strict=False):
            row += ["", *setting]
        rows = settings * (place == "above") + header + first
        return rows + [[], *settings] * (place == "below")

    def write(self, folder):
        rows, kind = self.rows(), self.pick(",", ",", ";", "\t", "xlsx")
        path = folder / ("run.xlsx" if kind == "xlsx" else "run.csv")
        if kind == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append([None if cell == "" else cell for cell in row])
            book.save(path)
            return path
        if kind == ";":
            rows = [[str(cell).replace(".", ",") for cell in row] for row in rows]
        with path.open("w", newline="", encoding=self.pick("utf-8", "utf-8-sig", "utf-16")) as file:
            csv.writer(file, delimiter=kind).writerows(rows)
        return path
