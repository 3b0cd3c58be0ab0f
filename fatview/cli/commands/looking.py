"""The commands that look and copy out."""

from fatview.cli.commands.command import (
    AS_STORED,
    DELETED,
    IMAGE,
    JSON,
    LOCATION,
    OPTIONAL_LOCATION,
    Command,
    argument,
    flag,
)

_COLUMN_KEYS = "name, short_name, size, modified, created, accessed, attributes, first_cluster, fragments or recovery"

COMMANDS = {
    "info": Command(
        "info.info",
        "partitions, volumes, and what was odd or guessed",
        (IMAGE, JSON),
        examples=("info card.img",),
        only_prints=True,
    ),
    "ls": Command(
        "listing.ls",
        "list a directory",
        (
            IMAGE,
            OPTIONAL_LOCATION,
            flag("-r", "--recursive", help="and everything under it"),
            flag("-l", "--long", help="with short names, all times, attributes, clusters, fragments and verdicts"),
            argument("--sort", metavar="COLUMN", help=f"by {_COLUMN_KEYS}"),
            flag("--reverse", help="the last first"),
            DELETED,
            JSON,
        ),
        examples=("ls card.img p1:/DCIM --deleted", "ls card.img -l -r --sort size --reverse"),
        only_prints=True,
    ),
    "find": Command(
        "listing.find",
        "find files by name, in every volume",
        (
            IMAGE,
            argument("pattern", metavar="PATTERN", help="a whole name in any letter case; * is any text, ? any letter"),
            argument("--in", dest="location", metavar="LOCATION", help="only under this directory, such as p1 or r1"),
            DELETED,
            JSON,
        ),
        examples=("find card.img '*.jpg' --deleted", "find card.img 'DCIM/*/IMG_00??.*'"),
        only_prints=True,
    ),
    "show": Command(
        "showing.show",
        "decode the structure at a location",
        (
            IMAGE,
            OPTIONAL_LOCATION,
            flag("--explain", help="say what each field is for, and show the arithmetic"),
            flag("--code", help="read boot code as 16-bit x86 instructions"),
            argument("--as", dest="structure", metavar="STRUCTURE", help="decode as this, such as directory-entry"),
            flag("--svg", help="print a picture for slides: a structure, a file's chain, or with no location the disk"),
            argument("--figure", choices=("bytes", "chain", "layout"), help="which picture; it implies --svg"),
            JSON,
        ),
        examples=("show card.img p1:boot --explain", "show card.img p1:/README.TXT --svg > chain.svg"),
        only_prints=True,
    ),
    "cat": Command(
        "files.cat",
        "print a file, or a sector, cluster or partition",
        (IMAGE, LOCATION, AS_STORED, JSON),
        examples=("cat card.img p1:/README.TXT",),
        only_prints=True,
    ),
    "extract": Command(
        "files.extract",
        "copy a file, or what is under a directory, into a folder",
        (IMAGE, LOCATION, argument("folder", metavar="FOLDER"), DELETED, AS_STORED, JSON),
        examples=("extract card.img p1:/DCIM photos --deleted",),
    ),
}
