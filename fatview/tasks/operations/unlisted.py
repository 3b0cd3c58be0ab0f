"""What lies on a disk although its partition table gives it no place."""

from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.partitions.mbr import read_mbr, used_entries
from fatview.disk.volume import Volume
from fatview.structures.field import Record
from fatview.structures.mbr import GPT_PROTECTIVE_TYPE


class Unlisted(NamedTuple):
    name: str
    offset: int
    end: int
    # The partition that it belongs to, if any.
    partition_id: str = ""

    def overlaps(self, start: int, end: int) -> bool:
        return self.offset < end and start < self.end


def hybrid_entries(disk: Disk) -> list[Record]:
    """What the MBR in front of a GPT offers to systems that know no GPT."""
    entries = used_entries(read_mbr(disk.snapshot)) if disk.partition_table.scheme == "gpt" else []
    return [entry for entry in entries if entry("type") not in (0, GPT_PROTECTIVE_TYPE)]


def embedded_volumes(disk: Disk) -> list[Volume]:
    return [volume for volume in disk.volumes if volume.offset in disk.embedded_offsets]


def holder_id(disk: Disk, volume: Volume) -> str:
    partition = disk.partition_at(volume.offset)
    return partition.id if partition else ""


def unlisted_in(disk: Disk) -> list[Unlisted]:
    """Each may hold files, so it is neither free room nor another partition's to overwrite."""
    unit = disk.partition_table.sector_size
    ids_by_offset = {partition.offset: partition.id for partition in disk.partitions}
    found = []
    for entry in hybrid_entries(disk):
        offset = entry("start_lba") * unit
        name = f"the hybrid MBR's partition at LBA {entry('start_lba'):,}"
        found.append(Unlisted(name, offset, offset + entry("sectors") * unit, ids_by_offset.get(offset, "")))
    for volume in disk.volumes:
        clusters_end = volume.data_offset + volume.clusters * volume.cluster_size
        if clusters_end > volume.limit:
            name = f"the volume of {volume.id}, which is larger than its partition"
            found.append(Unlisted(name, volume.limit, clusters_end, volume.id))
    for volume in embedded_volumes(disk):
        found.append(Unlisted(f"the volume {volume.id}", volume.offset, volume.end, holder_id(disk, volume)))
    return found
