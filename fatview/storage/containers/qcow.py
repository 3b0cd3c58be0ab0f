"""A way round a fault of libqcow 20260703.

In a version 3 image it takes bit 0 of every cluster's entry for the "all zeros" flag. In a compressed cluster's entry
that bit is part of the offset, so half of those read as zeros. Version 2 has no such flag and the same entries, so
these clusters are read through a second handle that is told so.
"""

import io
import struct
from contextlib import ExitStack
from typing import Any

_VERSION_POSITION = 7
# Bits in a cluster's offset, and the offset of the first-level table.
_HEADER = struct.Struct(">20xI16xQ")
_TABLE_OFFSET_MASK = 0x00FF_FFFF_FFFF_FE00
_IS_COMPRESSED = 1 << 62


class _AsVersion2(io.FileIO):
    def read(self, size: int | None = -1, /) -> bytes:
        position, data = _VERSION_POSITION - self.tell(), super().read(size)
        return data[:position] + b"\2" + data[position + 1 :] if 0 <= position < len(data) else data


class MendedQcow:
    """Stands in for a pyqcow file."""

    def __init__(self, library: Any, handle: Any, path: str, resources: ExitStack) -> None:
        self._handle, self.media_size = handle, handle.media_size
        self._file = resources.enter_context(open(path, "rb"))  # noqa: SIM115
        header = self._file.read(_HEADER.size)
        self._cluster_bits, self._first_level_offset = _HEADER.unpack(header)
        self._second = None
        if header[_VERSION_POSITION] == 3:
            self._second = library.file()
            self._second.open_file_object(resources.enter_context(_AsVersion2(path)))
            resources.callback(self._second.close)

    def _entry(self, table_offset: int, index: int) -> int:
        self._file.seek(table_offset + 8 * index)
        return int.from_bytes(self._file.read(8))

    def _is_misread(self, cluster: int) -> bool:
        table, index = divmod(cluster, 1 << self._cluster_bits - 3)
        table_offset = self._entry(self._first_level_offset, table) & _TABLE_OFFSET_MASK
        return bool(table_offset) and self._entry(table_offset, index) & (_IS_COMPRESSED | 1) == _IS_COMPRESSED | 1

    def read_buffer_at_offset(self, size: int, offset: int) -> bytes:
        data, bits = bytearray(self._handle.read_buffer_at_offset(size, offset)), self._cluster_bits
        for cluster in range(offset >> bits, (offset + len(data) - 1 >> bits) + 1):
            if self._second and self._is_misread(cluster):
                start, end = max(offset, cluster << bits), min(offset + len(data), cluster + 1 << bits)
                data[start - offset : end - offset] = self._second.read_buffer_at_offset(end - start, start)
        return bytes(data)
