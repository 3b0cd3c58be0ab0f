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


def recognise(first_sector: bytes) -> Format | None:
    for candidate in FORMATS:
        has_signature = any(first_sector.startswith(data, offset) for offset, data in candidate.signatures)
        if has_signature and candidate.recognise(first_sector):
            return candidate
    return None


def formats_named(file_name: str) -> list[Format]:
    """Those that its extension stands for."""
    extension = file_name.rpartition(".")[2].lower() if "." in file_name else ""
    return [candidate for candidate in FORMATS if extension in candidate.extensions]
