"""Long work in a thread of its own, which can be watched and cancelled."""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

from pyhydro import _core

_Out = TypeVar("_Out")
_WATCHER = contextvars.ContextVar[Callable[[], None] | None]("watcher", default=None)


class Cancelled(Exception):
    """It is no PyhydroError, so no search takes it for a soil that cannot be solved."""


def before_run() -> None:
    """Is called before each run of the solver."""
    if watcher := _WATCHER.get():
        watcher()


class Job(Generic[_Out]):
    """Starts at once. `runs` counts the runs of the solver so far."""

    def __init__(self, work: Callable[[], _Out]) -> None:
        self.future: Future[_Out] = Future()
        self.future.set_running_or_notify_cancel()
        self.runs, self._stop = 0, threading.Event()
        context = contextvars.copy_context()
        threading.Thread(target=context.run, args=(self._do, work), daemon=True).start()

    def cancel(self) -> None:
        """Its future then raises Cancelled, unless it had ended."""
        self._stop.set()

    def _count(self) -> None:
        self.runs += 1
        if self._stop.is_set():
            raise Cancelled

    def _do(self, work: Callable[[], _Out]) -> None:
        _WATCHER.set(self._count)
        _core.stop_runs_when(self._stop.is_set)
        try:
            self.future.set_result(work())
        except KeyboardInterrupt:
            self.future.set_exception(Cancelled())
        except Exception as error:
            self.future.set_exception(error)
