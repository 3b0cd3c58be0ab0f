"""One thing that happened between two states of a disk."""

from typing import Literal, NamedTuple

EventKind = Literal[
    "created", "deleted", "renamed", "modified", "fat", "fields", "bytes", "size", "partition", "volume"
]


class Event(NamedTuple):
    kind: EventKind
    offset: int
    message: str
    volume: str = ""
    path: str | None = None
