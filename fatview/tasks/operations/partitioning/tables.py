"""A new table, and what every change to a table needs."""

from collections.abc import Sequence

from fatview.disk.clearing import filling
from fatview.disk.content import SIGNATURES_SIZE, content_name
from fatview.disk.disk import Disk
from fatview.disk.fat.conventions import USUAL_SECTOR_SIZES
from fatview.disk.formatting import step
from fatview.disk.identifiers import new_serial
from fatview.disk.model import field_patches
from fatview.disk.partitions.gpt import gpt_copies
from fatview.disk.partitions.gpt_writer import empty_gpt_patches
from fatview.disk.partitions.mbr import gpt_guards, is_extended, read_mbr, used_entries
from fatview.disk.partitions.mbr_writer import Logical, logical_of, table_patch
from fatview.disk.partitions.table import Partition
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.field import blank
from fatview.structures.gpt import GPT_HEADER
from fatview.structures.mbr import EBR, MBR
from fatview.tasks.check.tables import check_tables
from fatview.tasks.operations.losses import all_ids, losses_in
from fatview.tasks.operations.outcome import Outcome

SCHEMES = ("mbr", "gpt")
# With any of these, systems may disagree about which partitions there are.
_DOUBTFUL_CODES = (
    "ebr-loop",
    "ebr-limit",
    "ebr-missing",
    "gpt-header",
    "gpt-crc",
    "gpt-entry-count",
    "gpt-value",
    "gpt-too-large",
    "gpt-differs",
)


def outcome_from(label: str, steps: Sequence[Step], warnings: Sequence[str], remarks: Sequence[str]) -> Outcome:
    steps = [step for step in steps if step.patches]
    return Outcome(Edit(label, tuple(patch for step in steps for patch in step.patches)), steps, warnings, remarks)


def after(disk: Disk, steps: Sequence[Step], sector_size: int) -> Disk:
    """An MBR does not state its unit, and an empty partition does not give it away, so that is handed on."""
    snapshot = disk.snapshot.patched(patch for step in steps for patch in step.patches)
    return Disk(snapshot, disk.options._replace(sector_size=sector_size))


def new_table(disk: Disk, scheme: str) -> Outcome:
    """An empty one, in place of all that the disk holds."""
    steps = new_table_steps(disk, scheme.lower(), new_table_unit(disk, table_unit(disk)))
    losses = losses_in(disk, all_ids(disk))
    remarks = [f"The disk gets an empty {scheme.upper()}.", *losses.remarks]
    return outcome_from(f"write an empty {scheme.upper()}", steps, losses.warnings, remarks)


def table_unit(disk: Disk) -> int:
    return max(BLOCK_SIZE, disk.partition_table.sector_size)


def new_table_unit(disk: Disk, unit_in_image: int) -> int:
    """Systems read a device's table in the device's own sectors, whatever its last table or its volumes count in."""
    device = disk.snapshot.device
    return (disk.options.sector_size or device.sector_size) if device.is_block_device else unit_in_image


def new_table_steps(disk: Disk, scheme: str, sector_size: int) -> list[Step]:
    check_is_whole_disk(disk)
    if scheme not in SCHEMES:
        raise InputError(f"'{scheme}' is not a kind of table; there are {' and '.join(SCHEMES)}")
    if disk.size < 2 * sector_size:
        raise InputError("the disk is too small for a partition table")
    wiping = wiping_step(disk)
    if scheme == "gpt":
        patches = empty_gpt_patches(disk.snapshot.patched(wiping.patches), sector_size)
        return [wiping, step("A GPT, its backup and a protective MBR list no partition.", patches)]
    signature = blank(MBR).with_values(disk_signature=new_serial("disk", disk.size))
    return [
        wiping,
        step("The MBR lists no partition.", (*field_patches(signature, "disk_signature"), table_patch(0, []))),
    ]


def wiping_step(disk: Disk) -> Step:
    """What would make the disk pass for what it was. An MBR's boot code stays, and so does a loader behind it."""
    snapshot = disk.snapshot
    patches: list[Patch] = []
    if disk.partition_table.scheme == "none":
        patches += filling(snapshot, 0, min(SIGNATURES_SIZE, disk.size))
    elif content_name(snapshot, 0):
        # A table in front of a file system that has the whole disk, as on a stick with an ISO.
        patches += filling(snapshot, MBR.size, min(SIGNATURES_SIZE, disk.size) - MBR.size)
    for region in disk.partition_table.regions:
        if region.structure is GPT_HEADER and region.end <= disk.size:
            patches += filling(snapshot, region.offset, region.size)
    return step("The marks of what the disk held are cleared.", [*patches, *gpt_header_clearing(disk)])


def gpt_header_clearing(disk: Disk) -> list[Patch]:
    """In any unit. A GPT that was overwritten from the front is not among the table's regions."""
    copies = (copy for unit in USUAL_SECTOR_SIZES for copy in gpt_copies(disk.snapshot, unit))
    headers = (copy.header for copy in copies if copy.exists)
    return [patch for header in headers for patch in filling(disk.snapshot, header.offset, header.structure.size)]


def check_is_whole_disk(disk: Disk) -> None:
    if disk.options.offset is not None:
        raise InputError("the disk was opened at an offset, which sets its partition table aside")


def check_table_is_sure(disk: Disk) -> None:
    check_is_whole_disk(disk)
    if disk.partition_table.scheme == "mbr" and gpt_guards(read_mbr(disk.snapshot)):
        raise InputError("the disk's GPT is gone; repair it first, or write a new table")
    for finding in (*disk.partition_table.findings, *check_tables(disk)):
        if finding.code in _DOUBTFUL_CODES:
            raise InputError(f"the table must be repaired first: {finding.message}")


def named_partition(disk: Disk, id: str) -> Partition:
    check_is_whole_disk(disk)
    if partition := disk.partition(id.strip().lower().removesuffix(":")):
        return partition
    ids = ", ".join(partition.id for partition in disk.partitions)
    raise InputError(f"there is no partition '{id}'; the disk has {ids or 'none'}")


def logicals_in(disk: Disk, extended: Partition) -> list[Logical]:
    """In the order of their chain, which must be one that can be written anew with nothing lost."""
    for region in disk.partition_table.regions:
        if region.structure is EBR and extended.overlaps(region.offset, region.end):
            entries = used_entries(disk.record(EBR, region.offset))
            links = sum(map(is_extended, entries))
            if links > 1 or len(entries) - links > 1:
                raise InputError(f"{region.name} has more entries than a partition and a link; edit it by its fields")
    unit = disk.partition_table.sector_size
    return [logical_of(partition, unit) for partition in disk.partitions if partition.container == extended.id]


def renumbering_warnings(disk: Disk, later: Disk) -> list[str]:
    """Logical partitions are numbered along their chain."""
    new_ids = {partition.offset: partition.id for partition in later.partitions if partition.container}
    moves = [
        f"{partition.id} becomes {new_ids[partition.offset]}"
        for partition in disk.partitions
        if partition.container and new_ids.get(partition.offset, partition.id) != partition.id
    ]
    return [", ".join(moves)] if moves else []
