"""The commands that search and compare."""

from fatview.cli.commands.command import IMAGE, JSON, OPTIONAL_LOCATION, Command, argument

COMMANDS = {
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
