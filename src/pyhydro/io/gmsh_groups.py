"""The physical groups of a Gmsh file.

meshio keeps one tag of each entity, with its sign, and one group of each name. So these two small
sections are read here, as the Gmsh reference manual describes them.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable

Groups = dict[tuple[int, int], set[int]]
"""The physical tags of each entity, by its dimension and its own tag."""


def physical_names(data: bytes) -> dict[tuple[int, int], str]:
    """By dimension and tag."""
    section = _section(data, b"PhysicalNames") or b""
    found = re.findall(rb'(?m)^\s*(\d)\s+(\d+)\s+"(.*)"', section)
    return {(int(d), int(tag)): name.decode(errors="replace") for d, tag, name in found}


def entity_groups(data: bytes) -> Groups | None:
    """None before format 4, where each element has its own tag."""
    version, is_binary, size = (_section(data, b"MeshFormat") or b"").split()[:3]
    section = _section(data, b"Entities")
    if section is None or not version.startswith(b"4"):
        return None
    read = _binary(section, int(size)) if int(is_binary) else _text(section)
    groups: Groups = {}
    for dimension, count in enumerate(read("size", 4)):
        for _ in range(count):
            (tag,) = read("int", 1)
            read("double", 3 if dimension == 0 and version == b"4.1" else 6)
            groups[dimension, tag] = {abs(own) for own in read("int", read("size", 1)[0])}
            if dimension:
                read("int", read("size", 1)[0])
    return groups


def without_groups(data: bytes) -> bytes:
    """For meshio, which fails where some entities are in a group and others in none."""
    return re.sub(rb"(?s)\$(Entities|PhysicalNames)\r?\n.*?\$End\1\r?\n", b"", data, count=2)


def _section(data: bytes, name: bytes) -> bytes | None:
    found = re.search(rb"(?s)\$%b\r?\n(.*?)\$End%b" % (name, name), data)
    return found and found[1]


def _text(section: bytes) -> Callable[[str, int], list[int]]:
    words = iter(section.split())
    return lambda kind, count: [int(float(next(words))) for _ in range(count)]


def _binary(section: bytes, size: int) -> Callable[[str, int], list[int]]:
    codes, position = {"int": "i", "double": "d", "size": "Q" if size == 8 else "I"}, 0

    def read(kind: str, count: int) -> list[int]:
        nonlocal position
        layout = f"={count}{codes[kind]}"
        values = struct.unpack_from(layout, section, position)
        position += struct.calcsize(layout)
        return list(values)

    return read
