"""What happened during a run, told through `logging` under "pyhydro".

INFO has the starts and the stages of a fit, the grids that were chosen, steps that failed, and
every error that was tolerated. DEBUG adds each run of the solver.
"""

from __future__ import annotations

import logging
from contextlib import AbstractContextManager
from types import TracebackType

from pyhydro.errors import PyhydroError


class tolerating(AbstractContextManager[None, bool]):
    """As `contextlib.suppress`, but the error is logged after `consequence`."""

    def __init__(
        self, log: logging.Logger, consequence: str, kind: type[Exception] = PyhydroError
    ) -> None:
        self._log, self._consequence, self._kind = log, consequence, kind

    def __enter__(self) -> None:
        return None

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        if isinstance(error, self._kind):
            self._log.info("%s: %s", self._consequence, error)
        return isinstance(error, self._kind)


class _ToStandardError(logging.StreamHandler):  # type: ignore[type-arg]
    pass


def show_log(level: int) -> None:
    """On standard error, for the command and its workers."""
    log, handler = logging.getLogger("pyhydro"), _ToStandardError()
    handler.setFormatter(logging.Formatter("%(name)s: %(message)s"))
    log.handlers = [own for own in log.handlers if not isinstance(own, _ToStandardError)]
    log.addHandler(handler)
    log.setLevel(level)


def shown_level() -> int:
    """That of `show_log`, or zero."""
    log = logging.getLogger("pyhydro")
    return log.level if any(isinstance(own, _ToStandardError) for own in log.handlers) else 0
