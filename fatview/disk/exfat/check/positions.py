"""Where the fields lie that findings point at."""

from fatview.disk.entry import Entry
from fatview.disk.exfat.volume import ExfatVolume
from fatview.structures.exfat import EXFAT_BOOT
from fatview.structures.exfat_directory import STREAM_ENTRY


def first_cluster_offset(volume: ExfatVolume, entry: Entry) -> int:
    if entry.is_root:
        return volume.boot_offset + EXFAT_BOOT["root_cluster"].offset
    return _stream_offset(entry) + STREAM_ENTRY["first_cluster"].offset


def size_offset(entry: Entry) -> int:
    return _stream_offset(entry) + STREAM_ENTRY["size"].offset


def _stream_offset(entry: Entry) -> int:
    """A system file has no stream entry; its only slot holds the cluster and the size in the same places."""
    return entry.slot_offsets[0] if entry.slot_offsets else entry.offset
