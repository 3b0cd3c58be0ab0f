"""The commands that teach and learn."""

from fatview.cli.commands.command import JSON, Command, argument, flag

COMMANDS = {
    "learn": Command(
        "editor.learn",
        "a lesson in the editor, on a throwaway disk",
        (
            argument("lesson", metavar="LESSON", nargs="?", help="a name, a number or a file"),
            flag("--list", help="list the lessons, or check one"),
            JSON,
        ),
        examples=("learn chain",),
        only_prints=True,
    ),
}
