"""The table of commands and their arguments."""

from typing import Any, NamedTuple


class Argument(NamedTuple):
    names: tuple[str, ...]
    settings: dict[str, Any]


def argument(*names: str, **settings: Any) -> Argument:
    return Argument(names, settings)


def flag(*names: str, help: str) -> Argument:
    return argument(*names, action="store_true", help=help)


class Command(NamedTuple):
    # "module.function" in this package, imported only when the command runs.
    handler: str
    summary: str
    arguments: tuple[Argument, ...]
    # At most one of these may be given.
    alternatives: tuple[Argument, ...] = ()


_LOCATION_HELP = "such as 446, lba:2048, mbr, p1, p1:boot, p1:fat:100, p1:cluster:100 or p1:/DCIM/img_0001.jpg"
IMAGE = argument("image", metavar="IMAGE", help="an image file or a block device")
LOCATION = argument("location", metavar="LOCATION", help=_LOCATION_HELP)
OPTIONAL_LOCATION = argument("location", metavar="LOCATION", nargs="?", help=_LOCATION_HELP)
AT = argument("--at", metavar="LOCATION", help=f"where to start, {_LOCATION_HELP}")
JSON = flag("--json", help="print one JSON object a line")
COMMIT = flag("--commit", help="write the change; without this it is only shown")
SAVE_AS = argument("--save-as", metavar="FILE", help="write the changed disk as a new raw image instead")
DELETED = flag("--deleted", help="include deleted files")
AS_STORED = flag("--as-stored", help="a file's bytes just as the disk has them, not its best reading")

NAME = argument("name", metavar="NAME")
FILE = argument("file", metavar="FILE")
_EXTENT = (
    argument("--field", metavar="NAME", help="only this field of the structure, such as boot_code"),
    argument("--size", metavar="BYTES", help="this many bytes from the location, whatever they are"),
)

EVERYWHERE = (
    argument("--offset", metavar="BYTES", help="open the volume at this offset (or lba:N), whatever the table says"),
    argument("--sector-size", metavar="BYTES", help="the unit of the partition table, or of a disk without one"),
    argument("--fat-type", metavar="12|16|32", help="the width of FAT entries"),
    argument("--codepage", metavar="NAME", help="of short names and labels (default: 437)"),
    argument("--member", metavar="NAME", help="which of several images in a zip file"),
    argument("--map", metavar="FILE", help="a ddrescue map of the image: what was not read counts as missing"),
    flag("--read-only", help="forbid commits"),
)


def _settling(name: str, outcome: str, help: str) -> Argument:
    return argument(name, dest="outcome", action="store_const", const=outcome, help=help)


# All that these do is print, so they stop when their reader leaves. Every other command goes on to its end.
READING_COMMANDS = frozenset({"info", "ls", "show", "cat", "diff", "space", "check", "history", "learn"})

