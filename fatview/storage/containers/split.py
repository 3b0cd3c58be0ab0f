"""A raw image in numbered pieces: disk.001, disk.002 and so on."""

import os
import re
import threading
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import accumulate

from fatview.errors import FatviewError
from fatview.storage.containers.base import Contained
from fatview.storage.device import Device
from fatview.storage.file_device import FileDevice

_OPEN_PIECES = 16


def piece_paths(path: str) -> list[str]:
    """All the pieces of the set that this file is one of; none if it stands alone."""
    match = re.fullmatch(r"(.+\.)(\d{3,})", os.path.basename(path))
    if not match:
        return []
    folder = os.path.dirname(path)
    siblings = (re.fullmatch(re.escape(match[1]) + r"(\d{3,})", name) for name in os.listdir(folder or "."))
    names = {int(sibling[1]): sibling[0] for sibling in siblings if sibling}
    if len(names) < 2 or min(names) > 2:
        return []
    if missing := next((number for number in range(1, max(names)) if number not in names), None):
        raise FatviewError(f"{match[1]}{missing:0{len(match[2])}} is missing from the pieces of {path}")
    paths = [os.path.join(folder, names[number]) for number in sorted(names)]
    return [] if _are_whole_disks(paths) else paths


def _are_whole_disks(paths: list[str]) -> bool:
    """Sets of floppies are numbered in the same way, and each of those begins with a boot sector."""
    first_bytes = set()
    for path in paths:
        with closing(FileDevice(path)) as piece:
            sector = piece.read(0, 512)
        first_bytes.add(sector[:1])
        if sector[510:] != b"\x55\xaa" or len(first_bytes) > 1:
            return False
    return True


class Split(Contained):
    def __init__(self, outer: Device, paths: list[str]) -> None:
        super().__init__(outer, "split")
        self._paths = paths
        sizes = list(map(os.path.getsize, paths))
        self._starts = [0, *accumulate(sizes)]
        largest = max(sizes)
        if short := next((path for path, size in zip(paths, sizes[:-1], strict=False) if size < largest), None):
            self.remark = f"{short} is smaller than other pieces; if it was cut short, all behind it reads wrongly"
        self.size = self._starts[-1]
        # A set may have more pieces than a process may have open files.
        self._open: dict[int, FileDevice] = {}
        self._lock = threading.Lock()

    def _piece(self, index: int) -> FileDevice:
        if index not in self._open:
            if len(self._open) >= _OPEN_PIECES:
                self._open.pop(next(iter(self._open))).close()
            self._open[index] = FileDevice(self._paths[index])
        return self._open[index]

    def _parts(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        """(piece, offset in it, size)"""
        while 0 <= start < min(end, self.size):
            index = bisect_right(self._starts, start) - 1
            size = min(end, self._starts[index + 1]) - start
            yield index, start - self._starts[index], size
            start += size

    def read(self, offset: int, size: int) -> bytes:
        pieces = []
        with self._lock, suppress(FatviewError):
            for index, skip, wanted in self._parts(offset, offset + size):
                pieces.append(self._piece(index).read(skip, wanted))
                if len(pieces[-1]) < wanted:
                    break
        return b"".join(pieces)

    def close(self) -> None:
        with self._lock:
            while self._open:
                self._open.popitem()[1].close()
