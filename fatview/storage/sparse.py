"""Writing files with holes."""

import os
from typing import IO

from fatview.storage import system

_HOLE = bytes(64 << 10)


def make_sparse(file: IO[bytes], size: int) -> None:
    """Give the file this size without writing zeros, and let what is skipped from now on take no room.

    Call it before the first write. `truncate` does neither on Windows.
    """
    file.flush()
    system.make_sparse(file.fileno(), size)


def write_sparse(file: IO[bytes], data: bytes) -> None:
    """Skips stretches of zeros. The caller sets the file's final size, with `make_sparse`."""
    for start in range(0, len(data), len(_HOLE)):
        piece = data[start : start + len(_HOLE)]
        if _HOLE.startswith(piece):
            file.seek(len(piece), os.SEEK_CUR)
        else:
            file.write(piece)
