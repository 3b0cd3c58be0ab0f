"""From the words of a command line to a command and its arguments."""

import argparse
import os
from collections.abc import Callable, Iterable
from typing import NoReturn

from fatview.cli.commands import COMMANDS
from fatview.cli.commands.command import AT, COMMIT, EVERYWHERE, SAVE_AS, Argument
from fatview.errors import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def split_command(words: list[str]) -> tuple[str | None, list[str]]:
    """The first word that is no option or option's value is the command, if it names one."""
    options_with_value = {option.names[0] for option in (*EVERYWHERE, AT) if "metavar" in option.settings}
    for index, word in enumerate(words):
        is_value = index > 0 and words[index - 1] in options_with_value
        if word.startswith("-") or is_value:
            continue
        if word in COMMANDS:
            return word, words[:index] + words[index + 1 :]
        break
    return None, words


def refuse_mistyped_command(words: list[str]) -> None:
    """For words that name no command. A plain word that is no file, and has an argument, was meant as one."""
    has_argument = len(words) > 1 and not words[1].startswith("-")
    if has_argument and words[0].isalpha() and not os.path.exists(words[0]):
        raise InputError(f"'{words[0]}' is not a command; there are {', '.join(COMMANDS)}")


def parser_for(name: str) -> argparse.ArgumentParser:
    command = COMMANDS[name]
    parser = _Parser(prog=f"fatview {name}", description=command.summary, allow_abbrev=False)
    for argument in command.arguments:
        # A revert belongs to one disk's history, so it makes no sense in a copy.
        if argument is COMMIT and name != "revert":
            _add(parser.add_mutually_exclusive_group().add_argument, (COMMIT, SAVE_AS))
        else:
            _add(parser.add_argument, (argument,))
    if command.alternatives:
        _add(parser.add_mutually_exclusive_group().add_argument, command.alternatives)
    own_names = {argument.names for argument in command.arguments}
    general = [argument for argument in EVERYWHERE if argument.names not in own_names]
    _add(parser.add_argument_group("for every command").add_argument, general)
    return parser


def _add(add_argument: Callable[..., object], arguments: Iterable[Argument]) -> None:
    for argument in arguments:
        add_argument(*argument.names, **argument.settings)
