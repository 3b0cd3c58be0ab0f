"""The journal's file format. docs/state-files.md describes it."""

import hashlib
import json
import re
from dataclasses import dataclass

from fatview.errors import CommitError
from fatview.storage.snapshot import Change

VERSION = 1
_FIRST_LINE = re.compile(rb"fatview-journal (\d{1,9})\n")
_HASH_SIZE = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Journal:
    time: str
    labels: tuple[str, ...]
    target_name: str
    target_size: int
    # The logical size, in which sector numbers are told. The changes are physical sectors.
    sector_size: int
    changes: tuple[Change, ...]
    reverts: int | None = None

    def lbas(self) -> list[int]:
        """The logical sectors whose bytes change."""
        size = self.sector_size
        return [
            (change.offset + start) // size
            for change in self.changes
            for start in range(0, len(change.old), size)
            if change.old[start : start + size] != change.new[start : start + size]
        ]


def encode(journal: Journal) -> bytes:
    header = {
        "time": journal.time,
        "labels": journal.labels,
        "target": {"name": journal.target_name, "size": journal.target_size, "sector_size": journal.sector_size},
        "reverts": journal.reverts,
        "sectors": [[change.offset, len(change.old)] for change in journal.changes],
    }
    head = f"fatview-journal {VERSION}\n{json.dumps(header)}\n".encode()
    body = head + b"".join(change.old + change.new for change in journal.changes)
    return body + hashlib.sha256(body).digest()


def decode(data: bytes) -> Journal:
    """Raises CommitError with words that complete 'the journal ...'."""
    first_line = _FIRST_LINE.match(data)
    if first_line and int(first_line[1]) > VERSION:
        raise CommitError(f"has format version {int(first_line[1])}; only a newer fatview can read it")
    body, stored_hash = data[:-_HASH_SIZE], data[-_HASH_SIZE:]
    if not first_line or hashlib.sha256(body).digest() != stored_hash:
        raise CommitError("is truncated or altered: its hash does not match")
    header_line, _, payload = body[first_line.end() :].partition(b"\n")
    try:
        header = json.loads(header_line)
        target = header["target"]
        changes, position = [], 0
        for offset, size in header["sectors"]:
            if not 0 <= offset < offset + size <= target["size"]:
                raise ValueError("a sector lies outside the disk")
            old, new = payload[position : position + size], payload[position + size : position + 2 * size]
            changes.append(Change(offset, old, new))
            position += 2 * size
        if position != len(payload):
            raise ValueError("its sectors do not fill it")
        labels = tuple(header["labels"])
        return Journal(
            header["time"],
            labels,
            target["name"],
            target["size"],
            target["sector_size"],
            tuple(changes),
            header["reverts"],
        )
    except (ValueError, KeyError, TypeError) as error:
        raise CommitError(f"is malformed: {error}") from error
