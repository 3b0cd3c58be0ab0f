"""What clusters seem to hold, judged by their first and last bytes. It is for clusters that no entry explains."""

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatview.disk.chain import Run
from fatview.disk.cluster_map import Integers, Mask
from fatview.progress import current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat_directory import FILE, IN_USE, NAME, STREAM, VENDOR_ALLOCATION, VENDOR_EXTENSION

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

Bytes = NDArray[np.uint8]

_READ_SIZE = 4 << 20
# Above this, two small reads for each cluster cost less than reading all of it.
_LARGEST_CLUSTER_READ_WHOLE = 32 << 10
_ERASED = 0xFF
# Compressed data ends in so many zeros less than once in 10^19 clusters, and few files leave less slack.
_LEAST_SLACK_SIZE = 8
_SIGNATURE_SIZE = 16
# In a directory of long names, a sector may hold no stream at all.
_LEAST_NAME_SLOTS = 8
# One entry's type may be wrong, and one more may be the label or a system file.
_MOST_UNKNOWN_SLOTS = 4
_LIVE_TYPES = (FILE, STREAM, NAME, VENDOR_EXTENSION, VENDOR_ALLOCATION)
USUAL_TYPES = (*_LIVE_TYPES, *(entry_type & ~IN_USE for entry_type in _LIVE_TYPES))

# Formats that seldom hold a run of zeros, or another file, just at a cluster's edge.
_PLAIN_SIGNATURES = (
    rb"\xff\xd8\xff[\xdb\xe0-\xef]|\x89PNG\r\n|GIF8[79]a|%PDF-|ID3[\x02-\x04]\0|fLaC|Rar!\x1a|7z\xbc\xaf"
)
# Formats that pad their parts to whole blocks, or hold pictures: TIFF and raw photos, MP4, AVI and WAV, Matroska,
# MXF, zip, SQLite, old Office files, and programs.
_PADDED_SIGNATURES = (
    rb"II\*\0|MM\0\*|....ftyp|RIFF|\x1a\x45\xdf\xa3|\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01\x02"
    rb"|PK\x03\x04|SQLite format 3|\xd0\xcf\x11\xe0|\x7fELF|MZ[\x90P]\0"
)
_SIGNATURE = re.compile(b"(?P<padded>%s)|%s" % (_PADDED_SIGNATURES, _PLAIN_SIGNATURES), re.DOTALL)
# The first byte of each signature, to pass over most clusters with array operations. MP4's begins with a length.
_FIRST_BYTES = list(b"\xff\x89G%IfR7M\x1a\x06PS\xd0\x7f")
_FTYP_POSITION = 4


class Samples(NamedTuple):
    """A value for each cluster. One that cannot be read is none of these."""

    clusters: Integers
    # All zeros or all ones. Of a large cluster only the two ends have been read; `is_blank` reads it all.
    seems_blank: Mask
    is_directory: Mask
    has_signature: Mask
    has_padded_signature: Mask
    begins_with_zero: Mask
    ends_in_slack: Mask

    def directory_clusters(self) -> list[int]:
        clusters: list[int] = self.clusters[self.is_directory].tolist()
        return clusters


def sample_clusters(volume: "ExfatVolume", runs: Iterable[Run]) -> Samples:
    batches = [_judge(volume, batch) for batch in _batches(volume, runs)]
    if not batches:
        return Samples(np.zeros(0, np.int64), *(np.zeros(0, np.bool_) for _ in Samples._fields[1:]))
    return Samples(*(np.concatenate(column) for column in zip(*batches, strict=True)))


def is_blank(volume: "ExfatVolume", run: Run) -> bool:
    """Whether every byte has been read, and each cluster is all zeros or all ones."""
    for (part,) in _batches(volume, [run]):
        size = part.clusters * volume.cluster_size
        data = volume.read(volume.cluster_offset(part.first), size)
        if len(data) < size or not _are_blank(np.frombuffer(data, np.uint8).reshape(part.clusters, -1)).all():
            return False
    return True


