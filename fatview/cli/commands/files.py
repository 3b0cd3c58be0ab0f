"""The commands that change files."""

from fatview.cli.commands.command import COMMIT, FILE, IMAGE, JSON, LOCATION, NAME, Command, argument

COMMANDS = {
    "import": Command(
        "operations.import_file",
        "copy a file into a directory",
        (IMAGE, LOCATION, FILE, argument("--name", help="the name to give it"), COMMIT, JSON),
        examples=("import card.img p1:/ notes.txt --commit",),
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
