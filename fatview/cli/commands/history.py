"""The commands that take changes back."""

from fatview.cli.commands.command import COMMIT, IMAGE, JSON, Argument, Command, argument, flag


def _settling(name: str, outcome: str, help: str) -> Argument:
    return argument(name, dest="outcome", action="store_const", const=outcome, help=help)


COMMANDS = {
    "history": Command(
        "history.history",
        "list the commits to a disk",
        (IMAGE, JSON),
        examples=("history card.img",),
        only_prints=True,
    ),
    "revert": Command(
        "history.revert",
        "take back a commit",
        (IMAGE, argument("id", metavar="ID", nargs="?", help="by default the last"), COMMIT, JSON),
        examples=("revert card.img --commit",),
    ),
    "prune": Command(
        "pruning.prune",
        "free the room that old commits' journals take",
        (
            argument("image", metavar="IMAGE", nargs="?", help=IMAGE.settings["help"]),
            argument("ids", metavar="ID", nargs="*", help="by default every commit that is settled"),
            flag("--commit", help="prune them; without this they are only listed"),
            JSON,
        ),
        (
            argument("--keep", metavar="COUNT", help="leave so many of the latest revertible"),
            flag("--missing", help="those of all image files that are no longer where they were"),
        ),
        examples=("prune card.img --keep 3 --commit", "prune card.img 7 --commit", "prune --missing"),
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
        examples=("recover card.img --roll-back",),
    ),
}
