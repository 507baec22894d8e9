"""The command line. It parses arguments, calls the library, and prints."""

from __future__ import annotations

import io
import sys

from pyhydro.common.process import tune_process
from pyhydro.errors import InputError, SolverError


def main() -> None:
    """Exit status: 0 done, 1 not converged or not solved, 2 bad input."""
    tune_process()
    from pyhydro.cli.app import app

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
