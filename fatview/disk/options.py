"""What the user decides in place of detection."""

import codecs
import re
from typing import NamedTuple

from fatview.errors import InputError
from fatview.structures.boot import SECTOR_SIZES
from fatview.structures.codecs import DEFAULT_CODEPAGE
from fatview.text import parse_number


class Options(NamedTuple):
    # Ignore any partition table and open the volume here, as p0.
    offset: int | None = None
    sector_size: int | None = None
    fat_type: int | None = None
    codepage: str = DEFAULT_CODEPAGE
    # Volumes opened besides those the table names: v1, v2 and so on.
    extra_volume_offsets: tuple[int, ...] = ()

    @classmethod
    def parse(
        cls,
        offset: int | str | None = None,
        sector_size: int | str | None = None,
        fat_type: int | str | None = None,
        codepage: int | str | None = None,
    ) -> "Options":
        """Check values as typed; None or empty text leaves a choice to detection."""
        offset_text, size_text, type_text, codepage_text = (
            "" if each is None else str(each).strip() for each in (offset, sector_size, fat_type, codepage)
        )
        size = parse_number(size_text) if size_text else None
        if size is not None and size not in SECTOR_SIZES:
            raise InputError(f"a sector size is a power of two from 128 to 4,096, not {size:,}")
        bits = re.fullmatch(r"(?:fat)?[\s-]*(12|16|32)", type_text.lower())
        if type_text and not bits:
            raise InputError(f"a FAT type is 12, 16 or 32, not '{type_text}'")
        start = _parse_offset(offset_text, size or 512) if offset_text else None
        return cls(start, size, int(bits[1]) if bits else None, _codec_name(codepage_text or DEFAULT_CODEPAGE))


def _parse_offset(text: str, sector_size: int) -> int:
    lba = re.fullmatch(r"lba[\s:]*(.+)", text.lower())
    offset = parse_number(lba[1]) * sector_size if lba else parse_number(text)
    if offset < 0:
        raise InputError(f"an offset cannot be negative, as {offset:,} is")
    return offset


def _codec_name(text: str) -> str:
    number = re.fullmatch(r"(?:cp|ibm|oem)?[\s_-]*(\d+)", text.lower())
    try:
        name = codecs.lookup(f"cp{number[1]}" if number else text).name
        if "AZ 09".encode(name) == b"AZ 09" and b"\x80\xff\\u".decode(name, "replace"):
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f"'{text}' is not a code page for short names; try 437, 850, 866 or 932")
