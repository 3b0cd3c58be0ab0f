"""A FAT volume's labels, counts, flags and backup. They describe the rest, so they are repaired last."""

from fatview.disk.findings.row import Cause, Group, Milder, Repair, Row, Wording

_LABELS_DIFFER = "the boot sector has the label '{found}', but the root directory, which counts, has "

ROWS = (
    Row(
        "bad-label",
        "warning",
        Group.BOOT,
        meaning="the label in the root directory is blank, wrongly padded, or holds an illegal character",
        wording=Wording("the label in the root directory {problem}"),
        repair=Repair("replace the illegal characters"),
    ),
    Row(
        "label-differs",
        "note",
        Group.BOOT,
        meaning="the boot sector and the root directory have different labels",
        wording=Wording(_LABELS_DIFFER + "'{expected}'"),
        variants={Cause.NO_ROOT_LABEL: Wording(_LABELS_DIFFER + "none")},
        repair=Repair("give both places the same label", "copy the root's label, or else the boot sector's"),
    ),
    Row(
        "fat-media",
        "warning",
        Group.BOOT,
        meaning="FAT entry 0 does not repeat the media byte",
        wording=Wording("FAT entry 0 is {found}, but the media byte calls for 0x{expected:X}", "0x{expected:X}"),
        variants={
            Cause.FIXED_VALUE: Wording(
                "FAT entry 0 is 0x{found:X}, not 0x{expected:X}", "0x{expected:X}", "0x{found:X}"
            )
        },
        repair=Repair("repeat the media byte in FAT entry 0"),
    ),
    Row(
        "boot-field",
        "warning",
        Group.BOOT,
        meaning="a value in the boot sector breaks a rule",
        wording=Wording("{field} {problem}", found="{found!s:.40}"),
        repair=Repair("set the usual value", "set the usual value, where there is one"),
    ),
    Row(
        "boot-signature",
        "warning",
        Group.BOOT,
        meaning="the boot sector does not end in 55 AA",
        wording=Wording("{field} {problem}"),
        milder=Milder("note", "without an x86 jump"),
        repair=Repair("write 55 AA", is_on_request=True),
    ),
    Row(
        "hidden-sectors",
        "warning",
        Group.BOOT,
        meaning="`hidden_sectors` is not the partition's start, which only booting needs",
        wording=Wording("hidden_sectors is {found}, but the partition starts at {expected}; only booting needs it"),
        milder=Milder("note", "if it is 0"),
        repair=Repair("set it to the partition's start", is_on_request=True),
    ),
    Row(
        "fsinfo-signature",
        "warning",
        Group.BOOT,
        meaning="one of FSInfo's signatures is wrong",
        wording=Wording("FSInfo's {field} {problem}"),
        repair=Repair("write FSInfo's signatures"),
    ),
    Row(
        "free-count",
        "warning",
        Group.BOOT,
        meaning="FSInfo's count of free clusters is not the FAT's",
        wording=Wording("FSInfo's count of free clusters is {found}, but the FAT has {expected}"),
        milder=Milder("note", "if it is stored as unknown"),
        repair=Repair("store the true count"),
    ),
    Row(
        "dirty",
        "warning",
        Group.BOOT,
        meaning="the volume was not unmounted cleanly, or met a read or write error",
        wording=Wording("the boot sector's dirty flag is set: the volume was not unmounted cleanly", "clean", "dirty"),
        variants={
            Cause.FAT_NOT_CLEAN: Wording(
                "FAT entry 1 says that the volume was not unmounted cleanly", "clean", "not clean"
            ),
            Cause.FAT_HAD_ERRORS: Wording(
                "FAT entry 1 says that the volume met a read or write error", "no_errors", "not no_errors"
            ),
        },
        repair=Repair("mark the volume clean"),
    ),
    Row(
        "backup-differs",
        "warning",
        Group.BOOT,
        meaning="FAT32's backup boot sector differs from the boot sector",
        wording=Wording("the backup boot sector differs from the boot sector in {fields}"),
        repair=Repair("copy the boot sector to its backup"),
    ),
    Row(
        "no-backup-boot",
        "note",
        Group.BOOT,
        meaning="a FAT32 boot sector names no backup",
        wording=Wording("the boot sector has no backup"),
    ),
)
