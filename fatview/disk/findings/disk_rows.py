"""The image, its partition table, and reaching each volume's boot sector. All else is read through these."""

from fatview.disk.findings.row import Blocks, Cause, Group, Milder, Repair, Row, Wording

_IN_THE_BACKUP = Milder("warning", "in the backup alone")
_BACKUP_USED = "{is_backup_used:?; the backup is used}"
_CRC_IS_WRONG = "is 0x{found:08X}, but should be 0x{expected:08X}" + _BACKUP_USED
_VOLUME_BEGINS = "a {volume_type} volume begins at LBA {lba}; scan finds them all"


def _link_to_ebr(fault: str) -> Wording:
    return Wording("the link to an EBR at LBA {lba} " + fault + "; later logical partitions may be lost")


ROWS = (
    Row(
        "container",
        "error",
        Group.DISK,
        meaning="a container is cut short or fails its CRC",
        wording=Wording("{remark}"),
        milder=Milder("warning", "if it cannot be unpacked, or its pieces differ in size"),
    ),
    Row(
        "container-damaged",
        "error",
        Group.DISK,
        meaning="an E01 fails its MD5, or part of a virtual disk cannot be read",
        wording=Wording("{remark}"),
    ),
    Row(
        "sector-unreadable",
        "error",
        Group.DISK,
        meaning="sector 0 cannot be read",
        wording=Wording("the disk's first sector cannot be read"),
    ),
    Row(
        "partial-sector",
        "note",
        Group.DISK,
        meaning="the image ends in the middle of a sector",
        wording=Wording("the image is not a whole number of sectors; its last has {size} bytes"),
    ),
    Row(
        "sector-size-guessed",
        "note",
        Group.DISK,
        meaning="the partition table makes sense only with another sector size than the device's",
        wording=Wording(
            "guessed that the partition table counts {sector_size}-byte sectors: "
            "only then do its entries lead to anything"
        ),
        variants={
            Cause.GPT_HEADER: Wording(
                "guessed that the partition table counts {sector_size}-byte sectors: "
                "a GPT header lies where that size puts it"
            )
        },
        is_guess=True,
    ),
    Row(
        "table-missing",
        "error",
        Group.DISK,
        meaning="no partition is listed, but a volume lies where the first usually does; `scan --add` lists it",
        wording=Wording("no partition is listed, but " + _VOLUME_BEGINS),
    ),
    Row(
        "gpt-header",
        "error",
        Group.DISK,
        meaning="a GPT header is gone",
        wording=Wording("the {gpt} has no signature" + _BACKUP_USED),
        variants={
            Cause.ABSENT: Wording("the {gpt} lies past the end of the image" + _BACKUP_USED),
            Cause.BOTH_ABSENT: Wording("the MBR guards a GPT, but both headers are gone"),
        },
        milder=_IN_THE_BACKUP,
        repair=Repair(
            "restore this GPT from its other copy, or else write it anew",
            "restore it from the other copy; with both headers gone, write a new one",
        ),
    ),
    Row(
        "gpt-crc",
        "error",
        Group.DISK,
        meaning="a GPT's header or entries do not match their CRC",
        wording=Wording("the CRC of the {gpt} header " + _CRC_IS_WRONG, "0x{expected:08X}", "0x{found:08X}"),
        variants={
            Cause.GPT_ENTRIES: Wording(
                "the CRC of the {gpt} entries " + _CRC_IS_WRONG, "0x{expected:08X}", "0x{found:08X}"
            )
        },
        milder=_IN_THE_BACKUP,
        repair=Repair(
            "restore this GPT from its other copy, or else compute its CRCs anew",
            "restore it from the other copy; with both damaged, compute the primary's CRCs anew",
        ),
    ),
    Row(
        "gpt-entry-count",
        "error",
        Group.DISK,
        meaning="a GPT header claims more entries than fatview reads, or entries of an impossible size",
        wording=Wording(
            "the {gpt} claims {found} entries of {entry_size} bytes; fatview reads {expected}" + _BACKUP_USED,
            expected="",
            found="",
        ),
        milder=_IN_THE_BACKUP,
        repair=Repair("restore this GPT from its other copy"),
    ),
    Row(
        "gpt-differs",
        "warning",
        Group.DISK,
        meaning="two valid GPTs disagree",
        wording=Wording("the backup GPT differs from the primary, which is used"),
        repair=Repair("make the backup GPT like the primary"),
    ),
    Row(
        "gpt-unprotected",
        "error",
        Group.DISK,
        meaning="a GPT has no protective MBR",
        wording=Wording("the GPT has no protective MBR, so most systems will not see it"),
        repair=Repair("write a protective MBR entry"),
    ),
    Row(
        "gpt-range",
        "error",
        Group.DISK,
        meaning="a partition leaves the GPT's usable sectors",
        wording=Wording(
            "{partition} is LBA {found[0]} to {found[1]}, but the usable sectors are {expected[0]} to {expected[1]}",
            expected="{expected[0]} to {expected[1]}",
            found="{found[0]} to {found[1]}",
        ),
    ),
    Row(
        "hybrid-mbr",
        "note",
        Group.DISK,
        meaning="the MBR before a GPT lists partitions of its own; the GPT is used",
        wording=Wording("the MBR is a hybrid that lists partitions of its own ({listed}); the GPT is used"),
    ),
    Row(
        "leftover-gpt",
        "warning",
        Group.DISK,
        meaning="an old GPT lies behind the MBR; the MBR is used",
        wording=Wording("a leftover GPT that lists {partitions} partitions lies behind the MBR; the MBR is used"),
    ),
    Row(
        "partition-outside",
        "error",
        Group.DISK,
        meaning="a partition ends past the end of the disk",
        wording=Wording("{partition} ends {excess:size} past the end of the disk"),
    ),
    Row(
        "partition-overlap",
        "error",
        Group.DISK,
        meaning="a partition covers part of another, or a table",
        wording=Wording("{partition} shares {size:size} with {other_partition}"),
        variants={Cause.COVERS_TABLE: Wording("{partition} covers the {table}")},
        blocks=Blocks.REPAIRS,
    ),
    Row(
        "logical-outside",
        "warning",
        Group.DISK,
        meaning="a logical partition leaves its extended one",
        wording=Wording("{partition} does not lie inside its extended partition, {other_partition}"),
    ),
    Row(
        "partition-start",
        "error",
        Group.DISK,
        meaning="a FAT or extended partition misses its content, which begins within 64 sectors, "
        "at its CHS address or in a usual place",
        wording=Wording("{partition} starts at LBA {lba}, but its content begins at LBA {content_lba}"),
        repair=Repair("point the entry at the volume"),
    ),
    Row(
        "ebr-loop",
        "error",
        Group.DISK,
        meaning="the chain of EBRs returns to itself",
        wording=_link_to_ebr("leads back to a table that was already read"),
        repair=Repair("clear the link that loops"),
    ),
    Row(
        "ebr-missing",
        "error",
        Group.DISK,
        meaning="a link leads to no EBR; `scan --add` writes new ones",
        wording=_link_to_ebr("leads to a sector that is no EBR"),
        variants={
            Cause.ABSENT: _link_to_ebr("leads to a sector that is absent or unreadable"),
            Cause.BLANK: Wording("the first EBR of {partition} is zeros, but " + _VOLUME_BEGINS),
        },
    ),
    Row(
        "ebr-limit",
        "error",
        Group.DISK,
        meaning="the chain of EBRs goes on past the [limit](disks.md#limits); `scan --add` writes new ones",
        wording=_link_to_ebr("comes after {most_ebrs} others, where fatview stops"),
    ),
    Row(
        "table-signature",
        "warning",
        Group.DISK,
        meaning="an MBR or EBR does not end in 55 AA",
        wording=Wording("{table}: {field} {problem}"),
        repair=Repair("write 55 AA"),
    ),
    Row(
        "table-field",
        "warning",
        Group.DISK,
        meaning="an entry of an MBR or EBR has an invalid boot flag or length",
        wording=Wording("{table}: {field} {problem}"),
    ),
    Row(
        "boot-flags",
        "warning",
        Group.DISK,
        meaning="several partitions are marked bootable",
        wording=Wording(
            "{partition} is marked bootable, and so is {other_partition}; most boot code refuses that", expected="one"
        ),
        repair=Repair("clear this boot flag", "keep the first flag and clear the others", is_on_request=True),
    ),
    Row(
        "chs-mismatch",
        "warning",
        Group.DISK,
        meaning="a partition's CHS address is not that of its LBA",
        wording=Wording(
            "{field} of {partition} is {found}, but its LBA is {expected} at {heads} heads and {sectors} sectors"
        ),
        repair=Repair("compute the CHS address from the LBA", is_on_request=True),
    ),
    Row(
        "partition-type",
        "warning",
        Group.DISK,
        meaning="a partition's type byte does not fit its content",
        wording=Wording("{partition} has the type {found}, but holds {expected}"),
        repair=Repair("set the type to what the partition holds", is_on_request=True),
    ),
    Row(
        "not-formatted",
        "note",
        Group.DISK,
        meaning="a partition has a FAT type, but holds no volume",
        wording=Wording("{partition} has the type {type_name}, but no FAT volume"),
    ),
    Row(
        "boot-unusable",
        "error",
        Group.BOOT,
        meaning="the boot sector's values open nothing",
        wording=Wording("{volume} cannot be opened: {problem}"),
    ),
    Row(
        "boot-from-backup",
        "error",
        Group.BOOT,
        meaning="the boot sector is unusable, so the volume was opened from its backup",
        wording=Wording("the boot sector is unusable ({problem}); opened from its backup in sector {sector}"),
        repair=Repair("restore the boot sector from its backup"),
    ),
)
