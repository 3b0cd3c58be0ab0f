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


_TELLING_SIZE = 2
# The offset, the bytes, and the format.
_Clue = tuple[int, bytes, Format]
_CLUES = [(offset, data, candidate) for candidate in FORMATS for offset, data in candidate.signatures]
_LATE_CLUES = [clue for clue in _CLUES if clue[0]]


def _clues_by_start() -> dict[bytes, list[_Clue]]:
    """A sweep asks once for each file on the disk, so a file's first bytes lead straight to what it may be."""
    clues: dict[bytes, list[_Clue]] = {}
    for offset, data, candidate in _CLUES:
        if not offset:
            clues.setdefault(data[:_TELLING_SIZE], []).append((offset, data, candidate))
    return {start: own_clues + _LATE_CLUES for start, own_clues in clues.items()}


_CLUES_BY_START = _clues_by_start()


def recognise(first_sector: bytes) -> Format | None:
    for offset, data, candidate in _CLUES_BY_START.get(first_sector[:_TELLING_SIZE], _LATE_CLUES):
        if first_sector.startswith(data, offset) and candidate.recognise(first_sector):
            return candidate
    return None


def formats_named(file_name: str) -> list[Format]:
    """Those that its extension stands for."""
    extension = file_name.rpartition(".")[2].lower() if "." in file_name else ""
    return [candidate for candidate in FORMATS if extension in candidate.extensions]
