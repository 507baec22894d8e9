"""The files that a command leaves in its output folder."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pyhydro.analysis.mesh_study import MeshStudy
from pyhydro.errors import InputError
from pyhydro.experiments.simulation import Simulation
from pyhydro.inverse.result import FitResult
from pyhydro.io.files import write_text
from pyhydro.io.fit_out import format_fit_out
from pyhydro.io.laboratory import CurveFits
from pyhydro.io.meshes import write_vtu
from pyhydro.report.curves import parameters_csv, predicted_csv
from pyhydro.units import TIME

FIT_FILES = ("result.json", "FIT.OUT", "fit.png", "section.png")
CURVE_FILES = ("result.json", "parameters.csv", "predicted.csv", "fit.png")
SIMULATION_FILES = ("simulation.json", "simulation.png", "section.png")
STUDY_FILES = ("mesh-study.json", "mesh-study.png")


def to_json(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=1, allow_nan=False)


def check_folder(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
    """Refuse, before any work is done, a folder that cannot be used or would lose an input."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file; give a folder with --out")
    for target in (folder / name for name in names):
        if target.exists() and any(
            source.exists() and target.samefile(source) for source in inputs
        ):
            raise InputError(f"{target} is an input and would be replaced; give another --out")


def write_fit(result: FitResult, folder: Path) -> None:
    from pyhydro.report import plots

    document, fit_out, picture, section = (folder / name for name in FIT_FILES)
    write_text(document, to_json(result.to_dict()) + "\n")
    write_text(fit_out, format_fit_out(result))
    plots.save(plots.fit_figure(result), picture)
    optimum = result._optimum
    plots.save(
        plots.section_figure(optimum.case, optimum.minimum.ground, result._task.units), section
    )


def write_curves(fits: CurveFits, folder: Path) -> None:
    from pyhydro.report import plots

    document, parameters, predicted, picture = (folder / name for name in CURVE_FILES)
    write_text(document, to_json(fits.to_dict()) + "\n")
    write_text(parameters, parameters_csv(fits))
    write_text(predicted, predicted_csv(fits))
    for index, results in enumerate(fits.soils, 1):
        path = picture.with_stem(f"fit-{index}") if fits.from_vgs else picture
        plots.save(plots.fit_figure(results[0]), path)


def write_simulation(run: Simulation, folder: Path) -> None:
    from pyhydro.report import plots

    document, picture, section = (folder / name for name in SIMULATION_FILES)
    write_text(document, to_json(run.to_dict()) + "\n")
    plots.save(plots.simulation_figure(run) if run.values else None, picture)
    plots.save(plots.section_figure(run._case, run._ground, run._units), section)
    for field in run.fields:
        write_vtu(
            folder / f"field-{run._units.express(field.time, TIME):.10g}.vtu",
            field,
            length=run._units.length,
        )


def write_study(study: MeshStudy, folder: Path) -> None:
    from pyhydro.report import plots

    document, picture = (folder / name for name in STUDY_FILES)
    write_text(document, to_json(study.to_dict()) + "\n")
    plots.save(plots.mesh_study_figure(study), picture)
