"""The 32-byte slots that spell a directory entry. FAT specification, sections 6 and 7."""

import re
import struct
from collections.abc import Container
from datetime import datetime
from itertools import count

from fatview.structures.names import short_name_checksum

HIDDEN = 0x02
LABEL = 0x08
DIRECTORY = 0x10
ARCHIVE = 0x20
FIRST_YEAR = 1980
_LONG_NAME = 0x0F
_LAST_LONG_SLOT = 0x40
_LONG_PART_SIZE = 26
_BASE_SIZE = 8
_EXTENSION_SIZE = 3
_SHORT_NAME = re.compile(r"([A-Z0-9_~-]{1,8})(?:\.([A-Z0-9_~-]{1,3}))?")
# Name, attributes, time and date created, date accessed, high cluster, time and date modified, low cluster, size.
_SHORT_SLOT = struct.Struct("<11sB2xHHHHHHHI")
_LONG_SLOT = struct.Struct("<B10sBxB12s2x4s")


def short_slot(short_name: bytes, attributes: int, when: datetime, first_cluster: int = 0, size: int = 0) -> bytes:
    date = when.year - FIRST_YEAR << 9 | when.month << 5 | when.day
    time = when.hour << 11 | when.minute << 5 | when.second // 2
    high, low = divmod(first_cluster, 1 << 16)
    return _SHORT_SLOT.pack(short_name, attributes, time, date, date, high, time, date, low, size)


def name_slots(name: str, taken: Container[bytes]) -> tuple[bytes, list[bytes]]:
    """The short name, and the long-name slots that go before it if the name needs any."""
    if (exact := _SHORT_NAME.fullmatch(name)) and _padded(exact[1], exact[2] or "") not in taken:
        return _padded(exact[1], exact[2] or ""), []
    short_name = _alias(name, taken)
    return short_name, _long_slots(name, short_name_checksum(short_name))


def _padded(base: str, extension: str) -> bytes:
    return (base.ljust(_BASE_SIZE) + extension.ljust(_EXTENSION_SIZE)).encode()


def _alias(name: str, taken: Container[bytes]) -> bytes:
    plain = re.sub(r"[^A-Za-z0-9.-]", "_", name.replace(" ", "").lstrip(".")).upper()
    base, _, extension = plain.rpartition(".") if "." in plain else (plain, "", "")
    tails = (f"~{number}" for number in count(1))
    bases = (base.replace(".", "")[: _BASE_SIZE - len(tail)] + tail for tail in tails)
    aliases = (_padded(base, extension[:_EXTENSION_SIZE]) for base in bases)
    return next(alias for alias in aliases if alias not in taken)


def _long_slots(name: str, checksum: int) -> list[bytes]:
    letters = name.encode("utf-16-le")
    slots = []
    for order, start in enumerate(range(0, len(letters), _LONG_PART_SIZE), 1):
        end = start + _LONG_PART_SIZE
        part = (letters + b"\0\0")[start:end].ljust(_LONG_PART_SIZE, b"\xff")
        mark = _LAST_LONG_SLOT if end >= len(letters) else 0
        slots.append(_LONG_SLOT.pack(order | mark, part[:10], _LONG_NAME, checksum, part[10:22], part[22:]))
    return slots[::-1]
