"""Reading a file along its chain, and saying why it stops short."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fatview.disk.chain import Ending
from fatview.disk.entry import Entry
from fatview.errors import FatviewError
from fatview.text import count

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

_READ_SIZE = 1 << 20


class Incomplete(FatviewError):
    """A file or directory could not be read to its end."""


def file_bytes(volume: "Volume", entry: Entry) -> Iterator[bytes]:
    chain, done = volume.owners.recovery(entry).chain if entry.deleted else volume.chain_of(entry), 0
    stored_size = entry.size if entry.valid_size is None else min(entry.size, entry.valid_size)
    cause = volume.owners.recovery(entry).why if entry.deleted else f"its chain ends in {chain.ending.value}"
    if chain.ending in (Ending.END, Ending.EMPTY) and not entry.deleted:
        cause = f"its chain has only {count(chain.clusters, 'cluster')}"
    for extent in volume.extents(chain):
        offset, end = extent.offset, extent.offset + min(extent.size, entry.size - done)
        while offset < end:
            if done < stored_size:
                data = volume.read(offset, min(_READ_SIZE, end - offset, stored_size - done))
            else:
                data = bytes(min(_READ_SIZE, end - offset))  # exFAT defines these bytes as zero.
            if not data:
                raise Incomplete(_shortfall(volume, entry, done, _why_unreadable(volume, offset)))
            yield data
            offset, done = offset + len(data), done + len(data)
        if done == entry.size:
            return
    if done < entry.size:
        raise Incomplete(_shortfall(volume, entry, done, cause))


def _shortfall(volume: "Volume", entry: Entry, done: int, cause: str) -> str:
    return f"{volume.id}:{entry.path}: only {done:,} of {entry.size:,} bytes could be read: {cause}"


def _why_unreadable(volume: "Volume", offset: int) -> str:
    if offset >= volume.snapshot.size:
        return "the image ends there"
    if offset >= volume.limit:
        return "the partition ends there"
    return f"sector {offset // volume.snapshot.device.sector_size:,} is unreadable"
