"""Timing a terminal program from outside, in a 160×48 pseudo-terminal."""

import fcntl
import os
import pty
import re
import select
import signal
import statistics
import struct
import termios
import time

DOWN, PAGE_DOWN = "\x1b[B", "\x1b[6~"
_ESCAPE = re.compile(rb"\x1b\[[^A-Za-z]*[A-Za-z]")


class Terminal:
    def __init__(self, *command):
        self.started = time.perf_counter()
        self._pid, self._fd = pty.fork()
        if not self._pid:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("4H", 48, 160, 0, 0))
            os.execvpe(
                command[0], list(map(str, command)), os.environ | {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
            )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        os.kill(self._pid, signal.SIGKILL)
        os.waitpid(self._pid, 0)
        os.close(self._fd)

    def until(self, words, keys=""):
        """Seconds from the keys, or from the start, until the words are drawn."""
        since, drawn = time.perf_counter() if keys else self.started, b""
        os.write(self._fd, keys.encode())
        while words.encode() not in _ESCAPE.sub(b"", drawn[-300_000:]):
            assert select.select([self._fd], [], [], 60)[0], f"'{words}' was not drawn"
            drawn += os.read(self._fd, 1 << 16)
        return time.perf_counter() - since

    def redraw(self, keys="", quiet_seconds=0.12):
        """Seconds from the keys to the last byte that they cause."""
        since = last = time.perf_counter()
        os.write(self._fd, keys.encode())
        while select.select([self._fd], [], [], quiet_seconds)[0]:
            os.read(self._fd, 1 << 16)
            last = time.perf_counter()
        return last - since

    def typical(self, keys):
        return statistics.median(self.redraw(keys) for _ in range(15))
