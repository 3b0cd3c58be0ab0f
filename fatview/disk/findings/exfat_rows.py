"""What only an exFAT volume can have wrong. Its chains and directories share the codes of `tree_rows`."""

from fatview.disk.findings.row import Blocks, Cause, Group, Milder, Repair, Row, Wording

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
        "exfat-revision",
        "error",
        Group.EXFAT,
        meaning="the volume has a revision of exFAT other than 1.00, so its structures may mean something else",
        wording=Wording("the volume has exFAT revision {found}, and fatview knows only {expected}"),
        milder=Milder("note", "for a later minor revision, which only adds to 1.00"),
        blocks=Blocks.REPAIRS | Blocks.FREE_SPACE,
    ),
    Row(
        "media-failure",
        "warning",
        Group.EXFAT,
        meaning="a driver has noted that the medium failed to read or write",
        wording=Wording("a driver has marked the medium as failing; copy the files to another", "clear", "set"),
    ),
    Row(
        "extended-signature",
        "note",
        Group.EXFAT,
        meaning="an extended boot sector does not end in its signature",
        wording=Wording("extended boot sector {sector} does not end in its signature", "00 00 55 AA", "{found}"),
        repair=Repair("write the signatures", is_on_request=True),
    ),
    Row(
        "entry-set",
        "error",
        Group.EXFAT,
        meaning="an entry set is incomplete, or a directory holds slots that belong to none",
        wording=Wording("{path} claims {expected} more entries, but has {found}", expected="", found=""),
        variants={
            Cause.NO_STREAM: Wording("{path} holds a file entry with no stream and name behind it"),
            Cause.DAMAGED_SET: Wording("{path} holds a damaged entry set{name:?, that of }{name}"),
            Cause.JUNK_SLOTS: Wording("{path} has {slots:count slot} marked as in use that no entry set has"),
        },
        milder=Milder("warning", "for slots behind the end mark, and for name entries that are left over"),
        repair=Repair(
            "keep every entry set that can be read, and mark the other slots as unused",
            "mend a type or count that the checksum proves, complete a set whose stream survives, "
            "and mark the other slots as unused",
        ),
    ),
    Row(
        "system-file",
        "error",
        Group.EXFAT,
        meaning="the entry of the bitmap or the up-case table is missing or wrong",
        wording=Wording("the root directory has no entry for the {system_file}"),
        variants={
            Cause.TOO_SHORT: Wording("the bitmap is too short for {clusters} clusters"),
            Cause.MISPLACED: Wording("the entry of the {system_file} has a wrong cluster or size"),
        },
        blocks=Blocks.FREE_SPACE,
        repair=Repair("find the file, and write its entry anew"),
    ),
    Row(
        "upcase-checksum",
        "error",
        Group.EXFAT,
        meaning="the up-case table does not match its checksum",
        wording=Wording("the up-case table does not match its checksum", *_HEX_32),
        repair=Repair("compute the checksum anew, or write a new table if this one is damaged"),
    ),
    Row(
        "set-checksum",
        "error",
        Group.EXFAT,
        meaning="an entry set does not match its checksum",
        wording=Wording("{path} has the checksum 0x{found:04X}, not 0x{expected:04X}", *_HEX_16),
        repair=Repair("put back the value that the checksum proves, or else compute the checksum anew"),
    ),
    Row(
        "name-hash",
        "error",
        Group.EXFAT,
        meaning="a name does not match its hash, by which drivers look it up",
        wording=Wording("{path} has the name hash 0x{found:04X}, not 0x{expected:04X}", *_HEX_16),
        repair=Repair(
            "make the name and its hash agree",
            "put back the letter that both sums prove, or else compute the hash anew",
        ),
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
        repair=Repair(
            "make the two lengths agree",
            "make the two lengths agree, and cut a label to 11 characters; other values are left alone",
        ),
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

# The bitmap is mended from the chains, so these follow the rows of `tree_rows`.
LATE_ROWS = (
    Row(
        "bitmap-free",
        "error",
        Group.EXFAT,
        meaning="a file's clusters are marked free",
        wording=Wording(
            "the bitmap has {run} of {path} as free, so the next file written may take them", "in use", "free"
        ),
        blocks=Blocks.FREE_SPACE,
        repair=Repair("mark the clusters as in use", "mark them as in use, if the bitmap's own chain is sound"),
    ),
    Row(
        "bitmap-lost",
        "error",
        Group.EXFAT,
        meaning="clusters are marked as in use, but no entry leads there",
        wording=Wording("the bitmap has {run} in use, which no entry leads to", "free", "in use"),
        repair=Repair(
            "put the data in /FOUND.000, and free only what is blank",
            "lost directories go whole into `/FOUND.000`, and other data as files; only blank clusters are freed",
        ),
    ),
    Row(
        "volume-dirty",
        "warning",
        Group.EXFAT,
        meaning="the volume was not unmounted cleanly",
        wording=Wording("the volume was not unmounted cleanly", "clean", "dirty"),
        repair=Repair("mark the volume clean", "mark it clean, once no error is left"),
    ),
)
