"""The programs that a soil can go to, and the files for one of them."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from numbers import Integral
from typing import NamedTuple

from pyhydro.batch.runs import file_name
from pyhydro.common.checks import extent, number
from pyhydro.errors import FitWarning, InputError
from pyhydro.exports import apsim, draws, dssat, swap, swmm
from pyhydro.exports.hydrus import into, project
from pyhydro.exports.sources import Subjects
from pyhydro.exports.subject import Options, Subject, Written, as_text
from pyhydro.io.files import printable


def _hydrus(subject: Subject, options: Options) -> Written:
    subject.require_conductivity("HYDRUS")
    if options.into is None:
        return project.write(subject, options)
    if options.depth is not None:
        raise InputError("a project of your own keeps its length; leave this out", ("depth",))
    return into.write(subject, options.into)


class Target(NamedTuple):
    title: str
    write: Callable[[Subject, Options], Written]
    options: tuple[str, ...]
    """Those that it takes."""


TARGETS = {
    "hydrus": Target("HYDRUS-1D", _hydrus, ("depth", "into")),
    "swap": Target("SWAP", swap.write, ("depth",)),
    "apsim": Target("APSIM", apsim.write, ("depth",)),
    "dssat": Target("DSSAT", dssat.write, ("depth",)),
    "swmm": Target("SWMM (Green-Ampt)", swmm.write, ("initial_theta",)),
    "draws": Target("Draws from the posterior", draws.write, ("sample",)),
}


def checked_options(target: str, options: Options) -> Options:
    for key, value in options._asdict().items():
        if value is not None and key not in TARGETS[target].options:
            others = " or ".join(name for name, own in TARGETS.items() if key in own.options)
            raise InputError(f"is only for {others}; leave it out", (key,))
    depth, theta, _, steps = options
    if steps is not None and (not isinstance(steps, Integral) or steps < 20):
        raise InputError("must be a whole number, 20 or more", ("sample",))
    return options._replace(
        depth=None if depth is None else extent(depth, ("depth",)),
        initial_theta=None if theta is None else number(theta, ("initial_theta",)),
    )


LISTED = "Files, with checksums by which a later export knows that they are unchanged:"


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def checksum(content: str | bytes) -> str:
    return f"{zlib.crc32(as_bytes(content)):08x}"


def readme_name(target: str) -> str:
    return f"README-{target}.txt"


class Gathered(NamedTuple):
    files: dict[str, str | bytes]
    notes: list[str]
    warnings: list[FitWarning]


def gathered(subjects: Subjects, target: str, options: Options) -> Gathered:
    """Several soils get a folder each."""
    found, taken = Gathered({}, [], []), set[str]()
    for name, subject in subjects.items():
        try:
            files, notes = TARGETS[target].write(subject(), options)
        except InputError as error:
            if not name or error.key:
                raise
            cure = "Any other group can be exported by its name"
            raise InputError(f"{printable(name)}: {error}. {cure}") from None
        folder = name and file_name(name)
        while folder.casefold() in taken:
            folder += "_"
        taken.add(folder.casefold())
        of_fit = [printable(f"{code}: {message}") for code, message in notes.subject.warnings]
        sums = (f"{checksum(content)} {file}" for file, content in files.items())
        readme = as_text([*notes.lines(), "", *of_fit, *[""] * bool(of_fit), LISTED, *sums])
        for file, content in {**files, readme_name(target): readme}.items():
            found.files[f"{folder}/{file}" if folder else file] = content
        found.notes.extend(notes.sentences)
        for code, message in (*notes.subject.warnings, *notes.warnings):
            found.warnings.append(FitWarning(code, printable(f"{name}: " * bool(name) + message)))
    return found
