"""Named offsets, kept with a disk's state. docs/state-files.md describes the format."""

import json
from pathlib import Path

from fatview.errors import FatviewError
from fatview.storage.disk_state import DiskState

VERSION = 1
_FILE = "bookmarks.json"


def load_bookmarks(state: DiskState) -> dict[int, str]:
    bookmarks: dict[int, str] = {}
    for path in (folder / _FILE for folder in state.folders()[:1]):
        try:
            stored = json.loads(state.files.read(path))
            if stored["version"] > VERSION:
                raise FatviewError(f"{path} has format version {stored['version']}; only a newer fatview can read it")
            bookmarks.update((int(mark["offset"]), str(mark["name"])) for mark in stored["bookmarks"])
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise FatviewError(f"cannot read the bookmarks in {path}: {error}") from error
    return bookmarks


def save_bookmarks(state: DiskState, folder: Path, bookmarks: dict[int, str]) -> None:
    marks = [{"offset": offset, "name": name} for offset, name in sorted(bookmarks.items())]
    state.files.store(folder / _FILE, json.dumps({"version": VERSION, "bookmarks": marks}).encode())
