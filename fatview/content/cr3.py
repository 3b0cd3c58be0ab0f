"""Canon's raw pictures, which are movies with one sample in each track."""

from fatview.content import boxes, mp4
from fatview.content.format import Description, Format, Signature
from fatview.content.media_facts import first_date
from fatview.content.source import Source

# Its Exif directories come first in its index.
_METADATA_SIZE = 8192


def recognise(first_sector: bytes) -> bool:
    return boxes.brands(first_sector)[:1] == [b"crx "]


def describe(source: Source) -> Description:
    _, _, exif = source.read(0, _METADATA_SIZE).partition(b"CMT1")
    return Description(CR3.title, "cr3", when=first_date(exif))


CR3 = Format(
    title="Canon raw picture",
    extensions=("cr3", "crm"),
    signatures=(Signature(4, b"ftypcrx "),),
    recognise=recognise,
    measure=mp4.measure,
    ends_well=mp4.ends_well,
    validate=mp4.validate,
    describe=describe,
)
