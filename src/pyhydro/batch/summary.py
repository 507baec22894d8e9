"""One row for each run of a campaign."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pyhydro._version import FORMAT
from pyhydro.batch.runs import Run
from pyhydro.batch.spool import Spool
from pyhydro.io.files import printable
from pyhydro.report.folders import to_json
from pyhydro.report.spreadsheets import as_csv
from pyhydro.report.text import MARKS_NOTE, Table, figure, interval, labelled, marked, percent

Entry = dict[str, Any]

_MOST_ROWS = 1000


def summary_entry(run: Run, result: dict[str, Any] | None, error: str | None) -> Entry:
    entry: Entry = {"name": run.name, "labels": run.labels}
    if result is None:
        return entry | {"status": "failed", "error": error}
    curves, first = result["curves"][0], result["series"][0]
    wettest = None
    if curves["measured"]:
        index = curves["head"].index(curves["measured"][1])
        wettest = {
            key: values[index] for key, values in curves.items() if key not in ("measured", "model")
        }
    kept = ("units", "converged", "objective", "r2", "parameters", "warnings")
    return entry | {
        "status": "converged" if result["converged"] else "not converged",
        **{key: result[key] for key in kept},
        "fit": {key: first[key] for key in ("quantity", "unit", "count", "rmse")},
        "wettest": wettest,
        "field_estimate": "field_estimate" in result,
        **{key: result.get(key) for key in ("applied", "sorptivity", "notes", "derived", "misfit")},
    }


@dataclass
class Summary:
    entries: Spool
    resumed: int = 0
    """How many results were taken over from an earlier start."""
    set_aside: Counter[str] = field(default_factory=Counter)
    """The folders to which results of other versions were copied, and how many to each."""

    @property
    def failures(self) -> Iterator[Entry]:
        return (entry for entry in self.entries if entry["status"] == "failed")

    @property
    def all_converged(self) -> bool:
        return all(entry["status"] == "converged" for entry in self.entries)

    def json_pieces(self) -> Iterator[str]:
        """The JSON document of ``pyhydro batch``. Each run has its own units."""
        yield f'{{\n "format": {FORMAT},\n "runs": ['
        for index, entry in enumerate(self.entries):
            yield f"{',' * bool(index)}\n  {to_json(entry, '  ')}"
        yield "\n ]\n}\n"

    def csv_lines(self) -> Iterator[str]:
        """A column is named with its unit, so runs in other units never share one."""
        columns = dict.fromkeys(key for entry in self.entries for key in _record(entry))
        given = {key for entry in self.entries for key in entry["labels"]} | {"run", "status"}
        header = sorted(
            columns,
            key=lambda key: (
                key in ("warnings", "error"),
                key not in given,
                not key.startswith(("K at", "sorptivity", "wettest")),
            ),
        )
        yield as_csv([header])
        for record in map(_record, self.entries):
            yield as_csv([[record.get(key) for key in header]])

    def as_text(self) -> str:
        """summary.csv has K at every head, and every parameter."""
        is_field = any(entry.get("field_estimate") for entry in self.entries)
        units = {tuple(e["units"].values()) for e in self.entries if "units" in e}
        length, time = units.pop() if len(units) == 1 else ("length", "time")
        leading = [
            f"head ({length})",
            f"K ({length}/{time})",
            "95% interval",
            f"S ({length}/{time}^0.5)",
        ]
        shown = list(itertools.islice(self.entries, _MOST_ROWS))
        values = [
            {
                labelled(n, p["unit"]): marked(figure(p["value"], 3), p.get("basis"))
                for n, p in e.get("parameters", {}).items()
                if p["free"] and not (is_field and n in ("theta_r", "theta_s", "l"))
            }
            | {
                n.replace("_", " "): marked(figure(own["value"], 2), own["basis"])
                for n, own in (e.get("derived") or {}).items()
                if is_field and n in ("field_capacity", "wilting_point")
            }
            for e in shown
        ]
        names = list(dict.fromkeys(name for own in values for name in own))
        rows = [
            [
                printable(entry["name"])[:40],
                entry["status"],
                percent(entry.get("misfit")),
                *leading_cells(entry, with_mark=True),
                *(own.get(name, "-") for name in names),
                str(len(entry.get("warnings", []))),
            ]
            for entry, own in zip(shown, values, strict=True)
        ]
        states = Counter(entry["status"] for entry in self.entries)
        note = f"Runs: {', '.join(f'{n} {state}' for state, n in states.items())}."
        note += f" The first {len(shown)} are shown." * (len(shown) < len(self.entries))
        note += f" {self.resumed} were done before." * bool(self.resumed)
        for folder, count in self.set_aside.items():
            note += f" {count} results of another version were fitted again; they are in {folder}."
        codes = Counter(code for entry in self.entries for code in warning_codes(entry))
        listed = ", ".join(f"{code} in {count}" for code, count in codes.most_common())
        note += f" Warnings: {listed}." * bool(codes)
        note += f" The misfit is the RMS residual over the range. {MARKS_NOTE}"
        header = ["run", "status", "misfit", *leading, *names, "warnings"]
        return Table(header, rows, 2, note).as_text()


def warning_codes(entry: Entry) -> list[str]:
    return list(dict.fromkeys(warning["code"] for warning in entry.get("warnings", [])))


def _measured(entry: Entry) -> dict[str, tuple[Any, Any, Any]]:
    """K at each applied head and the sorptivity, with their limits, under their column names."""
    applied, found = entry.get("applied"), {}
    if applied:
        length, time = entry["units"]["length"], entry["units"]["time"]
        columns = (applied[f"conductivity{end}"] for end in ("", "_lower", "_upper"))
        for head, *figures in zip(applied["head"], *columns, strict=True):
            found[f"K at {head:g} {length} ({length}/{time})"] = tuple(figures)
    for item in (entry.get("sorptivity") or [])[:1]:
        found[f"sorptivity ({item['unit']})"] = item["value"], item["lower"], item["upper"]
    return found


def leading_cells(entry: Entry, with_mark: bool = False) -> list[str]:
    """The wettest head with its K and interval, and the sorptivity."""
    wettest, first = entry.get("wettest"), (entry.get("sorptivity") or [{}])[0]
    if not wettest:
        return [""] * 4
    limits = interval(wettest["conductivity_lower"], wettest["conductivity_upper"], 2)
    basis = wettest.get("conductivity_basis") if with_mark else None
    return [
        figure(wettest["head"]),
        marked(figure(wettest["conductivity"], 3), basis),
        limits,
        figure(first.get("value"), 3),
    ]


def _record(entry: Entry) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for name, (value, lower, upper) in _measured(entry).items():
        label, unit = name.rsplit(" (", 1)
        record |= {name: value, f"{label} lower ({unit}": lower, f"{label} upper ({unit}": upper}
    if wettest := entry.get("wettest"):
        length, time = entry["units"]["length"], entry["units"]["time"]
        record[f"wettest head ({length})"] = wettest["head"]
        for end in ("", "_lower", "_upper"):
            name = f"K at wettest head{end.replace('_', ' ')} ({length}/{time})"
            record[name] = wettest[f"conductivity{end}"]
        record["K at wettest head basis"] = wettest.get("conductivity_basis")
    for name, own in (entry.get("derived") or {}).items():
        for key in ("value", "lower", "upper"):
            record[labelled(f"{name} {key}".removesuffix(" value"), own["unit"])] = own[key]
        record[f"{name} basis"] = own["basis"]
    for name, parameter in entry.get("parameters", {}).items():
        if parameter["free"] or "anisotropy" not in name:
            record[labelled(name, parameter["unit"])] = parameter["value"]
        for end in ("lower", "upper") if parameter["free"] else ():
            record[labelled(f"{name} {end}", parameter["unit"])] = parameter[end]
        if parameter["free"]:
            record[f"{name} basis"] = parameter.get("basis")
    if fit := entry.get("fit"):
        record |= {"readings": fit["count"], labelled("rmse", fit["unit"]): fit["rmse"]}
        record |= {"misfit": entry.get("misfit"), "r2": entry["r2"]}
    record |= {"warnings": " ".join(warning_codes(entry)), "error": entry.get("error")}
    first = {"run": entry["name"], "status": entry["status"]}
    labels = {
        f"{key} (given)" if key in record | first else key: cell
        for key, cell in entry["labels"].items()
    }
    return first | labels | record
