"""Root in another user's state folder, as when sudo keeps HOME.

1. What root makes belongs to the owner of the folder that it is made in, so that this user can still use it.
2. That folder is held open meanwhile, and is itself asked for its owner. A link that leads root into a folder of root's
   therefore gives nothing away.
3. An owner is set only through a descriptor, and only on a file or an empty folder that has just been made.
4. In another user's folder root reads through no link, since what it reads may be copied and handed over.
"""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fatview.storage import system

_ROOT = 0
_PRIVATE_FILE = 0o600
_PRIVATE_FOLDER = 0o700
_NEW_FILE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | system.BINARY


def create_file(path: Path) -> int:
    """The name must be free."""
    if sys.platform != "win32" and os.geteuid() == _ROOT:
        with _opened_folder(path.parent) as parent:
            descriptor = os.open(path.name, _NEW_FILE, _PRIVATE_FILE, dir_fd=parent)
            _hand_over(descriptor, parent)
            return descriptor
    return os.open(path, _NEW_FILE, _PRIVATE_FILE)


def create_folder(path: Path) -> None:
    """The name must be free."""
    if sys.platform != "win32" and os.geteuid() == _ROOT:
        with _opened_folder(path.parent) as parent:
            os.mkdir(path.name, _PRIVATE_FOLDER, dir_fd=parent)
            with _opened_folder(path.name, os.O_NOFOLLOW, parent) as made:
                # Otherwise another folder has taken its name since.
                if not os.listdir(made):
                    _hand_over(made, parent)
    else:
        os.mkdir(path, _PRIVATE_FOLDER)


def open_to_read(path: Path) -> int:
    if sys.platform != "win32" and os.geteuid() == _ROOT:
        with _opened_folder(path.parent) as parent:
            following = 0 if os.fstat(parent).st_uid == _ROOT else os.O_NOFOLLOW
            return os.open(path.name, os.O_RDONLY | following, dir_fd=parent)
    return os.open(path, os.O_RDONLY | system.BINARY)


def left_by_root(path: Path, state_folder: Path) -> str:
    """The cause and cure, if this path is denied because root once made it, or a folder above it, in the user's own."""
    if sys.platform != "win32" and (user := os.geteuid()) != _ROOT:
        path = Path(os.path.realpath(path))
        state_folder = Path(os.path.realpath(state_folder))
        with suppress(OSError):
            for place in (*reversed(path.parents), path):
                if place.stat().st_uid == _ROOT and place.parent.stat().st_uid == user:
                    # One command is to mend all of the state folder.
                    top = state_folder if place.is_relative_to(state_folder) else place
                    command = f'sudo chown -R "$(id -un)" {shlex.quote(str(top))}'
                    return f"{place} belongs to root, as after a run with sudo; take it back with: {command}"
    return ""


if sys.platform != "win32":

    @contextmanager
    def _opened_folder(path: Path | str, flags: int = 0, parent: int | None = None) -> Iterator[int]:
        descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY | flags, dir_fd=parent)
        try:
            yield descriptor
        finally:
            os.close(descriptor)

    def _hand_over(descriptor: int, parent: int) -> None:
        folder = os.fstat(parent)
        if folder.st_uid != _ROOT:
            with suppress(OSError):  # Some file systems have no owners.
                os.fchown(descriptor, folder.st_uid, folder.st_gid)
