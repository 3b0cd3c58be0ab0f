"""Checking the partition table, and that it agrees with the volumes."""

from collections.abc import Iterator

from fatview.disk.disk import Disk
from fatview.disk.fat.volume import FatVolume
from fatview.disk.locations import chs_geometry
from fatview.disk.model import Finding
from fatview.disk.partitions.gpt import better_copy, gpt_copies
from fatview.disk.partitions.table import Partition
from fatview.structures.mbr import EBR, HIDDEN_TYPE_BIT, LAST_CYLINDER, MBR, Chs
from fatview.text import human_size

# The first is the one to give a partition that has none of them.
TYPES_FOR = {"FAT12": (0x01, 0x04, 0x06, 0x0E), "FAT16": (0x0E, 0x04, 0x06), "FAT32": (0x0C, 0x0B), "exFAT": (0x07,)}
# These say what a partition is for, and leave its file system open.
_PURPOSE_TYPES = (0xEF, 0x12, 0x27, 0xDE)


def check_tables(disk: Disk) -> Iterator[Finding]:
    yield from _overlaps(disk)
    for region in disk.partition_table.regions:
        if region.structure in (MBR, EBR) and (
            disk.partition_table.scheme == "mbr" or any(disk.snapshot.read(446, 66))
        ):
            record = disk.record(region.structure, region.offset)
            for field, problem in record.problems() if any(record.data) else ():
                if not field.name.endswith("_chs"):
                    code = "table-signature" if field.name == "signature" else "table-field"
                    yield Finding(code, "warning", record.offset_of(field), f"{region.name}: {field.name} {problem}")
    if disk.partition_table.scheme == "gpt":
        yield from _gpt(disk)
    elif disk.partition_table.scheme == "mbr":
        yield from _boot_flags(disk)
        shape = chs_geometry(disk)
        for partition in disk.partitions:
            yield from _chs(disk, partition, shape)
            yield from _type(disk, partition)
    for partition in disk.partitions:
        yield from _hidden_sectors(disk, partition)


def _overlaps(disk: Disk) -> Iterator[Finding]:
    def report(partition: Partition, words: str) -> Finding:
        return Finding("partition-overlap", "error", partition.record.offset, f"{partition.id} {words}")

    # An extended partition is compared with the primaries, and the logical ones with all that hold data.
    reported = set()
    for kept in (lambda each: not each.container, lambda each: not each.extended):
        furthest = None
        for partition in sorted(filter(kept, disk.partitions), key=lambda each: each.offset):
            if furthest and partition.offset < furthest.end and partition.id not in reported:
                reported.add(partition.id)
                yield report(
                    partition,
                    f"shares {human_size(min(partition.end, furthest.end) - partition.offset)} with {furthest.id}",
                )
            furthest = partition if not furthest or partition.end > furthest.end else furthest
    for partition in disk.partitions:
        covered = (
            each for each in disk.partition_table.regions if each.offset < partition.end and partition.offset < each.end
        )
        if not partition.extended and (table := next(covered, None)):
            yield report(partition, f"covers the {table.name}")
        container = disk.partition(partition.container)
        if container and not container.offset <= partition.offset < partition.end <= container.end:
            message = f"{partition.id} does not lie inside its extended partition, {container.id}"
            yield Finding("logical-outside", "warning", partition.record.offset, message)


def _boot_flags(disk: Disk) -> Iterator[Finding]:
    flagged = [each for each in disk.partitions if not each.container and each.record("bootable") == 0x80]
    for extra in flagged[1:]:
        message = f"{extra.id} is marked bootable, and so is {flagged[0].id}; most boot code refuses that"
        yield Finding("boot-flags", "warning", extra.record.offset, message, "one", str(len(flagged)))


