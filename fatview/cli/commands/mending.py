"""The commands that mend and rescue."""

from fatview.cli.commands.command import COMMIT, FILE, IMAGE, JSON, LOCATION, Command, argument, flag

COMMANDS = {
    "check": Command(
        "checking.check",
        "find the damage; exit status 1 if there is an error",
        (IMAGE, flag("--all", help="do not group like findings"), JSON),
        examples=("check card.img",),
        only_prints=True,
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
        examples=("repair card.img", "repair card.img --save-as mended.img"),
    ),
    "undelete": Command(
        "operations.undelete",
        "bring a deleted file or directory back in place",
        (IMAGE, LOCATION, argument("--name", help="the name to give it"), COMMIT, JSON),
        examples=("undelete card.img p1:/_OTES.TXT --name NOTES.TXT --commit",),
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
        examples=("rescue card.img saved",),
    ),
    "unformat": Command(
        "operations.unformat",
        "put a volume that rescue finds back in place",
        (IMAGE, argument("volume", metavar="VOLUME", nargs="?", help="such as r1, if several are found"), COMMIT, JSON),
        examples=("unformat card.img r1 --commit",),
    ),
    "scan": Command(
        "scanning.scan",
        "find volumes that the partition table has lost",
        (IMAGE, flag("--add", help="enter them in the table"), COMMIT, JSON),
        examples=("scan card.img --add --commit",),
    ),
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
        examples=("save-raw /dev/sdb card.img --map card.map",),
    ),
}
