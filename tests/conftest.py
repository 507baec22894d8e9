import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from pyhydro.cli import main

# The tests run side by side, so BLAS has no cores to spare.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs the command line in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    # The collector's settings are for a process that ends with the command.
    monkeypatch.setattr("pyhydro.cli.tune_process", lambda: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pyhydro", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run
