"""What only an exFAT volume can have wrong. Its chains and directories share the codes of `tree_rows`."""

from fatview.disk.findings.row import Cause, Group, Milder, Repair, Row, Wording

_HEX_16 = ("0x{expected:04X}", "0x{found:04X}")
_HEX_32 = ("0x{expected:08X}", "0x{found:08X}")
_FROM_BACKUP = "; opened from its backup in sector {sector}"

ROWS = (
    Row(
        "boot-region-from-backup",
        "error",
        Group.EXFAT,
        meaning="the main boot region is unusable or fails its checksum, so the volume was opened from its backup",
        wording=Wording("the main boot region is unusable" + _FROM_BACKUP),
        variants={Cause.WRONG_CHECKSUM: Wording("the main boot region has a wrong checksum" + _FROM_BACKUP)},
        repair=Repair("restore the boot region from its backup"),
    ),
    Row(
        "boot-checksum",
        "error",
        Group.EXFAT,
        meaning="both boot regions fail their checksum",
        wording=Wording("the boot region's checksum is wrong, and its backup is no better", "0x{expected:08X}"),
        repair=Repair("compute the checksum anew"),
    ),
    Row(
        "boot-value",
        "warning",
        Group.EXFAT,
        meaning="a value in the boot sector breaks a rule",
        wording=Wording("{field} {problem}"),
    ),
    Row(
        "system-file",
        "error",
        Group.EXFAT,
        meaning="the bitmap or the up-case table is missing, or the bitmap is too short",
        wording=Wording("the root directory has no entry for the {system_file}"),
        variants={Cause.TOO_SHORT: Wording("the bitmap is too short for {clusters} clusters")},
    ),
    Row(
        "upcase-checksum",
        "error",
        Group.EXFAT,
        meaning="the up-case table does not match its checksum",
        wording=Wording("the up-case table does not match its checksum", *_HEX_32),
        repair=Repair("compute the checksum anew", "compute it anew, unless the table is what is wrong"),
    ),
    Row(
        "entry-set",
        "error",
        Group.EXFAT,
        meaning="an entry set is incomplete",
        wording=Wording("{path} claims {expected} more entries, but has {found}", expected="", found=""),
        variants={Cause.NO_STREAM: Wording("{path} holds a file entry with no stream and name behind it")},
    ),
    Row(
        "entry-field",
        "error",
        Group.EXFAT,
        meaning="a value in a directory entry breaks a rule",
        wording=Wording("{path} has a {field} that {problem}"),
        variants={
            Cause.LABEL: Wording("{field} {problem}"),
            Cause.PARTIAL_CLUSTER: Wording(
                "{path} is a directory, but its size of {found} bytes is no whole number of clusters", found=""
            ),
            Cause.NAME_GOES_ON: Wording("{path} has a name that goes on behind its name_length"),
        },
        milder=Milder("warning", "in the label, or for a name that goes on behind its length"),
    ),
    Row(
        "name-hash",
        "error",
        Group.EXFAT,
        meaning="a name does not match its hash, by which drivers look it up",
        wording=Wording("{path} has the name hash 0x{found:04X}, not 0x{expected:04X}", *_HEX_16),
        repair=Repair(
            "compute the hash and the set checksum anew",
            "compute the hash and the set checksum anew, "
            "unless the up-case table, or the entry's cluster or size, is what is wrong",
        ),
    ),
    Row(
        "set-checksum",
        "error",
        Group.EXFAT,
        meaning="an entry set does not match its checksum",
        wording=Wording("{path} has the checksum 0x{found:04X}, not 0x{expected:04X}", *_HEX_16),
        repair=Repair(
            "compute the checksum anew", "compute it anew, unless the entry's cluster or size is what is wrong"
        ),
    ),
    Row(
        "bitmap-free",
        "error",
        Group.EXFAT,
        meaning="a file's clusters are marked free",
        wording=Wording(
            "the bitmap has {run} of {path} as free, so the next file written may take them", "in use", "free"
        ),
        repair=Repair("mark the clusters as in use", "mark them as in use, if the bitmap's own chain is sound"),
    ),
    Row(
        "bitmap-lost",
        "warning",
        Group.EXFAT,
        meaning="clusters are marked as in use, but no entry leads there",
        wording=Wording("the bitmap has {run} in use, which no entry leads to", "free", "in use"),
        repair=Repair(
            "mark the clusters as free; their data is not touched",
            "mark them as free, unless they may belong to a damaged file; their data is not touched",
        ),
    ),
    Row(
        "volume-dirty",
        "warning",
        Group.EXFAT,
        meaning="the volume was not unmounted cleanly",
        wording=Wording("the volume was not unmounted cleanly", "clean", "dirty"),
        repair=Repair("mark the volume clean"),
    ),
    Row(
        "backup-region",
        "warning",
        Group.EXFAT,
        meaning="the backup boot region differs from the main one, or fails its checksum",
        wording=Wording("the backup boot region differs from the main one"),
        variants={Cause.WRONG_CHECKSUM: Wording("the backup boot region has a wrong checksum")},
        repair=Repair("copy the boot region to its backup"),
    ),
)
