"""A row of the table of commands, and the arguments that several commands share."""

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
    # What follows "fatview" in each example of its help.
    examples: tuple[str, ...] = ()
    # Such a command stops when its reader leaves. Every other goes on to its end.
    only_prints: bool = False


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

EVERYWHERE = (
    argument("--offset", metavar="BYTES", help="open the volume at this offset (or lba:N), whatever the table says"),
    argument("--sector-size", metavar="BYTES", help="the unit of the partition table, or of a disk without one"),
    argument("--fat-type", metavar="12|16|32", help="the width of FAT entries"),
    argument("--codepage", metavar="NAME", help="of short names and labels (default: 437)"),
    argument(
        "--member", metavar="NAME", help="which of several images in a zip file, or partitions in an ESP32's flash"
    ),
    argument("--map", metavar="FILE", help="a ddrescue map of the image: what was not read counts as missing"),
    flag("--read-only", help="forbid commits"),
)
