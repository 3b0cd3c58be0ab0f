"""Reading a file allocation table, and the patches that change it."""

import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING

from fatview.disk.chain import Chain, Ending, Run
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.fat import FIRST_CLUSTER, FREE, bad_mark, end_mark, stored_bits

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Runs up to this long in all are measured without numpy, which takes a tenth of a second to load.
_PLAIN_STEPS = (4, 16, 256, 1024, 4096)
_CACHED_CHAINS = 256
CHUNK_ENTRIES = 1 << 17


class FatTable:
    def __init__(self, snapshot: Snapshot, offsets: Sequence[int], value_bits: int, last_cluster: int) -> None:
        """`offsets` are those of the copies that are kept alike, the one to read first."""
        self._snapshot = snapshot
        self.offsets = tuple(offsets)
        self.value_bits = value_bits
        self.stored_bits = stored_bits(value_bits)
        self.last_cluster = last_cluster
        self.end_mark = end_mark(value_bits)
        self.bad_mark = bad_mark(value_bits)
        self.size = self._end_position(last_cluster + 1)
        self.chains: dict[tuple[int, int | None], Chain] = {}

    def copy_at(self, offset: int) -> "FatTable":
        return FatTable(self._snapshot, (offset,), self.value_bits, self.last_cluster)

    def position(self, cluster: int) -> int:
        """Where a cluster's entry begins in a copy."""
        return cluster * self.stored_bits // 8

    def _end_position(self, entries: int) -> int:
        return -(-entries * self.stored_bits // 8)

    def cluster_at(self, position: int) -> int:
        """The entry at a position; of two that share the byte, the one that begins there."""
        return (position * 8 + 7) // self.stored_bits

    def is_cluster(self, number: int) -> bool:
        return FIRST_CLUSTER <= number <= self.last_cluster

    def raw(self, first: int, count: int) -> bytes:
        """The bytes of these entries. Where a sector is unreadable, another copy stands in."""
        start, end = self.position(first), self._end_position(first + count)
        data = self._snapshot.read(self.offsets[0] + start, end - start)
        while (missing := end - start - len(data)) > 0:
            position = start + len(data)
            size = min(missing, BLOCK_SIZE - position % BLOCK_SIZE)
            piece = next(filter(None, (self._snapshot.read(copy + position, size) for copy in self.offsets)), b"")
            if not piece:
                break
            data += piece
        return data

    def values(self, first: int, count: int) -> Sequence[int]:
        """Ends early where the table cannot be read."""
        data = self.raw(first, count)
        if self.stored_bits == 12:
            starts = (12 * index + 4 * (first % 2) for index in range(count))
            return [
                int.from_bytes(data[bit // 8 : bit // 8 + 2], "little") >> bit % 8 & 0xFFF
                for bit in starts
                if bit // 8 + 2 <= len(data)
            ]
        if self.stored_bits == 16:
            return struct.unpack_from(f"<{len(data) // 2}H", data)
        return [value & self.end_mark for value in struct.unpack_from(f"<{len(data) // 4}I", data)]

    def value(self, cluster: int) -> int | None:
        values = self.values(cluster, 1)
        return values[0] if values else None

    def next_readable(self, cluster: int) -> int:
        """After an entry that cannot be read, the next that can; or one past the last."""
        while cluster <= self.last_cluster and min(self.offsets) + self.position(cluster) < self._snapshot.size:
            if self.value(cluster) is not None:
                return cluster
            cluster += 1
        return self.last_cluster + 1

    def array(self, first: int, count: int, masked: bool = True) -> "NDArray[np.uint32]":
        """Like `values`, for many. Unless `masked`, FAT32's top four bits are kept."""
        import numpy as np

        if self.stored_bits == 12:
            return np.array(self.values(first, count), np.uint32)
        data, size = self.raw(first, count), self.stored_bits // 8
        stored = np.frombuffer(data, f"<u{size}", len(data) // size)
        return np.asarray(stored & self.end_mark if masked else stored, np.uint32)

    def _run_end(self, first: int, limit: int) -> int:
        """The first cluster from here, up to `limit`, whose entry does not name the one after it."""
        for step in _PLAIN_STEPS:
            for value in self.values(first, min(step, limit - first)):
                if value != first + 1:
                    return first
                first += 1
        while first < limit and self.value(first) == first + 1:
            import numpy as np

            values = self.array(first, min(step, limit - first))
            breaks = np.flatnonzero(values != np.arange(first + 1, first + 1 + len(values), dtype=np.uint32))
            first += int(breaks[0]) if len(breaks) else len(values)
            step = min(4 * step, CHUNK_ENTRIES)
        return first

    def chain(self, first: int, most_clusters: int | None = None) -> Chain:
        """The chain from a cluster. It holds no cluster twice, and none that is marked free or bad."""
        chain = self.chains.get((first, most_clusters))
        if chain is None:
            if len(self.chains) >= _CACHED_CHAINS:
                self.chains = {}
            chain = self.chains[first, most_clusters] = self._walk(first, most_clusters or self.last_cluster)
        return chain

    def _walk(self, cluster: int, room: int) -> Chain:
        if cluster == FREE:
            return Chain((), Ending.EMPTY)
        runs: list[Run] = []
        # Re-entering a run anywhere leads to its last cluster again, so those alone reveal a loop.
        first_by_last: dict[int, int] = {}
        while self.is_cluster(cluster):
            if not room:
                return Chain(runs, Ending.CUT)
            last, value = cluster, self.value(cluster)
            if value == cluster + 1:
                last = self._run_end(cluster, min(self.last_cluster, cluster + room - 1))
                value = self.value(last)
            ending = self._ending(value)
            if last in first_by_last:
                last, ending = first_by_last[last] - 1, Ending.LOOP
            elif ending in (Ending.FREE, Ending.BAD):
                last -= 1
            if last >= cluster:
                runs.append(Run(cluster, last - cluster + 1))
            if ending or value is None:
                return Chain(runs, ending or Ending.UNREADABLE)
            first_by_last[last] = cluster
            cluster, room = value, room - runs[-1].clusters
        return Chain(runs, Ending.OUT_OF_RANGE)

    def _ending(self, value: int | None) -> Ending | None:
        if value is None or value < self.bad_mark:
            return Ending.FREE if value == FREE else None
        return Ending.BAD if value == self.bad_mark else Ending.END

    def patch(self, copy_offset: int, first: int, values: Sequence[int]) -> Patch:
        """Set consecutive entries in one copy, keeping the bits that are not theirs."""
        start = copy_offset + self.position(first)
        size = self._end_position(first + len(values)) - self.position(first)
        data = bytearray(self._snapshot.read(start, size).ljust(size, b"\0"))
        if self.stored_bits == 12:
            for index, value in enumerate(values):
                at, shift = divmod(12 * index + 4 * (first % 2), 8)
                word = int.from_bytes(data[at : at + 2], "little") & ~(0xFFF << shift) | value << shift
                data[at : at + 2] = word.to_bytes(2, "little")
            return Patch(start, bytes(data))
        layout = f"<{len(values)}{'H' if self.stored_bits == 16 else 'I'}"
        kept = (old & ~self.end_mark | new for old, new in zip(struct.unpack(layout, data), values, strict=True))
        return Patch(start, struct.pack(layout, *kept))
