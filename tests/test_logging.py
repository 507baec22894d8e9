"""A user can see what happened, through `logging` and --verbose."""

import logging

import pytest
from support import DISC, SAHEL, SAND, TIMES, changed, volumes

import pyhydro as ph
from pyhydro.forward.flow import FlowDiscretization


@pytest.fixture(autouse=True)
def _restore_the_logger():
    log = logging.getLogger("pyhydro")
    before = log.level, log.handlers[:]
    yield
    log.setLevel(before[0])
    log.handlers = before[1]


def test_a_fit_tells_its_starts_and_its_grids(caplog):
    with caplog.at_level(logging.INFO, "pyhydro"):
        ph.fit(DISC, changed(SAND, "ks", 2), ph.Volume(TIMES, volumes(noise=3)))
    for told in ("searched, from the given start", "grids of levels", "the best fit"):
        assert told in caplog.text
    assert {record.name.split(".")[0] for record in caplog.records} == {"pyhydro"}


def test_a_solver_error_that_is_tolerated_is_told(caplog, monkeypatch):
    readings, run = ph.Volume(TIMES, volumes(noise=3)), FlowDiscretization.run

    def failing_in_clay(self, profile, *arguments, **keywords):
        if profile.soils[0].n < 1.1:
            raise ph.SolverError("the step was cut too often")
        return run(self, profile, *arguments, **keywords)

    monkeypatch.setattr(FlowDiscretization, "run", failing_in_clay)
    with caplog.at_level(logging.INFO, "pyhydro"):
        assert ph.fit(DISC, SAND, readings).converged
    assert "clay is no start: the step was cut too often" in caplog.text


def test_the_command_is_quiet_unless_it_is_verbose(command):
    path = SAHEL / "DISC.IN"
    (_, plain, quiet), (_, out, told) = (
        command("fit", path, "--json", *flags) for flags in ((), ("--verbose",))
    )
    assert out == plain
    assert "pyhydro.inverse" not in quiet
    assert "the best fit" in told
    assert "a run on" not in told
    assert "a run on" in command("simulate", SAHEL / "forward.toml", "-vv")[2]
