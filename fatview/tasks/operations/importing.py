"""Copying this machine's files and folders onto a volume."""

import os
from collections.abc import Sequence

from fatview.disk import clock
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.tasks.operations.guards import check_free_space_is_free, check_name
from fatview.tasks.operations.host_files import read_host_file
from fatview.tasks.operations.outcome import Outcome, outcome_of


def import_paths(
    disk: Disk,
    volume: Volume,
    directory: Entry,
    host_paths: Sequence[str],
    *,
    name: str | None = None,
    replace: bool = False,
) -> Outcome:
    """All or nothing. `name` is for a single path. With `replace`, a file that is there gets the new content."""
    check_free_space_is_free(disk, volume)
    writer = volume.writer()
    entry = directory
    for path in host_paths:
        new_name = name or os.path.basename(path)
        check_name(new_name)
        data = read_host_file(path)
        old = volume.tree.listing(directory).find(new_name)
        if replace and old and old.kind == "file" and not old.deleted:
            writer.delete(old)
        entry = writer.create_file(directory, new_name, data, clock.file_time(os.path.getmtime(path)))
    return outcome_of(writer, "import", entry)
