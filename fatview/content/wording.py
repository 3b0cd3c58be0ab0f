"""What the descriptions of pictures and documents have in common."""

import re
from datetime import datetime

_DATE = re.compile(r"(\d{4})[-:]?(\d\d)[-:]?(\d\d)(?:[T ]?(\d\d):?(\d\d)(?::?(\d\d))?)?", re.ASCII)


def parse_time(text: str) -> datetime | None:
    """A time as Exif, PDF or ISO 8601 write it, by the writer's own clock: a time zone is left out."""
    match = _DATE.search(text)
    if not match:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def dimensions(width: int, height: int) -> str:
    return f"{width} × {height} pixels" if width and height else ""


def known_facts(facts: dict[str, str]) -> tuple[tuple[str, str], ...]:
    return tuple((name, value) for name, value in facts.items() if value)
