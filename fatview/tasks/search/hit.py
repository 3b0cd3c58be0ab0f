"""One place where a query matches."""

from typing import NamedTuple

from fatview.disk.model import Extent
from fatview.storage.snapshot import Snapshot
from fatview.tasks.search.needle import UTF_16, UTF_16_BIG, UTF_16_UNIT_SIZE
from fatview.tasks.search.query import Query
from fatview.text import hex_bytes, shorten
from fatview.units import round_down

_LARGEST_LETTER_SIZE = 4
_CELLS_PER_BYTE = 3
_ENCODING_WORDS = {"": "", "ascii": "", "utf-8": "", UTF_16: "UTF-16", UTF_16_BIG: "UTF-16 big-endian"}


class Hit(NamedTuple):
    # Its bytes in reading order: in several places if it crosses a file's fragments or a long name's slots.
    extents: tuple[Extent, ...]
    # The encoding in which a text was found. Empty for hex, and where a regular expression matched plain bytes.
    encoding: str = ""
    # Whether it was found in a name that was put together from a directory's slots.
    is_name: bool = False

    @property
    def offset(self) -> int:
        return self.extents[0].offset

    @property
    def size(self) -> int:
        return sum(extent.size for extent in self.extents)

    @property
    def remark(self) -> str:
        """To follow its owner, where it is not plain what stands there."""
        if self.is_name:
            return ""
        encoding = _ENCODING_WORDS.get(self.encoding, self.encoding)
        words = ", ".join(filter(None, (encoding, f"in {len(self.extents)} pieces" if self.extents[1:] else "")))
        return f" ({words})" if words else ""


def offset_digits(hit: Hit, disk_size: int) -> str:
    """In hex, and equally many for every hit on the disk."""
    return f"{hit.offset:08X}".zfill(len(f"{disk_size - 1:X}"))


def excerpt(snapshot: Snapshot, query: Query, hit: Hit, most_letters: int, margin: int) -> tuple[str, str, str]:
    """What stands in front of a hit, the hit, and what follows. The margin on each side is in cells."""
    # One letter more than is shown, so that the cut is marked.
    most_size = _LARGEST_LETTER_SIZE * (most_letters + 1)
    data = b"".join(snapshot.read(extent.offset, min(extent.size, most_size)) for extent in hit.extents)
    unit_size = UTF_16_UNIT_SIZE if hit.encoding in (UTF_16, UTF_16_BIG) else 1
    margin_size = margin // _CELLS_PER_BYTE if query.mode == "hex" else margin * unit_size
    if hit.is_name or hit.extents[1:]:
        margin_size = 0  # The bytes around it on the disk are not the text around it.
    size_before = round_down(min(margin_size, hit.offset), unit_size)
    before = snapshot.read(hit.offset - size_before, size_before)
    after = snapshot.read(hit.extents[-1].end, margin_size)
    if query.mode == "hex":
        return f"{hex_bytes(before)} ", hex_bytes(data, most_letters // _CELLS_PER_BYTE), f" {hex_bytes(after)}"
    encoding = "utf-8" if hit.encoding in ("", "ascii") else hit.encoding
    return _dotted(before, encoding), shorten(_dotted(data, encoding), most_letters), _dotted(after, encoding)


def _dotted(data: bytes, encoding: str) -> str:
    text = data.decode(encoding, "replace")
    return "".join(char if char.isprintable() and char != "\ufffd" else "." for char in text)
