"""The image, its partition table, and reaching each volume's boot sector. All else is read through these."""

from fatview.disk.findings.row import Blocks, Cause, Group, Milder, Repair, Row, Wording

_IN_THE_BACKUP = Milder("warning", "in the backup alone")
_BACKUP_USED = "{is_primary:?, so Linux sees no partitions}{is_backup_used:?; the backup is used}"
_LINUX_SKIPS = "Linux does not list {partition}, because "
_LINUX_IGNORES_TABLE = "{is_ignored:?; Linux ignores such a table}"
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
        "gpt-too-large",
        "error",
        Group.DISK,
        meaning="a GPT's usable sectors go on past the end of the disk, as in an image that was shrunk",
        wording=Wording("the {gpt} counts on LBA {found}, but the disk ends at {expected}" + _BACKUP_USED),
        milder=_IN_THE_BACKUP,
        repair=Repair(
            "fit the GPT to the disk",
            "fit the GPT to the disk, unless a partition would be lost; the backup goes to the new end if it fits",
        ),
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
        "gpt-value",
        "error",
        Group.DISK,
        meaning="a GPT header has its right CRC, but a value for which Linux refuses it: "
        "its size, its own LBA, the size or place of its entries, or its usable sectors",
        wording=Wording("{field} of the {gpt} is {found} and not {expected}" + _BACKUP_USED),
        variants={
            Cause.ABSENT: Wording("the entries of the {gpt} at LBA {found} are absent or unreadable" + _BACKUP_USED),
            Cause.TOO_SHORT: Wording(
                "the usable sectors of the {gpt} run backwards, from LBA {expected} to {found}" + _BACKUP_USED, ""
            ),
        },
        milder=_IN_THE_BACKUP,
        repair=Repair("restore this GPT from its other copy, or else set the value"),
    ),
    Row(
        "gpt-too-small",
        "note",
        Group.DISK,
        meaning="the backup GPT is not at the end of the disk, as when an image is written to a larger one",
        wording=Wording("the backup GPT is at LBA {found}, but the disk goes on to {expected}"),
        repair=Repair("move the backup GPT to the end, and make the space before it usable", is_on_request=True),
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
        meaning="a GPT has no valid protective MBR",
        wording=Wording("the GPT has no protective MBR, so most systems will not see it"),
        variants={
            Cause.UNSIGNED: Wording("the protective MBR does not end in 55 AA, so Linux sees no partitions"),
            Cause.MISPLACED: Wording(
                "the protective entry starts at LBA {found} and not {expected}, so Linux sees no partitions"
            ),
        },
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
        "linux-skips",
        "note",
        Group.DISK,
        meaning="fatview lists a partition that [Linux does not](disks.md#partition-tables)",
        wording=Wording("Linux does not list {partition}"),
        variants={
            Cause.ABSENT: Wording(_LINUX_SKIPS + "it reaches past the end of the disk"),
            Cause.UNSIGNED: Wording(_LINUX_SKIPS + "an EBR on the way to it does not end in 55 AA"),
            Cause.HIDDEN_EXTENDED: Wording(_LINUX_SKIPS + "it lies in a hidden extended partition"),
            Cause.EMPTY_EBRS: Wording(_LINUX_SKIPS + "100 empty EBRs come before it"),
            Cause.SPARE_SLOT: Wording(_LINUX_SKIPS + "it is in slot 3 or 4 of its EBR and leaves that EBR's space"),
            Cause.TOO_MANY: Wording(_LINUX_SKIPS + "its numbers end at 255"),
        },
    ),
    Row(
        "table-ignored",
        "note",
        Group.DISK,
        meaning="the boot sector of a whole-disk volume also holds a partition table that leads to nothing known",
        wording=Wording("sector 0 also lists a partition at LBA {lba}, as Linux will; the volume in sector 0 is used"),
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
        meaning="a FAT, exFAT or extended partition misses its content, which begins within 64 sectors, "
        "at its CHS address or in a usual place; the FATs and directories fit that start",
        wording=Wording("{partition} starts at LBA {lba}, but its content begins at LBA {content_lba}"),
        blocks=Blocks.REPAIRS | Blocks.FREE_SPACE,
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
        wording=Wording("{table}: {field} {problem}" + _LINUX_IGNORES_TABLE),
        repair=Repair("write 55 AA"),
    ),
    Row(
        "table-field",
        "warning",
        Group.DISK,
        meaning="an entry of an MBR or EBR has an invalid boot flag or length, or no type",
        wording=Wording("{table}: {field} {problem}" + _LINUX_IGNORES_TABLE),
        variants={Cause.NO_TYPE: Wording("{partition} has the type 00, which marks an unused entry; Linux lists it")},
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
        meaning="a partition has a FAT type, but its first sector is blank and nothing shows that it held a volume",
        wording=Wording("{partition} has the type {type_name}, but no FAT volume"),
    ),
    Row(
        "boot-unusable",
        "error",
        Group.BOOT,
        meaning="the boot sector's values open nothing, or junk lies where a type or other signs call for one",
        wording=Wording("{volume} cannot be opened: {problem}"),
    ),
    Row(
        "boot-displaced",
        "error",
        Group.BOOT,
        meaning="the boot sector lies a few sectors late, while the FATs and directories fit the volume's stated start",
        wording=Wording(
            "the boot sector lies {sectors:count sector} late, as a faulty card reader leaves it, "
            "but the rest of the volume is in its place"
        ),
        blocks=Blocks.REPAIRS | Blocks.FREE_SPACE,
        repair=Repair("put the boot sector back, with whatever was pushed on behind it"),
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
