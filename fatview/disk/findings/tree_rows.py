"""Chains and directories. First what decides which entries there are, then their chains, then their fields."""

from fatview.disk.findings.row import Blocks, Cause, Group, Milder, Repair, Row, Wording

_OWN_CLUSTER = "a cluster of its own, or the end"
_RELINK = Repair(
    "link the chain as the evidence has it, or else cut the file short",
    "store its [placement](repair.md#claims): its own clusters first, then a lost chain that fits, "
    "then the next clusters that nothing holds; else cut chain and size",
)


def _leads_to(target: str) -> Wording:
    return Wording("{path} leads from cluster {cluster} to {found}, " + target, _OWN_CLUSTER)


def _begins_at(target: str) -> Wording:
    return Wording("{path} begins at cluster {found}, " + target, _OWN_CLUSTER)


def _ends_in(ending: str) -> Wording:
    return Wording("{path} has a chain that ends in " + ending + "{cluster:? after cluster {cluster}}")


ROWS = (
    Row(
        "fat-unreadable",
        "error",
        Group.CHAINS,
        meaning="part of the FAT is missing or unreadable in every copy",
        wording=Wording("{clusters:count FAT entry/FAT entries} cannot be read in any copy"),
        variants={Cause.CHAIN_ENDING: _ends_in("an unreadable FAT sector")},
        blocks=Blocks.REPAIRS | Blocks.FREE_SPACE,
    ),
    Row(
        "directory-unread",
        "error",
        Group.DIRECTORIES,
        meaning="part of a directory is missing or unreadable, or past a [limit](disks.md#limits)",
        wording=Wording("{path} was not read whole: {problem}"),
        blocks=Blocks.REPAIRS,
    ),
    Row(
        "data-missing",
        "error",
        Group.CHAINS,
        meaning="part of a file lies past the end of the image or the partition",
        wording=Wording("{path} has clusters past the end of the image or the partition"),
    ),
    Row(
        "fat-differs",
        "error",
        Group.CHAINS,
        meaning="the copies of the FAT differ",
        wording=Wording(
            "FAT 1 and FAT {copy} differ in {clusters:count entry/entries}; "
            "entry {entry} is {expected} in one and {found} in the other"
        ),
        milder=Milder("warning", "in entries 0 and 1 alone"),
        blocks=Blocks.FREE_SPACE,
        repair=Repair(
            "give each file the chain that fits it, and make the FATs alike",
            "each entry gets its [placement](repair.md#claims), from whichever copy fits it. "
            "Elsewhere the copy that suits more entries counts; another fills its blank sectors, and junk is freed.",
        ),
    ),
    Row(
        "past-end",
        "warning",
        Group.DIRECTORIES,
        meaning="a directory has entries behind its end mark",
        wording=Wording("{path} has entries behind its end mark, such as {name}"),
        repair=Repair(
            "bring back the entries that still have their chains, and delete the others",
            "bring back those whose chains are lost; delete the rest",
        ),
    ),
    Row(
        "stray-label",
        "warning",
        Group.DIRECTORIES,
        meaning="a second label, one in a subdirectory, or a directory marked as one",
        wording=Wording("{path} is marked as the volume's label, which it cannot be"),
        repair=Repair("make it an ordinary file, or on exFAT drop it", "clear the attribute; on exFAT, drop the entry"),
    ),
    Row(
        "directory-loop",
        "error",
        Group.DIRECTORIES,
        meaning="a directory is its own ancestor",
        wording=Wording("{path} leads to its own ancestor {other_path}"),
        variants={
            Cause.FIRST_CLUSTER: _begins_at("which is its own ancestor {other_path}"),
            Cause.SHARED_CLUSTER: Wording("{path} shares cluster {cluster} with its own ancestor {other_path}"),
        },
        repair=Repair("point it at its lost content, or else delete the entry"),
    ),
    Row(
        "not-a-directory",
        "error",
        Group.DIRECTORIES,
        meaning="an entry is marked as a directory, but has no cluster, or one that holds other data",
        wording=Wording("{path} is marked as a directory, but its cluster holds other data"),
        variants={Cause.NO_CLUSTER: Wording("{path} is a directory with no cluster")},
        repair=Repair(
            "point it at its lost content, or else make it a file, empty it or delete the entry",
            "point it at its lost content. Else it becomes a file if it has a size or a chain of data, "
            "and an empty directory if it has one cluster; with nothing of its own, the entry is deleted.",
        ),
    ),
    Row(
        "cross-link",
        "error",
        Group.CHAINS,
        meaning="two entries reach one cluster",
        wording=_leads_to("which belongs to {other_path}"),
        variants={
            Cause.FIRST_CLUSTER: _begins_at("which belongs to {other_path}"),
            Cause.SHARED_CLUSTER: Wording("{path} shares cluster {cluster} with {other_path}"),
        },
        repair=Repair(
            "give the weaker claimant its own clusters back, or else a copy of the shared ones",
            "the stronger [claim](repair.md#claims) keeps the cluster. The other gets its own clusters back, "
            "else a copy of the shared ones (up to 256 MiB in a step), else is cut. With no room, it is left.",
        ),
    ),
    Row(
        "chain-loop",
        "error",
        Group.CHAINS,
        meaning="a chain leads back into itself",
        wording=_leads_to("which is earlier in the same chain"),
        variants={Cause.CHAIN_ENDING: _ends_in("a loop")},
        repair=_RELINK,
    ),
    Row(
        "chain-out-of-range",
        "error",
        Group.CHAINS,
        meaning="a chain leads to a cluster that the volume does not have",
        wording=_leads_to("but the clusters are 2 to {last_cluster}"),
        variants={
            Cause.FIRST_CLUSTER: _begins_at("but the clusters are 2 to {last_cluster}"),
            Cause.CHAIN_ENDING: _ends_in("no such cluster"),
        },
        repair=_RELINK,
    ),
    Row(
        "chain-bad-cluster",
        "error",
        Group.CHAINS,
        meaning="a chain leads to a cluster that is marked bad",
        wording=_leads_to("which is marked bad"),
        variants={
            Cause.FIRST_CLUSTER: _begins_at("which is marked bad"),
            Cause.CHAIN_ENDING: _ends_in("a bad cluster"),
        },
        repair=_RELINK,
    ),
    Row(
        "chain-free-cluster",
        "error",
        Group.CHAINS,
        meaning="a chain leads to a free cluster",
        wording=_leads_to("which is marked free"),
        variants={
            Cause.FIRST_CLUSTER: _begins_at("which is marked free"),
            Cause.CHAIN_ENDING: _ends_in("a free cluster"),
        },
        blocks=Blocks.FREE_SPACE,
        repair=_RELINK,
    ),
    Row(
        "size-mismatch",
        "error",
        Group.CHAINS,
        meaning="a chain has more or fewer clusters than its file's size needs",
        wording=Wording("{path} has {size} bytes, which need {expected:count cluster}, but its chain has {found}"),
        variants={
            Cause.TOO_SHORT: Wording("{path} has a chain that ends after {found:count cluster}, but its entries go on")
        },
        repair=Repair(
            "make chain and size agree; clusters left over become a lost chain",
            "too short: store its [placement](repair.md#claims), else cut the size. "
            "Too long: the surplus becomes a lost chain, "
            "but a size of 0 grows to the chain, or the entry becomes the directory that its cluster holds.",
        ),
    ),
    Row(
        "directory-spoiled",
        "error",
        Group.DIRECTORIES,
        meaning="sectors of a directory are erased, hold junk or a USB command, or are zeros where `.` belongs",
        wording=Wording("{path} has {sectors:count sector} with no entries; the entries that were there are gone"),
        repair=Repair(
            "keep every entry that can be read, and make the junk unused slots",
            "keep every entry that can be read. A cluster that is spoiled as a whole is dropped from the chain; "
            "in another, the junk becomes unused slots. Sectors that a USB command pushed on are moved back.",
        ),
    ),
    Row(
        "label-with-data",
        "warning",
        Group.DIRECTORIES,
        meaning="the label's cluster or size is not 0",
        wording=Wording("{path} is the volume's label, but has a cluster or a size"),
        repair=Repair("clear its cluster and size; its data becomes a lost chain"),
    ),
    Row(
        "dot-entry",
        "error",
        Group.DIRECTORIES,
        meaning="a directory's `.` or `..` is missing or wrong",
        wording=Wording("{path} needs '{name}' in slot {slot}, for cluster {expected}"),
        repair=Repair("write the entry as it should be", "write it, moving an entry that is in the way"),
    ),
    Row(
        "stray-dot",
        "warning",
        Group.DIRECTORIES,
        meaning="a `.` or `..` is out of place",
        wording=Wording("{path} has a '.' or '..' out of place"),
        repair=Repair("delete the entry"),
    ),
    Row(
        "directory-size",
        "warning",
        Group.DIRECTORIES,
        meaning="a directory's size is not 0",
        wording=Wording("{path} is a directory, but has the size {found}", found=""),
        repair=Repair("set the size to 0"),
    ),
    Row(
        "bad-name",
        "warning",
        Group.DIRECTORIES,
        meaning="a name holds an illegal character, or a short name begins with a space",
        wording=Wording("{path} has a short name that {problem}"),
        variants={
            Cause.LONG_NAME: Wording("{path} has a name that holds '{found}', which a name may not", found=""),
            Cause.RESERVED_NAME: Wording("{path} has the name '{found}', which is reserved", found=""),
        },
        repair=Repair(
            "give it a legal name, as like the old one as can be",
            "a long name gets `_` for each illegal character. A short name is made anew; the long name stays, "
            "and if there is none, the old name becomes it where that is legal. "
            "Not for a name that is legal in code page 932, 936 or 950.",
        ),
    ),
    Row(
        "duplicate-name",
        "error",
        Group.DIRECTORIES,
        meaning="two entries of a directory have the same name",
        wording=Wording("{path} has the short name of an earlier entry"),
        variants={Cause.LONG_NAME: Wording("{path} has the name of an earlier entry")},
        repair=Repair("give it another short name", "give it a new short name; the long name stays"),
    ),
    Row(
        "orphan-long-name",
        "warning",
        Group.DIRECTORIES,
        meaning="long-name slots fit no entry",
        wording=Wording("{path} holds long-name slots that fit no entry"),
        repair=Repair("tie a whole name to the entry behind it; delete a broken one"),
    ),
    Row(
        "name-flag",
        "note",
        Group.DIRECTORIES,
        meaning="an entry is marked as having only a long name, and has none",
        wording=Wording("{path} holds an entry that is marked as having only a long name, and has none"),
        repair=Repair("clear the flag"),
    ),
    Row(
        "long-name-field",
        "warning",
        Group.DIRECTORIES,
        meaning="a long-name slot's type or cluster is not 0",
        wording=Wording("{path} holds a long-name slot whose type or cluster is not 0"),
        repair=Repair("set them to 0"),
    ),
    Row(
        "bad-date",
        "note",
        Group.DIRECTORIES,
        meaning="an entry's modification time is no real date or time of day",
        wording=Wording("{path} has a modification time that no calendar shows"),
    ),
    Row(
        "old-directories",
        "note",
        Group.DIRECTORIES,
        meaning="a sample of the free space holds a directory that no entry leads to, as after a format; "
        "`fatview rescue` gets its files",
        wording=Wording("the free space holds old directories, as after a format"),
    ),
    Row(
        "lost-chain",
        "error",
        Group.CHAINS,
        meaning="no entry leads to a chain",
        wording=Wording(
            "no entry leads to the chain of {clusters:count cluster} ({size:size}) from cluster {cluster}",
            expected="an owner",
            found="none",
        ),
        repair=Repair(
            "rejoin it to its directory, or else put it in /FOUND.000; free it if it is blank",
            "the rest of a directory rejoins the one that it fits best. Else it goes to `/FOUND.000`: "
            "as a directory if it holds entries, and otherwise as a file. A blank chain is freed.",
        ),
    ),
    Row(
        "bad-clusters",
        "note",
        Group.CHAINS,
        meaning="the FAT marks clusters as bad, so that no file is put there",
        wording=Wording("{clusters:count cluster} marked bad"),
    ),
)
