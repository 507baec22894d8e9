"""What the summary of a campaign keeps of each run."""

from __future__ import annotations

from typing import Any

from pyhydro.batch.runs import Run

Entry = dict[str, Any]

SIZES = ("radius", "insertion", "outer_radius")
ENDS = ("", "_lower", "_upper")
"""How the keys of a figure and of its two limits end."""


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
        **{key: result.get(key) for key in ("closed_forms", "branch")},
        "curves": {key: own for key, own in curves.items() if not key.endswith("_basis")},
        **_described(result["project"]),
    }


def _described(project: dict[str, Any]) -> Entry:
    """The sizes of the run, and what was known of its soil."""
    experiment = project.get("experiment") or {}
    if isinstance(experiment, list):
        experiment = {"kind": "several"}
    apparatus = {
        key: experiment[key] for key in ("kind", *SIZES) if experiment.get(key) is not None
    }
    if any(
        not own.keys().isdisjoint(("pour", "fill", "time")) for own in experiment.get("stages", ())
    ):
        apparatus["falling_head"] = True
    if isinstance(theta := experiment.get("initial", {}).get("theta"), float):
        apparatus["initial_theta"] = theta
    soil = project["soil"][0] if isinstance(project["soil"], list) else project["soil"]
    return {"apparatus": apparatus, "model": soil["model"], "known": project.get("known")}


def warning_codes(entry: Entry) -> list[str]:
    return list(dict.fromkeys(warning["code"] for warning in entry.get("warnings", [])))
