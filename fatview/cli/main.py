"""From the command line to a command, and from any failure to one line and exit status 2."""

import argparse
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from fatview import __version__
from fatview.cli.commands import AT, COMMANDS, COMMIT, EVERYWHERE, SAVE_AS
from fatview.cli.output import say_table, warn
from fatview.errors import FatviewError, InputError, reason

FAILED = 2
_LARGEST_REUSED_BUFFER_SIZE = 16 << 20
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _parser(name: str) -> _Parser:
    command = COMMANDS[name]
    parser = _Parser(prog=f"fatview {name}", description=command.summary, allow_abbrev=False)
    for each in command.arguments:
        if each is COMMIT and name != "revert":
            ways = parser.add_mutually_exclusive_group()
            for way in (COMMIT, SAVE_AS):
                ways.add_argument(*way.names, **way.settings)
        else:
            parser.add_argument(*each.names, **each.settings)
    if command.alternatives:
        group = parser.add_mutually_exclusive_group()
        for each in command.alternatives:
            group.add_argument(*each.names, **each.settings)
    shared = parser.add_argument_group("for every command")
    for each in EVERYWHERE:
        shared.add_argument(*each.names, **each.settings)
    return parser


def _print_overview() -> None:
    print("usage: fatview [COMMAND] [IMAGE] [OPTIONS]\n\nA hex and structure editor for FAT disks.\n")
    say_table(((name, command.summary) for name, command in COMMANDS.items()), indent="  ")
    print("\nNothing is written without --commit. 'fatview COMMAND --help' tells more.")


def _split_command(words: list[str]) -> tuple[str | None, list[str]]:
    """The first word that is no option or option's value is the command, if it names one."""
    takes_value = {each.names[0] for each in (*EVERYWHERE, AT) if "metavar" in each.settings}
    for index, word in enumerate(words):
        if not word.startswith("-") and not (index and words[index - 1] in takes_value):
            return (word, words[:index] + words[index + 1 :]) if word in COMMANDS else (None, words)
    return None, words


def _run(words: list[str]) -> int:
    name, words = _split_command(words)
    if name is None and {"-h", "--help", "help"} & set(words[:1] + words[-1:]):
        _print_overview()
        return 0
    if name is None and "--version" in words:
        print(f"fatview {__version__}")
        return 0
    if (
        name is None
        and words[1:]
        and not words[1].startswith("-")
        and words[0].isalpha()
        and not os.path.exists(words[0])
    ):
        raise InputError(f"'{words[0]}' is not a command; there are {', '.join(COMMANDS)}")
    arguments = _parser(name or "open").parse_intermixed_args(words)
    module, _, function = COMMANDS[name or "open"].handler.partition(".")
    status: int = getattr(importlib.import_module(f"fatview.cli.{module}"), function)(arguments)
    return status


def main(words: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # fatview does no linear algebra, and starting the threads for it would double numpy's load time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading makes many objects that all stay, and looking through them again and again takes a fifth of the start.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Once a block this large has been freed, glibc reuses read buffers and stops mapping fresh pages for each.
    bytes(_LARGEST_REUSED_BUFFER_SIZE)
    try:
        try:
            return _run(list(sys.argv[1:] if words is None else words))
        finally:
            sys.stdout.flush()
    except FatviewError as error:
        warn(str(error))
    except KeyboardInterrupt:
        warn("interrupted")
    except MemoryError:
        warn("out of memory")
    except OSError as error:
        if error.filename is None:
            # Python would fail once more when it flushes the output at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 0  # The reader has all it wanted.
        warn(f"{error.filename or 'cannot go on'}: {reason(error)}")
    return FAILED
