"""One row for each run of a campaign: in the console, and in summary.csv."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable
from typing import Any

from pyhydro.batch.entries import ENDS, Entry, warning_codes
from pyhydro.io.files import printable
from pyhydro.report.fit_tables import METHOD_NAMES
from pyhydro.report.text import MARKS_NOTE, Table, figure, interval, labelled, marked, percent

_MOST_ROWS = 1000


def runs_text(entries: Iterable[Entry], remarks: str) -> str:
    """`entries` is read several times. summary.csv has K at every head, and every parameter."""
    is_field = any(entry.get("field_estimate") for entry in entries)
    units = {tuple(e["units"].values()) for e in entries if "units" in e}
    length, time = units.pop() if len(units) == 1 else ("length", "time")
    leading = [
        f"head ({length})",
        f"K ({length}/{time})",
        "95% interval",
        f"S ({length}/{time}^0.5)",
    ]
    shown = list(itertools.islice(entries, _MOST_ROWS))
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
    states = Counter(entry["status"] for entry in entries)
    note = f"Runs: {', '.join(f'{n} {state}' for state, n in states.items())}."
    note += f" The first {len(shown)} are shown." * (len(shown) < states.total())
    note += remarks
    codes = Counter(code for entry in entries for code in warning_codes(entry))
    listed = ", ".join(f"{code} in {count}" for code, count in codes.most_common())
    note += f" Warnings: {listed}." * bool(codes)
    note += f" The misfit is the RMS residual over the range. {MARKS_NOTE}"
    header = ["run", "status", "misfit", *leading, *names, "warnings"]
    return Table(header, rows, 2, note).as_text()


def _measured(entry: Entry) -> dict[str, tuple[Any, Any, Any]]:
    """K at each applied head and the sorptivity, with their limits, under their column names."""
    applied, found = entry.get("applied"), {}
    if applied:
        length, time = entry["units"]["length"], entry["units"]["time"]
        columns = (applied[f"conductivity{end}"] for end in ENDS)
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


def run_record(entry: Entry) -> dict[str, Any]:
    """A row of summary.csv. A column is named with its unit, so other units never share one."""
    record: dict[str, Any] = {}
    for name, (value, lower, upper) in _measured(entry).items():
        label, unit = name.rsplit(" (", 1)
        record |= {name: value, f"{label} lower ({unit}": lower, f"{label} upper ({unit}": upper}
    record |= _pooled(entry) | closed_form_record(entry)
    if wettest := entry.get("wettest"):
        length, time = entry["units"]["length"], entry["units"]["time"]
        record[f"wettest head ({length})"] = wettest["head"]
        for end in ENDS:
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
    return with_labels({"run": entry["name"], "status": entry["status"]}, entry, record)


def with_labels(first: dict[str, Any], entry: Entry, record: dict[str, Any]) -> dict[str, Any]:
    labels = {
        f"{key} (given)" if key in record | first else key: cell
        for key, cell in entry["labels"].items()
    }
    return first | labels | record


def _pooled(entry: Entry) -> dict[str, Any]:
    """K at the applied heads that are compared, with what the run gains from its neighbours."""
    pooled, record = entry.get("pooled") or {}, {}
    for head in entry["applied"]["head"] if pooled and entry["applied"] else ():
        if min(head, 0) in pooled["head"]:
            index, (length, time) = pooled["head"].index(min(head, 0)), entry["units"].values()
            for end in ENDS:
                name = f"pooled K at {head:g} {length}{end.replace('_', ' ')} ({length}/{time})"
                record[name] = pooled[f"conductivity{end}"][index]
    return record


def closed_form_record(entry: Entry) -> dict[str, float]:
    """The final fluxes, and what each closed form gives."""
    forms, record = entry.get("closed_forms"), {}
    if not forms:
        return {}
    length, time = entry["units"]["length"], entry["units"]["time"]
    for rate in forms["rates"]:
        record[f"flux at {rate['head']:g} {length} ({length}/{time})"] = rate["rate"]
    methods = Counter((own["method"], own["head"]) for own in forms["estimates"])
    for own in forms["estimates"]:
        name, is_ks = METHOD_NAMES[own["method"]], own["conductivity"] == own["ks"]
        what = "Ks" if is_ks else f"K at {own['head']:g} {length}"
        what += f" under {own['heads'][0]:g} {length}" * (methods[own["method"], own["head"]] > 1)
        record[f"{name}: {what} ({length}/{time})"] = own["conductivity"]
        if own["n"]:
            record |= {f"{name}: alpha (1/{length})": own["alpha"], f"{name}: n": own["n"]}
        if own["sorptivity"]:
            record[f"{name}: S ({length}/{time}^0.5)"] = own["sorptivity"]
    return record
