"""One pass over the medium, which notes every sector that may be a directory's, a FAT's, or a file's first."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatview.content.format import Format
from fatview.content.formats import FORMATS, recognise
from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.exfat.remains import EXFAT_DIALECT
from fatview.disk.fat.remains import FAT_DIALECT
from fatview.disk.model import Extent
from fatview.disk.remains import Dialect
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import round_down, round_up

_CHUNK_SIZE = 4 << 20
# The larger part of a FAT's sector is seldom needed to tell it: so many entries in a row, each naming the next.
_TELLING_FAT_ENTRIES = 6
_ERASED = 0xFFFF_FFFF_FFFF_FFFF


class Block(NamedTuple):
    """Sectors in a row that hold directory slots."""

    dialect: Dialect
    offset: int
    size: int

    @property
    def end(self) -> int:
        return self.offset + self.size


class OldFat(NamedTuple):
    offset: int
    entry_size: int


@dataclass
class Traces:
    blocks: list[Block] = field(default_factory=list)
    # By offset, in order.
    signatures: dict[int, Format] = field(default_factory=dict)
    # How many sectors speak for each.
    old_fats: Counter[OldFat] = field(default_factory=Counter)
    # Of the sectors that do not begin with zeros or ones.
    data_size: int = 0
    erased_size: int = 0


def sweep(snapshot: Snapshot, progress: Progress) -> Traces:
    traces = Traces()
    sieves = _signature_sieves()
    chunks = list(_chunks(snapshot))
    total_size = sum(chunk.size for chunk in chunks)
    done_size = 0
    # The next chunk is read while this one is looked at.
    with ThreadPoolExecutor(1) as reader:
        readings = (reader.submit(list, snapshot.read_around(*chunk)) for chunk in chunks)
        upcoming = next(readings, None)
        for chunk in chunks:
            progress(done_size, total_size)
            pieces: list[tuple[int, bytes]] = upcoming.result() if upcoming else []
            upcoming = next(readings, None)
            for offset, data in pieces:
                skip = -offset % BLOCK_SIZE
                _look_at(traces, offset + skip, data[skip:], sieves)
            done_size += chunk.size
    return traces


def _chunks(snapshot: Snapshot) -> Iterator[Extent]:
    """Whole sectors, less the holes of a sparse image."""
    swept_to = 0
    for start, end in snapshot.data_ranges(0, snapshot.size):
        end = round_up(end, BLOCK_SIZE)
        for offset in range(max(swept_to, round_down(start, BLOCK_SIZE)), end, _CHUNK_SIZE):
            yield Extent(offset, min(_CHUNK_SIZE, end - offset))
        swept_to = end


def _signature_sieves() -> dict[int, Mask]:
    """For each place in a sector where a signature begins: which pairs of bytes it may begin with."""
    sieves: dict[int, Mask] = {}
    for offset, data in (signature for format in FORMATS for signature in format.signatures):
        sieve = sieves.setdefault(offset, np.zeros((256, 256), np.bool_))
        sieve[data[0], data[1] if len(data) > 1 else slice(None)] = True
    return {offset: sieve.ravel() for offset, sieve in sieves.items()}


def _look_at(traces: Traces, offset: int, data: bytes, sieves: dict[int, Mask]) -> None:
    sectors = np.frombuffer(data, np.uint8, round_down(len(data), BLOCK_SIZE)).reshape(-1, BLOCK_SIZE)
    # Copied as whole slots, which is several times quicker than byte by byte.
    heads = sectors.view(f"V{SLOT_SIZE}")[:, 0].copy().view(np.uint8).reshape(-1, SLOT_SIZE)
    words = heads.view("<u8")
    is_erased = words[:, 0] == _ERASED
    erased_sectors = int(np.count_nonzero(is_erased))
    data_sectors = int(np.count_nonzero(words[:, 0] | words[:, 1])) - erased_sectors
    traces.erased_size += erased_sectors * BLOCK_SIZE
    traces.data_size += data_sectors * BLOCK_SIZE
    if not data_sectors:
        return
    for index in _with_signatures(heads, sieves):
        if format := recognise(data[index * BLOCK_SIZE : (index + 1) * BLOCK_SIZE]):
            traces.signatures[offset + index * BLOCK_SIZE] = format
    for dialect in (FAT_DIALECT, EXFAT_DIALECT):
        indices = np.flatnonzero(dialect.may_begin_sector(heads))
        if len(indices):
            holds_slots = dialect.holds_slots(sectors[indices].reshape(len(indices), -1, SLOT_SIZE))
            _add_sectors(traces.blocks, dialect, offset, indices[holds_slots], heads)
    for entry_size in (2, 4):
        _vote_for_fats(traces.old_fats, offset, heads, entry_size)


def _with_signatures(heads: NDArray[np.uint8], sieves: dict[int, Mask]) -> list[int]:
    is_candidate = np.zeros(len(heads), np.bool_)
    for position, sieve in sieves.items():
        is_candidate |= sieve.take(heads[:, position : position + 2].view(">u2")[:, 0])
    indices: list[int] = np.flatnonzero(is_candidate).tolist()
    return indices


def _add_sectors(
    blocks: list[Block], dialect: Dialect, offset: int, indices: Integers, heads: NDArray[np.uint8]
) -> None:
    if not len(indices):
        return
    # A '.' begins another directory.
    is_dot = heads[indices, 0] == ord(".")
    starts = [0, *(np.flatnonzero((np.diff(indices) != 1) | is_dot[1:]) + 1).tolist()]
    found = [
        Block(dialect, offset + int(indices[start]) * BLOCK_SIZE, (end - start) * BLOCK_SIZE)
        for start, end in zip(starts, [*starts[1:], len(indices)], strict=True)
    ]
    last = blocks[-1] if blocks else None
    if last and last.end == found[0].offset and last.dialect is dialect and not is_dot[0]:
        blocks[-1] = last._replace(size=last.size + found.pop(0).size)
    blocks += found


def _vote_for_fats(votes: Counter[OldFat], offset: int, heads: NDArray[np.uint8], entry_size: int) -> None:
    """In a chain that lies in a row, each entry holds its own number plus one. That says where its FAT began."""
    values = heads.view(f"<u{entry_size}")
    for index in np.flatnonzero(values[:, 1] - values[:, 0] == 1).tolist():
        first, *rest = values[index, :_TELLING_FAT_ENTRIES].tolist()
        fat_offset = offset + index * BLOCK_SIZE - (first - 1) * entry_size
        is_in_a_row = rest == list(range(first + 1, first + _TELLING_FAT_ENTRIES))
        if is_in_a_row and first > FIRST_CLUSTER and fat_offset >= 0 and not fat_offset % BLOCK_SIZE:
            votes[OldFat(fat_offset, entry_size)] += 1
