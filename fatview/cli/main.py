"""From the command line to a command, and from any failure to one line and exit status 2."""

import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from fatview import __version__
from fatview.cli.commands import COMMANDS, GROUPS
from fatview.cli.output import FAILED, warn
from fatview.cli.parsing import parse, refuse_mistyped_command, split_command
from fatview.cli.streams import is_reader_gone, open_missing_streams, outlasting_stderr, outlasting_stdout, silence
from fatview.errors import FatviewError, reason

_LARGEST_REUSED_BUFFER_SIZE = 16 << 20
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_HELP_WORDS = {"-h", "--help", "help"}


def _print_overview() -> None:
    print("usage: fatview [COMMAND] [IMAGE] [OPTIONS]\n\nA hex and structure editor for FAT disks.")
    name_width = max(map(len, COMMANDS))
    for title, commands in GROUPS.items():
        print(f"\n{title}")
        for name, command in commands.items():
            print(f"  {name:{name_width}}  {command.summary}")
    print("\nexamples:\n  fatview demo\n  fatview card.img\n  fatview rescue card.img saved")
    print("\nNothing is written without --commit. 'fatview COMMAND --help' tells more, and -V the version.")


def _run(words: list[str]) -> int:
    if len(words) == 2 and words[0] == "help" and words[1] in COMMANDS:
        words = [words[1], "--help"]
    name, words = split_command(words)
    if name is None:
        if _HELP_WORDS & {*words[:1], *words[-1:]}:
            _print_overview()
            return 0
        if "--version" in words or "-V" in words:
            print(f"fatview {__version__}")
            return 0
        refuse_mistyped_command(words)
        name = "open"
    arguments = parse(name, words)
    module, _, function = COMMANDS[name].handler.partition(".")
    handler = getattr(importlib.import_module(f"fatview.cli.{module}"), function)
    with nullcontext() if COMMANDS[name].only_prints else outlasting_stdout():
        status: int = handler(arguments)
    return status


def _prepare_process() -> None:
    open_missing_streams()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # fatview does no linear algebra, and starting the threads for it would double numpy's load time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading makes many objects that all stay, and looking through them again and again takes a fifth of the start.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Nor need they be looked through, and freed one by one, when the process ends.
    atexit.register(gc.freeze)
    # Once a block this large has been freed, glibc reuses read buffers and stops mapping fresh pages for each.
    bytes(_LARGEST_REUSED_BUFFER_SIZE)


def main(words: Sequence[str] | None = None) -> int:
    _prepare_process()
    with outlasting_stderr():
        return _run_and_report(list(sys.argv[1:] if words is None else words))


def _run_and_report(words: list[str]) -> int:
    try:
        try:
            return _run(words)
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
            silence(sys.stdout)
        if is_reader_gone(error):
            return 0  # The reader has all it wanted.
        warn(f"{error.filename or 'cannot go on'}: {reason(error)}")
    return FAILED
