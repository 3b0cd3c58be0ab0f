"""Bytes in the order of the disk, or of one file. A position counts bytes in that order; an offset is on the disk."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from fatview.disk.chain import NO_CHAIN, Chain, Ending
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Extent, Kind
from fatview.disk.owners import Owner
from fatview.disk.place import Place
from fatview.disk.volume import Volume


class ByteOrder:
    """Extents that do not overlap, read one after the other."""

    def __init__(self, extents: Sequence[Extent], sector_size: int = 1) -> None:
        self.extents = extents
        self.sector_size = sector_size
        # The position of each extent, and the size of all at the end.
        self.positions = [0, *accumulate(extent.size for extent in extents)]
        self.size = self.positions[-1]

    @cached_property
    def _in_disk_order(self) -> list[tuple[int, int]]:
        return sorted((extent.offset, index) for index, extent in enumerate(self.extents))

    def position_of(self, offset: int) -> int | None:
        following = bisect_right(self._in_disk_order, (offset + 1,))
        if not following:
            return None
        start, index = self._in_disk_order[following - 1]
        return self.positions[index] + offset - start if offset < self.extents[index].end else None

    def __contains__(self, offset: int) -> bool:
        return self.position_of(offset) is not None

    def index_at(self, position: int) -> int:
        """Of the extent that holds a position."""
        return bisect_right(self.positions, position) - 1

    def offset_at(self, position: int) -> int:
        """A position beyond either end stands for that end."""
        position = max(0, min(position, self.size - 1))
        index = self.index_at(position)
        return self.extents[index].offset + position - self.positions[index]

    def extents_of(self, position: int, size: int) -> list[Extent]:
        """Where these bytes lie, as far as there are any."""
        end = min(position + size, self.size)
        extents = []
        while position < end:
            stop = min(end, self.positions[self.index_at(position) + 1])
            extents.append(Extent(self.offset_at(position), stop - position))
            position = stop
        return extents


class FileOrder(ByteOrder):
    """A file's or directory's clusters, whole, so with its slack. Nothing slow is done to find them."""

    def __init__(self, volume: Volume, entry: Entry) -> None:
        extents, self.chain, self.remark = _layout(volume, entry)
        reachable = _up_to(joined_extents(extents), min(volume.limit, volume.snapshot.size))
        super().__init__(reachable, volume.sector_size)
        self.volume_id = volume.id
        self.is_found = volume.is_found
        self.entry = entry
        # The position at which its slack begins.
        self.data_size = self.size if entry.kind == "dir" else entry.size
        if self.size < sum(extent.size for extent in extents):
            self.remark = "the rest lies past the end of the partition or the image"
        elif self.size < self.data_size:
            self.remark = self.remark or f"its chain holds only {self.size:,} of its {self.data_size:,} bytes"
        self._rests_on_claims = _has_placement(volume, entry)

    def on(self, disk: Disk) -> "FileOrder | None":
        """The same file on a later disk. Until the evidence for its clusters is weighed again, it stays as it is."""
        volume = disk.find_volume(self.volume_id)
        if volume is None:
            return None
        if self.entry.deleted and not volume.is_found and volume.cache.recoveries is None:
            return self
        entry = volume.tree.entry_at(self.entry.entry_offsets)
        if entry == self.entry and self._rests_on_claims and volume.cache.claims is None:
            return self
        return FileOrder(volume, entry) if entry else None


def disk_order(disk: Disk) -> ByteOrder:
    return ByteOrder([Extent(0, disk.size)], disk.sector_size)


def order_at(place: Place) -> FileOrder | None:
    """Of the file or directory whose bytes these are."""
    if place.volume and place.owner and place.region.kind in (Kind.DATA, Kind.ROOT):
        return FileOrder(place.volume, place.owner.entry)
    return None


def as_part_of(place: Place, order: FileOrder) -> Place:
    """With this file as its owner, where the FAT gives the cluster to another or to none."""
    volume = place.volume
    entry = order.entry
    position = order.position_of(place.offset)
    if position is None or volume is None or volume.id != order.volume_id or entry.kind != "file":
        return place
    if place.region.kind != Kind.DATA or (place.owner and place.owner.entry.offset == entry.offset):
        return place
    return place._replace(
        owner=Owner(entry, position // volume.cluster_size),
        claimed_chain=Chain(order.chain.runs, Ending.GUESS),
        is_settled=True,
        record=None,
        slot_entry=None,
    )


def _has_placement(volume: Volume, entry: Entry) -> bool:
    return volume.cache.claims is not None and entry.offset in volume.cache.claims.placements


def _layout(volume: Volume, entry: Entry) -> tuple[list[Extent], Chain, str]:
    """The extents that extracting it would read, a file's clusters, and why they are in doubt if they are."""
    if entry.kind == "dir":
        extents, problem = volume.tree.directory_extents(entry)
        return extents, NO_CHAIN, "the directory cannot be followed to its end" if problem else ""
    if volume.is_found:
        chain, doubt = volume.claims().reading(entry)
    elif entry.deleted:
        recovery = (volume.cache.recoveries or {}).get(entry.offset)
        chain = volume.chain_of(entry)
        doubt = recovery.why if recovery and recovery.certainty != "contiguous" else ""
    elif volume.cache.claims and entry.kind == "file":
        chain, doubt = volume.cache.claims.reading(entry)
    else:
        chain = volume.chain_of(entry)
        doubt = "" if chain.ending in (Ending.END, Ending.EMPTY) else f"its chain ends in {chain.ending.value}"
    return volume.extents(chain), chain, doubt


def joined_extents(extents: Iterable[Extent]) -> list[Extent]:
    joined: list[Extent] = []
    for extent in extents:
        if joined and joined[-1].end == extent.offset:
            joined[-1] = Extent(joined[-1].offset, joined[-1].size + extent.size)
        elif extent.size:
            joined.append(extent)
    return joined


def _up_to(extents: list[Extent], end: int) -> list[Extent]:
    """Nothing after the first missing byte is kept, as it would be at the wrong position."""
    for index, extent in enumerate(extents):
        if extent.end > end:
            return joined_extents([*extents[:index], Extent(extent.offset, max(0, end - extent.offset))])
    return extents
