"""Fitting runs on a Dask cluster, which is checked first and then fed as it goes."""

from __future__ import annotations

import itertools
import pkgutil
import queue
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pyhydro._version import VERSION
from pyhydro.batch.runs import Run
from pyhydro.batch.workers import DIED, Outcome, Outcomes, fit_run
from pyhydro.common.extras import optional
from pyhydro.errors import InputError

_CONNECT_SECONDS = 10
# A cluster may be without workers for so many seconds: at first, and once it has had some.
_PATIENCE, _LATER_PATIENCE = 15.0, 45.0
# For each thread of a worker, so many runs are under way.
_AHEAD = 3
# The standard library can ask this of a process that may not have pyhydro.
_ASK_VERSION = pkgutil.resolve_name, "pyhydro:__version__"


def on_cluster(runs: Iterable[Run], report: bool, address: str) -> Outcomes:
    """The scheduler gives a dead worker's runs to the others."""
    waiting = iter(runs)
    first = list(itertools.islice(waiting, 1))
    if not first:
        return
    waiting = itertools.chain(first, waiting)
    distributed = optional("distributed", "cluster", "runs on a Dask cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise _fault(address, f"no Dask scheduler answers ({error}); check the address") from None
    with client:
        threads = _threads(client, address, _PATIENCE)
        _check_versions(client, address)
        busy: dict[Any, Run] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        counted = time.monotonic()
        while True:
            for run in itertools.islice(waiting, max(_AHEAD * threads - len(busy), 0)):
                future = client.submit(fit_run, run.project, run.understood, report, pure=False)
                busy[future] = run
                future.add_done_callback(done.put)
            if not busy:
                return
            with suppress(queue.Empty):
                future = done.get(timeout=1.0)
                yield busy.pop(future), _outcome(future, distributed.KilledWorker)
            if time.monotonic() > counted + 1:
                threads, counted = _threads(client, address, _LATER_PATIENCE), time.monotonic()


def _fault(address: str, reason: str) -> InputError:
    return InputError(f"--scheduler {address}: {reason}")


def _threads(client: Any, address: str, patience: float) -> int:
    """Of all workers together. It waits for there to be any."""
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        if client.status not in ("running", "connecting"):
            break
        with suppress(OSError, AttributeError):
            if count := sum(client.nthreads().values()):
                return int(count)
        time.sleep(0.2)
    raise _fault(
        address,
        f"the cluster has had no workers for {patience:g} s, or is gone; start some with "
        f"'dask worker {address}', and repeat the command. Finished runs are kept",
    )


def _check_versions(client: Any, address: str) -> None:
    found = {
        f"worker {name}": own for name, own in client.run(*_ASK_VERSION, on_error="return").items()
    }
    try:
        found["the scheduler"] = client.run_on_scheduler(*_ASK_VERSION)
    except (ImportError, AttributeError) as error:
        found["the scheduler"] = error
    wrong = [
        f"{name} has version {own}" if isinstance(own, str) else f"{name} cannot import pyhydro"
        for name, own in found.items()
        if own != VERSION
    ]
    if wrong:
        listed = ", and ".join(wrong[:3]) + f", and {len(wrong) - 3} more" * (len(wrong) > 3)
        raise _fault(address, f"{listed}; install pyhydro {VERSION} there, as it is here")


def _outcome(future: Any, killed: type[Exception]) -> Outcome:
    """A worker may have joined since the check."""
    try:
        outcome: Outcome = future.result()
    except killed:
        return {"error": DIED}
    except Exception as error:  # whatever the cluster met with, such as a lost scheduler
        return {"error": f"the cluster failed, with {type(error).__name__}: {error}"}
    version = outcome.get("result", {}).get("version", VERSION)
    if version != VERSION:
        return {"error": f"its worker has pyhydro {version}; install {VERSION} there"}
    return outcome
