"""The one place where text is decoded, and where files are written."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from pyhydro.common import limits
from pyhydro.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Characters that word processors and spreadsheets put in place of plain ones.
LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None})
LOOKALIKES |= {0xFEE0 + ord(plain): plain for plain in "0123456789.+-"}


_CONFINED: ContextVar[Path | None] = ContextVar("confined", default=None)


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Meanwhile, this thread or task reads and writes no file outside it, also through links."""
    token = _CONFINED.set(folder.resolve())
    try:
        yield
    finally:
        _CONFINED.reset(token)


def require_allowed(path: Path) -> None:
    folder = _CONFINED.get()
    if folder and ("\0" in str(path) or not Path(os.path.realpath(path)).is_relative_to(folder)):
        raise InputError(f"{printable(path.name)} lies outside the workspace; copy it in")


def require_readable(path: Path) -> None:
    require_allowed(path)
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}; check the path")
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {limits.FILE_BYTES // limits.MB} MB; split it"
            )
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} cannot be read: {error}") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file in any common encoding, with plain line ends."""
    return decoded(path, encoding)[0]


def decoded(path: Path, encoding: str | None) -> tuple[str, str | None]:
    """The same, and the code page if one had to be guessed."""
    require_readable(path)
    try:
        text, guessed = _decode(path.read_bytes(), encoding)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except LookupError:
        raise InputError(
            f"--encoding: {encoding!r} is not known; try cp1250, cp1251 or gbk"
        ) from None
    except UnicodeError:
        raise InputError(f"{path} is not written in {encoding}; give another --encoding") from None
    if text is None or "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text")
    # DOS programs end a file with Ctrl-Z.
    text = re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a").translate(LOOKALIKES)
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text, guessed


def _decode(data: bytes, stated: str | None) -> tuple[str | None, str | None]:
    """Unicode speaks for itself, so one stated code page can serve a mix of files."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    stated = stated and codecs.lookup(stated).name
    is_narrow = b"\0" not in data
    if encoding != "utf-8" or is_narrow:
        with suppress(UnicodeDecodeError):
            return data.decode(encoding), None
    if stated:
        return data.decode(stated), None
    # The code page matters only to names and unit signs, which Windows-1252 most often suits.
    if is_narrow:
        with suppress(UnicodeDecodeError):
            return data.decode("cp1252"), "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data).best()
    if best is None:
        return None, None
    return str(best), None if best.encoding.startswith("utf") else best.encoding


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` only once it is written whole."""
    temporary = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    for own in (path, temporary):
        require_allowed(own)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}; choose another") from None


def write_text(path: Path, text: str) -> None:
    write_pieces(path, [text])


def write_pieces(path: Path, pieces: Iterable[str]) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.writelines(pieces)


def printable(text: str) -> str:
    """A user's text, without the control characters that could steer a terminal or end a line."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def stem_of(path: Path) -> str:
    """For naming what is made from it. A folder may be given as a dot."""
    return path.resolve().name if path.is_dir() else path.stem
