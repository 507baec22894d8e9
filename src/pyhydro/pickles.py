"""Pickling through documents.

A pickle holds the public name of a class and a document of plain values, so it does not depend on
where the class lives or on how it works inside. Pickles refer to `blank`, which must stay here.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Protocol, cast

from pyhydro._version import FORMAT
from pyhydro.errors import InputError


class Migrations(Protocol):
    """What reads the things that earlier releases saved. It needs every layer, so it lies above
    them all and puts itself here."""

    def former(self, module: str, name: str) -> Any:
        """What stands for the class or function that release 1 had in `module`."""

    def restore(self, target: Any, state: dict[str, Any]) -> None:
        """Fill an instance of a public class from the state that release 1 saved for it."""

    def former_setups(self, setup: Any) -> list[Any]:
        """Copies of a setup that give a stepper the meshes of earlier releases, if they differ."""


migrations = cast("Migrations", None)


class Pickled:
    """A class that pickles as a document. That of a dataclass is by default its fields."""

    _nested: ClassVar[Mapping[str, Any]] = {}
    """The types of the fields that are internal. Each has `to_document` and `from_document`."""

    def _document(self) -> dict[str, Any]:
        values = {name: value for name, value in vars(self).items() if name in self._field_names()}
        return {
            name.lstrip("_"): value.to_document() if name in self._nested else value
            for name, value in values.items()
        }

    def _field_names(self) -> Mapping[str, Any]:
        return getattr(self, "__dataclass_fields__", {})

    def _restore(self, document: dict[str, Any]) -> None:
        for name, value in document.items():
            nested = self._nested.get(f"_{name}")
            field = name if name in self._field_names() else f"_{name}"
            vars(self)[field] = value if nested is None else nested.from_document(value)

    def __reduce__(self) -> tuple[Any, ...]:
        kind = type(self)
        is_public = getattr(sys.modules["pyhydro"], kind.__name__, None) is kind
        return (
            blank,
            (kind.__name__ if is_public else kind,),
            {"format": FORMAT, **self._document()},
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:
            migrations.restore(self, state)
        elif state["format"] > FORMAT:
            raise InputError(
                f"this pickle has format {state['format']}; upgrade pyhydro to read it"
            )
        else:
            self._restore({key: value for key, value in state.items() if key != "format"})


def blank(kind: str | type) -> Any:
    """An instance of a class, or of the public class of that name, for a document to fill."""
    return object.__new__(getattr(sys.modules["pyhydro"], kind) if isinstance(kind, str) else kind)


def former_names(module: str) -> Callable[[str], Any]:
    """A module's ``__getattr__``, which gives what release 1 had there."""

    def find(name: str) -> Any:
        if not (name.lstrip("_")[:1].isupper() or name == "_rebuild"):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return migrations.former(module, name)

    return find
