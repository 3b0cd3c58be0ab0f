"""The size of a disk or a partition, as people write it."""

import re

from fatview.errors import InputError
from fatview.storage.device import BLOCK_SIZE
from fatview.text import parse_in_units, parse_number
from fatview.units import round_down

_WITH_UNIT = re.compile(r"(?P<whole>\d{1,20})(?:\.(?P<fraction>\d{1,20}))?\s*(?P<prefix>[kmgt])(?P<ending>ib|b)?")
_PREFIXES = "kmgt"


def parse_size(size: int | str, sector_size: int = BLOCK_SIZE) -> int:
    """As truncate and dd read it: 64M and 64MiB count in 1,024s, and 32GB in 1,000s, as cards are sold.

    A size that need not come out even, such as 1.7G or 1MB, is cut to whole sectors.
    """
    if isinstance(size, int):
        return size
    size = str(size)
    match = _WITH_UNIT.fullmatch(size.strip().lower())
    if not match:
        try:
            return parse_number(size)
        except InputError:
            raise InputError(f"'{size.strip()}' is not a size; write it as 512K, 64M, 1.5G or 32GB") from None
    is_decimal = match["ending"] == "b"
    fraction = match["fraction"] or ""
    unit_size: int = (1000 if is_decimal else 1024) ** (_PREFIXES.index(match["prefix"]) + 1)
    amount: int = int(match["whole"] + fraction) * unit_size // 10 ** len(fraction)
    return round_down(amount, sector_size) if is_decimal or fraction else amount


def parse_unit_size(size: int | str) -> int:
    """Of a sector or a cluster, where 32KB can only mean 32 KiB."""
    return parse_size(re.sub(r"(?i)(?<=[km])b\s*$", "", size) if isinstance(size, str) else size, sector_size=1)


def parse_start(start: int | str, sector_size: int) -> int:
    """An offset, from a size or from lba:N."""
    lba = re.fullmatch(r"(?i)\s*lba[\s:]*(.*)", start) if isinstance(start, str) else None
    return parse_in_units(lba[1], sector_size, "sector") * sector_size if lba else parse_size(start, sector_size)
