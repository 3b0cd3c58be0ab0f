"""Hashes of files and of stretches of the disk. There is none of bytes that cannot all be read."""

import hashlib
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.disk.volume import Volume
from fatview.errors import FatviewError, InputError
from fatview.progress import Progress
from fatview.storage.snapshot import Snapshot

# By hashlib's names, but for CRC-32.
ALGORITHMS = {
    "sha256": "SHA-256",
    "sha1": "SHA-1",
    "md5": "MD5",
    "crc32": "CRC-32",
    "sha512": "SHA-512",
    "sha224": "SHA-224",
    "sha384": "SHA-384",
    "sha3_256": "SHA3-256",
    "sha3_512": "SHA3-512",
    "blake2b": "BLAKE2b",
    "blake2s": "BLAKE2s",
}
_READ_SIZE = 1 << 20


class _Crc32:
    """That of zip, gzip and GPT, behind hashlib's methods."""

    def __init__(self) -> None:
        self._value = 0

    def update(self, data: bytes) -> None:
        self._value = zlib.crc32(data, self._value)

    def hexdigest(self) -> str:
        return f"{self._value:08x}"


def parse_algorithm(typed: str) -> str:
    for name in ALGORITHMS:
        if re.sub("[-_ ]", "", typed.lower()) == name.replace("_", ""):
            return name
    raise InputError(f"there is no algorithm '{typed}'; there are {', '.join(ALGORITHMS)}")


def digest_of(pieces: Iterable[bytes], size: int, algorithm: str, progress: Progress) -> str:
    state = _Crc32() if algorithm == "crc32" else hashlib.new(algorithm, usedforsecurity=False)
    done_size = 0
    for data in pieces:
        progress(done_size, size)
        state.update(data)
        done_size += len(data)
    return state.hexdigest()


def whole_bytes(snapshot: Snapshot, extents: Sequence[Extent]) -> Iterator[bytes]:
    """In pieces, up to the first byte that cannot be read; then it raises."""
    for extent in extents:
        for offset in range(extent.offset, extent.end, _READ_SIZE):
            size = min(_READ_SIZE, extent.end - offset)
            data = snapshot.read(offset, size)
            yield data
            if len(data) < size:
                raise FatviewError(f"byte {offset + len(data):,} is absent or unreadable")


def volume_extent(disk: Disk, volume: Volume) -> Extent:
    """Its partition if it has one, as that is what other tools read."""
    if partition := disk.partition(volume.id):
        return Extent(partition.offset, partition.size)
    return Extent(volume.offset, volume.end - volume.offset)
