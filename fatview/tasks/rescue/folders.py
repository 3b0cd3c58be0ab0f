"""The folders that rescued files go into: one for each volume, with its directories under it."""

from functools import partial

from fatview.disk.entry import Entry
from fatview.disk.found_volume import CARVED
from fatview.storage.device import Device
from fatview.structures.names import LOST_LETTER
from fatview.tasks.destination import make_new, safe_name, take_folder
from fatview.tasks.extract import host_name, set_times
from fatview.tasks.rescue.rescued import Rescued


class Folders:
    """Each is made when its first file comes."""

    def __init__(self, source: Device, top_folder: str) -> None:
        self._take = partial(take_folder, source)
        self._top_folder = top_folder
        # By the volume's id and the directory's path.
        self._made: dict[tuple[str, str], str] = {}
        self._directories: dict[str, Entry] = {}

    def of(self, file: Rescued) -> str:
        key = (file.volume.id, file.entry.folder)
        if key not in self._made:
            folder, _ = make_new(self._top_folder, CARVED if file.source == "carved" else file.volume.id, self._take)
            for depth, name in enumerate(file.entry.folder.split("/")[1:-1], 1):
                directory = file.volume.tree.entry_at(file.entry.parent_offsets[:depth])
                folder, _ = make_new(folder, host_name(directory) if directory else _lettered(name), self._take)
                if directory:
                    self._directories[folder] = directory
            self._made[key] = folder
        return self._made[key]

    def set_times(self) -> None:
        """Last, since writing into a folder changes its times."""
        for folder, directory in self._directories.items():
            set_times(folder, directory)


def _lettered(name: str) -> str:
    return safe_name("_" + name[1:] if name.startswith(LOST_LETTER) else name)
