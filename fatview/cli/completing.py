"""The shell's completion of commands, options and files."""

import argparse

import shtab

from fatview.cli.commands import COMMANDS
from fatview.cli.parsing import add_arguments

_FILE_WORDS = ("IMAGE", "FILE", "OTHER", "MAP", "LESSON", "ROSTER")
# shtab offers only commands as the first word, but an image may stand there too. These are added to its scripts.
_FILES_AS_FIRST_WORD = {
    "bash": "complete -o bashdefault -o default -F _shtab_fatview fatview",
    "fish": "complete -c fatview -n __fish_is_first_arg -F",
    "zsh": "[[ $zsh_eval_context[-1] == eval ]] || (( $compstate[nmatches] )) || _files",
}


def completion(arguments: argparse.Namespace) -> int:
    print(shtab.complete(_whole_parser(), arguments.shell))
    print(_FILES_AS_FIRST_WORD[arguments.shell])
    return 0


def _whole_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fatview")
    parser.add_argument("-V", "--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(dest="command")
    for name, command in COMMANDS.items():
        for action in add_arguments(subparsers.add_parser(name, help=command.summary), name):
            if action.metavar == "FOLDER":
                vars(action)["complete"] = shtab.DIRECTORY
            elif str(action.metavar).startswith(_FILE_WORDS):
                vars(action)["complete"] = shtab.FILE
    return parser
