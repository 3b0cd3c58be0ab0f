"""Reading a file allocation table, and the patches that change it."""

import struct
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from fatview.disk.chain import Chain, Ending, Run
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.fat import FIRST_CLUSTER, FREE, bad_mark, end_mark, stored_bits
from fatview.units import ceil_div

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Runs up to this long in all are measured without numpy, which takes a tenth of a second to load.
_PLAIN_STEPS = (4, 16, 256, 1024, 4096)
# More than the panes ask for to draw one screen.
_CACHED_CHAINS = 256
# So many entries are worked on at once: half a MiB, which stays in the processor's cache.
CHUNK_ENTRIES = 1 << 17
_FAT12_MASK = 0xFFF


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
        """Where a cluster's entry begins in a copy. FAT specification, section 4.1."""
        return cluster * self.stored_bits // 8

    def entry_offset(self, cluster: int) -> int:
        """Where a cluster's entry lies on the disk, in the first copy."""
        return self.offsets[0] + self.position(cluster)

    def _end_position(self, entries: int) -> int:
        return ceil_div(entries * self.stored_bits, 8)

    def cluster_at(self, position: int) -> int:
        """The entry at a position; of two that share the byte, the one that begins there."""
        return (position * 8 + 7) // self.stored_bits

    def is_cluster(self, number: int) -> bool:
        return FIRST_CLUSTER <= number <= self.last_cluster

    def raw(self, first: int, count: int) -> bytes:
        """The bytes of these entries. Where a sector is unreadable, another copy stands in."""
        start = self.position(first)
        end = self._end_position(first + count)
        data = self._snapshot.read(self.offsets[0] + start, end - start)
        while (missing := end - start - len(data)) > 0:
            position = start + len(data)
            size = min(missing, BLOCK_SIZE - position % BLOCK_SIZE)
            piece = self._from_any_copy(position, size)
            if not piece:
                break
            data += piece
        return data

    def _from_any_copy(self, position: int, size: int) -> bytes:
        for copy_offset in self.offsets:
            if data := self._snapshot.read(copy_offset + position, size):
                return data
        return b""

    def values(self, first: int, count: int) -> Sequence[int]:
        """Ends early where the table cannot be read."""
        data = self.raw(first, count)
        if self.stored_bits == 12:
            return [
                int.from_bytes(data[position : position + 2], "little") >> shift & _FAT12_MASK
                for position, shift in _fat12_places(first, count)
                if position + 2 <= len(data)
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
            cluster = max(cluster + 1, self.cluster_at(self._past_missing(self.position(cluster))))
        return self.last_cluster + 1

    def _past_missing(self, position: int) -> int:
        """The first position from here on that some copy may be able to give."""
        end = self._end_position(self.last_cluster + 1)
        return min(self._snapshot.past_missing(offset + position, offset + end) - offset for offset in self.offsets)

    def array(self, first: int, count: int, masked: bool = True) -> "NDArray[np.uint32]":
        """Like `values`, for many. Unless `masked`, FAT32's top four bits are kept."""
        import numpy as np

        if self.stored_bits == 12:
            return np.array(self.values(first, count), np.uint32)
        data = self.raw(first, count)
        entry_size = self.stored_bits // 8
        stored = np.frombuffer(data, f"<u{entry_size}", len(data) // entry_size)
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
            chain = self._walk(first, room=most_clusters or self.last_cluster)
            self.chains[first, most_clusters] = chain
        return chain

    def _walk(self, cluster: int, room: int) -> Chain:
        """Follow a chain a run at a time, for at most `room` clusters."""
        if cluster == FREE:
            return Chain((), Ending.EMPTY)
        runs: list[Run] = []
        # Re-entering a run anywhere leads to its last cluster again, so those alone reveal a loop.
        first_by_last: dict[int, int] = {}
        while self.is_cluster(cluster):
            if not room:
                return Chain(runs, Ending.CUT)
            last = cluster
            value = self.value(cluster)
            if value == cluster + 1:
                last = self._run_end(cluster, min(self.last_cluster, cluster + room - 1))
                value = self.value(last)
            ending = self._ending(value)
            if last in first_by_last:
                last = first_by_last[last] - 1
                ending = Ending.LOOP
            elif ending in (Ending.FREE, Ending.BAD):
                last -= 1
            if last >= cluster:
                runs.append(Run(cluster, last - cluster + 1))
            if ending or value is None:
                return Chain(runs, ending or Ending.UNREADABLE)
            first_by_last[last] = cluster
            cluster = value
            room -= runs[-1].clusters
        return Chain(runs, Ending.OUT_OF_RANGE)

    def _ending(self, value: int | None) -> Ending | None:
        """How an entry with this value ends a chain, if it does. FAT specification, section 4."""
        if value == FREE:
            return Ending.FREE
        if value is None or value < self.bad_mark:
            return None
        return Ending.BAD if value == self.bad_mark else Ending.END

    def patch(self, copy_offset: int, first: int, values: Sequence[int]) -> Patch:
        """Set consecutive entries in one copy, keeping the bits that are not theirs."""
        start = copy_offset + self.position(first)
        size = self._end_position(first + len(values)) - self.position(first)
        data = bytearray(self._snapshot.read(start, size).ljust(size, b"\0"))
        if self.stored_bits == 12:
            for value, (position, shift) in zip(values, _fat12_places(first, len(values)), strict=True):
                neighbour_bits = int.from_bytes(data[position : position + 2], "little") & ~(_FAT12_MASK << shift)
                data[position : position + 2] = (neighbour_bits | value << shift).to_bytes(2, "little")
            return Patch(start, bytes(data))
        layout = f"<{len(values)}{'H' if self.stored_bits == 16 else 'I'}"
        old_values = struct.unpack(layout, data)
        new_values = (old & ~self.end_mark | new for old, new in zip(old_values, values, strict=True))
        return Patch(start, struct.pack(layout, *new_values))


def _fat12_places(first: int, count: int) -> Iterator[tuple[int, int]]:
    """For these 12-bit entries: the position of each one's 16-bit word, from the first one's, and its lowest bit there.

    An odd entry begins in the middle of a byte. FAT specification, section 4.1.
    """
    first_bit = 4 if first % 2 else 0
    return (divmod(first_bit + 12 * index, 8) for index in range(count))
