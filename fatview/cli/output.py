"""Printing. All text passes the sanitiser here."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from fatview.disk.findings import Finding
from fatview.progress import Progress, current_progress, watched_by
from fatview.text import clean, well_formed

_PROGRESS_DELAY_SECONDS = 0.5


def say(line: str = "") -> None:
    print(clean(line))


def warn(message: str) -> None:
    print(f"fatview: {clean(message)}", file=sys.stderr)


def _json_safe(value: object) -> object:
    if isinstance(value, str):
        return well_formed(value)
    if isinstance(value, dict):
        return {key: _json_safe(each) for key, each in value.items()}
    return [_json_safe(each) for each in value] if isinstance(value, list | tuple) else value


def emit(**values: object) -> None:
    """One JSON object on one line, in ASCII, so that it cannot steer a terminal either."""
    print(json.dumps(_json_safe(values)))


def finding_object(finding: Finding) -> dict[str, object]:
    return {
        "code": finding.code,
        "severity": finding.severity,
        "offset": finding.offset,
        "message": finding.message,
        "expected": finding.expected_text or None,
        "found": finding.found_text or None,
        "volume": finding.volume or None,
    }


def finding_words(finding: Finding) -> str:
    return ": ".join(filter(None, (finding.severity, finding.volume, finding.message)))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def table(rows: Iterable[Sequence[str]], right_aligned: Sequence[int] = (), indent: str = "") -> list[str]:
    cleaned = [[clean(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cleaned, strict=True)]
    lines = []
    for row in cleaned:
        pads = (" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
        cells = (
            pad + cell if index in right_aligned else cell + pad
            for index, (cell, pad) in enumerate(zip(row, pads, strict=True))
        )
        lines.append((indent + "  ".join(cells)).rstrip())
    return lines


def say_table(rows: Iterable[Sequence[str]], right_aligned: Sequence[int] = (), indent: str = "") -> None:
    for line in table(rows, right_aligned, indent):
        print(line)


@contextmanager
def progress_line(activity: str) -> Iterator[Progress]:
    """On a terminal, slow work shows how far it is."""
    if not sys.stderr.isatty():
        yield current_progress
        return
    due, is_shown = time.monotonic() + _PROGRESS_DELAY_SECONDS, False

    def report(done: int, total: int) -> None:
        nonlocal due, is_shown
        if time.monotonic() >= due:
            due, is_shown = time.monotonic() + 0.1, True
            # The cursor returns to the margin, so that other output overwrites this line.
            share = f" {100 * done // total}%" if total > 1 else "…"
            print(f"{activity}{share} (Ctrl+C stops)\x1b[K\r", end="", file=sys.stderr, flush=True)

    try:
        with watched_by(report):
            yield report
    finally:
        if is_shown:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
