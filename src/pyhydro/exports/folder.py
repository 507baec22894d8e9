"""`export`, which writes a soil's files for another model."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyhydro.common.checks import as_path, choice
from pyhydro.errors import FitWarning, InputError
from pyhydro.exports.sources import chosen, subjects_of
from pyhydro.exports.subject import Options
from pyhydro.exports.targets import (
    LISTED,
    TARGETS,
    as_bytes,
    checked_options,
    checksum,
    gathered,
    readme_name,
)
from pyhydro.io.files import read_text, replacing, require_readable
from pyhydro.pickles import Pickled
from pyhydro.report.folders import check_folder

_Path = str | os.PathLike[str]


@dataclass(frozen=True)
class Export(Pickled):
    """What `export` has written.

    Parameters
    ----------
    files : list of Path
        The files, with a README that lists them.
    notes : list of str
        What the files say too: their units, the branch, the heads that were measured, what had to
        be assumed, and the error of any other soil model.
    warnings : list of FitWarning
        Those of the fit, and where the other model cannot follow the soil.

    Examples
    --------
    >>> import tempfile
    >>> import pyhydro as ph
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ph.export(ph.typical_soil("loam"), "dssat", folder).files[0].name
    'PY.SOL'
    """

    files: Sequence[Path]
    notes: Sequence[str]
    warnings: Sequence[FitWarning]


def export(
    result: Any,
    to: str,
    out: _Path,
    *,
    group: str | None = None,
    depth: float | None = None,
    initial_theta: float | None = None,
    into: _Path | None = None,
    sample: int | None = None,
) -> Export:
    """Write a fitted soil in the files of another model, in that model's units.

    Parameters
    ----------
    result : FitResult, Campaign, Project, Soil, list of Layer, or path-like
        A path may be that of a result.json, of a campaign's summary.json, of the folder of either,
        or of a project. A project that has readings and free parameters is fitted first.
    to : {"hydrus", "swap", "apsim", "dssat", "swmm", "draws"}
        The model; or a table of 400 soils that are drawn from the posterior.
    out : str or path-like
        The folder, which is made if it is missing. Only the unedited files of an earlier export are
        replaced.
    group : str, optional
        One group of a campaign, or one sample of many. By default each gets a folder within `out`.
    depth : float, optional
        That of the profile, in cm. By default it is that of a season's column, or else 100 cm.
    initial_theta : float, optional
        For "swmm": the water content before the rain, as a volume fraction. By default it is the
        field capacity.
    into : str or path-like, optional
        For "hydrus": a project of your own. It is copied, with the soil in its top materials.
    sample : int, optional
        For "draws": take them from `FitResult.sample`, with at most so many steps.

    Returns
    -------
    Export
        The files, and what a user should know about them.

    Raises
    ------
    InputError
        If the result cannot be read or lacks what the model needs, or a file would be lost.

    Examples
    --------
    >>> import tempfile
    >>> import pyhydro as ph
    >>> result = ph.load("examples/sahel/DISC.IN").fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ph.export(result, "swap", folder, depth=150).notes[3]
    'These curves describe wetting. A soil that is drying holds more water.'
    """
    target = choice(to.lower() if isinstance(to, str) else to, TARGETS, ("to",), "target")
    folder, project = as_path(out, ("out",)), None if into is None else as_path(into, ("into",))
    options = checked_options(target, Options(depth, initial_theta, project, sample))
    check_folder(folder, [], [])
    subjects = chosen(subjects_of(result), None if group is None else str(group))
    files, notes, warnings = gathered(subjects, target, options)
    _write(files, folder, readme_name(target))
    return Export([folder / name for name in files], notes, warnings)


def _write(files: Mapping[str, str | bytes], folder: Path, readme: str) -> None:
    """What an earlier export has listed is replaced, unless it was edited. The rest of that is
    removed, so that it does not pass for this one."""
    paths = {folder / name: as_bytes(content) for name, content in files.items()}
    earlier = {own for path in paths if path.name == readme for own in _unchanged(path)}
    for path in (path for path in paths if path.exists() and path not in earlier):
        if not _has_checksum(path, checksum(paths[path])):
            raise InputError(
                f"{path} exists, and is not as an earlier export left it; give another --out, or "
                "remove the file"
            )
    # With the README last, an export that was interrupted can be repeated.
    for path in sorted(paths, key=lambda path: path.name == readme):
        with replacing(path) as temporary:
            temporary.write_bytes(paths[path])
    for path in earlier - paths.keys():
        path.unlink(missing_ok=True)


def _unchanged(readme: Path) -> list[Path]:
    _, found, lines = read_text(readme).rpartition(LISTED) if readme.is_file() else ("", "", "")
    if not found:
        return []
    sums = {line[9:]: line[:8] for line in lines.splitlines()}
    listed = (path for path in readme.parent.iterdir() if path.name in sums)
    return [readme, *(path for path in listed if _has_checksum(path, sums[path.name]))]


def _has_checksum(path: Path, wanted: str) -> bool:
    require_readable(path)
    return checksum(path.read_bytes()) == wanted