def right_chs(disk: Disk, partition: Partition, shape: tuple[int, int]) -> dict[str, Chs]:
    lbas = {"start_chs": partition.offset // disk.sector_size, "end_chs": partition.end // disk.sector_size - 1}
    return {name: Chs.of_lba(lba, *shape) for name, lba in lbas.items()}


def _chs(disk: Disk, partition: Partition, shape: tuple[int, int]) -> Iterator[Finding]:
    base_lba = partition.offset // disk.sector_size - partition.record("start_lba")
    for name, expected in right_chs(disk, partition, shape).items():
        found, lba = Chs.unpack(partition.record.raw(name)), expected.lba(*shape)
        # Windows counts a logical partition's from its EBR, and each tool that adds a partition has its own geometry.
        accepted = {Chs.of_lba(max(0, lba - base), *each) for base in (0, base_lba) for each in (shape, ())}
        # Zeros and the highest cylinder both mean "see the LBA".
        if any(found) and LAST_CYLINDER not in (found.cylinder, expected.cylinder) and found not in accepted:
            geometry = f"{shape[0]} heads and {shape[1]} sectors"
            message = f"{name} of {partition.id} is {found}, but its LBA is {expected} at {geometry}"
            yield Finding(
                "chs-mismatch", "warning", partition.record.offset_of(name), message, str(expected), str(found)
            )


def _unhidden_type(partition: Partition) -> int:
    code = partition.record("type")
    return code & ~HIDDEN_TYPE_BIT if code < 0x20 else code


def has_fat_type(partition: Partition) -> bool:
    return _unhidden_type(partition) in TYPES_FOR["FAT12"] + TYPES_FOR["FAT32"]


def _type(disk: Disk, partition: Partition) -> Iterator[Finding]:
    content = disk.content_of(partition)
    fits = (
        _unhidden_type(partition) in TYPES_FOR[content]
        if content in TYPES_FOR
        else not (content and has_fat_type(partition))
    )
    if not fits and partition.record("type") not in _PURPOSE_TYPES:
        message = f"{partition.id} has the type {partition.type_name}, but holds {content}"
        yield Finding(
            "partition-type", "warning", partition.record.offset_of("type"), message, content, partition.type_name
        )


def _hidden_sectors(disk: Disk, partition: Partition) -> Iterator[Finding]:
    volume = disk.find_volume(partition.id)
    boot = volume.boot if isinstance(volume, FatVolume) else None
    if volume and boot and "hidden_sectors" in boot.structure:
        lba, found = partition.offset // volume.sector_size, boot("hidden_sectors")
        # DOS counts a logical partition's from its EBR.
        if found not in (lba, partition.record("start_lba") if partition.container else lba) and lba < 1 << 32:
            message = f"hidden_sectors is {found:,}, but the partition starts at {lba:,}; only booting needs it"
            offset = boot.offset_of("hidden_sectors")
            yield Finding(
                "hidden-sectors", "warning" if found else "note", offset, message, f"{lba:,}", f"{found:,}", volume.id
            )


def _gpt(disk: Disk) -> Iterator[Finding]:
    primary, backup = gpt_copies(disk.snapshot, disk.sector_size)
    header = better_copy(primary, backup).header
    shared = ("first_usable_lba", "last_usable_lba", "disk_guid", "entries_crc")
    if primary.is_valid and backup.is_valid and any(primary.header(name) != backup.header(name) for name in shared):
        yield Finding(
            "gpt-differs", "warning", backup.header.offset, "the backup GPT differs from the primary, which is used"
        )
    for partition in disk.partitions:
        first, last = partition.record("first_lba"), partition.record("last_lba")
        if not header("first_usable_lba") <= first <= last <= header("last_usable_lba"):
            usable = f"{header('first_usable_lba'):,} to {header('last_usable_lba'):,}"
            message = f"{partition.id} is LBA {first:,} to {last:,}, but the usable sectors are {usable}"
            yield Finding(
                "gpt-range", "error", partition.record.offset_of("first_lba"), message, usable, f"{first:,} to {last:,}"
            )
