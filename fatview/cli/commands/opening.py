"""The commands that open the editor."""

from fatview.cli.commands.command import AT, IMAGE, JSON, Command, argument

COMMANDS = {
    "open": Command(
        "editor.open_editor",
        "the editor; 'open' may be left out",
        (IMAGE._replace(settings=IMAGE.settings | {"nargs": "?"}), AT),
        examples=("card.img --at p1:boot",),
    ),
    "demo": Command(
        "editor.demo",
        "the editor on a sample disk",
        (argument("--save", metavar="FILE", help="save the disk instead"), AT, JSON),
        examples=("demo --save demo.img",),
    ),
}
