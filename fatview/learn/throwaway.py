"""A disk in a temporary folder, where commits are real and nothing is left behind."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fatview.disk.options import Options
from fatview.document import Document
from fatview.storage.file_device import FileDevice


@contextmanager
def throwaway(
    save: Callable[[str], None], name: str, options: Options | None = None, read_only: bool = False
) -> Iterator[Document]:
    """`save` writes the disk to the path it is given."""
    with tempfile.TemporaryDirectory(prefix="fatview-", ignore_cleanup_errors=True) as folder:
        path = str(Path(folder, name))
        save(path)
        with Document(FileDevice(path), options, read_only, Path(folder, "state")) as document:
            document.is_throwaway = True
            yield document
