"""Standard output and standard error, for work that must not stop half done because nobody is listening."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import partial
from typing import Any, TextIO, cast

from fatview.errors import FatviewError, reason


def is_reader_gone(error: OSError) -> bool:
    """Windows reports a closed pipe as an invalid argument."""
    if error.filename is not None:
        return False
    return isinstance(error, ConnectionError) or (sys.platform == "win32" and error.errno == errno.EINVAL)


def silence(stream: TextIO) -> None:
    """Send all further output nowhere. Python would otherwise fail once more, when it flushes the stream at exit."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def open_missing_streams() -> None:
    """For a program that was started with them closed. A file opened later must not get their numbers, either."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 - open until the program ends


class _Unfailing:
    """A text stream that notes its first error, and from then on drops what it is given."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(partial(self._stream.write, text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, work: Callable[[], object]) -> None:
        if self.error:
            return
        try:
            work()
        except OSError as error:
            self.error = error
            silence(self._stream)


@contextmanager
def outlasting_stderr() -> Iterator[None]:
    """A warning that cannot be shown stops nothing."""
    with redirect_stderr(cast(TextIO, _Unfailing(sys.stderr))):
        yield


@contextmanager
def outlasting_stdout() -> Iterator[None]:
    """The work goes on to its end. Output that failed for any cause but its reader's leaving is an error after that."""
    stream = _Unfailing(sys.stdout)
    with redirect_stdout(cast(TextIO, stream)):
        try:
            yield
        finally:
            stream.flush()
    if stream.error and not is_reader_gone(stream.error):
        raise FatviewError(f"the work was done, but its output could not be written: {reason(stream.error)}")