COMMANDS = {
    "open": Command(
        "editor.open_editor",
        "the editor; 'open' may be left out",
        (IMAGE._replace(settings=IMAGE.settings | {"nargs": "?"}), AT),
    ),
    "demo": Command(
        "editor.demo",
        "the editor on a sample disk",
        (argument("--save", metavar="FILE", help="save the disk instead"), AT, JSON),
    ),
    "learn": Command(
        "editor.learn",
        "a lesson in the editor, on a throwaway disk",
        (
            argument("lesson", metavar="LESSON", nargs="?", help="a name, a number or a file"),
            flag("--list", help="list the lessons, or check one"),
            JSON,
        ),
    ),
    "info": Command("info.info", "partitions, volumes, and what was odd or guessed", (IMAGE, JSON)),
    "ls": Command(
        "listing.ls",
        "list a directory",
        (IMAGE, OPTIONAL_LOCATION, flag("-r", "--recursive", help="and everything under it"), DELETED, JSON),
    ),
    "show": Command(
        "showing.show",
        "decode the structure at a location",
        (
            IMAGE,
            LOCATION,
            flag("--explain", help="say what each field is for, and show the arithmetic"),
            flag("--code", help="read boot code as 16-bit x86 instructions"),
            argument("--as", dest="structure", metavar="STRUCTURE", help="decode as this, such as directory-entry"),
            JSON,
        ),
    ),
    "cat": Command("files.cat", "print a file, or a sector, cluster or partition", (IMAGE, LOCATION, AS_STORED, JSON)),
    "extract": Command(
        "files.extract",
        "copy a file, or what is under a directory, into a folder",
        (IMAGE, LOCATION, argument("folder", metavar="FOLDER"), DELETED, AS_STORED, JSON),
    ),
    "rescue": Command(
        "rescuing.rescue",
        "get every file back, also from a formatted or overwritten disk",
        (
            IMAGE,
            argument("folder", metavar="FOLDER", nargs="?", help="on another disk; a stopped rescue goes on in it"),
            flag("--list", help="only say what would be saved"),
            argument("--type", metavar="jpg,mp4", help="only files with these extensions"),
            JSON,
        ),
    ),
    "set": Command(
        "changing.set_fields",
        "change fields",
        (
            IMAGE,
            LOCATION,
            argument("settings", metavar="FIELD=VALUE", nargs="+", help="'show' lists the fields"),
            flag("--raw", help="no companion edits, such as the other FAT or a checksum"),
            COMMIT,
            JSON,
        ),
    ),
    "import": Command(
        "operations.import_file",
        "copy a file into a directory",
        (IMAGE, LOCATION, FILE, argument("--name", help="the name to give it"), COMMIT, JSON),
    ),
    "mkdir": Command("operations.mkdir", "make a directory in a directory", (IMAGE, LOCATION, NAME, COMMIT, JSON)),
    "rename": Command("operations.rename", "rename a file or directory", (IMAGE, LOCATION, NAME, COMMIT, JSON)),
    "delete": Command("operations.delete", "delete a file or directory", (IMAGE, LOCATION, COMMIT, JSON)),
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
    ),
    "space": Command("comparing.space", "used, free, slack and fragmentation", (IMAGE, OPTIONAL_LOCATION, JSON)),
    "check": Command(
        "checking.check",
        "find the damage; exit status 1 if there is an error",
        (IMAGE, flag("--all", help="do not group like findings"), JSON),
    ),
    "repair": Command(
        "checking.repair",
        "mend what check finds",
        (
            IMAGE,
            argument("--only", metavar="CODE", action="append", default=[], help="only findings with this code"),
            COMMIT,
            JSON,
        ),
    ),
    "undelete": Command(
        "operations.undelete",
        "bring a deleted file or directory back in place",
        (IMAGE, LOCATION, argument("--name", help="the name to give it"), COMMIT, JSON),
    ),
    "unformat": Command(
        "operations.unformat",
        "put a volume that rescue finds back in place",
        (IMAGE, argument("volume", metavar="VOLUME", nargs="?", help="such as r1, if several are found"), COMMIT, JSON),
    ),
    "scan": Command(
        "scanning.scan",
        "find volumes that the partition table has lost",
        (IMAGE, flag("--add", help="enter them in the table"), COMMIT, JSON),
    ),
    "save": Command(
        "transfer.save", "copy a structure or other bytes to a new file", (IMAGE, LOCATION, FILE, JSON), _EXTENT
    ),
    "load": Command("operations.load", "put a file's bytes back", (IMAGE, LOCATION, FILE, COMMIT, JSON), _EXTENT),
    "save-raw": Command(
        "transfer.save_raw",
        "write the disk as a new raw image, sparse; goes on past unreadable sectors",
        (
            IMAGE,
            FILE,
            argument("--map", dest="new_map", metavar="MAP", help="the ddrescue map to write or to go on from"),
            argument("--source-map", dest="map", metavar="MAP", help="a ddrescue map of IMAGE itself"),
            JSON,
        ),
    ),
    "history": Command("history.history", "list the commits to a disk", (IMAGE, JSON)),
    "revert": Command(
        "history.revert",
        "take back a commit",
        (IMAGE, argument("id", metavar="ID", nargs="?", help="by default the last"), COMMIT, JSON),
    ),
    "recover": Command(
        "history.recover",
        "settle an interrupted commit",
        (IMAGE, flag("--commit", help="not needed: naming a way to settle it is consent to write"), JSON),
        (
            _settling("--roll-back", "rolled-back", "put the old bytes back"),
            _settling("--finish", "finished", "write the new bytes"),
            _settling("--abandon", "abandoned", "leave the disk as it is, and allow commits again"),
        ),
    ),
}
