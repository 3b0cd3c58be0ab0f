"""Reading a file: its best bytes, why they are in doubt if they are, and why they stop short if they do."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fatview.disk.chain import Chain, Ending
from fatview.disk.entry import Entry
from fatview.disk.file_chain import best_chain
from fatview.disk.model import Extent
from fatview.errors import FatviewError
from fatview.text import count

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

_READ_SIZE = 1 << 20


class Incomplete(FatviewError):
    """A file or directory could not be read to its end."""


def file_bytes(volume: "Volume", entry: Entry) -> Iterator[bytes]:
    """For a caller that shows the bytes to nobody. Any other takes a `FileReading`, and passes its doubt on."""
    return iter(FileReading(volume, entry))


class FileReading:
    """Iterating gives the bytes in pieces, and may raise Incomplete. The doubt is known in full only after that.

    With `as_stored`, the bytes are those of the chain that the entry and the FAT state, also past exFAT's valid length.
    """

    def __init__(self, volume: "Volume", entry: Entry, *, as_stored: bool = False) -> None:
        self._volume = volume
        self._entry = entry
        self._valid_size = entry.size if as_stored or entry.valid_size is None else min(entry.size, entry.valid_size)
        self._hides_data = False
        # Why `read` gets nothing at a position in the file.
        self._faults: dict[int, str] = {}
        self._chain_doubt = ""
        self._leaves_stated_chain = False
        # Why it is only a guess where a deleted file lay, if it is.
        self.guess = ""
        if entry.deleted:
            recovery = volume.owners.recovery(entry)
            self.chain = recovery.chain
            self._why_short = recovery.why
            self.guess = recovery.why if recovery.certainty == "guessed" else ""
        else:
            self._choose_chain(as_stored)

    def _choose_chain(self, as_stored: bool) -> None:
        stated = self._volume.chain_of(self._entry)
        best, self._chain_doubt = best_chain(self._volume, self._entry)
        clusters = self._volume.clusters_for(self._entry.size)
        is_same = best is stated or first_runs(best, clusters) == first_runs(stated, clusters)
        self.chain = stated if as_stored else best
        self._leaves_stated_chain = not is_same and not as_stored
        self._why_short = "the rest cannot be found" if self._leaves_stated_chain else _why_chain_is_short(stated)
        if as_stored and not is_same:
            self._chain_doubt = "its chain is followed as stored, though the evidence gives it other clusters"

    @property
    def doubt(self) -> str:
        """Why the bytes may not be the file's, if so."""
        doubts = [self._chain_doubt] if self._chain_doubt else []
        if self._hides_data:
            doubts.append(
                f"only {self._valid_size:,} of its {self._entry.size:,} bytes are marked as written; "
                "the rest are given as zeros, though the disk holds data there"
            )
        return "; and ".join(doubts)

    @property
    def differs_as_stored(self) -> bool:
        """Whether reading it as stored would give other bytes."""
        return self._hides_data or self._leaves_stated_chain

    def remarks(self) -> list[str]:
        """What a person must be told, in words that follow the file's name."""
        remarks = []
        if self.guess:
            remarks.append(f"is a guess: {self.guess}")
        if self.doubt:
            remarks.append(f"is in doubt: {self.doubt}")
        return remarks

    def __iter__(self) -> Iterator[bytes]:
        size = self._entry.size
        position = 0
        for extent in self._volume.extents(self.chain):
            offset = extent.offset
            while offset < extent.end and position < size:
                data = self._piece(offset, position, min(_READ_SIZE, extent.end - offset, size - position))
                yield data
                offset += len(data)
                position += len(data)
        if position < size:
            raise self._shortfall(position, self._why_short)

    @property
    def size(self) -> int:
        return self._entry.size

    def read(self, offset: int, size: int) -> bytes:
        """From any place in the file. Fewer bytes at its end, or where some cannot be read."""
        data = bytearray()
        for extent in self._extents_of(offset, min(offset + size, self.size)):
            disk_offset = extent.offset
            while disk_offset < extent.end:
                position = offset + len(data)
                try:
                    piece = self._piece(disk_offset, position, extent.end - disk_offset)
                except Incomplete:
                    self._faults[position] = _why_unreadable(self._volume, disk_offset)
                    return bytes(data)
                data += piece
                disk_offset += len(piece)
        return bytes(data)

    def _extents_of(self, start: int, end: int) -> Iterator[Extent]:
        """Where these bytes of the file lie, as far as its chain reaches."""
        if not 0 <= start < end:
            return
        first_index, skip = divmod(start, self._volume.cluster_size)
        for extent in self._volume.extents(self.chain.part(first_index, self._volume.clusters_for(end))):
            size = min(extent.size - skip, end - start)
            yield Extent(extent.offset + skip, size)
            start += size
            skip = 0

    def remarks_without_reading_all(self) -> list[str]:
        """`remarks`, and where the file stops short: by its chain, the known faults, and what `read` has met."""
        self.read(self._valid_size, _READ_SIZE)  # Shows whether there is data past the valid length.
        end = min(self._volume.limit, self._volume.snapshot.size)
        position = 0
        for extent in self._extents_of(0, self._valid_size):
            missing = self._volume.snapshot.device.missing_ranges(extent.offset, extent.end)
            first_missing = missing[0][0] if missing else max(extent.offset, end)
            if first_missing < extent.end:
                self._faults[position + first_missing - extent.offset] = _why_unreadable(self._volume, first_missing)
                break
            position += extent.size
        if (chain_size := self.chain.clusters * self._volume.cluster_size) < self.size:
            self._faults[chain_size] = self._why_short
        if not self._faults:
            return self.remarks()
        position = min(self._faults)
        return [*self.remarks(), f"is cut short after {position:,} of {self.size:,} bytes: {self._faults[position]}"]

    def _piece(self, offset: int, position: int, most_size: int) -> bytes:
        if position >= self._valid_size:
            # These bytes read as zeros (exFAT specification, section 7.6.5). But a writer that lost power has not
            # moved the valid length up to its data.
            zeros = bytes(most_size)
            if not self._hides_data:
                self._hides_data = not zeros.startswith(self._volume.read(offset, most_size))
            return zeros
        data = self._volume.read(offset, min(most_size, self._valid_size - position))
        if not data:
            raise self._shortfall(position, _why_unreadable(self._volume, offset))
        return data

    def _shortfall(self, position: int, cause: str) -> Incomplete:
        name = f"{self._volume.id}:{self._entry.path}"
        return Incomplete(f"{name}: only {position:,} of {self._entry.size:,} bytes could be read: {cause}")


def first_runs(chain: Chain, clusters: int) -> list[tuple[int, int]]:
    """The chain's first clusters, as ranges that are joined where one goes straight on into the next."""
    ranges: list[tuple[int, int]] = []
    for run in chain.part(0, clusters).runs:
        first = ranges.pop()[0] if ranges and ranges[-1][1] == run.first else run.first
        ranges.append((first, run.last + 1))
    return ranges


def _why_chain_is_short(chain: Chain) -> str:
    if chain.ending in (Ending.END, Ending.EMPTY):
        return f"its chain has only {count(chain.clusters, 'cluster')}"
    return f"its chain ends in {chain.ending.value}"


def _why_unreadable(volume: "Volume", offset: int) -> str:
    if offset >= volume.snapshot.size:
        return "the image ends there"
    if offset >= volume.limit:
        return "the partition ends there"
    return f"sector {offset // volume.snapshot.device.sector_size:,} is unreadable"
