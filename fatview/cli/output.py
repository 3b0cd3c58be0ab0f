"""Printing. All text passes the sanitiser here."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fatview.progress import Progress, TimeLeft, current_progress, watched_by
from fatview.text import clean, well_formed

if TYPE_CHECKING:
    from fatview.disk.findings import Finding

# The exit status of a command that could not do its work.
FAILED = 2
# Quick work shows no progress at all, and slow work no more often than one can read.
_PROGRESS_DELAY_SECONDS = 0.5
_PROGRESS_INTERVAL_SECONDS = 0.1
_ERASE_TO_LINE_END = "\x1b[K"


def say(line: str = "") -> None:
    print(clean(line))


def warn(message: str) -> None:
    print(f"fatview: {clean(message)}", file=sys.stderr)


def _json_safe(value: object) -> object:
    if isinstance(value, str):
        return well_formed(value)
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_safe(item) for item in value]
    return value


def emit(**values: object) -> None:
    """One JSON object on one line, in ASCII, so that it cannot steer a terminal either."""
    print(json.dumps(_json_safe(values)))


def finding_object(finding: "Finding") -> dict[str, object]:
    return {
        "code": finding.code,
        "severity": finding.severity,
        "offset": finding.offset,
        "message": finding.message,
        "expected": finding.expected_text or None,
        "found": finding.found_text or None,
        "volume": finding.volume or None,
    }


def finding_words(finding: "Finding") -> str:
    return ": ".join(filter(None, (finding.severity, finding.volume, finding.message)))


def cell_width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def table(rows: Iterable[Sequence[str]], right_aligned: Sequence[int] = (), indent: str = "") -> list[str]:
    cleaned = [[clean(cell) for cell in row] for row in rows]
    widths = [max(map(cell_width, column)) for column in zip(*cleaned, strict=True)]
    lines = []
    for row in cleaned:
        cells = []
        for column, cell in enumerate(row):
            padding = " " * (widths[column] - cell_width(cell))
            cells.append(padding + cell if column in right_aligned else cell + padding)
        lines.append((indent + "  ".join(cells)).rstrip())
    return lines


def say_table(rows: Iterable[Sequence[str]], right_aligned: Sequence[int] = (), indent: str = "") -> None:
    for line in table(rows, right_aligned, indent):
        print(line)


@contextmanager
def progress_line(activity: str, shows_share: bool = True) -> Iterator[Progress]:
    """On a terminal, slow work shows how far it is."""
    if not sys.stderr.isatty():
        yield current_progress
        return
    due = time.monotonic() + _PROGRESS_DELAY_SECONDS
    is_shown = False
    estimate = TimeLeft()

    def report(done: int, total: int) -> None:
        nonlocal due, is_shown
        if time.monotonic() >= due:
            due = time.monotonic() + _PROGRESS_INTERVAL_SECONDS
            is_shown = True
            share = f" {100 * done // total}%{estimate.words(done, total)}" if shows_share and total > 1 else "…"
            # The cursor returns to the margin, so that other output overwrites this line.
            print(f"{activity}{share} (Ctrl+C stops){_ERASE_TO_LINE_END}\r", end="", file=sys.stderr, flush=True)

    try:
        with watched_by(report):
            yield report
    finally:
        if is_shown:
            print(_ERASE_TO_LINE_END, end="", file=sys.stderr, flush=True)
