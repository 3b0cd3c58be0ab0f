"""Every format, and telling which one some bytes or a name belong to."""

from fatview.content.avi import AVI
from fatview.content.bmp import BMP
from fatview.content.compound import COMPOUND
from fatview.content.cr3 import CR3
from fatview.content.format import Format
from fatview.content.gif import GIF
from fatview.content.heif import HEIF
from fatview.content.jpeg import JPEG
from fatview.content.mp3 import MP3
from fatview.content.mp4 import MP4
from fatview.content.ogg import OGG
from fatview.content.pdf import PDF
from fatview.content.png import PNG
from fatview.content.tiff import TIFF
from fatview.content.wav import WAV
from fatview.content.zip import ZIP

# Where two have a signature in common, the narrower comes first.
FORMATS: tuple[Format, ...] = (
    JPEG,
    PNG,
    ZIP,
    PDF,
    GIF,
    BMP,
    TIFF,
    COMPOUND,
    CR3,
    HEIF,
    MP4,
    AVI,
    WAV,
    MP3,
    OGG,
)


def _beginnings() -> dict[int, dict[int, list[tuple[bytes, int]]]]:
    """By a signature's offset and first byte: its bytes, and the number of its format."""
    beginnings: dict[int, dict[int, list[tuple[bytes, int]]]] = {}
    for number, candidate in enumerate(FORMATS):
        for offset, data in candidate.signatures:
            beginnings.setdefault(offset, {}).setdefault(data[0], []).append((data, number))
    return beginnings


_BEGINNINGS = _beginnings()


def recognise(first_sector: bytes) -> Format | None:
    numbers = [
        number
        for offset, by_first_byte in _BEGINNINGS.items()
        if offset < len(first_sector)
        for data, number in by_first_byte.get(first_sector[offset], ())
        if first_sector.startswith(data, offset)
    ]
    for number in sorted(numbers):
        if FORMATS[number].recognise(first_sector):
            return FORMATS[number]
    return None


def formats_named(file_name: str) -> list[Format]:
    """Those that its extension stands for."""
    extension = file_name.rpartition(".")[2].lower() if "." in file_name else ""
    return [candidate for candidate in FORMATS if extension in candidate.extensions]
