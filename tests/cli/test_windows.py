"""What differs on Windows: a console and files in a code page, and processes that are spawned."""

import json
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import DISC, LOAM, ROOT, TIMES

import pyhydro as ph

EXAMPLES = ROOT / "examples"
OURS = f"{Path(ph.__file__).parent}{os.sep}"
NAME = "Łąka 土 θ"
SOIL = "--mini-disk --initial-theta 0.1 --texture loam"


@pytest.fixture
def console(tmp_path):
    """A file that pyhydro opens in the locale's encoding, which may be any, is an error."""
    rows = (EXAMPLES / "campaign" / "runs.csv").read_text(encoding="utf-8").splitlines()[1:23]
    text = "\r\n".join(rows).replace("\nA,", f"\n{NAME},").replace("tillage", NAME)
    (tmp_path / "runs.csv").write_text(text, encoding="utf-8-sig", newline="")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    environment |= {"PYTHONUTF8": "0"}

    def run(line, status=0):
        command = [sys.executable, "-m", "pyhydro", *line.split()]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        out, err = done.stdout.decode("cp1252"), done.stderr.decode("cp1252")
        assert done.returncode == status, err
        assert [w for w in err.splitlines() if "EncodingWarning" in w and w.startswith(OURS)] == []
        return out + err * bool(status)

    return run


def test_a_console_in_a_code_page(console, tmp_path):
    assert "--initial-theta" in console("fit --help")
    assert "Converged" in console(f"fit runs.csv {SOIL}")
    assert NAME in (tmp_path / "runs-fit" / "report.html").read_text(encoding="utf-8")
    assert "\\u571f" in console(f"fit runs.csv {SOIL} --water-column V", status=2)
    document = json.loads(console(f"batch runs.csv --by plot {SOIL} --workers 2 --json --out all"))
    assert document["runs"][0]["name"] == NAME
    assert NAME in (tmp_path / "all" / "summary.csv").read_text(encoding="utf-8")


def test_work_goes_to_a_spawned_process_and_its_results_come_back():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        run = pool.submit(ph.simulate, DISC, LOAM, ph.Volume(TIMES))
        project = ph.load(EXAMPLES / "sahel" / "DISC.IN")
        result = pool.submit(project.fit)
        assert np.array_equal(run.result().values, ph.simulate(DISC, LOAM, ph.Volume(TIMES)).values)
        assert result.result().soil == project.fit().soil
