"""A quick look for directories in a volume's free space, as a format leaves them.

It is no damage and has no repair, so it is not part of `check_disk`, which every step of a repair calls.
"""

from collections.abc import Iterator

from fatview.disk.disk import Disk
from fatview.disk.fat.directory_heuristics import DOTS_SIZE, dot_clusters, is_likely_slot
from fatview.disk.findings import Finding
from fatview.disk.model import Extent
from fatview.disk.sweep import sectors_beginning_with
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat import set_checksum
from fatview.structures.exfat_directory import FILE, IN_USE, NAME, STREAM
from fatview.structures.names import DOT

CODE = "old-directories"
# The first directories of a card lie at its start, but an earlier format may have begun its data a few MiB later.
_START_SIZE = 8 << 20
# A volume with less in use may be newly formatted, with new files over the first old directories.
_NEARLY_EMPTY_SHARE = 0.1
_START_SIZE_IF_NEARLY_EMPTY = 64 << 20
# The rest gets samples. The start too is read in no more pieces than this, since each may cost a seek.
_SAMPLES = 32
_SAMPLE_SIZE = 64 << 10
_FIRST_BYTES = (DOT[0], FILE, FILE & ~IN_USE)


def find_old_directories(disk: Disk, progress: Progress) -> list[Finding]:
    """At most one finding a volume. Having none proves nothing: only a sample is read."""
    findings = []
    for volume in disk.volumes:
        offsets = (offset for offset in _directory_offsets(volume, progress) if not _is_known(volume, offset, progress))
        if (offset := next(offsets, None)) is not None:
            findings.append(Finding(CODE, offset, volume=volume.id, cluster=volume.cluster_at(offset)))
    return findings


def _directory_offsets(volume: Volume, progress: Progress) -> Iterator[int]:
    """Of either file system, and in any sector, since the earlier format may have had other clusters."""
    for sample in _samples(volume, progress):
        end = min(sample.end, volume.end)
        for offset, sector in sectors_beginning_with(volume.snapshot, sample.offset, end, _FIRST_BYTES, progress):
            if _begins_fat_directory(sector) or _begins_entry_set(sector):
                yield offset


def _samples(volume: Volume, progress: Progress) -> Iterator[Extent]:
    """The first free clusters, and then some that are spread evenly over the volume."""
    cluster_map = volume.cluster_map(progress)
    first, last = cluster_map.free_runs(volume.last_cluster)

    def sample(run: int, cluster: int, most_size: int) -> Extent:
        free_size = (int(last[run]) + 1 - cluster) * volume.cluster_size
        return Extent(volume.cluster_offset(cluster), min(free_size, most_size))

    is_nearly_empty = cluster_map.used_clusters < _NEARLY_EMPTY_SHARE * volume.clusters
    size_left = _START_SIZE_IF_NEARLY_EMPTY if is_nearly_empty else _START_SIZE
    for run in range(min(len(first), _SAMPLES)):
        if size_left:
            extent = sample(run, int(first[run]), size_left)
            size_left -= extent.size
            yield extent
    for index in range(1, _SAMPLES):
        cluster = volume.last_cluster * index // _SAMPLES
        run = int(last.searchsorted(last.dtype.type(cluster)))
        if run < len(first):
            yield sample(run, max(cluster, int(first[run])), _SAMPLE_SIZE)


def _begins_fat_directory(sector: bytes) -> bool:
    """An empty one does not count, as there is nothing to get from it."""
    third_slot = sector[DOTS_SIZE : DOTS_SIZE + SLOT_SIZE]
    has_dots = dot_clusters(sector, is_fat32=True) is not None
    return has_dots and len(third_slot) == SLOT_SIZE and is_likely_slot(third_slot)


def _begins_entry_set(sector: bytes) -> bool:
    """Of exFAT, in use or deleted. Deleting clears a bit of each type, and leaves the checksum as it was."""
    types = bytes(entry_type | IN_USE for entry_type in sector[::SLOT_SIZE])
    if not types.startswith(bytes((FILE, STREAM, NAME))):
        return False
    slot_count = 1 + sector[1]
    slots = bytearray(sector[: slot_count * SLOT_SIZE])
    slots[::SLOT_SIZE] = types[:slot_count]
    return set_checksum(bytes(slots)) == int.from_bytes(sector[2:4], "little")


def _is_known(volume: Volume, offset: int, progress: Progress) -> bool:
    """Whether a live entry with a broken chain, or a deleted one, leads there. Such files need no rescue."""
    cluster = volume.cluster_at(offset)
    if volume.claims(progress).held.touches(cluster, cluster):
        return True
    return any(recovery.chain.touches(cluster, cluster) for recovery in volume.owners.recoveries(progress).values())
