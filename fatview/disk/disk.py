"""A whole disk as one snapshot shows it: its table, its volumes, and the space between them."""

import copy
from collections.abc import Sequence
from functools import cached_property

from fatview.disk.content import content_name
from fatview.disk.fat.detect import is_exfat_boot_sector, resembles_boot_sector, why_unusable
from fatview.disk.findings import Finding
from fatview.disk.iso import boot_image_offsets
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.options import Options
from fatview.disk.partitions.scheme import read_partition_table
from fatview.disk.partitions.table import Partition
from fatview.disk.probe import open_volume
from fatview.disk.volume import NO_LIMIT, Volume
from fatview.disk.volume_cache import inherit
from fatview.errors import InputError
from fatview.storage.ranges import Range
from fatview.storage.snapshot import Change, Snapshot
from fatview.structures.boot import BOOT_SECTOR_SIZE, boot_structure
from fatview.structures.codecs import Context
from fatview.structures.exfat import EXFAT_BOOT
from fatview.structures.field import Record, Structure
from fatview.structures.mbr import GPT_PROTECTIVE_TYPE

WHOLE_DISK = "p0"
# A disk with no table and no volume is known by so many samples, evenly spread.
_SAMPLES = 4
_SAMPLE_SIZE = 128


class Disk:
    """Opening one reads the partition table and the boot sectors, no more."""

    def __init__(self, snapshot: Snapshot, options: Options) -> None:
        self.snapshot = snapshot
        self.options = options
        self.size = snapshot.size
        self.partition_table = read_partition_table(snapshot, options)
        self.partitions = self.partition_table.partitions
        self.volumes: list[Volume] = []
        # What rescue has found, on a disk from `with_found`. They are never among `volumes`, which they overlap.
        self.found_volumes: Sequence[Volume] = ()
        # The found volume that answers for the bytes of its area.
        self.front: Volume | None = None
        # Boot sectors too damaged to open, which are still shown field by field.
        self.broken_boots: dict[str, Region] = {}
        if self.partition_table.scheme == "none":
            self._open(WHOLE_DISK, options.offset or 0, NO_LIMIT, options)
        # With a table, the sector size override is the table's; a volume has its own.
        inner = options if self.partition_table.scheme == "none" else options._replace(sector_size=None)
        for partition in self.partitions:
            if not partition.extended and partition.size:
                self._open(partition.id, partition.offset, partition.end, inner)
        # Volumes that no partition table lists, but the container or an ISO's boot catalog does.
        self.embedded_offsets = self._embedded_offsets(inner) if options.offset is None else []
        for number, offset in enumerate((*self.embedded_offsets, *options.extra_volume_offsets), 1):
            self._open(f"v{number}", offset, NO_LIMIT, inner)
        is_bare = self.partition_table.scheme == "none" and self.volumes and not self.volumes[0].offset
        self.sector_size = self.volumes[0].sector_size if is_bare else self.partition_table.sector_size
        self.context = Context(options.codepage, self.sector_size)

    def _embedded_offsets(self, options: Options) -> list[int]:
        taken = {volume.offset for volume in self.volumes}
        offsets = (*self.snapshot.device.volume_offsets, *boot_image_offsets(self.snapshot))
        return [at for at in offsets if at not in taken and open_volume(self.snapshot, "", at, NO_LIMIT, options)]

    def _open(self, id: str, offset: int, limit: int, options: Options) -> None:
        if offset >= self.size:
            return
        if volume := open_volume(self.snapshot, id, offset, limit, options):
            self.volumes.append(volume)
            return
        sector = self.snapshot.read(offset, BOOT_SECTOR_SIZE)
        if is_exfat_boot_sector(sector):
            self.broken_boots[id] = Region("Boot sector", Kind.BOOT, offset, len(sector), EXFAT_BOOT)
        elif resembles_boot_sector(sector):
            self.broken_boots[id] = Region("Boot sector", Kind.BOOT, offset, len(sector), boot_structure(sector))

    def after(self, snapshot: Snapshot, touched: Sequence[Range], options: Options | None = None) -> "Disk":
        """The disk as a later snapshot shows it, keeping what the touched ranges do not feed."""
        disk = Disk(snapshot, options or self.options)
        earlier = {volume.offset: volume for volume in self.volumes}
        for volume in disk.volumes:
            if volume.offset in earlier:
                inherit(volume, earlier[volume.offset], touched)
        return disk

    def unedited(self) -> "Disk":
        return self.after(self.snapshot.unedited(), self.snapshot.changes.ranges)

    def with_found(self, found_volumes: Sequence[Volume], front_id: str = "") -> "Disk":
        """The same disk for looking at, with volumes that rescue found in this snapshot. No later disk has them."""
        disk = copy.copy(self)
        disk.found_volumes = found_volumes
        disk.front = next((volume for volume in found_volumes if volume.id == front_id), None)
        return disk

    def changed_sectors(self) -> list[Change]:
        return self.snapshot.changed_sectors(self.sector_size)

    def record(self, structure: Structure, offset: int, name: str = "") -> Record:
        return Record(structure, offset, self.snapshot.read(offset, structure.size), self.context, name)

    def partition(self, id: str) -> Partition | None:
        return next((partition for partition in self.partitions if partition.id == id), None)

    def find_volume(self, id: str) -> Volume | None:
        return next((volume for volume in (*self.volumes, *self.found_volumes) if volume.id == id), None)

    def volume(self, id: str | None = None) -> Volume:
        """The volume with this id or, without one, the only volume."""
        if not id and len(self.volumes) == 1:
            return self.volumes[0]
        if found := self.find_volume(id or ""):
            return found
        raise InputError(self._why_no_volume(id or ""))

    def _why_no_volume(self, id: str) -> str:
        ids = ", ".join(volume.id for volume in self.volumes)
        if not id and ids:
            return f"the disk has several volumes; begin the location with one of {ids}"
        for broken_id, boot in self.broken_boots.items():
            if id in ("", broken_id):
                return self._unusable(broken_id, boot).message
        if partition := self.partition(id):
            return f"{id} holds no FAT volume ({self.content_of(partition) or partition.type_name})"
        return f"there is no {id}; the volumes are {ids}" if ids else "the disk has no FAT volume"

    def content_of(self, partition: Partition) -> str:
        if volume := self.find_volume(partition.id):
            return volume.type
        return "" if partition.extended else content_name(self.snapshot, partition.offset)

    def partition_at(self, offset: int) -> Partition | None:
        """The innermost."""
        around = (partition for partition in self.partitions if partition.offset <= offset < partition.end)
        return min(around, key=lambda partition: (partition.extended, offset - partition.offset), default=None)

    def volume_at(self, offset: int) -> Volume | None:
        """Of volumes that overlap, the one in front, or else the one that begins last."""
        if front := self._front_at(offset):
            return front
        around = (volume for volume in self.volumes if volume.offset <= offset < volume.end)
        return max(around, key=lambda volume: volume.offset, default=None)

    def _front_at(self, offset: int) -> Volume | None:
        return self.front if self.front and self.front.offset <= offset < self.front.end else None

    @property
    def _own_regions(self) -> list[Region]:
        """Those that belong to no volume."""
        return [*self.partition_table.regions, *self.broken_boots.values()]

    @cached_property
    def gaps(self) -> list[Region]:
        """The space that no table, partition or volume takes."""
        taken = [(region.offset, region.end) for region in self._own_regions]
        taken += [(partition.offset, partition.end) for partition in self.partitions if not partition.extended]
        taken += [(volume.offset, volume.end) for volume in self.volumes]
        name = "Gap" if taken else content_name(self.snapshot, 0) or "Unrecognised data"
        kind = Kind.GAP if taken else Kind.FOREIGN
        gaps = []
        position = 0
        for start, end in sorted([*taken, (self.size, self.size)]):
            gap_size = min(start, self.size) - position
            if gap_size > 0:
                gaps.append(Region(name, kind, position, gap_size))
            position = max(position, end)
        return gaps

    def region_at(self, offset: int) -> tuple[Region, Volume | None]:
        if front := self._front_at(offset):
            return front.region_at(offset), front
        for region in self._own_regions:
            if region.offset <= offset < region.end:
                return region, None
        if volume := self.volume_at(offset):
            return volume.region_at(offset), volume
        partition = self.partition_at(offset)
        if partition and not partition.extended:
            if volume := self.find_volume(partition.id):
                return Region("Partition slack", Kind.SLACK, volume.end, partition.end - volume.end), None
            name = self.content_of(partition) or "Unrecognised data"
            return Region(name, Kind.FOREIGN, partition.offset, partition.size), None
        past_end = Region("Past the end of the image", Kind.GAP, self.size, NO_LIMIT)
        return next((gap for gap in self.gaps if gap.offset <= offset < gap.end), past_end), None

    def _unusable(self, id: str, boot: Region) -> Finding:
        if boot.structure is EXFAT_BOOT:
            position, problem = self._why_exfat_is_unusable(boot.offset)
        else:
            position, problem = why_unusable(self.snapshot.read(boot.offset, BOOT_SECTOR_SIZE))
        return Finding("boot-unusable", boot.offset + position, volume=id, details={"problem": problem})

    def _why_exfat_is_unusable(self, offset: int) -> tuple[int, str]:
        for field, problem in self.record(EXFAT_BOOT, offset).problems():
            return field.offset, f"{field.name} {problem}"
        return EXFAT_BOOT["total_sectors"].offset, "its sizes and offsets do not fit together"

    @cached_property
    def findings(self) -> list[Finding]:
        """What was odd, guessed or overridden when opening. A check finds more."""
        findings = list(self.partition_table.findings)
        if remark := self.snapshot.device.remark:
            is_mild = not self.snapshot.device.is_damaged
            findings.append(Finding("container", 0, is_mild=is_mild, details={"remark": remark}))
        if not self.snapshot.read(0, 1):
            findings.append(Finding("sector-unreadable", 0))
        if spare := self.size % self.sector_size:
            findings.append(Finding("partial-sector", self.size - spare, details={"size": spare}))
        for partition in self.partitions:
            if partition.end > self.size and partition.record("type") != GPT_PROTECTIVE_TYPE:
                offset = partition.record.offset
                details = {"excess": partition.end - self.size}
                findings.append(Finding("partition-outside", offset, partition=partition.id, details=details))
        findings += [self._unusable(id, boot) for id, boot in self.broken_boots.items()]
        return findings + [finding for volume in self.volumes for finding in volume.findings]

    @property
    def landmarks(self) -> list[Extent]:
        """The bytes that tell this disk from others."""
        marks = self.partition_table.landmarks + [
            mark for volume in self.volumes for mark in volume.decoder.landmarks()
        ]
        if not self.volumes and self.partition_table.scheme == "none":
            marks += [Extent(self.size * index // _SAMPLES, _SAMPLE_SIZE) for index in range(_SAMPLES)]
        return marks
