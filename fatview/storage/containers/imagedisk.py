"""ImageDisk's floppy images: a comment, and then each track with its sectors as they passed the head."""

import struct
from collections import Counter
from collections.abc import Iterator
from io import BytesIO
from typing import NamedTuple

from fatview.errors import FatviewError
from fatview.storage.containers.rearranged import Arrangement, Piece
from fatview.storage.device import Device
from fatview.text import count

# Several times any floppy.
_LARGEST_FILE_SIZE = 32 << 20
_END_OF_COMMENT = b"\x1a"
_TRACK_HEADER_SIZE = 5
_LAST_MODE = 9
_HAS_CYLINDER_MAP = 0x80
_HAS_HEAD_MAP = 0x40
_HAS_SIZE_TABLE = 0xFF
_LAST_SIZE_CODE = 6
_SMALLEST_SECTOR_SIZE = 128
# A sector's record begins with its type. The even ones hold one byte for all, and from 5 on the read had an error.
_UNAVAILABLE = 0
_FIRST_WITH_ERROR = 5
_LAST_TYPE = 8


class _Sector(NamedTuple):
    cylinder: int
    head: int
    number: int
    size: int
    # As in a Piece; None if it was not read, or not without an error.
    source: int | bytes | None


class _Broken(Exception):
    pass


def arrange(file: Device, member: str | None) -> Arrangement:
    data = file.read(0, _LARGEST_FILE_SIZE)
    stream = BytesIO(data)
    stream.seek(data.find(_END_OF_COMMENT) + 1)
    sectors: list[_Sector] = []
    remarks = []
    is_damaged = False
    try:
        while stream.tell() < len(data):
            sectors.extend(_track(stream))
    except _Broken:
        is_damaged = True
        remarks.append(f"{file.name} is damaged or cut short at byte {stream.tell():,}")
    if not sectors:
        raise FatviewError(f"{file.name} begins like an ImageDisk file, but holds no sector")

    sector_size, numbers = _usual_track(sectors)
    usual = [sector for sector in sectors if sector.size == sector_size and sector.number in numbers]
    heads = 1 + max(sector.head for sector in usual)
    sector_count = (1 + max(sector.cylinder for sector in usual)) * heads * len(numbers)
    # Of a sector that passed twice, the first good reading counts.
    sources = {
        (sector.cylinder * heads + sector.head) * len(numbers) + numbers.index(sector.number): sector.source
        for sector in reversed(usual)
        if sector.source is not None
    }
    if missing := sector_count - len(sources):
        remarks.append(f"{count(missing, 'sector')} of the floppy could not be read when it was imaged")
    if odd := len(sectors) - len(usual):
        remarks.append(f"left out: {count(odd, 'sector')} of another size or number, as copy protection has them")
    pieces = [Piece(lba * sector_size, sector_size, source) for lba, source in sorted(sources.items())]
    return Arrangement(
        "ImageDisk", sector_count * sector_size, pieces, remark="; ".join(remarks), is_damaged=is_damaged
    )


def _usual_track(sectors: list[_Sector]) -> tuple[int, range]:
    """The size of most sectors, and the numbers that most tracks give them."""
    sector_size = Counter(sector.size for sector in sectors).most_common(1)[0][0]
    tracks: dict[tuple[int, int], list[int]] = {}
    for sector in sectors:
        if sector.size == sector_size:
            tracks.setdefault((sector.cylinder, sector.head), []).append(sector.number)
    spans = Counter(range(min(numbers), max(numbers) + 1) for numbers in tracks.values())
    return sector_size, spans.most_common(1)[0][0]


def _take(stream: BytesIO, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise _Broken
    return data


def _track(stream: BytesIO) -> Iterator[_Sector]:
    mode, cylinder, flags, sector_count, size_code = _take(stream, _TRACK_HEADER_SIZE)
    head = flags & ~(_HAS_CYLINDER_MAP | _HAS_HEAD_MAP)
    if mode > _LAST_MODE or head > 1 or _LAST_SIZE_CODE < size_code < _HAS_SIZE_TABLE:
        raise _Broken
    numbers = _take(stream, sector_count)
    # What the sectors themselves say, as when a 40-track floppy is read in an 80-track drive.
    cylinders = _take(stream, sector_count) if flags & _HAS_CYLINDER_MAP else [cylinder] * sector_count
    if flags & _HAS_HEAD_MAP:
        _take(stream, sector_count)  # Some machines write head 0 on both sides, so the drive's head counts.
    if size_code == _HAS_SIZE_TABLE:
        sizes = struct.unpack(f"<{sector_count}H", _take(stream, 2 * sector_count))
    else:
        sizes = (_SMALLEST_SECTOR_SIZE << size_code,) * sector_count
    for number, own_cylinder, size in zip(numbers, cylinders, sizes, strict=True):
        if size < _SMALLEST_SECTOR_SIZE:
            raise _Broken
        yield _Sector(own_cylinder, head, number, size, _source(stream, size))


def _source(stream: BytesIO, size: int) -> int | bytes | None:
    (kind,) = _take(stream, 1)
    if kind > _LAST_TYPE:
        raise _Broken
    if kind == _UNAVAILABLE:
        return None
    position = stream.tell()
    is_repeated = kind % 2 == 0
    data = _take(stream, 1 if is_repeated else size)
    if kind >= _FIRST_WITH_ERROR:
        return None
    return data if is_repeated else position
