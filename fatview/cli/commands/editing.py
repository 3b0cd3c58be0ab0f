"""The commands that edit structures."""

from fatview.cli.commands.command import COMMIT, FILE, IMAGE, JSON, LOCATION, Command, argument, flag

_EXTENT = (
    argument("--field", metavar="NAME", help="only this field of the structure, such as boot_code"),
    argument("--size", metavar="BYTES", help="this many bytes from the location, whatever they are"),
)

COMMANDS = {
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
        examples=("set card.img p1:/README.TXT 'modified=17 May 2024 12:30' --commit",),
    ),
    "save": Command(
        "transfer.save",
        "copy a structure or other bytes to a new file",
        (IMAGE, LOCATION, FILE, JSON),
        _EXTENT,
        examples=("save card.img mbr mbr.bin",),
    ),
    "load": Command(
        "operations.load",
        "put a file's bytes back",
        (IMAGE, LOCATION, FILE, COMMIT, JSON),
        _EXTENT,
        examples=("load card.img mbr mbr.bin --field boot_code --commit",),
    ),
}
