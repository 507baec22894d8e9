"""The entries of a summary, kept on disk so that a campaign of any size needs little memory."""

from __future__ import annotations

import json
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any


class Spool:
    """Entries come in any order, and are read in that of their places."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the spool)
        self._offsets: dict[int, int] = {}
        weakref.finalize(self, self._file.close)

    def put(self, place: int, entry: dict[str, Any]) -> None:
        self._offsets[place] = self._file.seek(0, 2)
        self._file.write(json.dumps(entry).encode() + b"\n")

    def __len__(self) -> int:
        return len(self._offsets)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for place in sorted(self._offsets):
            self._file.seek(self._offsets[place])
            yield json.loads(self._file.readline())
