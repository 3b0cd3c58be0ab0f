"""The commands that search, hash and compare."""

from fatview.cli.commands.command import AS_STORED, IMAGE, JSON, OPTIONAL_LOCATION, Command, argument, flag

COMMANDS = {
    "search": Command(
        "searching.search",
        "every place that holds a text or some bytes, and whose it is; exit status 1 if none does",
        (
            IMAGE,
            argument(
                "text", metavar="TEXT", nargs="?", help="found in any letter case, as UTF-8, UTF-16 or a code page"
            ),
            argument("--hex", metavar="BYTES", help="bytes in place of a text, with ? for any digit: '55 ?? A?'"),
            flag("--regex", help="TEXT is a regular expression, in RE2's syntax; (?i) ignores letter case"),
            flag("--match-case", help="find TEXT only in the letter case given"),
            argument("--in", dest="within", metavar="LOCATION", help="only in this partition, directory or file"),
            argument("--limit", metavar="N", help="stop after so many hits"),
            JSON,
        ),
        alternatives=(
            flag("--free", help="only in free clusters, and so in deleted files"),
            flag("--slack", help="only behind the ends of files, in their last clusters"),
        ),
        examples=(
            "search card.img 'holiday video'",
            "search card.img --hex 'FF D8 FF E?' --in p1 --free",
            r"search card.img --regex '\w+@\w+\.com' --in p1:/Documents",
        ),
        only_prints=True,
    ),
    "hash": Command(
        "searching.hash_content",
        "the hash of the disk, or of a partition, file, cluster or sector",
        (
            IMAGE,
            OPTIONAL_LOCATION,
            argument("--algorithm", metavar="NAME", default="sha256", help="md5, sha1, crc32, … (default: sha256)"),
            AS_STORED,
            JSON,
        ),
        examples=("hash card.img", "hash card.img p1:/DCIM/100CANON/IMG_0001.JPG --algorithm md5"),
        only_prints=True,
    ),
    "diff": Command(
        "comparing.diff",
        "what changed from one disk to another; exit status 1 if anything",
        (
            IMAGE,
            argument("other", metavar="OTHER"),
            argument("--other-member", metavar="NAME", help="like --member, for OTHER"),
            argument("--other-map", metavar="FILE", help="like --map, for OTHER"),
            JSON,
        ),
        examples=("diff before.img after.img",),
        only_prints=True,
    ),
    "space": Command(
        "comparing.space",
        "used, free, slack and fragmentation",
        (IMAGE, OPTIONAL_LOCATION, JSON),
        examples=("space card.img p1",),
        only_prints=True,
    ),
}
