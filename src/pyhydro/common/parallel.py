"""Runs of the solver on all cores. It releases the GIL, so threads will do."""

from __future__ import annotations

import contextvars
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pyhydro import _core

Progress = Callable[[int, int], None]
"""Is told how many pieces of work are done, and how many there are."""

_In = TypeVar("_In")
_Out = TypeVar("_Out")
_IS_SHARING = contextvars.ContextVar("is_sharing", default=False)


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    function: Callable[[_In], _Out], items: Sequence[_In], progress: Progress | None = None
) -> list[_Out]:
    """On Ctrl-C or an error, runs that are under way end at their next iteration."""
    stop, results, context = threading.Event(), [], contextvars.copy_context()
    context.run(_IS_SHARING.set, True)
    pool = ThreadPoolExecutor(cores(), initializer=_core.stop_runs_when, initargs=(stop.is_set,))
    try:
        for result in pool.map(lambda item: context.copy().run(function, item), items):
            results.append(result)
            if progress is not None:
                progress(len(results), len(items))
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    return results


def side_by_side(
    function: Callable[[_In], _Out], items: Sequence[_In], is_long: bool
) -> list[_Out]:
    """For parts of one run or fit, which give the same whether or not they share the cores.

    They do if each `is_long`, and the cores are neither shared already nor limited by the user.
    """
    is_shared = is_long and len(items) > 1 and not _IS_SHARING.get() and cores() > 1
    if is_shared and os.environ.get("OMP_NUM_THREADS") != "1":
        return in_threads(function, items)
    return list(map(function, items))
