"""The report of a rescue: one JSON object a line. It lets a stopped rescue go on.

A file is listed just before it gets its name, so that no stop leaves a file that the next run would save again.
"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, TextIO

from fatview.errors import InputError
from fatview.tasks.rescue.rescued import Rescued
from fatview.tasks.rescue.verdicts import Judgement
from fatview.text import well_formed

REPORT_NAME = "report.jsonl"
_HEADER = {"format": "fatview rescue report", "version": 1}


class Row(NamedTuple):
    file: Rescued
    judgement: Judgement
    # Empty if nothing was written.
    host_path: str = ""
    sha256: str = ""
    is_from_earlier_run: bool = False
    # Why it could not be written, if so.
    problem: str = ""

    def values(self) -> dict[str, object]:
        file = self.file
        return {
            "volume": file.volume.id,
            "path": well_formed(file.path),
            "size": file.entry.size,
            "source": file.source,
            "verdict": self.judgement.verdict,
            "why": well_formed(self.judgement.why),
            "saved_as": self.host_path or None,
            "sha256": self.sha256 or None,
            "runs": [list(extent) for extent in file.extents],
            "problem": self.problem or None,
        }


class EarlierFile(NamedTuple):
    host_path: str
    sha256: str


def key_of(values: dict[str, object]) -> str:
    """What tells one file of a disk from every other."""
    return json.dumps([values.get(name) for name in ("path", "size", "runs")])


def read_report(folder: str) -> dict[str, list[EarlierFile]]:
    """The files that earlier runs have listed there, by `key_of`. Several cards' files may share a key."""
    path = os.path.join(folder, REPORT_NAME)
    if not os.path.lexists(path):
        return {}
    with open(path, "rb") as report:
        first_line = report.readline()
        if os.path.islink(path) or (first_line and next(_objects([first_line]), None) != _HEADER):
            raise InputError(f"{path} is not a report that this version can add to; choose another folder")
        earlier: dict[str, list[EarlierFile]] = {}
        for values in _objects(report):
            saved_as = values.get("saved_as")
            host_path = os.path.join(folder, saved_as) if isinstance(saved_as, str) else ""
            earlier.setdefault(key_of(values), []).append(EarlierFile(host_path, str(values.get("sha256") or "")))
        return earlier


def _objects(lines: Iterable[bytes]) -> Iterator[dict[str, object]]:
    for line in lines:
        with suppress(ValueError, RecursionError):  # A run that lost power leaves half a line.
            if isinstance(values := json.loads(line), dict):
                yield values


def open_report(folder: str) -> TextIO:
    path = os.path.join(folder, REPORT_NAME)
    report = open(path, "a", encoding="ascii")  # noqa: SIM115 - the caller closes it
    if not report.tell():
        report.write(json.dumps(_HEADER) + "\n")
    elif not _ends_with_newline(path):
        report.write("\n")
    return report


def _ends_with_newline(path: str) -> bool:
    with open(path, "rb") as report:
        report.seek(-1, os.SEEK_END)
        return report.read(1) == b"\n"


def add_row(report: TextIO, folder: str, row: Row) -> None:
    """Its path is kept relative, so that the folder can be moved."""
    saved_as = row.host_path.removeprefix(os.path.join(folder, "")) or None
    report.write(json.dumps(row.values() | {"saved_as": saved_as}) + "\n")
    report.flush()
