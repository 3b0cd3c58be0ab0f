"""A home for data that no entry leads to: /FOUND.000, as chkdsk names it."""

import re
from collections.abc import Sequence

from fatview.disk import clock
from fatview.disk.chain import Chain
from fatview.disk.entry import Entry
from fatview.disk.spelling import NewEntry
from fatview.disk.writer import VolumeWriter
from fatview.errors import InputError
from fatview.structures.directory import ARCHIVE, DIRECTORY

# The names have four digits, and the folders' three.
_NAMES_IN_A_FOLDER = 10_000
_MOST_FOLDERS = 1000
_FOUND_NAME = re.compile(r"(FILE|DIR)\d{4}\.CHK")


def is_found_name(name: str) -> bool:
    return bool(_FOUND_NAME.fullmatch(name))


def keep_found(writer: VolumeWriter, chains: Sequence[Chain], *, as_directories: bool = False) -> None:
    """Give entries to chains that are linked already."""
    when = clock.now()
    attributes = DIRECTORY if as_directories else ARCHIVE
    for number in range(_MOST_FOLDERS):
        if not chains:
            return
        folder = _folder(writer, number)
        names = _free_names(writer, folder, "DIR" if as_directories else "FILE")
        entries = []
        for name, chain in zip(names, chains, strict=False):
            size = 0 if as_directories else min(chain.clusters * writer.volume.cluster_size, writer.largest_file_size)
            entries.append(NewEntry(name, attributes, chain, size, when))
        if entries:
            writer.add_entries(folder, entries)
        chains = chains[len(entries) :]


def _folder(writer: VolumeWriter, number: int) -> Entry:
    """On a full volume the root must do."""
    root = writer.volume.root
    name = f"FOUND.{number:03}"
    folder = writer.volume.tree.listing(root).find(name)
    if folder and not folder.deleted:
        return folder if folder.kind == "dir" else root
    try:
        # One for the folder, and one in case the root must grow.
        writer.check_room(2)
    except InputError:
        return root
    return writer.make_directory(root, name, clock.now())


def _free_names(writer: VolumeWriter, folder: Entry, prefix: str) -> list[str]:
    taken = {child.name.upper() for child in writer.volume.tree.listing(writer.current(folder)).children}
    names = (f"{prefix}{number:04}.CHK" for number in range(_NAMES_IN_A_FOLDER))
    return [name for name in names if name not in taken]
