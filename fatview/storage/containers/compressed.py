"""gzip, xz, bzip2, Zstandard and zip, unpacked once into a sparse temporary file."""

import errno
import os
import shutil
import tempfile
import threading
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import IO, cast

from fatview.errors import FatviewError, InputError, SeveralImages, reason
from fatview.progress import current_progress
from fatview.storage import system
from fatview.storage.containers.base import Contained
from fatview.storage.containers.streams import DECOMPRESSOR_ERRORS, BrokenStream, TrailingBytes, unpacked_pieces
from fatview.storage.device import BLOCK_SIZE, Device
from fatview.storage.sparse import make_sparse, write_sparse
from fatview.text import human_size, parse_number

LARGEST_UNPACKED_SIZE = 512 << 30
_LIMIT_VARIABLE = "FATVIEW_UNPACK_LIMIT"
# Stop while the system still has room to work in.
_SPARE_SIZE = 64 << 20
_CHUNK_SIZE = 1 << 20
_MOST_MEMBERS_NAMED = 10
_DAMAGE = (BrokenStream, EOFError, OSError, zipfile.BadZipFile, *DECOMPRESSOR_ERRORS)
_IMAGE_ENDINGS = (
    ".img",
    ".ima",
    ".dd",
    ".raw",
    ".dsk",
    ".vfd",
    ".flp",
    ".st",
    ".iso",
    ".imd",
    ".fdi",
    ".hdi",
    ".simg",
    ".vhd",
    ".vhdx",
    ".qcow2",
    ".vmdk",
    ".e01",
)


def _limit() -> int:
    try:
        return parse_number(os.environ.get(_LIMIT_VARIABLE) or str(LARGEST_UNPACKED_SIZE))
    except InputError as error:
        raise InputError(f"{_LIMIT_VARIABLE}: {error}") from None


def _zip_member(archive: zipfile.ZipFile, name: str, wanted: str | None) -> zipfile.ZipInfo:
    files = [file for file in archive.infolist() if file.file_size and not file.filename.startswith("__MACOSX/")]
    if wanted is None:
        images = _likely_images(archive, files)
    else:
        images = _members_called(files, wanted)
        if not images:
            held = ", ".join(file.filename for file in files[:_MOST_MEMBERS_NAMED])
            raise InputError(f"{name} holds no '{wanted}'; it holds {held}")
    if not images:
        raise FatviewError(f"{name} holds no file")
    if len(images) > 1:
        raise SeveralImages(name, [image.filename for image in images])
    return images[0]


def _members_called(files: list[zipfile.ZipInfo], wanted: str) -> list[zipfile.ZipInfo]:
    if exact := [file for file in files if file.filename == wanted]:
        return exact
    wanted = wanted.lower()
    return [file for file in files if wanted in (file.filename.lower(), os.path.basename(file.filename).lower())]


def _likely_images(archive: zipfile.ZipFile, files: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
    known = [
        file for file in files if file.filename.lower().endswith(_IMAGE_ENDINGS) or _begins_like_a_disk(archive, file)
    ]
    in_whole_sectors = [file for file in files if file.file_size % BLOCK_SIZE == 0]
    return known or in_whole_sectors or files


def _begins_like_a_disk(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    if member.file_size < 16 << 10 or member.flag_bits & 1:
        return False
    with archive.open(member) as file:
        return file.read(512)[510:] == b"\x55\xaa"


class Unpacked(Contained):
    """The temporary file has no name, so not even a crash leaves it behind."""

    def __init__(self, outer: Device, kind: str, member: str | None) -> None:
        super().__init__(outer, kind)
        self._lock = threading.Lock()
        self.file = tempfile.TemporaryFile(prefix="fatview-")  # noqa: SIM115 - open as long as the device is
        try:
            with ExitStack() as resources:
                packed = resources.enter_context(open(outer.path, "rb"))
                self._unpack(self._pieces(packed, member, resources), packed, outer.size)
        except BaseException as error:
            with suppress(OSError):  # Closing tries once more to write what there was no room for.
                self.file.close()
            if isinstance(error, OSError):
                raise self._no_room(reason(error)) from error
            raise

    def _pieces(self, packed: IO[bytes], member: str | None, resources: ExitStack) -> Iterator[bytes]:
        if self.container != "zip":
            return unpacked_pieces(packed, self.container)
        try:
            archive = resources.enter_context(zipfile.ZipFile(packed))
            chosen = _zip_member(archive, self.name, member)
            self.container = f"zip ({chosen.filename})"
            if chosen.flag_bits & 1:
                raise FatviewError(f"{chosen.filename} in {self.name} is encrypted; unpack it first")
            file = cast(zipfile.ZipExtFile, resources.enter_context(archive.open(chosen)))
            return iter(partial(file.read1, _CHUNK_SIZE), b"")
        except (*_DAMAGE, NotImplementedError, ValueError) as error:
            raise FatviewError(f"cannot unpack {self.name}: {error}") from error

    def _no_room(self, cause: str) -> FatviewError:
        return FatviewError(
            f"cannot unpack {self.name} into {tempfile.gettempdir()}: {cause}; set TMPDIR to a folder with room"
        )

    def _unpack(self, pieces: Iterator[bytes], packed: IO[bytes], packed_size: int) -> None:
        self.size = 0
        limit = _limit()
        make_sparse(self.file, 0)
        for chunk in self._chunks(pieces):
            current_progress(packed.tell(), packed_size)
            self.size += len(chunk)
            if self.size > limit:
                raise FatviewError(
                    f"{self.name} unpacks to more than {human_size(limit)}; {_LIMIT_VARIABLE} raises that limit"
                )
            if shutil.disk_usage(tempfile.gettempdir()).free < _SPARE_SIZE:
                raise OSError(errno.ENOSPC, f"Space ran out after {human_size(self.size)}")
            write_sparse(self.file, chunk)
        if not self.size:
            raise FatviewError(self.remark or f"{self.name} unpacks to nothing")
        make_sparse(self.file, self.size)

    def _chunks(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        """What comes before the damage in a broken file is kept: half a disk is worth opening."""
        waiting = bytearray()
        try:
            for piece in pieces:
                waiting += piece
                if len(waiting) >= _CHUNK_SIZE:
                    yield bytes(waiting[:_CHUNK_SIZE])
                    del waiting[:_CHUNK_SIZE]
        except TrailingBytes as error:
            self.remark = f"{self.name}: {error}; if that was a stream once, the disk is cut short"
        except _DAMAGE as error:
            self.is_damaged = True
            self.remark = f"{self.name} is damaged or cut short ({error}); what was unpacked may be incomplete or wrong"
        yield bytes(waiting)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            if self.file.closed or not 0 <= offset < self.size or size <= 0:
                return b""
            self.file.seek(offset)
            return self.file.read(size)

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        while start < end and not self.file.closed:
            with self._lock:
                position = os.lseek(self.file.fileno(), 0, os.SEEK_CUR)
                first, start = system.next_data(self.file.fileno(), start, end)
                os.lseek(self.file.fileno(), position, os.SEEK_SET)
            yield first, start

    def close(self) -> None:
        with self._lock:
            self.file.close()
