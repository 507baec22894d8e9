"""The command line. It parses arguments, calls the library, and prints."""

from __future__ import annotations

import io
import os
import stat
import sys
from contextlib import suppress
from typing import Any

from pyhydro.common.process import tune_process
from pyhydro.errors import InputError, SolverError


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def _outlive_the_reader() -> None:
    """A reader such as ``head`` may close the pipe early. The files must still be written."""
    with suppress(OSError, AttributeError):
        if stat.S_ISFIFO(os.fstat(number := sys.stdout.fileno()).st_mode):
            pipe = io.BufferedWriter(_Pipe(number, "w", closefd=False))
            sys.stdout = io.TextIOWrapper(pipe, sys.stdout.encoding, line_buffering=True)


def main() -> None:
    """Exit status: 0 done, 1 not converged or not solved, 2 bad input."""
    tune_process()
    from pyhydro.cli.app import app

    _outlive_the_reader()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="pyhydro")
    except (InputError, SolverError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("error: out of memory; use a coarser mesh or fewer readings", file=sys.stderr)
        sys.exit(1)
