"""The state folder, and the few file operations that durable state is built from."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fatview.storage import ownership, system

_PART_SIZE = 1 << 20


def state_folder() -> Path:
    if chosen := os.environ.get("FATVIEW_STATE_DIR"):
        return Path(chosen).absolute()
    import platformdirs

    return platformdirs.user_state_path("fatview", appauthor=False)


@contextmanager
def _explaining_denial(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        if words := ownership.left_by_root(path, state_folder()):
            raise PermissionError(errno.EACCES, words) from error
        raise


def open_private(path: Path) -> int:
    """Make a file whose name is free, for writing."""
    with _explaining_denial(path):
        return ownership.create_file(path)


class Files:
    """The crash tests replace the primitives with ones that lose whatever was not synced."""

    def names(self, folder: Path) -> list[str]:
        try:
            with _explaining_denial(folder):
                return sorted(os.listdir(folder))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def exists(self, path: Path) -> bool:
        with _explaining_denial(path):
            return path.exists()

    def read(self, path: Path) -> bytes:
        with _explaining_denial(path), open(ownership.open_to_read(path), "rb") as file:
            return file.read()

    def read_part(self, path: Path, position: int, size: int) -> bytes:
        with _explaining_denial(path), open(ownership.open_to_read(path), "rb") as file:
            file.seek(position)
            data = file.read(size)
            system.advise_streaming(file.fileno(), position, len(data))
            return data

    def size(self, path: Path) -> int:
        return path.stat().st_size

    def free_size(self, folder: Path) -> int:
        import shutil

        return shutil.disk_usage(folder).free

    def write(self, path: Path, parts: Iterable[bytes]) -> None:
        # Whatever has the name is not written through, as it may be a link.
        self.remove(path)
        with open(open_private(path), "wb") as file:
            write_behind = system.WriteBehind(file.fileno())
            for part in parts:
                write_behind.note(file.write(part))

    def sync(self, path: Path) -> None:
        descriptor = os.open(path, os.O_RDWR | system.BINARY)
        try:
            system.sync(descriptor)
        finally:
            os.close(descriptor)

    def rename(self, source: Path, target: Path) -> None:
        system.replace(str(source), str(target))

    def remove(self, path: Path) -> None:
        with _explaining_denial(path):
            path.unlink(missing_ok=True)

    def make_folder(self, folder: Path) -> None:
        with _explaining_denial(folder), suppress(FileExistsError):
            ownership.create_folder(folder)

    def sync_folder(self, folder: Path) -> None:
        system.sync_folder(str(folder))

    def ensure_folder(self, folder: Path) -> None:
        if not self.exists(folder):
            self.ensure_folder(folder.parent)
            self.make_folder(folder)
            self.sync_folder(folder.parent)

    def parts(self, path: Path) -> Iterator[bytes]:
        return (self.read_part(path, position, _PART_SIZE) for position in range(0, self.size(path), _PART_SIZE))

    def store(self, path: Path, data: bytes | Iterable[bytes]) -> None:
        """After a crash the file is whole or as it was before; after a return it is durable."""
        draft = path.with_name(f"{path.name}.{os.getpid()}.draft")
        try:
            self.write(draft, [data] if isinstance(data, bytes) else data)
            self.sync(draft)
            self.rename(draft, path)
        except (Exception, KeyboardInterrupt):
            self.remove(draft)
            raise
        self.sync_folder(path.parent)
