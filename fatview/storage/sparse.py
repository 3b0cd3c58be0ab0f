"""Writing files with holes."""

import os
from typing import IO

_HOLE = bytes(64 << 10)


def write_sparse(file: IO[bytes], data: bytes) -> None:
    """Skips stretches of zeros. The caller sets the file's final size."""
    for start in range(0, len(data), len(_HOLE)):
        piece = data[start : start + len(_HOLE)]
        if _HOLE.startswith(piece):
            file.seek(len(piece), os.SEEK_CUR)
        else:
            file.write(piece)
