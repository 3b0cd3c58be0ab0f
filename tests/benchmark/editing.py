"""python -m tests.benchmark.editing: the CPU time of naming the files that an edit reaches, on `card`."""

import os
import tempfile
import time
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from fatview import open_disk
from fatview.disk.model import Extent
from fatview.tasks.edit_summary import EditSummary
from fatview.tasks.operations.importing import import_paths
from fatview.tasks.operations.raw_bytes import fill_bytes
from fatview.ui.dialogs.review import change_lines, summary_lines
from tests.benchmark.volumes import SHAPES, make_volume

IMPORT_SIZE = 2 << 30
WIDTH = 120
# As many as a dialog reads ahead.
LINES = 250


@contextmanager
def row(work):
    start = time.process_time()
    yield
    print(f"| {work} | {(time.process_time() - start) * 1000:.0f} ms |", flush=True)


def review(old, document):
    runs = [Extent(start, end - start) for start, end in document.disk.snapshot.edited_ranges()]
    summary = EditSummary(old, document.disk, runs)
    return [*summary_lines(summary, WIDTH), *islice(change_lines(old, document.disk, runs, WIDTH), LINES)]


def studied(document):
    """As the editor does in the background after each edit."""
    volume = document.disk.volume()
    volume.claims()
    volume.owners.recoveries()
    return volume


def main(folder):
    os.environ["FATVIEW_STATE_DIR"] = str(folder / "state")
    make_volume(SHAPES["card"], folder / "card.img", with_data=False)
    with (folder / "film.bin").open("wb") as file:
        file.truncate(IMPORT_SIZE)
    print("| work, card | CPU time |\n|---|---|")
    with open_disk(folder / "card.img") as document:
        volume = studied(document)
        old = document.disk
        with row("naming the files under a fill of 64 MiB"):
            assert fill_bytes(document.disk, Extent(volume.cluster_offset(100_000), 64 << 20), b"#").warnings
        document.set("/Holiday album 00005/Photo 00005-00003.jpg", {"modified": "2001-01-01"})
        studied(document)
        with row("review of one field"):
            assert "Photo 00005-00003.jpg" in str(review(old, document))
        volume = document.disk.volume()
        document.apply(import_paths(document.disk, volume, volume.root, [str(folder / "film.bin")]).edit)
        studied(document)
        with row("review of an import of 2 GiB"):
            assert "new, 2 GiB" in str(review(old, document))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
