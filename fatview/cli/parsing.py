"""From the words of a command line to a command and its arguments."""

import argparse
import os
import re
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from fatview.cli.commands import COMMANDS
from fatview.cli.commands.command import AT, COMMIT, EVERYWHERE, SAVE_AS, Argument, Command
from fatview.errors import InputError

# What other tools call the same job.
_OTHER_NAMES = {
    "chkdsk": "check",
    "copy": "extract",
    "cp": "extract",
    "create": "new",
    "del": "delete",
    "dir": "ls",
    "fdisk": "partition",
    "fix": "repair",
    "fsck": "check",
    "grep": "search",
    "list": "ls",
    "log": "history",
    "mkfs": "new",
    "mv": "rename",
    "rm": "delete",
    "undo": "revert",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _plain_words(words: list[str]) -> Iterable[tuple[int, str]]:
    """Those that are no option or option's value, with their indices."""
    options_with_value = {option.names[0] for option in (*EVERYWHERE, AT) if "metavar" in option.settings}
    for index, word in enumerate(words):
        is_value = index > 0 and words[index - 1] in options_with_value
        if not word.startswith("-") and not is_value:
            yield index, word


def split_command(words: list[str]) -> tuple[str | None, list[str]]:
    """The first plain word is the command, if it names one."""
    index, word = next(iter(_plain_words(words)), (0, ""))
    if word in COMMANDS:
        return word, words[:index] + words[index + 1 :]
    return None, words


def _nearest(word: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    return next(iter(get_close_matches(word, list(known), n=1, cutoff=0.7)), None)


def refuse_mistyped_command(words: list[str]) -> None:
    """For words that name no command. A word that is no file was meant as one, if it is near one or has an argument."""
    word, *rest = [word for _, word in _plain_words(words)] or [""]
    if not re.fullmatch("[A-Za-z][A-Za-z-]*", word) or os.path.exists(word):
        return
    if meant := _OTHER_NAMES.get(word.lower()) or _nearest(word.lower(), COMMANDS):
        raise InputError(f"'{word}' is not a command; did you mean '{meant}'?")
    if rest:
        raise InputError(f"'{word}' is not a command; 'fatview --help' lists them")


def parse(name: str, words: list[str]) -> argparse.Namespace:
    parser = _Parser(prog=f"fatview {name}", **_parser_settings(COMMANDS[name]))
    add_arguments(parser, name)
    arguments, unknown = parser.parse_known_intermixed_args(words)
    if not unknown:
        return arguments
    options = [option for argument in _every_argument(name) for option in argument.names if option.startswith("--")]
    for word in unknown:
        if word.startswith("--") and (meant := _nearest(word.partition("=")[0], options)):
            raise InputError(f"{name} has no option {word}; did you mean {meant}?")
    raise InputError(f"unrecognized arguments: {' '.join(unknown)}; see '{parser.prog} --help'")


def _parser_settings(command: Command) -> dict[str, Any]:
    heading = "example:" if len(command.examples) == 1 else "examples:"
    examples = "".join(f"\n  fatview {example}" for example in command.examples)
    return {
        "description": command.summary,
        "epilog": f"{heading}{examples}",
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def _has_save_as(name: str) -> bool:
    # A revert belongs to one disk's history, so it makes no sense in a copy.
    return COMMIT in COMMANDS[name].arguments and name != "revert"


def own_arguments(name: str) -> list[Argument]:
    command = COMMANDS[name]
    return [*command.arguments, *([SAVE_AS] if _has_save_as(name) else []), *command.alternatives]


def _general_arguments(name: str) -> list[Argument]:
    own_names = {argument.names for argument in own_arguments(name)}
    return [argument for argument in EVERYWHERE if argument.names not in own_names]


def _every_argument(name: str) -> list[Argument]:
    return own_arguments(name) + _general_arguments(name)


def add_arguments(parser: argparse.ArgumentParser, name: str) -> list[argparse.Action]:
    command = COMMANDS[name]
    actions: list[argparse.Action] = []
    for argument in command.arguments:
        if argument is COMMIT and _has_save_as(name):
            actions += _add(parser.add_mutually_exclusive_group().add_argument, (COMMIT, SAVE_AS))
        else:
            actions += _add(parser.add_argument, (argument,))
    if command.alternatives:
        actions += _add(parser.add_mutually_exclusive_group().add_argument, command.alternatives)
    return actions + _add(parser.add_argument_group("for every command").add_argument, _general_arguments(name))


def _add(add_argument: Callable[..., argparse.Action], arguments: Iterable[Argument]) -> list[argparse.Action]:
    return [add_argument(*argument.names, **argument.settings) for argument in arguments]
