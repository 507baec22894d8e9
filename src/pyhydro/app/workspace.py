"""The folder of projects. A name is a path within it, with forward slashes.

Beside the user's files it has one hidden folder, for the latest results, for what was typed into
forms, and for whatever was deleted or replaced.
"""

from __future__ import annotations

import hashlib
import itertools
import json
import os
import re
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from pyhydro.batch.runs import file_name
from pyhydro.common import limits
from pyhydro.errors import InputError
from pyhydro.io.files import (
    confined_to,
    read_text,
    replacing,
    require_allowed,
    require_readable,
    write_text,
)

_HIDDEN = ".pyhydro"


class Conflict(InputError):
    """The file is no longer what it was when it was read."""


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.root, self._lock = folder.resolve(), threading.RLock()
        with self._changing():
            self.root.mkdir(parents=True, exist_ok=True)

    def confined(self) -> AbstractContextManager[None]:
        return confined_to(self.root)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            with self._lock, self.confined():
                yield
        except OSError as error:
            raise InputError(f"{error.filename} cannot be changed: {error.strerror}") from None

    def path(self, name: str) -> Path:
        with self.confined():
            require_allowed(path := self.root / name)
        return Path(os.path.normpath(path))

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def without_root(self, text: str) -> str:
        """Messages name files as the page does."""
        return text.replace(f"{self.root}{os.sep}", "")

    def scratch(self) -> Path:
        with self._changing():
            (path := self.path(f"{_HIDDEN}/scratch")).mkdir(parents=True, exist_ok=True)
        return path

    def unused(self, name: str) -> str:
        path = self.path(name)
        others = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
        return self.name_of(
            next(p for p in itertools.chain([path], others) if not os.path.lexists(p))
        )

    def version(self, name: str) -> str | None:
        """None if there is no such file."""
        if not (path := self.path(name)).is_file():
            return None
        with self._changing():
            require_readable(path)
            return hashlib.sha256(path.read_bytes()).hexdigest()

    def add(self, name: str, data: bytes, folder: str = "") -> str:
        """A new file, under a name that is safe and not taken. The same file is not added twice."""
        wanted = str(PurePosixPath(folder, file_name(name)))
        with self._changing():
            if self.version(wanted) == hashlib.sha256(data).hexdigest():
                return wanted
            with replacing(self.path(name := self.unused(wanted))) as temporary:
                temporary.write_bytes(data)
        return name

    def save(self, name: str, text: str, version: str | None) -> str | None:
        """In place of that `version` alone, which is kept among the deleted. Gives the new one."""
        with self._changing():
            if self.version(name) != version:
                raise Conflict(f"{name} has been changed elsewhere since it was opened here")
            if version is not None:
                shutil.copyfile(self.path(name), self._in_trash(name))
            write_text(self.path(name), text)
            return self.version(name)

    def save_beside(self, table: Path, text: str) -> str:
        """A new project, named after the table that it is made from."""
        with self._changing():
            self.save(name := self.unused(self.name_of(table.with_suffix(".toml"))), text, None)
        return name

    def copy(self, name: str) -> str:
        with self._changing():
            source = self._own(name)
            target = self.path(self.unused(name))
            if source.is_dir():
                shutil.copytree(source, target, symlinks=True)
            else:
                with replacing(target) as temporary:
                    shutil.copyfile(source, temporary)
        return self.name_of(target)

    def rename(self, name: str, stem: str) -> str:
        """It stays in its folder, so that the files that it names are still found."""
        stem = stem.strip()
        if len(stem) > limits.NAME_LETTERS:
            raise InputError(f"a name may have {limits.NAME_LETTERS} letters at most; shorten it")
        if not re.fullmatch(r"\w[\w .()+-]*", stem) or stem.endswith("."):
            raise InputError(
                "use letters, digits, spaces and hyphens, with a letter or digit first"
            )
        with self._changing():
            source = self._own(name)
            suffix = "" if source.is_dir() else source.suffix
            target = source.with_name(stem.removesuffix(suffix) + suffix)
            if os.path.lexists(target) and not target.samefile(source):
                raise InputError(f"{target.name} exists already; choose another name")
            source.rename(target)
            for kind in ("results", "forms"):
                with suppress(FileNotFoundError):
                    self._note(kind, name).replace(self._note(kind, self.name_of(target)))
        return self.name_of(target)

    def delete(self, name: str) -> Path:
        """Gives what `restore` needs."""
        with self._changing():
            return self._own(name).rename(self._in_trash(name))

    def restore(self, name: str, kept: Path) -> None:
        with self._changing():
            kept.rename(self.path(self.unused(name)))

    def _own(self, name: str) -> Path:
        if (path := self.path(name)) == self.root:
            raise InputError("this is the workspace itself, which the page leaves as it is")
        return path

    def _in_trash(self, name: str) -> Path:
        stamp = time.strftime("%Y%m%d-%H%M%S")
        path = self.path(self.unused(f"{_HIDDEN}/deleted/{stamp}-{self.path(name).name}"))
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _note(self, kind: str, name: str) -> Path:
        return self.path(f"{_HIDDEN}/{kind}/{hashlib.sha256(name.encode()).hexdigest()[:24]}.json")

    def remember(self, kind: str, name: str, value: Any) -> None:
        with self._changing():
            write_text(self._note(kind, name), json.dumps(value))

    def recall(self, kind: str, name: str) -> dict[str, Any]:
        return self.document(self._note(kind, name))

    def document(self, path: Path) -> dict[str, Any]:
        """That of a JSON file, and empty for anything else."""
        with self.confined(), suppress(ValueError, RecursionError):
            if isinstance(found := json.loads(read_text(path)), dict):
                return found
        return {}
