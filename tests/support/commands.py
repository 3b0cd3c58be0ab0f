"""Running the commands."""

import contextlib
import io
import json
import subprocess
import sys
from typing import NamedTuple

from fatview.cli.main import main


class Done(NamedTuple):
    status: int
    data: bytes
    errors: str

    @property
    def text(self):
        return self.data.decode()

    @property
    def rows(self):
        return [json.loads(line) for line in self.data.splitlines()]


def fatview(*words, status=0):
    out, errors = io.TextIOWrapper(io.BytesIO(), "utf-8", newline="\n"), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
        done = Done(main([str(word) for word in words]), out.buffer.getvalue(), errors.getvalue())
    assert status is None or done.status == status, done
    return done


def refusal(*words):
    """The one line that a command fails with."""
    (line,) = fatview(*words, status=2).errors.splitlines()
    return line


def python(code, *words, **settings):
    return subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, timeout=60, **settings)
