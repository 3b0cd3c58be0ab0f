"""Wording the facts of sound and video."""

import re
from datetime import datetime

_DATE = re.compile(rb"((?:19|20)\d\d)[-:/](\d\d)[-:/](\d\d)[ T]?(\d\d)[-:](\d\d)[-:](\d\d)")
_LONGEST_TEXT = 200


def duration_text(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, whole_seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{whole_seconds:02}" if hours else f"{minutes}:{whole_seconds:02}"


def sound_text(codec: str, rate: int, channels: int) -> str:
    layout = {1: "mono", 2: "stereo"}.get(channels, f"{channels} channels")
    return f"{codec}, {rate:,} Hz, {layout}" if rate and channels else codec


def first_date(data: bytes) -> datetime | None:
    """The first date with a time, written as Exif or ISO 8601 does."""
    match = _DATE.search(data)
    if match is None:
        return None
    year, month, day, hour, minute, second = map(int, match.groups())
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def tag_text(data: bytes, encoding: str = "utf-8") -> str:
    return data[: 4 * _LONGEST_TEXT].decode(encoding, "replace").partition("\0")[0].strip()[:_LONGEST_TEXT]


def stated(*facts: tuple[str, str]) -> tuple[tuple[str, str], ...]:
    return tuple((name, value) for name, value in facts if value)
