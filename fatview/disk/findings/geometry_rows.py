"""Where a volume's FATs, directories and clusters lie. Nothing inside it can be judged before this is right."""

from fatview.disk.findings.row import Blocks, Cause, Group, Milder, Repair, Row, Wording

_RECONSTRUCTED = "{fats:count FAT} from sector {sector} and {clusters} clusters, by a reconstruction"

ROWS = (
    Row(
        "bpb-value",
        "error",
        Group.BOOT,
        meaning="this value of the boot sector is wrong, and the FATs and directories fit another",
        wording=Wording("{field} is {found}, but the FATs and directories fit {expected}"),
        blocks=Blocks.REPAIRS | Blocks.FREE_SPACE,
        repair=Repair("set the values that the FATs and directories fit, as a reconstruction"),
    ),
    Row(
        "boot-missing",
        "error",
        Group.BOOT,
        meaning="there is no boot sector, but FATs and directories are there",
        wording=Wording("{volume} has no boot sector, but it holds " + _RECONSTRUCTED),
        variants={
            Cause.BOTH_ABSENT: Wording(
                "there is no partition table and no boot sector, but a volume at LBA {lba} holds " + _RECONSTRUCTED
            )
        },
        repair=Repair(
            "write a reconstruction: the likeliest layout that the FATs and directories fit",
            "write a [reconstruction](repair.md#reconstruction) of the boot sector, "
            "and of the partition's entry if the table is gone too",
        ),
    ),
    Row(
        "geometry-guessed",
        "error",
        Group.BOOT,
        meaning="the boot sector gives no geometry, so a floppy's was taken from the media byte and the size",
        wording=Wording(
            "the boot sector gives no geometry ({problem}); "
            "guessed a {size_kib} KiB floppy from media byte 0x{media:02X} and the size"
        ),
        milder=Milder("note", "for DOS 1, which wrote none"),
        repair=Repair("write the guessed geometry into the boot sector, as a reconstruction"),
        is_guess=True,
    ),
    Row(
        "size-guessed",
        "error",
        Group.BOOT,
        meaning="the boot sector states no size, so that of the partition or the image was taken",
        wording=Wording("the boot sector states no size; guessed the {sectors} sectors there is room for"),
        repair=Repair("write the guessed size into the boot sector"),
        is_guess=True,
    ),
    Row(
        "geometry-doubtful",
        "error",
        Group.BOOT,
        meaning="the boot sector's values fit neither the FAT nor the root directory, and no others do",
        wording=Wording(
            "the FAT and the root directory are not where the boot sector says, and no other values fit them"
        ),
        blocks=Blocks.REPAIRS | Blocks.FREE_SPACE,
    ),
    Row(
        "fat-too-small",
        "error",
        Group.BOOT,
        meaning="the FAT has fewer entries than the volume has clusters, so some are left out",
        wording=Wording(
            "the FAT describes only {found} of {expected} clusters; the rest are left out", expected="", found=""
        ),
        blocks=Blocks.REPAIRS,
    ),
    Row(
        "volume-too-large",
        "error",
        Group.BOOT,
        meaning="the partition ends before its volume does",
        wording=Wording("the volume is {excess:size} larger than its partition, and is cut off there"),
        blocks=Blocks.REPAIRS,
    ),
    Row(
        "volume-cut-short",
        "error",
        Group.BOOT,
        meaning="the image ends before the volume does",
        wording=Wording("the image ends {excess:size} before the volume does"),
        milder=Milder("warning", "for a cluster or less"),
        blocks=Blocks.REPAIRS,
    ),
    Row(
        "fat32-too-small",
        "warning",
        Group.BOOT,
        meaning="a FAT32 volume has too few clusters, so systems disagree about its type",
        wording=Wording(
            "read as FAT32 because sectors_per_fat_16 is 0, though {clusters} clusters are too few; "
            "some systems will refuse it"
        ),
    ),
    Row(
        "fat-type-guessed",
        "warning",
        Group.BOOT,
        meaning="with 4,085 or 4,086 clusters, systems disagree whether it is FAT12 or FAT16",
        wording=Wording(
            "systems disagree about {clusters} clusters; guessed FAT{bits} because {reason}; --fat-type overrides that"
        ),
        is_guess=True,
    ),
    Row(
        "fat-type-set",
        "note",
        Group.BOOT,
        meaning="`--fat-type` overrides the volume's own type",
        wording=Wording("read as FAT{bits}, as asked"),
        blocks=Blocks.REPAIRS,
    ),
    Row(
        "sector-size-set",
        "note",
        Group.BOOT,
        meaning="`--sector-size` overrides the boot sector's own value",
        wording=Wording("read with {sector_size}-byte sectors, as asked"),
        blocks=Blocks.REPAIRS,
    ),
)