def has_only_seen_ends(volume: "ExfatVolume") -> bool:
    return volume.cluster_size > _LARGEST_CLUSTER_READ_WHOLE


def _batches(volume: "ExfatVolume", runs: Iterable[Run]) -> Iterator[list[Run]]:
    """Long runs are cut and short ones gathered, so that each batch is worth an array operation."""
    most_clusters = max(1, _READ_SIZE // volume.cluster_size)
    batch: list[Run] = []
    room = most_clusters
    for first, clusters in runs:
        while clusters:
            taken = min(clusters, room)
            batch.append(Run(first, taken))
            first += taken
            clusters -= taken
            room -= taken
            if not room:
                current_progress(first, volume.last_cluster + 1)
                yield batch
                batch = []
                room = most_clusters
    if batch:
        yield batch


def _rows(volume: "ExfatVolume", run: Run) -> bytes:
    """Each cluster whole, or else its first and its last block."""
    start = volume.cluster_offset(run.first)
    end = start + run.clusters * volume.cluster_size
    if not has_only_seen_ends(volume):
        return _read_padded(volume, start, end - start)
    starts = range(start, end, volume.cluster_size)
    offsets = (offset for first in starts for offset in (first, first + volume.cluster_size - BLOCK_SIZE))
    return b"".join(_read_padded(volume, offset, BLOCK_SIZE) for offset in offsets)


def _read_padded(volume: "ExfatVolume", offset: int, size: int) -> bytes:
    """What cannot be read is filled with a byte that passes no test."""
    return volume.read(offset, size).ljust(size, b"\1")


def _are_blank(rows: Bytes) -> Mask:
    are_blank: Mask = (rows.max(axis=1) == 0) | (rows.min(axis=1) == _ERASED)
    return are_blank


def _judge(volume: "ExfatVolume", runs: list[Run]) -> Samples:
    firsts, lengths = np.array(runs, np.int64).T
    clusters = np.repeat(firsts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    rows = np.frombuffer(b"".join(_rows(volume, run) for run in runs), np.uint8).reshape(len(clusters), -1)
    has_signature = np.zeros(len(rows), np.bool_)
    has_padded_signature = np.zeros(len(rows), np.bool_)
    seems_blank = _are_blank(rows)
    may_have_signature = np.isin(rows[:, 0], _FIRST_BYTES) | (rows[:, _FTYP_POSITION] == ord("f"))
    for row in np.flatnonzero(may_have_signature & ~seems_blank).tolist():
        if match := _SIGNATURE.match(rows[row, :_SIGNATURE_SIZE].tobytes()):
            has_signature[row] = True
            has_padded_signature[row] = match.lastgroup == "padded"
    return Samples(
        clusters=clusters,
        seems_blank=seems_blank,
        is_directory=_are_directories(rows[:, :BLOCK_SIZE:SLOT_SIZE]),
        has_signature=has_signature,
        has_padded_signature=has_padded_signature,
        begins_with_zero=rows[:, 0] == 0,
        ends_in_slack=(rows[:, -_LEAST_SLACK_SIZE:].max(axis=1) == 0) & ~seems_blank,
    )


def _are_directories(types: Bytes) -> Mask:
    """By the types of a cluster's first sixteen slots: a stream before a name, or the last of a set and the end."""
    as_in_use = types | IN_USE
    unknown_count = (~np.isin(types, USUAL_TYPES) & (types != 0)).sum(axis=1)
    has_set = ((as_in_use[:, :-1] == STREAM) & (as_in_use[:, 1:] == NAME)).any(axis=1)
    is_mostly_names = (types == NAME).sum(axis=1) >= _LEAST_NAME_SLOTS
    is_tail = (
        np.isin(types[:, 0], (NAME, VENDOR_EXTENSION, VENDOR_ALLOCATION)) & (types[:, -1] == 0) & (unknown_count == 0)
    )
    are_directories: Mask = ((has_set | is_mostly_names) & (unknown_count <= _MOST_UNKNOWN_SLOTS)) | is_tail
    return are_directories
