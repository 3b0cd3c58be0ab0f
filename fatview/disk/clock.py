"""The times that go onto a volume.

With SOURCE_DATE_EPOCH set (reproducible-builds.org), that moment is now, no file is later, and all times are in UTC.
"""

import os
from datetime import UTC, datetime

from fatview.errors import InputError
from fatview.structures.dates import FIRST_YEAR

_VARIABLE = "SOURCE_DATE_EPOCH"
# A date word counts years in seven bits.
_EARLIEST = datetime(FIRST_YEAR, 1, 1)
_LATEST = datetime(FIRST_YEAR + 127, 12, 31, 23, 59, 58)
# In seconds since 1970: wider than what a date word holds in any zone, and within what every system converts.
_FEWEST_SECONDS = 1 << 28
_MOST_SECONDS = 1 << 33


def source_date_epoch() -> int | None:
    """In seconds since 1970, if it is set. A serial number or a GUID can be made from it."""
    text = os.environ.get(_VARIABLE, "").strip()
    if not text:
        return None
    if not (text.isascii() and text.isdecimal() and len(text) <= len(str(1 << 64))):
        raise InputError(f"{_VARIABLE} must be a whole number of seconds since 1970, not '{text}'")
    return int(text)


def now() -> datetime:
    epoch = source_date_epoch()
    return datetime.now() if epoch is None else file_time(epoch)


def file_time(seconds: float) -> datetime:
    """From the time of one of this machine's files."""
    epoch = source_date_epoch()
    seconds = seconds if epoch is None else min(seconds, epoch)
    seconds = min(max(seconds, _FEWEST_SECONDS), _MOST_SECONDS)
    return datetime.fromtimestamp(seconds, None if epoch is None else UTC)


def storable_time(when: datetime) -> datetime:
    """The nearest that a directory entry can hold."""
    return min(max(when.replace(tzinfo=None), _EARLIEST), _LATEST).replace(tzinfo=when.tzinfo)
