"""The state folder, and the few file operations that durable state is built from."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from fatview.storage import system

_PART_SIZE = 1 << 20


def state_folder() -> Path:
    if chosen := os.environ.get("FATVIEW_STATE_DIR"):
        return Path(chosen).absolute()
    import platformdirs

    return platformdirs.user_state_path("fatview", appauthor=False)


def open_private(path: Path, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT | system.BINARY, 0o600)


class Files:
    """The crash tests replace the primitives with ones that lose whatever was not synced."""

    def names(self, folder: Path) -> list[str]:
        try:
            return sorted(os.listdir(folder))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def exists(self, path: Path) -> bool:
        return path.exists()

    def read(self, path: Path) -> bytes:
        return path.read_bytes()

    def read_part(self, path: Path, position: int, size: int) -> bytes:
        with open(path, "rb") as file:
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
        with open(open_private(path, os.O_WRONLY | os.O_TRUNC), "wb") as file:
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
        path.unlink(missing_ok=True)

    def make_folder(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)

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
