"""The commands that change files."""

from fatview.cli.commands.command import COMMIT, IMAGE, JSON, LOCATION, NAME, Command, argument, flag

COMMANDS = {
    "import": Command(
        "operations.import_file",
        "copy files and folders into a directory",
        (
            IMAGE,
            LOCATION,
            argument("paths", metavar="FILE-OR-FOLDER", nargs="+", help="FOLDER/. stands for what is in it"),
            argument("--name", help="the name to give a single file or folder"),
            flag("--replace", help="give a file that is there already the new content"),
            COMMIT,
            JSON,
        ),
        examples=(
            "import card.img p1:/ notes.txt Photos --commit",
            "import card.img p1:/ build/boot/. --replace --commit",
        ),
    ),
    "label": Command(
        "operations.label",
        "set or remove a volume's label",
        (
            IMAGE,
            argument("location", metavar="LOCATION", nargs="?", help="the volume, such as p1, if there are several"),
            argument("label", metavar="LABEL", help="up to 11 characters; '' removes the label"),
            COMMIT,
            JSON,
        ),
        examples=("label card.img HOLIDAY --commit", "label disk.img p2 '' --commit"),
    ),
    "mkdir": Command(
        "operations.mkdir",
        "make a directory in a directory",
        (IMAGE, LOCATION, NAME, COMMIT, JSON),
        examples=("mkdir card.img p1:/ Logs --commit",),
    ),
    "rename": Command(
        "operations.rename",
        "rename a file or directory",
        (IMAGE, LOCATION, NAME, COMMIT, JSON),
        examples=("rename card.img p1:/README.TXT 'Read me.txt' --commit",),
    ),
    "delete": Command(
        "operations.delete",
        "delete a file or directory",
        (IMAGE, LOCATION, COMMIT, JSON),
        examples=("delete card.img p1:/README.TXT --commit",),
    ),
}
