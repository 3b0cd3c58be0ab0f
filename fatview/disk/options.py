"""What the user decides in place of detection."""

import codecs
import re
from typing import NamedTuple

from fatview.errors import InputError
from fatview.storage.device import BLOCK_SIZE
from fatview.structures.boot import SECTOR_SIZES
from fatview.structures.codecs import DEFAULT_CODEPAGE
from fatview.text import parse_in_units, parse_number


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
        size = _parse_sector_size(_typed(sector_size))
        bits = _parse_fat_type(_typed(fat_type))
        return cls(
            offset=_parse_offset(_typed(offset), size or BLOCK_SIZE),
            sector_size=size,
            fat_type=bits,
            codepage=_codec_name(_typed(codepage) or DEFAULT_CODEPAGE),
        )


def _typed(value: int | str | None) -> str:
    return "" if value is None else str(value).strip()


def _parse_sector_size(text: str) -> int | None:
    if not text:
        return None
    size = parse_number(text)
    if size not in SECTOR_SIZES:
        raise InputError(f"a sector size is a power of two from 128 to 4,096, not {size:,}")
    return size


def _parse_fat_type(text: str) -> int | None:
    if not text:
        return None
    bits = re.fullmatch(r"(?:fat)?[\s-]*(12|16|32)", text.lower())
    if not bits:
        raise InputError(f"a FAT type is 12, 16 or 32, not '{text}'")
    return int(bits[1])


def _parse_offset(text: str, sector_size: int) -> int | None:
    if not text:
        return None
    lba = re.fullmatch(r"lba[\s:]*(.+)", text.lower())
    offset = parse_in_units(lba[1], sector_size, "sector") * sector_size if lba else parse_number(text)
    if offset < 0:
        raise InputError(f"an offset cannot be negative, as {offset:,} is")
    return offset


def _codec_name(text: str) -> str:
    number = re.fullmatch(r"(?:cp|ibm|oem)?[\s_-]*(\d+)", text.lower())
    try:
        name = codecs.lookup(f"cp{number[1]}" if number else text).name
        # Python also has codecs that are no code pages: they change ASCII, or fail on some bytes.
        keeps_ascii = "AZ 09".encode(name) == b"AZ 09"
        if keeps_ascii and b"\x80\xff\\u".decode(name, "replace"):
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f"'{text}' is not a code page for short names; try 437, 850, 866 or 932")
